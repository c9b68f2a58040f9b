package breaks

import (
	"math"
	"slices"

	"crmon/analysis/internal/fit"
	"crmon/analysis/internal/model"
	"crmon/analysis/internal/newton"
	"crmon/analysis/internal/num"
)

// FeatureKind says which way a break bends the spectrum.
type FeatureKind string

// The kinds of break.
const (
	Softening FeatureKind = "softening" // the index rises
	Hardening FeatureKind = "hardening" // it falls
)

// Feature is one break of model B. Its significance is against the fit without
// it, and pays for its free position and for either sign.
type Feature struct {
	Kind        FeatureKind `json:"kind"`
	Energy      fit.Param   `json:"energy"`
	Width       fit.Param   `json:"width"` // ω, with errors only if it is free
	R           float64     `json:"r"`
	RRobust     float64     `json:"r_robust"`
	Sigma       float64     `json:"sigma"`
	SigmaRobust float64     `json:"sigma_robust"`
	// OnLimit says that its energy, or an index beside it, is on a limit of its range. It then has no sigma to quote.
	OnLimit bool `json:"on_limit,omitempty"`
	// Unresolved is set if the data hint that this break is two.
	Unresolved *Unresolved `json:"unresolved,omitempty"`
}

// Features returns the chosen fit's indices and breaks.
func (b *Search) Features() (indices []fit.Param, features []Feature) {
	indices = []fit.Param{b.param(model.Gamma)}
	features = []Feature{}
	for i, one := range model.BreaksOf(b.best.X) {
		indices = append(indices, b.param(model.IndexAt(i+1)))
		f := Feature{
			Kind:       Softening,
			Energy:     b.param(model.BreakEnergyAt(i)),
			Width:      fit.Param{Value: b.settings.width()},
			Unresolved: b.splitOf(i).unresolved(),
		}
		if one.Rise < 0 {
			f.Kind = Hardening
		}
		if b.settings.FreeWidth {
			f.Width = b.param(model.BreakWidthAt(i))
		}
		f.OnLimit = f.Energy.AtBound || indices[i].AtBound || indices[i+1].AtBound
		f.R, f.RRobust = b.gain(b.best, b.without[i])
		f.Sigma = breakSigma(f.R, b.N, 1, b.count())
		f.SigmaRobust = breakSigma(f.RRobust, b.N, 1, b.count())
		features = append(features, f)
	}
	return indices, features
}

// onThreshold reports whether a break is on its lower limit, where it is more likely the detector's than the sky's.
func onThreshold(one model.Break) bool { return one.At <= math.Log(model.MinCut) }

// OnThreshold reports whether the lowest break is on its lower limit.
func (b *Search) OnThreshold() bool {
	return slices.ContainsFunc(model.BreaksOf(b.best.X), onThreshold)
}

// param returns a parameter of the chosen fit, with its errors and systematic shifts.
func (b *Search) param(i int) fit.Param {
	if b.params[i] == nil {
		b.params[i] = b.region.Param(i)
		b.addShifts(b.params[i], func(m *movedFit) float64 { return modelFor(m.theta).Natural(i, m.theta[i], m.Emin) })
	}
	return *b.params[i]
}

// movedFit is the chosen fit after a shift of the energy scale.
type movedFit struct {
	*fit.Fitter
	theta newton.Vector
}

// movedFits returns the fits with the energy scale moved up and down, or none. One that fails is nil.
func (b *Search) movedFits() []*movedFit {
	shifted, _ := b.Shifted() // the fits of P, DP and FP warn if that fails
	for _, f := range shifted[len(b.moved):] {
		var moved *movedFit
		if f != nil {
			c := climber{f, b.settings}
			if top := c.climbFrom(b.best.X, c.box(b.count()), f.Exact); num.IsFinite(top.Value) {
				moved = &movedFit{f, top.X}
			}
		}
		b.moved = append(b.moved, moved)
	}
	return b.moved
}

// addShifts sets how far the energy scale moves a value.
func (b *Search) addShifts(p *fit.Param, value func(*movedFit) float64) {
	var changes [2]*float64
	for side, moved := range b.movedFits() {
		if moved != nil {
			changes[side] = num.Finite(value(moved) - p.Value)
		}
	}
	p.SysUp, p.SysDown = changes[0], changes[1]
}

// breakSigma returns the significance of m of a fit's k breaks, among n events. A break's
// position has no meaning without it, so for one p is Davies' bound P(χ²₁ > 2R) + c·e^-R.
//
// c is 1/π times the angle that the score for a break sweeps as it moves through
// the data. That is ½ for each e-fold of the events above it, about 2 more at the
// threshold and as much beside each other break. A sharp cut at the largest
// event adds about 1 to c.
//
// The R of m breaks is a sum of m such terms, in any of their m! orders, so
// c·e^-R becomes (c^m/m!)·P(χ² of 2m degrees > 2R).
func breakSigma(r, n float64, m, k int) float64 {
	c := (math.Log(n)/2+2*float64(k))/math.Pi + 1
	logPlaces, logTail := math.Log(c), -r
	if m > 1 {
		logOrders, _ := math.Lgamma(float64(m + 1))
		logPlaces = max(float64(m)*logPlaces-logOrders, logPlaces)
		logTail = num.LogChiSquareTail(2*r, float64(2*m))
	}
	logP := num.LogAdd(math.Ln2+num.LogNormalTail(math.Sqrt(2*r)), logPlaces+logTail)
	return num.SigmaOfLogP(min(logP, -math.Ln2)) // never negative: the kind gives the sense
}
