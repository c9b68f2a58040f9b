package analysis

import (
	"cmp"
	"math"
	"slices"

	"crmon/analysis/internal/newton"
)

// fitter finds the maxima of one sample's likelihood.
type fitter struct {
	*likelihood
	pure  newton.Result // P's maximum
	exact newton.Stop
}

func newFitter(data *sample, d Detector) *fitter {
	f := &fitter{
		likelihood: newLikelihood(data, d),
		exact:      newton.Stop{Gain: 1e-8 + 2e-14*data.n}, // the second term is the value's rounding noise
	}
	f.pure = f.climb(P, newton.Vector{1 + data.n/data.sumX}, f.limits(P), f.exact)
	return f
}

// limits returns a model's ranges. DP's δ ≥ γ is not a box, and is left to climb.
func (f *fitter) limits(m Model) newton.Box {
	box := newton.Box{Lo: newton.Vector{minGamma}, Hi: newton.Vector{maxGamma}}
	if m == P {
		return box
	}
	box.Lo[iCut], box.Hi[iCut] = math.Log(minCut), f.data.top+math.Log(maxCut)
	box.Lo[iShape], box.Hi[iShape] = math.Log(minGamma), math.Log(maxDelta)
	if m == FP {
		box.Lo[iShape], box.Hi[iShape] = math.Log(minWC), math.Log(maxWC)
	}
	return box
}

// climb returns the maximum within box that is reached from start.
func (f *fitter) climb(m Model, start newton.Vector, box newton.Box, stop newton.Stop) newton.Result {
	if m == DP && f.response.rows == nil && box.Lo[iCut] < box.Hi[iCut] {
		return f.searchKinks(box)
	}
	top := newton.Maximize(func(theta newton.Vector) newton.Local { return f.at(m, theta) }, start, box, stop)
	if m != DP || top.X[iShape] >= math.Log(top.X[iGamma]) {
		return top
	}
	// The spectrum would harden, so the best that is allowed has δ = γ, which is P.
	lo, hi := max(box.Lo[iGamma], math.Exp(box.Lo[iShape])), min(box.Hi[iGamma], math.Exp(box.Hi[iShape]))
	gamma := min(max(f.pure.X[iGamma], lo), hi)
	top.X[iGamma], top.X[iShape], top.Local = gamma, math.Log(gamma), f.pure.Local
	if lo > hi {
		top.Value = math.Inf(-1)
	} else if gamma != f.pure.X[iGamma] {
		top.Local = f.at(P, top.X)
	}
	return top
}

// fit returns a model's global maximum.
func (f *fitter) fit(m Model) newton.Result {
	switch {
	case m == P:
		return f.pure
	case m == DP && f.response.rows == nil:
		return f.searchKinks(f.limits(DP))
	}
	// Without suppression the likelihood has several peaks of like height.
	// One is nearly always the sharpest cut at the largest event.
	box := f.limits(m)
	sharpest := newton.Vector{f.pure.X[iGamma], f.data.top + 0.1, box.Hi[iShape]}
	if m == FP {
		sharpest[iShape] = box.Lo[iShape]
	}
	peaks := f.survey(m)
	best := newton.Result{Local: newton.Local{Value: math.Inf(-1)}}
	try := func(start newton.Vector) {
		if top := f.climb(m, start, box, f.exact); top.Value > best.Value {
			best = top
		}
	}
	for _, peak := range peaks[:min(len(peaks), 6)] {
		// The survey's grid can miss a share of a peak's height.
		if 1.5*(peak.Value-f.pure.Value)+0.5 > best.Value-f.pure.Value {
			try(peak.X)
		}
	}
	if best.Value-f.pure.Value < 20 {
		try(sharpest)
	}
	if !(best.Value >= f.pure.Value) {
		sharpest[iCut] = box.Hi[iCut] // all but P itself
		try(sharpest)
	}
	return best
}

// surveyCuts returns the cut-offs that a global search starts from, falling.
func (f *fitter) surveyCuts(box newton.Box) []float64 {
	lo, hi := box.Lo[iCut], max(f.data.top, box.Lo[iCut]+0.1)
	meanX := f.data.sumX / f.data.n
	steps := min(max(math.Ceil((hi-lo)/(0.85*meanX)), 16), 60)
	cuts := make([]float64, 0, int(steps)+1)
	for k := steps; k >= 0; k-- {
		cuts = append(cuts, lo+(hi-lo)*k/steps)
	}
	return cuts
}

// survey walks a grid of cut-offs and returns the peaks on it, highest first.
// For DP the likelihood has one maximum in (γ, δ) at each cut-off; for FP the
// grid has the width too.
func (f *fitter) survey(m Model) []newton.Result {
	box, gamma := f.limits(m), f.pure.X[iGamma]
	cuts := f.surveyCuts(box)
	stop := newton.Stop{Gain: 0.02, Rough: true, Rival: f.pure.Value}
	// A walk skips cuts closer than its shape can tell apart, and every other one where it is hopeless.
	walk := func(start newton.Vector, box newton.Box, cuts []float64, finest float64) (line []newton.Result) {
		for i := 0; i < len(cuts); i++ {
			if i > 0 && i < len(cuts)-1 && math.Abs(cuts[i]-start[iCut]) < finest {
				continue
			}
			top := f.climb(m, start, box.Fix(iCut, cuts[i]), stop)
			if top.Value < f.pure.Value-10 && i < len(cuts)-2 {
				i++
			}
			line, start, stop.Rival = append(line, top), top.X, max(stop.Rival, top.Value)
		}
		return line
	}
	var peaks []newton.Result
	if m == DP {
		slices.Reverse(cuts)
		peaks = peaksOf(walk(newton.Vector{gamma, 0, math.Log(gamma)}, box, cuts, 0))
	} else {
		top := f.data.top
		cuts = append([]float64{box.Hi[iCut], top + 1.4, top + 0.6}, cuts...)
		for _, wc := range []float64{minWC, 0.07, 0.18, 0.42, maxWC} {
			peaks = append(peaks, peaksOf(walk(f.pure.X, box.Fix(iShape, math.Log(wc)), cuts, min(wc, 0.5)))...)
		}
	}
	slices.SortStableFunc(peaks, func(a, b newton.Result) int { return cmp.Compare(b.Value, a.Value) })
	return peaks
}

// peaksOf returns the local maxima of a line; of a plateau, only its first point.
func peaksOf(line []newton.Result) []newton.Result {
	var peaks []newton.Result
	for i, p := range line {
		if (i == 0 || p.Value > line[i-1].Value) && (i == len(line)-1 || p.Value >= line[i+1].Value) {
			peaks = append(peaks, p)
		}
	}
	return peaks
}
