package detector

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"reflect"
	"slices"

	"crmon/analysis/internal/measured"
)

// The range of the relative resolution σ/E.
const minWidth, maxWidth = 0.01, 1.0

// The range of the bias: observed energies are from half to twice the true ones.
const minBias, maxBias = -0.5, 1.0

// maxAcceptance lets the acceptance be an exposure in any unit, since only its shape matters.
const maxAcceptance = 1e30

// Detector maps true energies to observed ones. The zero value is the ideal detector.
//
// Users have it as analysis.Detector, so what only the fits need is a function here, and not a method.
type Detector struct {
	Resolution Resolution `json:"resolution"`
	Acceptance Table      `json:"acceptance,omitempty"` // against true energy; default 1
	// Bias is b against true energy t, where the observed energy has the mean
	// t(1 + b); default 0. With no resolution it is folded with the least, 0.01.
	Bias Table `json:"bias,omitempty"`
	// Response takes the place of Resolution and Bias. Its efficiency multiplies Acceptance.
	Response *measured.Response `json:"response,omitempty"`
}

// Resolution is the standard deviation of the observed energy over the true
// energy t: P1 + P2 lg(t/EeV), or Table if it is set. It is kept within
// [0.01, 1], except that the zero value means no smearing at all.
type Resolution struct {
	P1    float64 `json:"p1"`
	P2    float64 `json:"p2"`
	Table Table   `json:"table,omitempty"`
	Shape Shape   `json:"shape,omitempty"`
}

// Shape is the distribution that a resolution describes. The zero value means Gaussian.
type Shape string

// The shapes, with z a standard normal and s the resolution.
const (
	Gaussian  Shape = "gaussian"  // E/t = 1 + b + s·z
	LogNormal Shape = "lognormal" // ln(E/t) = ln(1 + b) + s·z
)

// Validate reports the first thing that is wrong with a detector for events above emin.
// The message starts with the setting's key.
func Validate(d Detector, emin float64) error {
	return cmp.Or(
		d.Resolution.Table.validate("resolution.table", 0, maxWidth),
		d.Acceptance.validate("acceptance.table", 0, maxAcceptance),
		d.Bias.validate("bias.table", minBias, maxBias),
		d.Resolution.validate(emin),
		d.validateCover(emin),
		d.validateResponse(emin),
	)
}

func (r Resolution) validate(emin float64) error {
	atEmin := r.P1 + r.P2*math.Log10(emin)
	switch {
	case math.IsNaN(r.P2) || math.IsInf(r.P2, 0):
		return fmt.Errorf("resolution.p2: %g is not a finite number", r.P2)
	case r.Shape != "" && r.Shape != Gaussian && r.Shape != LogNormal:
		return fmt.Errorf("resolution.shape: %q is not %s or %s", r.Shape, Gaussian, LogNormal)
	case len(r.Table) > 0 && (r.P1 != 0 || r.P2 != 0):
		return errors.New("resolution: give either table or p1 and p2, not both")
	case !(atEmin <= maxWidth) || (r.P2 == 0 && r.P1 < 0) || math.IsInf(atEmin, 0):
		return fmt.Errorf("resolution.p1: sigma/E is %g at emin, outside 0 to 1 (0.15 means 15%%)", atEmin)
	}
	return nil
}

// validateCover checks that some events above emin are accepted.
func (d Detector) validateCover(emin float64) error {
	accepts := func(point [2]float64) bool { return point[0] > emin && point[1] > 0 }
	if d.Acceptance.atOr(math.Log(emin), 1) > 0 || slices.ContainsFunc(d.Acceptance, accepts) {
		return nil
	}
	return errors.New("acceptance.table: the acceptance is 0 everywhere above emin")
}

// Clone returns a copy that shares no table with d.
func Clone(d Detector) Detector {
	d.Resolution.Table = slices.Clone(d.Resolution.Table)
	d.Acceptance = slices.Clone(d.Acceptance)
	d.Bias = slices.Clone(d.Bias)
	return d
}

// Equal reports whether two detectors are described alike.
func Equal(a, b Detector) bool { return reflect.DeepEqual(&a, &b) }

// Smears reports whether observed energies differ from true ones.
func Smears(d Detector) bool {
	r := d.Resolution
	biased := slices.ContainsFunc(d.Bias, func(point [2]float64) bool { return point[1] != 0 })
	return r.P1 != 0 || r.P2 != 0 || len(r.Table) > 0 || biased || d.Response != nil
}

// ScaleFree reports whether a power law is still a power law once observed.
func ScaleFree(d Detector) bool {
	return d.Resolution.P2 == 0 && len(d.Resolution.Table)+len(d.Acceptance)+len(d.Bias) == 0 && d.Response == nil
}

// width returns σ/t at u.
func (r *Resolution) width(u float64) float64 {
	if len(r.Table) > 0 {
		return max(r.Table.at(u), minWidth)
	}
	return min(max(r.P1+r.P2*u/math.Ln10, minWidth), maxWidth)
}

// knots returns the ln(t/emin) at which the width has a kink.
func (r *Resolution) knots(emin float64) []float64 {
	if r.P2 == 0 {
		return r.Table.knots(emin)
	}
	reaching := func(limit float64) float64 { return (limit-r.P1)/r.P2*math.Ln10 - math.Log(emin) }
	return []float64{reaching(minWidth), reaching(maxWidth)}
}
