package analysis

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"crmon/analysis/internal/detector"
	"crmon/event"
)

// ErrorMethod says how the errors on parameters are found.
type ErrorMethod string

// The ways to find errors. The zero value means ProfileErrors.
const (
	ProfileErrors     ErrorMethod = "profile"     // -2ΔL = 1, the other parameters refitted
	ConditionalErrors ErrorMethod = "conditional" // -2ΔL = 1, the other parameters fixed
	NoErrors          ErrorMethod = "none"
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

// Systematic is the relative error of the energy scale, P1 + P2 lg(E/EeV). The zero value is none.
type Systematic struct {
	P1 float64 `json:"p1"`
	P2 float64 `json:"p2"`
}

// shift returns E(1 + sign·(P1 + P2 lg E)).
func (s Systematic) shift(energy, sign float64) float64 {
	return energy * (1 + sign*(s.P1+s.P2*math.Log10(energy)))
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
	if !(s.Systematic.shift(s.Emin, 1) > 0 && s.Systematic.shift(s.Emin, -1) > 0) {
		return errors.New("systematic: p1 + p2 lg(E/EeV) must be between -1 and 1 at emin (0.05 means 5%)")
	}
	for _, m := range s.Models {
		if m.Params() == nil {
			return fmt.Errorf("models: %q is not %s", m, modelChoices())
		}
	}
	if !slices.Contains([]ErrorMethod{"", ProfileErrors, ConditionalErrors, NoErrors}, s.Errors) {
		return fmt.Errorf("errors: %q is not profile, conditional or none", s.Errors)
	}
	if tolerance := s.Tolerated(); !(tolerance >= 0 && tolerance <= maxTolerance) {
		return fmt.Errorf("tolerance: %g is outside 0 to %g (0.02 means 2%%)", tolerance, maxTolerance)
	}
	return cmp.Or(s.Breaks.validate(), s.Exposure.validate())
}
