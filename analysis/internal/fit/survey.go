package fit

import (
	"cmp"
	"math"
	"slices"

	"crmon/analysis/internal/model"
	"crmon/analysis/internal/newton"
)

// The global search. All heights are differences of log-likelihood.
const (
	// The grid of cut-offs has a step of surveyStep times the mean of ln(E/Emin), so that
	// the events above it fall by about half from one to the next, within these numbers of steps.
	surveyStep, leastSteps, mostSteps = 0.85, 16, 60
	// surveyGain is the precision of a point of the grid.
	surveyGain = 0.02
	// Where the grid is hopelessDepth below P, every other point is skipped.
	hopelessDepth = 10
	// At most mostPeaks are climbed. The grid can miss some of a peak's height, so
	// one is climbed if missedFactor times its height, plus missedHeight, would be the best.
	mostPeaks, missedFactor, missedHeight = 6, 1.5, 0.5
	// The sharpest cut, justAbove the largest event in ln E, can't reach an R of clearPeak unseen.
	justAbove, clearPeak = 0.1, 20
)

// search returns the global maximum within box.
func (f *Fitter) search(m *model.Model, box newton.Box) newton.Result {
	if f.hasKinks(m, box) {
		return f.searchKinks(m, box)
	}
	a := ascent{fitter: f, model: m, box: box, stop: f.Exact}
	a.best.Value = math.Inf(-1)
	if peaks := f.inheritedPeaks(m); peaks != nil {
		a.climbPeaks(peaks)
		return a.best
	}
	s := f.newSurvey(m, box)
	s.explore()
	a.climbPeaks(s.peaks)
	// Without suppression the likelihood has several peaks of like height.
	// One is nearly always the sharpest cut at the largest event.
	if m.Sharpest != nil && a.best.Value-f.Pure.Value < clearPeak {
		a.climb(m.Sharpest(s.gamma, f.Top+justAbove))
	}
	if m.Sharpest != nil && !(a.best.Value >= f.Pure.Value) {
		a.climb(m.Sharpest(s.gamma, box.Hi[model.Cut])) // all but P itself
	}
	f.peaks[m] = a.reached
	return a.best
}

// ascent follows several starts to their maxima, and keeps the highest.
type ascent struct {
	fitter  *Fitter
	model   *model.Model
	box     newton.Box
	stop    newton.Stop
	best    newton.Result
	reached []newton.Result // but for the starts that led back to the best
}

func (a *ascent) climb(start newton.Vector) {
	top := a.fitter.Climb(a.model, start, a.box, a.stop)
	if top.Converged || top.Value > a.best.Value {
		a.reached = append(a.reached, top)
	}
	if top.Value > a.best.Value {
		a.best = top
		a.stop.Known = &top
	}
}

// climbPeaks climbs, from the highest down, each rough peak that could be the best.
func (a *ascent) climbPeaks(peaks []newton.Result) {
	slices.SortStableFunc(peaks, func(a, b newton.Result) int { return cmp.Compare(b.Value, a.Value) })
	pure := a.fitter.Pure.Value
	for _, peak := range peaks[:min(len(peaks), mostPeaks)] {
		if missedFactor*(peak.Value-pure)+missedHeight > a.best.Value-pure {
			a.climb(peak.X)
		}
	}
}

// survey looks roughly at a grid of cut-offs, for the peaks that a search then climbs.
type survey struct {
	fitter    *Fitter
	model     *model.Model
	box       newton.Box
	gamma     float64 // P's index
	stop      newton.Stop
	peaks     []newton.Result
	lastStart newton.Vector // of walkIndex
}

func (f *Fitter) newSurvey(m *model.Model, box newton.Box) *survey {
	return &survey{
		fitter: f,
		model:  m,
		box:    box,
		gamma:  f.Pure.X[model.Gamma],
		stop:   newton.Stop{Gain: surveyGain, Rough: true, Best: f.Pure.Value},
	}
}

// explore walks along the cut-offs: once for each of the model's surveyed shapes, or once with a free shape.
func (s *survey) explore() {
	if s.model.SurveyedShapes == nil {
		s.walk(s.model.Point(s.gamma, 0, 0), s.box, s.rising(), 0)
	}
	// Smooth cut-offs less than their width apart in ln E are much alike, up to this.
	const widestStep = 0.5
	for _, width := range s.model.SurveyedShapes {
		s.walkIndex(s.model.Point(s.gamma, 0, width), s.fallingFromLimit(), min(width, widestStep))
	}
}

// rising returns the cut-offs from the lowest up to the largest event.
func (s *survey) rising() []float64 {
	lo := s.box.Lo[model.Cut]
	hi := min(max(s.fitter.Top, lo+justAbove), s.box.Hi[model.Cut])
	if lo == hi {
		return []float64{lo}
	}
	steps := min(max(math.Ceil((hi-lo)/(surveyStep*s.fitter.meanX)), leastSteps), mostSteps)
	cuts := make([]float64, int(steps)+1)
	for k := range cuts {
		cuts[k] = lo + (hi-lo)*float64(k)/steps
	}
	return cuts
}

// fallingFromLimit returns the cut-offs from the highest down, for a model that
// bends well below its cut-off. Above the largest event three are enough.
func (s *survey) fallingFromLimit() []float64 {
	cuts := s.rising()
	for _, cut := range []float64{s.fitter.Top + 0.6, s.fitter.Top + 1.4, s.box.Hi[model.Cut]} {
		if cut > cuts[len(cuts)-1] && cut <= s.box.Hi[model.Cut] {
			cuts = append(cuts, cut)
		}
	}
	slices.Reverse(cuts)
	return cuts
}

// walk holds the cut-off at each of cuts in turn, and refits the other parameters
// within box. It skips a cut-off that is less than finest from the last.
func (s *survey) walk(start newton.Vector, box newton.Box, cuts []float64, finest float64) {
	path := make([]newton.Vector, 0, len(cuts))
	s.follow(start, cuts, finest, func(from newton.Vector) newton.Result {
		cut := from[model.Cut]
		if k := len(path); k > 1 { // a step starts with the change of the last
			from = movedAlong(from, path[k-2], path[k-1], 1)
		}
		top := s.fitter.Climb(s.model, from, box.Fix(model.Cut, cut), s.stop)
		path = append(path, top.X)
		return top
	})
}

// movedAlong returns x plus share times the step from a to b. A guess is no good far away, so each element
// moves by a limited amount.
func movedAlong(x, a, b newton.Vector, share float64) newton.Vector {
	x = slices.Clone(x)
	for i := range x {
		x[i] += min(max(share*(b[i]-a[i]), -largestFirstStep), largestFirstStep)
	}
	return x
}

// walkIndex is a faster walk that refits only γ. The model must be E^-γ times a
// factor that does not depend on γ.
func (s *survey) walkIndex(start newton.Vector, cuts []float64, finest float64) {
	start = s.box.Clamp(start)
	if slices.Equal(start, s.lastStart) {
		return // the box holds the shape
	}
	s.lastStart = start
	trend := indexTrend{gamma: start[model.Gamma]}
	s.follow(start, cuts, finest, func(at newton.Vector) newton.Result {
		point := func(gamma float64) newton.Vector {
			at[model.Gamma] = gamma
			return at
		}
		fit := s.fitter.fitIndex(s.model, point, trend.next(), s.box.Lo[model.Gamma], s.box.Hi[model.Gamma],
			s.stop.Best)
		trend.add(fit.gamma)
		return newton.Result{X: point(fit.gamma), Local: newton.Local{Value: fit.value}}
	})
}

// follow takes each step of a walk from where the last one ended, and keeps the peaks. A step owns its argument.
func (s *survey) follow(at newton.Vector, cuts []float64, finest float64, step func(from newton.Vector) newton.Result) {
	line := make([]newton.Result, 0, len(cuts))
	for i := 0; i < len(cuts); i++ {
		if i > 0 && i < len(cuts)-1 && math.Abs(cuts[i]-at[model.Cut]) < finest {
			continue
		}
		top := step(at.With(model.Cut, cuts[i]))
		if top.Value < s.fitter.Pure.Value-hopelessDepth && i < len(cuts)-2 {
			i++
		}
		line = append(line, top)
		at = top.X
		s.stop.Best = max(s.stop.Best, top.Value)
	}
	// Of a plateau, only the first point counts.
	for i, p := range line {
		if (i == 0 || p.Value > line[i-1].Value) && (i == len(line)-1 || p.Value >= line[i+1].Value) {
			s.peaks = append(s.peaks, p)
		}
	}
}
