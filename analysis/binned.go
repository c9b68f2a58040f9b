package analysis

import (
	"math"

	"gonum.org/v1/gonum/mathext"

	"crmon/accumulate"
	"crmon/analysis/internal/detector"
	"crmon/analysis/internal/newton"
	"crmon/analysis/internal/num"
)

// AddBinnedFits fills Fit.Binned with the least-χ² fit of ln(count) in bins of
// binWidth in lg E (rounded to a multiple of 0.002). It is there for
// comparison: it drops empty bins, and is biased. r must be what Analyze gave
// for the same input and settings. Input.Counts gets none.
func AddBinnedFits(r *Result, in Input, s Settings, binWidth float64) {
	merge := max(math.Round(binWidth*math.Ln10/accumulate.BinWidth), 1)
	refine(r, in, s, func(f *fitter, m *model) {
		if f.data.bins == nil {
			r.Fits[m.name].Binned = f.fitBinned(m, f.fit(m).X, merge*accumulate.BinWidth)
		}
	})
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

// fitBinned starts from the un-binned maximum. It returns nil with no degree of freedom left.
func (f *fitter) fitBinned(m *model, start newton.Vector, width float64) *BinnedFit {
	type bin struct{ lo, count, weight float64 }
	var bins []bin
	for _, c := range f.data.cells {
		if lo := width * math.Floor(c.lo/width+1e-9); len(bins) == 0 || lo > bins[len(bins)-1].lo {
			bins = append(bins, bin{lo: lo})
		}
		bins[len(bins)-1].count += c.n
	}
	names := m.name.Params()
	if len(bins) <= len(names) {
		return nil
	}
	for i, b := range bins {
		bins[i].weight = b.count / countError(b.count)
	}
	q := newQuadrature(detector.ForEvents(f.data.detector, f.emin, bins[len(bins)-1].lo+width, f.data.upper), 0)
	pulls := func(theta newton.Vector) []float64 {
		curve, pulls := q.curve(m, theta), make([]float64, len(bins))
		for i, b := range bins {
			expected := f.data.n * (curve.survival(b.lo) - curve.survival(b.lo+width))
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
	top := newton.Maximize(objective, start, f.limits(m), newton.Stop{Gain: 1e-5})
	if finite(top.Value) == nil {
		return nil
	}
	fit := &BinnedFit{Params: map[string]*Param{}, Chi2: -2 * top.Value, NDF: len(bins) - len(names), BinWidth: width / math.Ln10, Converged: top.Converged}
	region := f.regionOf(m, top, f.limits(m), ProfileErrors)
	for i, name := range names {
		at := func(errors float64) float64 {
			return region.natural(i, top.X[i]+errors*math.Sqrt(region.covariance[i][i]))
		}
		p := &Param{Value: at(0), AtBound: region.atBound(i)}
		if region.curved[i] {
			p.ErrLo, p.ErrHi = finite(p.Value-at(-1)), finite(at(1)-p.Value)
		}
		fit.Params[name] = p
	}
	return fit
}
