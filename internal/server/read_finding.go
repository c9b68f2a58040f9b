package server

import (
	"math"

	"crmon/analysis"
	"crmon/internal/server/remoteread"
)

// The timeline's findings as series. NaN is a value that a point does not have.

func orNaN(value *float64) float64 {
	if value == nil {
		return math.NaN()
	}
	return *value
}

func findingOf(p point) analysis.Conclusion {
	if p.Finding == nil { // from an earlier release, on another instance
		return analysis.Conclusion{Kind: analysis.FoundUnknown}
	}
	return *p.Finding
}

func findingSigmaOf(p point) float64 { return orNaN(findingOf(p).Sigma) }

func watchedSigmaOf(p point) float64 { return orNaN(findingOf(p).SigmaWatched) }

func indexOf(p point) *analysis.Param { return findingOf(p).Index }

func halfFluxOf(p point) *analysis.Param {
	if f := findingOf(p); f.Kind == analysis.FoundSuppression {
		return f.Energy
	}
	return nil
}

// valueCurve makes a metric of a parameter's value.
func valueCurve(of func(point) *analysis.Param) func(past) []remoteread.Series {
	return curve(func(p point) float64 {
		if param := of(p); param != nil {
			return param.Value
		}
		return math.NaN()
	})
}

// errorCurves makes a metric of a parameter's errors, with the label "side".
func errorCurves(of func(point) *analysis.Param) func(past) []remoteread.Series {
	errors := func(p point) (lo, hi float64) {
		if param := of(p); param != nil {
			return orNaN(param.ErrLo), orNaN(param.ErrHi)
		}
		return math.NaN(), math.NaN()
	}
	return func(p past) []remoteread.Series {
		return []remoteread.Series{
			p.curve(map[string]string{"side": "lo"}, func(p point) float64 {
				lo, _ := errors(p)
				return lo
			}),
			p.curve(map[string]string{"side": "hi"}, func(p point) float64 {
				_, hi := errors(p)
				return hi
			}),
		}
	}
}

// findings has a series for each kind and strength, which is 1 while that is the finding.
func (p past) findings() (all []remoteread.Series) {
	wordsOf := func(p point) [2]string { return [2]string{string(findingOf(p).Kind), string(findingOf(p).Strength)} }
	seen := map[[2]string]bool{}
	for _, first := range p.timeline.Points {
		words := wordsOf(first)
		if seen[words] {
			continue
		}
		seen[words] = true
		labels := map[string]string{"kind": words[0]}
		if words[1] != "" { // an empty label is no label
			labels["strength"] = words[1]
		}
		all = append(all, p.curve(labels, func(p point) float64 {
			if wordsOf(p) == words {
				return 1
			}
			return math.NaN()
		}))
	}
	return all
}
