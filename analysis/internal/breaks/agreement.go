package breaks

import (
	"math"

	"crmon/analysis/internal/fit"
	"crmon/analysis/internal/model"
	"crmon/analysis/internal/newton"
	"crmon/analysis/internal/num"
	"crmon/analysis/internal/significance"
)

// Agreement tests one spectrum for all data sets against a spectrum for each.
type Agreement struct {
	Agree       bool    `json:"agree"` // SigmaRobust is under 3
	R           float64 `json:"r"`
	DOF         int     `json:"dof"`
	Sigma       float64 `json:"sigma"`
	SigmaRobust float64 `json:"sigma_robust"`
}

// disagreeSigma is the robust significance from which data sets are said to disagree.
const disagreeSigma = 3

// Agreement compares the joint fit with one in which each set has its own
// values of the parameters that it can measure. By Wilks' theorem 2R is a χ².
func (b *Search) Agreement(joint newton.Result) *Agreement {
	if len(b.Sets) < 2 {
		return nil
	}
	m := modelFor(joint.X)
	values := m.Values(joint.X, b.Emin)
	a := &Agreement{DOF: -freeIn(b.box(len(joint.X) / 3))}
	var allowance float64
	for _, set := range b.Sets {
		f, err := fit.New(nil, set.Data)
		if err != nil {
			return nil
		}
		own := Search{Fitter: f, settings: b.settings}
		start := m.Vector(values, f.Emin)
		box := own.measurable(start)
		best := own.climbFrom(start, box, f.Exact)
		a.R = a.R + max(best.Value-f.At(m, start).Value, 0)
		a.DOF = a.DOF + freeIn(box)
		allowance += b.slack * fit.Distance(f.Expected(m, best.X), f.Expected(m, start))
	}
	if a.DOF < 1 || !num.IsFinite(a.R) {
		return nil
	}
	sigma := func(r float64) float64 {
		return num.SigmaOfLogP(min(num.LogChiSquareTail(2*r, float64(a.DOF)), -math.Ln2))
	}
	a.Sigma = sigma(a.R)
	a.SigmaRobust = sigma(significance.RobustGain(a.R, allowance))
	a.Agree = a.SigmaRobust < disagreeSigma
	return a
}

// measurable returns the box that holds each break outside the data, and the index beyond it, at its value in theta.
func (b *Search) measurable(theta newton.Vector) newton.Box {
	box := b.box(len(theta) / 3)
	for i, one := range model.BreaksOf(theta) {
		beyond := model.IndexAt(i)
		if one.At > b.Top {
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
