package analysis

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"

	"crmon/analysis/internal/fit"
	"crmon/analysis/internal/model"
)

// Model is a string that names a shape of the true spectrum. Its methods are:
//
//	Title() string           // its name in words, such as "broken power law"
//	Params() []string        // its parameters' names, the index first; nil if it is not one of Models
//	Parameters() []Parameter // their descriptions, in the same order
type Model = model.Name

// The models.
const (
	P  Model = model.P  // the pure power law, E^-γ
	DP Model = model.DP // the broken power law: E^-γ below E_b, continuing as E^-δ
	FP Model = model.FP // a smooth cut-off: E^-γ / (1 + (E/E_half)^(1/(w_c ln 10)))
	// B is the power law with any number of breaks; see SpectrumFit. Its parameters
	// are the first index, and then for each break its energy, the index above it
	// and its width. FitSpectrum fits it, so it is not one of Models.
	B Model = model.B
)

// Models lists the models that Analyze can fit, P first.
func Models() []Model { return model.Names() }

// Parameter describes one of a model's parameters.
//
//	Name              string // its key in Fit.Params, such as "e_break"
//	Symbol, Subscript string // "E" and "b"
//	Meaning           string // "Break energy"
//	Energy            bool   // it is in EeV; other parameters have no unit
type Parameter = model.Parameter

// Spectrum is a model with its parameters. NewSpectrum makes one of any model.
//
//	Model  Model
//	Gamma  float64
//	ECut   float64    // DP's E_b or FP's E_half, in EeV
//	Delta  float64    // DP only
//	WC     float64    // FP only
//	Params *[]float64 // all the values, for a model with a parameter that has no field above
//
// Its method Values returns the parameters in the order of Model.Params, and Validate
// reports the first that is out of range. Unlike a fit, it lets Delta be below Gamma.
type Spectrum = model.Spectrum

// NewSpectrum returns a model with these values of its parameters, in the order of Model.Params.
func NewSpectrum(m Model, values ...float64) Spectrum { return model.NewSpectrum(m, values...) }

// Curve is the distribution of observed energies at or above Emin. It is safe for concurrent use.
type Curve struct{ curve fit.Curve }

// NewCurve folds a spectrum with a detector. The curve is accurate from emin to
// emax, and goes on as a power law above that.
func NewCurve(sp Spectrum, d Detector, emin, emax float64) (*Curve, error) {
	if err := errors.Join(sp.Validate(), Settings{Emin: emin, Detector: d}.Validate()); err != nil {
		return nil, err
	}
	if !(emax >= emin) || math.IsInf(emax, 0) {
		return nil, fmt.Errorf("emax: %g is not a finite energy above emin", emax)
	}
	return &Curve{*fit.NewCurve(sp, d, emin, emax)}, nil
}

// Density returns the probability per EeV at an observed energy.
func (c *Curve) Density(energy float64) float64 { return c.curve.Density(energy) }

// Survival returns the share of events observed above an energy.
func (c *Curve) Survival(energy float64) float64 { return c.curve.Survival(energy) }

// Sampler draws observed energies at or above Emin. It simulates event by event
// (a true energy, the trigger, an error of the energy) and shares no quadrature with
// the fits, so it can test them. It is safe for concurrent use.
type Sampler struct{ sampler model.Sampler }

// NewSampler returns a sampler for a spectrum seen through a detector.
func NewSampler(sp Spectrum, d Detector, emin float64) (*Sampler, error) {
	if err := errors.Join(sp.Validate(), Settings{Emin: emin, Detector: d}.Validate()); err != nil {
		return nil, err
	}
	sampler, err := model.NewSampler(sp, d, emin)
	if err != nil {
		return nil, err
	}
	return &Sampler{*sampler}, nil
}

// Draw returns one observed energy, in EeV.
func (s *Sampler) Draw(rng *rand.Rand) float64 { return s.sampler.Draw(rng) }
