package analysis

import (
	"errors"
	"fmt"
	"math"

	"crmon/accumulate"
	"crmon/analysis/internal/newton"
)

// minEvents is the fewest events that can be analysed.
const minEvents = 3

// Input is a set of events. Only Summary is required, and none of it is changed.
type Input struct {
	Summary *accumulate.Summary
	// Energies are exactly the summary's events, in any order. They make the KS
	// distance and the Emin scan exact.
	Energies []float64
	// Sample is some recent energies, to see rounding when Energies is nil.
	Sample []float64
	// Before holds the events before these, on the same grid, for Result.Drift.
	// Only its counts are read.
	Before *accumulate.Summary
	// Sliding says that events can leave the set. Result.Anytime is then left
	// out, because its guarantee holds only for a growing set.
	Sliding bool
}

// above returns the first bin and the events above the bin edge nearest to emin.
func (in Input) above(emin float64) (first int, data *sample) {
	first = in.Summary.NearestEdge(emin)
	if edge := in.Summary.Edge(first); math.Abs(edge/emin-1) > 1e-11 {
		emin = edge
	}
	return first, newSample(in.Summary, first, emin)
}

// fitter returns the fitter for data, or the reason why it can't be fitted.
func (in Input) fitter(data *sample, d Detector) (*fitter, error) {
	switch {
	case data.n == 0:
		return nil, errors.New(describeNoEvents(in.Summary, data.emin))
	case data.n < minEvents:
		return nil, fmt.Errorf("too few events at or above Emin: %g, and a fit needs %d", data.n, minEvents)
	case data.degenerate():
		return nil, fmt.Errorf("all %.0f events have the same energy, %s", data.n, formatEnergy(data.energy(data.top)))
	}
	f := newFitter(data, d)
	if finite(f.pure.Value+f.offset) == nil {
		return nil, errors.New("some events have energies at which the detector's acceptance is 0")
	}
	return f, nil
}

// Analyze fits the models and tests for suppression, at a cost that does not
// grow with the number of events. A set that can't be analysed gives
// StatusUnknown and a reason. If Emin is not one of the summary's bin edges, it
// moves to the nearest, with a warning.
func Analyze(in Input, s Settings) Result {
	result := Result{Schema: Schema, Status: StatusUnknown, Warnings: []string{}}
	if err := s.Validate(); err != nil {
		result.Reason = "wrong setting: " + err.Error()
		return result
	}
	if in.Summary == nil {
		in.Summary = accumulate.NewSummary(s.Emin)
	}
	first, data := in.above(s.Emin)
	result.Emin, result.N = data.emin, in.Summary.CountFrom(first)
	if data.emin != s.Emin {
		result.warn("Emin moved from %s to %s, the nearest bin edge of the accumulated summary", formatEnergy(s.Emin), formatEnergy(data.emin))
	}
	result.checkUnit(in.Summary, data)
	// Drift needs no fit, and a window whose energies are all the same has surely drifted.
	result.Drift = drift(in.Summary, in.Before, first)
	f, err := in.fitter(data, s.Detector)
	if err != nil {
		result.Reason = err.Error()
		return result
	}

	result.Status, result.TP = StatusOK, f.tailPower()
	result.addFits(f, in, s)
	if !in.Sliding {
		result.Anytime = f.anytime()
	}
	result.checkRounding(in, f)
	result.checkFit()
	return result
}

func (r *Result) addFits(f *fitter, in Input, s Settings) {
	if r.Errors = s.Errors; r.Errors == "" {
		r.Errors = ProfileErrors
	}
	ksDistance := in.ksDistance(f.data)
	shifted, ok := f.shifted(s.Systematic)
	if !ok {
		r.warn("no systematic errors: the shift p1 + p2 lg E does not keep these energies positive and in order")
	} else if s.Systematic.shift(f.data.emin, 1) < f.data.emin {
		r.warn("the systematic shift p1 + p2 lg(E/EeV) is negative at Emin, so sys_up moves the energies there down")
	}

	r.Fits, r.LR = map[Model]*Fit{}, map[Model]*LR{}
	pure := f.response.curve(P, f.pure.X)
	r.checkRange(f, pure)
	for _, m := range s.models() {
		best, curve := f.fit(m), pure
		if finite(best.Value) == nil {
			r.warn("the %s fit failed", m)
			continue
		}
		fit := f.describe(m, best, r.Errors, shifted)
		r.Fits[m] = fit
		if m != P {
			curve = f.response.curve(m, best.X)
			r.LR[m] = f.ratio(m, best.Value, curve, pure)
		}
		fit.KS = ksDistance(curve)
		if !fit.Converged {
			r.warn("the %s fit did not converge, so its likelihood may be too low", m)
		}
	}
	r.LRBest = f.bestRatio(r.LR)
}

// shifted returns the fitters with the energy scale moved up and down: none if
// there is no systematic error, and false if it can't be applied.
func (f *fitter) shifted(sys Systematic) (fitters []*fitter, ok bool) {
	if sys == (Systematic{}) {
		return nil, true
	}
	for _, sign := range []float64{1, -1} {
		moved, ok := f.data.shifted(sys, sign)
		if !ok {
			return nil, false
		}
		fitters = append(fitters, newFitter(moved, f.response.detector))
	}
	return fitters, true
}

// describe reports a maximum with its errors.
func (f *fitter) describe(m Model, best newton.Result, method ErrorMethod, shifted []*fitter) *Fit {
	fit := &Fit{LogLik: best.Value + f.offset, Converged: best.Converged, Params: map[string]*Param{}}
	region, names, emin := f.regionOf(m, best, method), m.Params(), f.data.emin
	for i, name := range names {
		p := &Param{Value: natural(i, best.X[i], emin), AtBound: region.atBound(i)}
		fit.Params[name] = p
		if method == NoErrors {
			continue
		}
		if end, ok := region.intervalEnd(i, -1); ok {
			p.ErrLo = finite(p.Value - natural(i, end, emin))
		}
		if end, ok := region.intervalEnd(i, 1); ok {
			p.ErrHi = finite(natural(i, end, emin) - p.Value)
		}
		for j, other := range names[:i] {
			if rho, ok := region.correlation(j, i); ok && finite(rho) != nil {
				if fit.Correlations == nil {
					fit.Correlations = map[string]float64{}
				}
				fit.Correlations[other+","+name] = rho
			}
		}
	}
	for side, moved := range shifted {
		top := moved.fit(m)
		if finite(top.Value+moved.offset) == nil {
			continue
		}
		for i, name := range names {
			p := fit.Params[name]
			change := finite(natural(i, top.X[i], moved.data.emin) - p.Value)
			if side == 0 {
				p.SysUp = change
			} else {
				p.SysDown = change
			}
		}
	}
	if m == DP {
		if drop := fit.Params["delta"].Value - best.X[iGamma]; drop > 0 {
			fit.EHalf = finite(fit.Params["e_break"].Value * math.Exp2(1/drop))
		}
	}
	return fit
}

// refine calls add for each fit of r, which Analyze made from the same input and settings.
func refine(r *Result, in Input, s Settings, add func(f *fitter, m Model, best newton.Result)) {
	if r.Status != StatusOK {
		return
	}
	_, data := in.above(r.Emin)
	f, err := in.fitter(data, s.Detector)
	if err != nil {
		return
	}
	for m := range r.Fits {
		add(f, m, f.fit(m))
	}
}

// AddContours fills Fit.Contours for each pair of DP's and FP's parameters. r
// must be what Analyze gave for the same input and settings.
func AddContours(r *Result, in Input, s Settings) {
	refine(r, in, s, func(f *fitter, m Model, best newton.Result) {
		if m != P {
			region := f.regionOf(m, best, s.Errors)
			r.Fits[m].Contours = []Contour{region.contour(iGamma, iCut), region.contour(iGamma, iShape), region.contour(iCut, iShape)}
		}
	})
}

// finite returns a pointer to x, or nil if x is NaN or infinite.
func finite(x float64) *float64 {
	if math.IsNaN(x) || math.IsInf(x, 0) {
		return nil
	}
	return &x
}
