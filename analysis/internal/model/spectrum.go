package model

import (
	"fmt"
	"slices"
	"strings"

	"crmon/analysis/internal/newton"
)

// Spectrum is a model with its parameters. NewSpectrum makes one of any model.
type Spectrum struct {
	Model Name    `json:"model"`
	Gamma float64 `json:"gamma"`
	ECut  float64 `json:"e_cut,omitempty"` // DP's E_b or FP's E_half, in EeV
	Delta float64 `json:"delta,omitempty"` // DP only
	WC    float64 `json:"w_c,omitempty"`   // FP only
	// Params holds all the values, for a model with a parameter that has no field above.
	Params *[]float64 `json:"params,omitempty"`
}

// NewSpectrum returns a model with these values of its parameters, in the order of Model.Params.
func NewSpectrum(m Name, values ...float64) Spectrum {
	s := Spectrum{Model: m, Params: new(slices.Clone(values))}
	found := s.model()
	if found == nil || len(found.Params) != len(values) {
		return s
	}
	fields := 0
	for i, p := range found.Params {
		if p.field != nil {
			*p.field(&s) = values[i]
			fields++
		}
	}
	if fields == len(values) {
		s.Params = nil
	}
	return s
}

// model returns the spectrum's model, or nil if there is none such.
func (s Spectrum) model() *Model {
	if s.Model == B && s.Params != nil {
		return OfBreaks(len(*s.Params))
	}
	return Of(s.Model)
}

// Values returns the parameters in the order of Model.Params.
func (s Spectrum) Values() (values []float64) {
	m := s.model()
	switch {
	case s.Params != nil:
		return slices.Clone(*s.Params)
	case m == nil:
		return []float64{s.Gamma}
	}
	for _, p := range m.Params {
		if p.field != nil {
			values = append(values, *p.field(&s))
		}
	}
	return values
}

// PointOf returns the model and θ of a valid spectrum.
func PointOf(s Spectrum, emin float64) (*Model, newton.Vector) {
	m := s.model()
	return m, m.Vector(s.Values(), emin)
}

// A spectrum's energies may lie a little outside those that an event can have.
const minSpectrumEnergy, maxSpectrumEnergy = 1e-31, 1e32

// Validate reports the first parameter that is out of range. Unlike a fit, it
// lets delta be below gamma, which makes a spectrum that hardens.
func (s Spectrum) Validate() error {
	m, values := s.model(), s.Values()
	switch {
	case m == nil && s.Model == B:
		return fmt.Errorf("model: %s can't have %d parameters", s.Model, len(values))
	case m == nil:
		return fmt.Errorf("model: %q is not %s", s.Model, Choices())
	case len(values) != len(m.Params):
		return fmt.Errorf("model: %s has %d parameters, not %d", s.Model, len(m.Params), len(values))
	}
	for i, p := range m.Params {
		name, lo, hi := p.Name, p.lo, p.hi
		if p.Energy {
			name = strings.ToLower(p.Meaning)
			lo = minSpectrumEnergy
			hi = maxSpectrumEnergy
		}
		if !(values[i] >= lo && values[i] <= hi) {
			return fmt.Errorf("%s: %g is outside %g to %g", name, values[i], lo, hi)
		}
	}
	return nil
}

// Choices returns "P, DP or FP".
func Choices() string {
	var names []string
	for _, m := range All {
		names = append(names, string(m.Name))
	}
	return strings.Join(names[:len(names)-1], ", ") + " or " + names[len(names)-1]
}
