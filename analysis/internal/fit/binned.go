package fit

import (
	"math"

	"gonum.org/v1/gonum/mathext"

	"crmon/analysis/internal/detector"
	"crmon/analysis/internal/model"
	"crmon/analysis/internal/newton"
	"crmon/analysis/internal/num"
)

// BinnedFit is the least-χ² fit to a histogram in lg E.
type BinnedFit struct {
	Params    map[string]*Param `json:"params"` // errors from the curvature of χ²
	Chi2      float64           `json:"chi2"`
	NDF       int               `json:"ndf"`
	BinWidth  float64           `json:"bin_width"` // in lg E
	Converged bool              `json:"converged"`
}

// countError returns the error of a bin's count: Gaussian above 10 events, and
// otherwise half the width of the central 68% Poisson interval.
func countError(count float64) float64 {
	if count > 10 {
		return math.Sqrt(count)
	}
	tail := num.NormalCDF(-1)
	return (mathext.GammaIncRegInv(count+1, 1-tail) - mathext.GammaIncRegInv(count, tail)) / 2
}

// Binned starts from the un-binned maximum. It returns nil with no degree of freedom left.
func (f *Fitter) Binned(m *model.Model, start newton.Vector, width float64) *BinnedFit {
	type bin struct{ lo, count, weight float64 }
	var bins []bin
	for _, c := range f.First.Cells {
		if lo := width * math.Floor(c.Lo/width+1e-9); len(bins) == 0 || lo > bins[len(bins)-1].lo {
			bins = append(bins, bin{lo: lo})
		}
		bins[len(bins)-1].count += c.n
	}
	names := m.Name.Params()
	if len(bins) <= len(names) {
		return nil
	}
	for i, b := range bins {
		bins[i].weight = b.count / countError(b.count)
	}
	q := newFold(detector.ForEvents(f.First.Detector, f.Emin, bins[len(bins)-1].lo+width, f.First.Upper), 0)
	pulls := func(theta newton.Vector) []float64 {
		curve, pulls := q.Curve(m, theta), make([]float64, len(bins))
		for i, b := range bins {
			expected := f.First.N * (curve.SurvivalAt(b.lo) - curve.SurvivalAt(b.lo+width))
			pulls[i] = b.weight * math.Log(max(expected, num.Tiny)/b.count)
		}
		return pulls
	}
	// Gauss-Newton on -χ²/2, with the Jacobian from differences.
	objective := func(theta newton.Vector) newton.Local {
		const step = 1e-5
		l, here, slopes := newton.NewLocal(len(names)), pulls(theta), make([]newton.Vector, len(bins))
		for p := range names {
			for i, pull := range pulls(theta.With(p, theta[p]+step)) {
				slopes[i] = append(slopes[i], (pull-here[i])/step)
			}
		}
		for i, pull := range here {
			l.Value -= pull * pull / 2
			for p, slope := range slopes[i] {
				l.Grad[p] -= pull * slope
				for q, other := range slopes[i] {
					l.Hess[p][q] -= slope * other
				}
			}
		}
		return l
	}
	top := newton.Maximize(objective, start, f.Limits(m), newton.Stop{Gain: 1e-5})
	if !num.IsFinite(top.Value) {
		return nil
	}
	fit := &BinnedFit{Params: map[string]*Param{}, Chi2: -2 * top.Value, NDF: len(bins) - len(names), BinWidth: width / math.Ln10, Converged: top.Converged}
	region := f.Region(m, top, f.Limits(m), ProfileErrors)
	for i, name := range names {
		at := func(errors float64) float64 {
			return region.natural(i, top.X[i]+errors*math.Sqrt(region.covariance[i][i]))
		}
		p := &Param{Value: at(0), AtBound: region.atBound(i)}
		if region.curved[i] {
			p.ErrLo, p.ErrHi = num.Finite(p.Value-at(-1)), num.Finite(at(1)-p.Value)
		}
		fit.Params[name] = p
	}
	return fit
}
