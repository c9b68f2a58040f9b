package config

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"crmon/accumulate"
	"crmon/alerts"
	"crmon/analysis"
	"crmon/internal/base/label"
	"crmon/internal/input/cut"
)

const maxBands = 12

// Band says which part of a monitor's events one of its bands holds. The zero value is for any other monitor.
type Band struct {
	Of string `json:"-"` // the monitor that is divided
	cut.Band
	Share float64 // of the exposure; 0 if it is not known
}

type bandsSchema struct {
	Field  string    `mapstructure:"field"`
	Edges  []float64 `mapstructure:"edges"`
	Shares []float64 `mapstructure:"shares"`
}

// Cut returns the monitor's cut on the fields that an event does not keep.
//
// Deprecated: This is crmon's own plumbing. It keeps working, but other programs should not need it.
func (m Monitor) Cut() cut.Spec { return cut.Spec{Where: m.Where, Band: m.Band.Band} }

// Stated returns what the monitor's cut has left out as a result states it, or nil without a cut.
//
// Deprecated: This is crmon's own plumbing. It keeps working, but other programs should not need it.
func (m Monitor) Stated(c cut.Counts) *analysis.CutCounts {
	if m.Cut() == (cut.Spec{}) {
		return nil
	}
	return &analysis.CutCounts{
		Where: m.Where, Band: m.Band.String(), Bands: m.Band.Whole().String(),
		Read: c.Read, Removed: c.Removed, Missing: c.Missing, InNoBand: c.InNoBand, InOtherBand: c.InOtherBand,
	}
}

// ShareOf returns the band's part of the exposure of all the events, and why there is none if there could have been.
func (b Band) ShareOf(exposure float64) (share float64, warning string) {
	switch {
	case b.Field == "":
		return exposure, ""
	case b.Share == 0 && exposure > 0:
		return 0, "there is no flux, since the bands' parts of the exposure are not known; give them as bands.shares"
	}
	return b.Share * exposure, ""
}

func (m Monitor) checkWhere() error {
	_, err := cut.Compile(cut.Spec{Where: m.Where}, m.Input.EnergyField)
	return err
}

// validate starts its error with the key.
func (s bandsSchema) validate(energyField string) error {
	bands := len(s.Edges) - 1
	switch {
	case s.Field == "":
		return errors.New("field: name the field that divides the events, such as dec")
	case bands < 2 || bands > maxBands:
		return fmt.Errorf("edges: give 3 to %d edges, for 2 to %d bands", maxBands+1, maxBands)
	case s.Shares != nil && len(s.Shares) != bands:
		return fmt.Errorf("shares: there are %d for %d bands", len(s.Shares), bands)
	}
	for i, edge := range s.Edges {
		if math.IsNaN(edge) || math.IsInf(edge, 0) || i > 0 && edge <= s.Edges[i-1] {
			return fmt.Errorf("edges: %v are not numbers that rise", s.Edges)
		}
	}
	sum := 0.0
	for _, share := range s.Shares {
		if !(share > 0) {
			return fmt.Errorf("shares: %g is not a part of the exposure", share)
		}
		sum += share
	}
	const rounding = 0.011 // thirds may be written as 0.33 or 0.34
	if sum > 1+rounding*float64(bands)/2 {
		return fmt.Errorf("shares: they add up to %.4g, which is more than the whole exposure", sum)
	}
	_, err := cut.Compile(cut.Spec{Band: cut.Band{Field: s.Field}}, energyField)
	return prefix("field: ", err)
}

// divide returns m as the combination of its bands, and then a monitor for each: NAME-1, NAME-2 and so on.
// The combination has the rules on suppression and breaks, so that bands add no trials to them.
func (s bandsSchema) divide(m Monitor) ([]Monitor, error) {
	if err := s.validate(m.Input.EnergyField); err != nil {
		return nil, err
	}
	whole := Monitor{
		Name:        m.Name,
		Analysis:    m.Analysis,
		EminSet:     m.EminSet,
		Windows:     m.Windows[:1:1],
		Input:       m.Input,
		StoreEvents: m.StoreEvents,
		Banded:      true,
	}
	whole.Analysis.Detector.Response = nil // as in any combination
	monitors := []Monitor{whole}
	for i := range len(s.Edges) - 1 {
		band := m
		band.Name = fmt.Sprint(m.Name, "-", i+1)
		band.Band = Band{Of: m.Name, Band: cut.Band{
			Field: s.Field, From: s.Edges[i], To: s.Edges[i+1], Low: s.Edges[0], High: s.Edges[len(s.Edges)-1],
		}}
		if s.Shares != nil {
			band.Band.Share = s.Shares[i]
		}
		if err := label.Validate(band.Name); err != nil {
			return nil, fmt.Errorf("edges: the monitor's name is too long for its bands: %w", err)
		}
		band.Rules = slices.DeleteFunc(slices.Clone(m.Rules), func(r alerts.Rule) bool {
			// Every band sees the same messages, so one alert on them is enough.
			return isOnWhole(r) || i > 0 && r.IsHealth() && (r.Name == "no-events" || r.Name == "many-rejected")
		})
		monitors[0].Combine = append(monitors[0].Combine, band.Name)
		monitors = append(monitors, band)
	}
	monitors[0].Rules = slices.DeleteFunc(slices.Clone(m.Rules), func(r alerts.Rule) bool { return !isOnWhole(r) })
	return monitors, nil
}

// isOnWhole reports whether a rule of a monitor with bands watches their joint result.
func isOnWhole(r alerts.Rule) bool {
	finds := infoOf(r).Finds
	return r.Window == accumulate.All && (finds == analysis.FindsSuppression || finds == analysis.FindsBreak)
}

// AddBands divides a monitor as the text FIELD=E0,E1,... says, and returns the settings of that monitor alone.
//
// Deprecated: This is crmon's own plumbing. It keeps working, but other programs should not need it.
func (c *Config) AddBands(m Monitor, text string) (*Config, error) {
	field, edges, _ := strings.Cut(text, "=")
	s := bandsSchema{Field: strings.TrimSpace(field)}
	for edge := range strings.SplitSeq(edges, ",") {
		number, err := strconv.ParseFloat(strings.TrimSpace(edge), 64)
		if err != nil {
			return nil, fmt.Errorf("%q is not a field with its edges, such as dec=-90,-42.5,-17.3,24.8", text)
		}
		s.Edges = append(s.Edges, number)
	}
	if m.Combine != nil || m.Band.Field != "" {
		return nil, fmt.Errorf("monitor %s is a combination or a band already", m.Name)
	}
	if m.Name == defaultMonitor {
		m.Name = "band"
	}
	divided := *c
	var err error
	divided.Monitors, err = s.divide(m)
	return &divided, err
}
