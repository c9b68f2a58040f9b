package breaks

import (
	"math"

	"crmon/analysis/internal/fit"
	"crmon/analysis/internal/model"
	"crmon/analysis/internal/newton"
	"crmon/analysis/internal/num"
	"crmon/event"
)

// Top tests the softenings above the last hardening together, against the fit without them.
// Two that merge in a small sample change it little.
type Top struct {
	// Hardenings and Softenings count all the breaks of the fit.
	Hardenings int `json:"hardenings"`
	Softenings int `json:"softenings"`
	// Tested counts those in this test. One on the threshold's limit is left out. With none, the rest is zero.
	Tested int `json:"tested"`
	// Masked says that a likelier bend lies elsewhere, which the tolerance explains. DP and FP fit that one.
	Masked bool `json:"masked,omitempty"`

	R           float64 `json:"r"`
	RRobust     float64 `json:"r_robust"`
	Sigma       float64 `json:"sigma"` // pays for each position and change of index
	SigmaRobust float64 `json:"sigma_robust"`

	// Rise is how far they raise the index. Where one is unresolved, it is from the fit that splits it.
	Rise       float64     `json:"rise"`
	Unresolved *Unresolved `json:"unresolved,omitempty"`
	Index      fit.Param   `json:"index,omitzero"`  // below them
	Energy     fit.Param   `json:"energy,omitzero"` // of the most significant
	// EHalf is where the flux is half of what it would be without them.
	EHalf *fit.Param `json:"e_half,omitempty"`
}

// OneBend reports whether DP and FP can stand for the fit: it has no hardening and at most
// one softening, which is not masked.
func (t *Top) OneBend() bool { return t.Hardenings == 0 && t.Softenings <= 1 && !t.Masked }

// Top returns the test of the softenings at the top of the chosen fit.
func (b *Search) Top() *Top {
	top, first, k := new(Top), 0, b.count()
	for i, one := range model.BreaksOf(b.best.X) {
		if one.Rise < 0 {
			top.Hardenings++
		} else {
			top.Softenings++
		}
		if one.Rise < 0 || onThreshold(one) {
			first = i + 1
		}
	}
	top.Tested = k - first
	if top.Tested == 0 {
		return top
	}
	top.Masked = k == 1 && b.likeliestOne > b.best.Value+gainPerBreak
	b.testTogether(top, first)

	riseOf := func(theta newton.Vector) float64 {
		return theta[model.IndexAt(len(theta)/3)] - theta[model.IndexAt(first)]
	}
	top.Rise = riseOf(b.best.X)
	strongest := first
	var likeliest *split
	for i := first; i < k; i++ {
		if b.without[i].tolerant < b.without[strongest].tolerant {
			strongest = i
		}
		if s := b.splitOf(i); s != nil && (likeliest == nil || s.Value > likeliest.Value) {
			likeliest = s
			top.Rise = riseOf(s.X)
			top.Unresolved = s.unresolved()
		}
	}
	top.Index = b.param(model.IndexAt(first))
	top.Energy = b.param(model.BreakEnergyAt(strongest))
	top.EHalf = b.halfFlux(first, likeliest)
	return top
}

// testTogether sets the significance of the breaks from first up.
func (b *Search) testTogether(top *Top, first int) {
	k := b.count()
	rest := b.without[k-1]
	if top.Tested > 1 {
		rest = b.judgeWithin(b.fitWithout(b.best.X, first, k))
	}
	top.R, top.RRobust = b.gain(b.best, rest)
	// Lower breaks that don't stand without these were chosen with them, as for a bump, and are paid for too.
	paid := top.Tested
	if _, robust := b.gain(rest, b.ladder[0]); robust < float64(gainPerBreak*first) {
		paid = k
	}
	top.Sigma = breakSigma(top.R, b.N, paid, k)
	top.SigmaRobust = breakSigma(top.RRobust, b.N, paid, k)
}

// halfFlux returns the energy at which the softenings from first up have halved the flux, or nil if they never do.
// If one of them is unresolved, the interval also spans that of the fit which splits it.
func (b *Search) halfFlux(first int, s *split) *fit.Param {
	at := func(theta newton.Vector) float64 { return halfFluxAt(model.BreaksOf(theta)[first:]) }
	p := &fit.Param{Value: b.Emin * math.Exp(at(b.best.X))}
	if !(p.Value < event.MaxEnergy) {
		return nil
	}
	lo, hi := b.region.Interval(at)
	if s != nil && b.method != fit.NoErrors {
		box := b.box(b.count() + 1)
		peak := b.fitAll(s.X, box, b.stopAt(roughGain/10))
		splitLo, splitHi := b.Around(modelFor(s.X), peak, box, b.method).Interval(at)
		lo, hi = min(lo, splitLo), max(hi, splitHi)
	}
	p.ErrLo = num.Finite(p.Value - b.Emin*math.Exp(lo))
	p.ErrHi = num.Finite(b.Emin*math.Exp(hi) - p.Value)
	b.addShifts(p, func(m *movedFit) float64 { return m.Emin * math.Exp(at(m.theta)) })
	return p
}

// halfFluxAt solves Σ Δ ω ln(1 + e^((v - v_i)/ω)) = ln 2 for v. For softenings the sum is
// convex, so Newton's method can't fail from above. It is +Inf if the index does not rise.
func halfFluxAt(breaks []model.Break) float64 {
	const mostSteps, precision = 50, 1e-12
	var rise float64
	for _, one := range breaks {
		rise += one.Rise
	}
	if !(rise > 0) {
		return math.Inf(1)
	}
	v := breaks[len(breaks)-1].At + math.Ln2/rise
	for range mostSteps {
		excess, slope := -math.Ln2, 0.0
		for _, one := range breaks {
			width := math.Exp(one.LogWidth)
			y := (v - one.At) / width
			excess += one.Rise * width * num.LogAdd(0, y)
			slope += one.Rise / (1 + math.Exp(-y))
		}
		v -= excess / slope
		if math.Abs(excess) < precision {
			break
		}
	}
	return v
}
