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

// histogramBin is a bin that has events. Its weight is 1 over the error of ln(count).
type histogramBin struct{ lo, count, weight float64 }

// histogram returns the bins of a width in x that have events.
func (s *Sample) histogram(width float64) (bins []histogramBin) {
	for _, c := range s.cells {
		if lo := width * math.Floor(c.lo/width+1e-9); len(bins) == 0 || lo > bins[len(bins)-1].lo {
			bins = append(bins, histogramBin{lo: lo})
		}
		bins[len(bins)-1].count += c.n
	}
	for i, b := range bins {
		bins[i].weight = b.count / countError(b.count)
	}
	return bins
}

// leastSquares returns -χ²/2 with the derivatives of Gauss-Newton, from differences of the pulls.
func leastSquares(pulls func(newton.Vector) []float64, theta newton.Vector) newton.Local {
	const step = 1e-5
	here := pulls(theta)
	slopes := make([]newton.Vector, len(here))
	for p := range theta {
		for i, pull := range pulls(theta.With(p, theta[p]+step)) {
			slopes[i] = append(slopes[i], (pull-here[i])/step)
		}
	}
	l := newton.NewLocal(len(theta))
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

// Binned fits ln(count) of the first set's events in bins of a width in ln E, from the
// un-binned maximum. It returns nil with no degree of freedom left.
func (f *Fitter) Binned(m *model.Model, width float64) *BinnedFit {
	bins := f.First.histogram(width)
	if len(bins) <= len(m.Params) {
		return nil
	}
	q := newFold(detector.ForEvents(f.First.Detector, f.Emin, bins[len(bins)-1].lo+width, f.First.Upper), 0)
	pulls := func(theta newton.Vector) []float64 {
		curve := q.Curve(m, theta)
		pulls := make([]float64, len(bins))
		for i, b := range bins {
			expected := f.First.N * (curve.SurvivalAt(b.lo) - curve.SurvivalAt(b.lo+width))
			pulls[i] = b.weight * math.Log(max(expected, num.Tiny)/b.count)
		}
		return pulls
	}
	objective := func(theta newton.Vector) newton.Local { return leastSquares(pulls, theta) }
	top := newton.Maximize(objective, f.Best(m).X, f.Limits(m), newton.Stop{Gain: 1e-5})
	if !num.IsFinite(top.Value) {
		return nil
	}
	fit := &BinnedFit{
		Params: map[string]*Param{}, Chi2: -2 * top.Value, NDF: len(bins) - len(m.Params),
		BinWidth: width / math.Ln10, Converged: top.Converged,
	}
	region := f.Around(m, top, f.Limits(m), ProfileErrors)
	for i, param := range m.Params {
		fit.Params[param.Name] = region.parabolic(i)
	}
	return fit
}

// parabolic returns parameter i with the errors that the curvature gives.
func (r *Region) parabolic(i int) *Param {
	at := func(errors float64) float64 { return r.natural(i, r.best.X[i]+errors*math.Sqrt(r.covariance[i][i])) }
	p := &Param{Value: at(0), AtBound: r.atBound(i)}
	if r.curved[i] {
		p.ErrLo = num.Finite(p.Value - at(-1))
		p.ErrHi = num.Finite(at(1) - p.Value)
	}
	return p
}
