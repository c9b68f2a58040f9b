package analysis

import (
	"fmt"
	"slices"
	"strings"

	"crmon/analysis/internal/newton"
)

// Spectrum is a model with its parameters. NewSpectrum makes one of any model.
type Spectrum struct {
	Model Model   `json:"model"`
	Gamma float64 `json:"gamma"`
	ECut  float64 `json:"e_cut,omitempty"` // DP's E_b or FP's E_half, in EeV
	Delta float64 `json:"delta,omitempty"` // DP only
	WC    float64 `json:"w_c,omitempty"`   // FP only
	// Params holds all the values, for a model with a parameter that has no field above.
	Params *[]float64 `json:"params,omitempty"`
}

// modelFamilies build the models that have no fixed number of parameters, or
// return nil for a number that they can't have.
var modelFamilies = map[Model]func(params int) *model{}

// NewSpectrum returns a model with these values of its parameters, in the order of Model.Params.
func NewSpectrum(m Model, values ...float64) Spectrum {
	s := Spectrum{Model: m, Params: new(slices.Clone(values))}
	found := s.model()
	if found == nil || len(found.params) != len(values) {
		return s
	}
	fields := 0
	for i, p := range found.params {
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
func (s Spectrum) model() *model {
	if build := modelFamilies[s.Model]; build != nil && s.Params != nil {
		return build(len(*s.Params))
	}
	return modelOf(s.Model)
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
	for _, p := range m.params {
		if p.field != nil {
			values = append(values, *p.field(&s))
		}
	}
	return values
}

// point returns the model and θ of a valid spectrum.
func (s Spectrum) point(emin float64) (*model, newton.Vector) {
	m := s.model()
	return m, m.vector(s.Values(), emin)
}

// A spectrum's energies may lie a little outside those that an event can have.
const minSpectrumEnergy, maxSpectrumEnergy = 1e-31, 1e32

// Validate reports the first parameter that is out of range. Unlike a fit, it
// lets delta be below gamma, which makes a spectrum that hardens.
func (s Spectrum) Validate() error {
	m, values := s.model(), s.Values()
	switch {
	case m == nil && modelFamilies[s.Model] != nil:
		return fmt.Errorf("model: %s can't have %d parameters", s.Model, len(values))
	case m == nil:
		return fmt.Errorf("model: %q is not %s", s.Model, modelChoices())
	case len(values) != len(m.params):
		return fmt.Errorf("model: %s has %d parameters, not %d", s.Model, len(m.params), len(values))
	}
	for i, p := range m.params {
		name, lo, hi := p.Name, p.lo, p.hi
		if p.Energy {
			name, lo, hi = strings.ToLower(p.Meaning), minSpectrumEnergy, maxSpectrumEnergy
		}
		if !(values[i] >= lo && values[i] <= hi) {
			return fmt.Errorf("%s: %g is outside %g to %g", name, values[i], lo, hi)
		}
	}
	return nil
}

// modelChoices returns "P, DP or FP".
func modelChoices() string {
	var names []string
	for _, m := range models {
		names = append(names, string(m.name))
	}
	return strings.Join(names[:len(names)-1], ", ") + " or " + names[len(names)-1]
}

// Spectrum returns a model's fitted spectrum, and whether there is one.
func (r *Result) Spectrum(m Model) (Spectrum, bool) {
	fit, names := r.Fits[m], m.Params()
	if fit == nil {
		return Spectrum{}, false
	}
	values := make([]float64, len(names))
	for i, name := range names {
		if p := fit.Params[name]; p != nil {
			values[i] = p.Value
		}
	}
	return NewSpectrum(m, values...), true
}
