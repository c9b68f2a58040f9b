package detector

import (
	"math"
	"slices"

	"crmon/analysis/internal/measured"
)

// Kernel is P(observed | true): for each u = ln t, the distribution of
// y = ln(E/t) among the accepted events. It is safe for concurrent use.
type Kernel interface {
	// At returns the distribution at one true energy.
	At(u float64) Smearing
	// Core returns where the distribution lies, and the width of its narrowest part.
	// They set how fine the meshes are, and need not be exact.
	Core(u float64) Core
	// Knots returns the ln(t/emin), in any order, at which the distribution does not change smoothly.
	Knots(emin float64) []float64
	// Reach bounds the y that matter, from -down to up, for every u from one value to
	// another with no knot between them. The density is followed for depth e-folds below
	// its peak, and upwards it counts by e^(steepest·y), as a steep spectrum weighs it.
	Reach(from, to, depth float64) (down, up float64)

	// Ratio returns E/t at the quantile Φ(z), so a standard normal z simulates an event.
	Ratio(u, z float64) float64
	// LeastScore returns a z below which Ratio is under e^y, for every u from one value
	// to another with no knot between them. It spares a simulation the events that can't
	// reach Emin. Any value up to 0 spares none.
	LeastScore(from, to, y float64) float64
}

// Smearing is the distribution of y at one true energy. Its values are
// comparable, and equal ones have the same Reach.
type Smearing interface {
	// Chance returns P(lo ≤ y < hi), where hi may be +Inf. A small chance keeps its digits.
	Chance(lo, hi float64) float64
	// Densities sets dst to the density at each of the rising y.
	Densities(dst, y []float64)
}

// Core says that E/t lies around 1 + Bias, with the standard deviation Width.
type Core struct{ Bias, Width float64 }

// observedWidth returns the standard deviation of the observed energy over its mean.
func (c Core) observedWidth() float64 { return c.Width / (1 + c.Bias) }

// steepest is above the index of any spectrum that is folded.
const steepest = 32

// kernelOf returns a detector's kernel, or nil if observed energies are the true ones.
func kernelOf(d Detector) Kernel {
	switch {
	case !Smears(d):
		return nil
	case d.Response != nil:
		return simulated{d.Response}
	case d.Resolution.Shape == LogNormal:
		return &logNormal{d.Resolution, d.Bias}
	}
	return &gaussian{d.Resolution, d.Bias}
}

// Instrument is a detector in the coordinates of one Emin. It is safe for concurrent use.
type Instrument struct {
	LogEmin    float64
	Kernel     Kernel // nil if observed energies are the true ones
	acceptance Table
	response   *measured.Response // if its efficiency multiplies the acceptance
	knots      []float64          // of the kernel and the acceptance, as rising v
}

// NewInstrument takes a valid detector.
func NewInstrument(d Detector, emin float64) Instrument {
	in := Instrument{LogEmin: math.Log(emin), Kernel: kernelOf(d), acceptance: d.Acceptance, response: d.Response}
	in.knots = in.acceptance.knots(emin)
	if in.Kernel != nil {
		in.knots = append(in.knots, in.Kernel.Knots(emin)...)
	}
	slices.Sort(in.knots)
	return in
}

// Smears reports whether observed energies differ from true ones.
func (in *Instrument) Smears() bool { return in.Kernel != nil }

// AcceptsAll reports whether the acceptance is 1 everywhere.
func (in *Instrument) AcceptsAll() bool { return len(in.acceptance) == 0 && in.response == nil }

// Acceptance returns Ω at v.
func (in *Instrument) Acceptance(v float64) float64 {
	acceptance := in.acceptance.atOr(v+in.LogEmin, 1)
	if in.response != nil {
		acceptance *= measured.Efficiency(in.response, v+in.LogEmin)
	}
	return acceptance
}

// Width returns the relative resolution of the observed energy at v, which is 0 with no smearing.
func (in *Instrument) Width(v float64) float64 { return in.core(v).observedWidth() }

// Knots returns, in order, extra and the v at which the kernel or the acceptance has a kink.
func (in *Instrument) Knots(extra ...float64) []float64 {
	knots := slices.Concat(in.knots, extra)
	slices.Sort(knots)
	return knots
}

// LowestTrue returns the v from which a fold integrates: a tenth of Emin, if events can move at all.
func (in *Instrument) LowestTrue() float64 {
	if !in.Smears() {
		return 0
	}
	return -math.Ln10
}

func (in *Instrument) core(v float64) Core {
	if !in.Smears() {
		return Core{}
	}
	return in.Kernel.Core(v + in.LogEmin)
}
