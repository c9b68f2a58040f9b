package breaks

import (
	"math"

	"crmon/analysis/internal/fit"
	"crmon/analysis/internal/model"
	"crmon/analysis/internal/newton"
	"crmon/analysis/internal/num"
)

// Agreement tests one spectrum for all data sets against a spectrum for each.
type Agreement struct {
	Agree       bool    `json:"agree"` // SigmaRobust is under 3
	R           float64 `json:"r"`
	DOF         int     `json:"dof"`
	Sigma       float64 `json:"sigma"`
	SigmaRobust float64 `json:"sigma_robust"`
	// SigmaRobust is that of the shapes or, where the fluxes could be tested too, of the two tests together.
	ShapeSigma float64  `json:"shape_sigma"`
	FluxSigma  *float64 `json:"flux_sigma,omitempty"`
}

// DisagreeSigma is the robust significance from which data sets are said to disagree.
const DisagreeSigma = 3

// Agreement compares the chosen fit with one in which each set has its own values of
// the parameters that it can measure. By Wilks' theorem 2R is a χ². It is nil for a single set.
func (b *Search) Agreement() *Agreement {
	if len(b.Sets) < 2 {
		return nil
	}
	m := modelFor(b.best.X)
	values := m.Values(b.best.X, b.Emin)
	a := &Agreement{DOF: -freeIn(b.box(b.count())) - b.links.OfShapes}
	apart := candidate{Result: newton.Result{Local: newton.Local{Value: b.best.Value}}}
	for _, set := range b.Sets {
		f, err := fit.New(nil, set.Data)
		if err != nil {
			return nil
		}
		own := climber{f, b.settings}
		start := m.Vector(values, f.Emin)
		box := own.measurable(start)
		best := own.climbFrom(start, box, f.Exact)
		a.DOF += freeIn(box)
		apart.Value += max(best.Value-f.At(m, start).Value, 0)
		apart.tolerant += f.Tolerant(b.tolerance).Climb(m, best.X, box).Value
	}
	r, robust := b.gain(apart, b.judgeWithin(b.best.Result, b.box(b.count())))
	if a.DOF < 1 || !num.IsFinite(r) {
		return nil
	}
	sigma := func(r float64) float64 {
		return num.SigmaOfLogP(min(num.LogChiSquareTail(2*r, float64(a.DOF)), -math.Ln2))
	}
	a.R = r
	a.Sigma = sigma(r)
	a.SigmaRobust = sigma(robust)
	a.ShapeSigma = a.SigmaRobust
	a.Agree = a.SigmaRobust < DisagreeSigma
	return a
}

// measurable returns the box that holds each break outside the data, and the index beyond it, at its value in theta.
func (c climber) measurable(theta newton.Vector) newton.Box {
	box := c.box(len(theta) / 3)
	for i, one := range model.BreaksOf(theta) {
		beyond := model.IndexAt(i)
		if one.At > c.Top {
			beyond = model.IndexAt(i + 1)
		} else if one.At >= math.Log(model.MinCut) {
			continue
		}
		for _, p := range []int{model.BreakEnergyAt(i), model.BreakWidthAt(i), beyond} {
			box = box.Fix(p, theta[p])
		}
	}
	return box
}
