package analysis

import (
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"crmon/analysis/internal/breaks"
	"crmon/analysis/internal/compare"
	"crmon/analysis/internal/detector"
	"crmon/analysis/internal/fit"
	"crmon/analysis/internal/model"
	"crmon/event"
	"crmon/internal/present/human"
)

// Settings fix an analysis before it sees any data.
type Settings struct {
	Emin       float64     `json:"emin"` // EeV
	Detector   Detector    `json:"detector"`
	Systematic Systematic  `json:"systematic,omitzero"`
	Models     []Model     `json:"models,omitempty"` // default: all; P is always fitted
	Errors     ErrorMethod `json:"errors,omitempty"`
	// Tolerance is the relative error of the efficiency that the robust
	// statistics allow for. Nil means DefaultTolerance, and 0 none.
	Tolerance *float64 `json:"tolerance,omitempty"`
	Breaks    Breaks   `json:"breaks,omitzero"`
	Exposure  Exposure `json:"exposure,omitzero"`
	Bins      Bins     `json:"bins,omitzero"`

	// RateTolerance is the relative change of the latest events' rate that is put down to weather. Nil means 0.2.
	// LongRateTolerance is that of months and years. Nil means 0.05, or RateTolerance if that is less.
	RateTolerance     *float64 `json:"rate_tolerance,omitempty"`
	LongRateTolerance *float64 `json:"long_rate_tolerance,omitempty"`

	// These two matter only in a joint fit. Scale is each set's own.
	Scale Scale `json:"scale,omitzero"`
	// SharedFlux gives the sets with an exposure one normalisation, so that their fluxes fix a free scale.
	SharedFlux bool `json:"shared_flux,omitempty"`
}

const (
	// DefaultTolerance covers an efficiency anywhere between 96 and 100%.
	DefaultTolerance = 0.02
	// maxTolerance is where the allowance swallows even a spectrum that simply ends.
	maxTolerance = 0.5
)

// Tolerated returns the tolerance in force.
func (s Settings) Tolerated() float64 {
	if s.Tolerance == nil {
		return DefaultTolerance
	}
	return *s.Tolerance
}

// Validate reports the first setting that can't be used. The message starts
// with the setting's key, such as "resolution.p1".
func (s Settings) Validate() error {
	if !(s.Emin >= event.MinEnergy && s.Emin <= event.MaxEnergy) {
		return fmt.Errorf("emin: %g is not an energy between %g and %g EeV", s.Emin, event.MinEnergy, event.MaxEnergy)
	}
	if err := detector.Validate(s.Detector, s.Emin); err != nil {
		return err
	}
	if !(fit.ShiftEnergy(s.Systematic, s.Emin, 1) > 0 && fit.ShiftEnergy(s.Systematic, s.Emin, -1) > 0) {
		return errors.New("systematic: p1 + p2 lg(E/EeV) must be between -1 and 1 at emin (0.05 means 5%)")
	}
	for _, m := range s.Models {
		if m.Params() == nil {
			return fmt.Errorf("models: %q is not %s", m, model.Choices())
		}
	}
	if !slices.Contains([]ErrorMethod{"", ProfileErrors, ConditionalErrors, NoErrors}, s.Errors) {
		return fmt.Errorf("errors: %q is not profile, conditional or none", s.Errors)
	}
	if tolerance := s.Tolerated(); !(tolerance >= 0 && tolerance <= maxTolerance) {
		return fmt.Errorf("tolerance: %g is outside 0 to %g (0.02 means 2%%)", tolerance, maxTolerance)
	}
	return cmp.Or(breaks.Validate(s.Breaks), s.Exposure.validate(), breaks.ValidateBins(s.Bins, s.Emin),
		compare.Validate(s.Scale), s.validateRateTolerances())
}

// Exposure is a detector's exposure in km² sr yr, as a total or a rate. The zero value is unknown.
type Exposure struct {
	Total   float64 `json:"total,omitempty" mapstructure:"total"`       // of all the events
	PerYear float64 `json:"per_year,omitempty" mapstructure:"per_year"` // of event time
	// Error is relative. It also applies to an exposure that the events or a table carry.
	Error float64 `json:"error,omitempty" mapstructure:"error"`
}

func (e Exposure) validate() error {
	switch {
	case !(e.Total >= 0) || math.IsInf(e.Total, 0):
		return fmt.Errorf("exposure.total: %g is not a positive number of km² sr yr", e.Total)
	case !(e.PerYear >= 0) || math.IsInf(e.PerYear, 0):
		return fmt.Errorf("exposure.per_year: %g is not a positive number of km² sr yr", e.PerYear)
	case !(e.Error >= 0 && e.Error < 1):
		return fmt.Errorf("exposure.error: %g is outside 0 to 1 (0.03 means 3%%)", e.Error)
	case e.Total > 0 && e.PerYear > 0:
		return errors.New("exposure: give either total or per_year, not both")
	}
	return nil
}

// fittedModels returns the models that the settings ask for, P first.
func (s Settings) fittedModels() []*model.Model {
	return slices.DeleteFunc(slices.Clone(model.All), func(m *model.Model) bool {
		return m != model.Pure && len(s.Models) > 0 && !slices.Contains(s.Models, m.Name)
	})
}

// ErrorMethod is a string that says how the errors on parameters are found.
type ErrorMethod = fit.ErrorMethod

// The ways to find errors. The zero value means ProfileErrors.
const (
	ProfileErrors     ErrorMethod = fit.ProfileErrors     // -2ΔL = 1, the other parameters refitted
	ConditionalErrors ErrorMethod = fit.ConditionalErrors // -2ΔL = 1, the other parameters fixed
	NoErrors          ErrorMethod = fit.NoErrors
)

// Systematic is the relative error of the energy scale. The zero value is none.
//
//	P1, P2 float64 // P1 + P2 lg(E/EeV)
type Systematic = fit.Systematic

// Breaks says how model B is fitted. The zero value chooses the number of
// breaks from the data, and gives each a width of 0.05.
//
//	None      bool    // leave model B out
//	Count     *int    // 0 to 5; nil chooses it
//	Width     float64 // ω, from 0.02 to 1
//	FreeWidth bool    // fit each break's ω
type Breaks = breaks.Settings

// Bins chooses the flux points, and changes no fit or test. The zero value is a
// table's own bins, and for events 0.1 in lg E from Emin.
//
//	Width float64   // in lg E, from Emin
//	Edges []float64 // in EeV, in place of Width
//
// For events an edge moves to the summary's nearest. A table's bins are joined, each by its centre.
type Bins = breaks.Bins

// DefaultBreakWidth is the ω of Auger's fit, 0.05 (Phys. Rev. D 102, 062005).
const DefaultBreakWidth = breaks.DefaultWidth

// ParseBreaks reads the settings count (auto, none, or 0 to 5) and width (a
// number, or free). Empty text is the default. An error starts with the key.
func ParseBreaks(count, width string) (Breaks, error) { return breaks.ParseSettings(count, width) }

// Detector maps true energies to observed ones. The zero value is the ideal detector.
//
//	Resolution Resolution
//	Acceptance Table // against true energy, in any unit; default 1
//	Bias       Table // b against true energy t: the observed mean is t(1 + b); default 0
//	Response   *Response // in place of Resolution and Bias; its efficiency multiplies Acceptance
//
// A bias with no resolution is folded with the least resolution, 0.01.
type Detector = detector.Detector

// Resolution is the standard deviation of the observed energy over the true energy t.
//
//	P1, P2 float64 // P1 + P2 lg(t/EeV)
//	Table  Table   // in their place
//	Shape  ResolutionShape
//
// It is kept within [0.01, 1], except that the zero value means no smearing at all.
type Resolution = detector.Resolution

// ResolutionShape is the distribution that a resolution describes. The zero value means Gaussian.
type ResolutionShape = detector.Shape

// The shapes, for a true energy t, a bias b, a resolution s and a standard normal z.
const (
	Gaussian  = detector.Gaussian  // E/t = 1 + b + s·z
	LogNormal = detector.LogNormal // ln(E/t) = ln(1 + b) + s·z
)

// Table is a [][2]float64 of points (E in EeV, value), by rising energy. It is
// linear in ln E between its points and constant past its ends.
type Table = detector.Table

// CountBin is the number of events observed from Lo up to Hi, in EeV.
//
//	Lo, Hi, Count float64
//	Exposure      float64 // positive in every bin, or 0 in every bin if they have the same
type CountBin = detector.Bin

// Provenance says which settings made a result, and whether they were fixed before its events were seen. A
// significance that was watched holds only if they were.
type Provenance struct {
	// SettingsHash changes with every setting that can change a number.
	SettingsHash string `json:"settings_hash,omitempty"`
	// SettingsSince is when a daemon began to run with them. It is zero for a file.
	SettingsSince time.Time `json:"settings_since,omitzero"`
	// EventsSince is how many of the result's events arrived after that, or nil for a file. With exclusions, or for
	// a period, it is a lower bound.
	EventsSince *int64 `json:"events_since_settings,omitempty"`
	// Cut is nil unless the settings have a where or bands.
	Cut *CutCounts `json:"cut,omitempty"`
}

// addProvenance passes on that of the sets. A joint fit's settings are all of theirs, and date from the latest.
// The sets' events are to be counted from that time.
func (r *Result) addProvenance(sets []DataSet) {
	if r.Joint == nil {
		if len(sets) == 1 {
			r.Provenance = sets[0].Input.Origin.Provenance
		}
		return
	}
	var joint Provenance
	var hashes []byte
	for i, set := range sets {
		own := set.Input.Origin.Provenance
		r.Joint.Sets[i].Result.Provenance = own
		hashes = append(hashes, own.SettingsHash...)
		if own.SettingsSince.After(joint.SettingsSince) {
			joint.SettingsSince = own.SettingsSince
		}
	}
	if len(hashes) > 0 {
		sum := sha256.Sum256(hashes)
		joint.SettingsHash = fmt.Sprintf("%x", sum[:6])
	}
	if !joint.SettingsSince.IsZero() {
		joint.EventsSince = new(int64)
	}
	for _, set := range r.Joint.Sets {
		if own := set.Result; own.EventsSince != nil && own.Status == StatusOK && joint.EventsSince != nil {
			*joint.EventsSince += *own.EventsSince
		}
	}
	joint.Cut = commonCut(sets)
	r.Provenance = joint
}

// CutCounts states the cut on other fields that a result's events have passed, and what it has left out. The counts
// are of all the events that the monitor or the file gave it, at any energy and date.
type CutCounts struct {
	Where string `json:"where,omitempty"`
	Band  string `json:"band,omitempty"`  // such as "-90 ≤ dec < -42.5", for one of a monitor's bands
	Bands string `json:"bands,omitempty"` // the range of all those bands

	Read        int64 `json:"read"`
	Removed     int64 `json:"removed"` // by Where
	Missing     int64 `json:"missing"` // that lack a field, and so are left out too
	InNoBand    int64 `json:"in_no_band,omitempty"`
	InOtherBand int64 `json:"in_other_band,omitempty"`
}

// cutWarnings says that a cut has taken events from a flux, since nothing can tell what it took from the exposure.
func (in Input) cutWarnings() []Warning {
	cut := in.Origin.Provenance.Cut
	if cut == nil || cut.Where == "" || cut.Removed+cut.Missing == 0 || in.Exposure == 0 {
		return nil
	}
	share := human.Percent(float64(cut.Removed+cut.Missing) / float64(cut.Read))
	return []Warning{{WarnExposure, "the cut removes " + share + " of the events, so the flux is too low " +
		"unless the exposure is that of the events that pass it"}}
}

// commonCut returns the cut of sets that are bands of the same events, or nil.
func commonCut(sets []DataSet) *CutCounts {
	var common *CutCounts
	for _, set := range sets {
		own := set.Input.Origin.Provenance.Cut
		if own == nil || own.Bands == "" || common != nil && (own.Bands != common.Bands || own.Where != common.Where) {
			return nil
		}
		if common == nil {
			common = new(*own)
			common.Band, common.InOtherBand = "", 0
		}
	}
	return common
}
