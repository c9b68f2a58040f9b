package analysis

import (
	"reflect"
	"testing"

	"crmon/accumulate"
	"crmon/analysis/internal/detector"
)

func TestCacheChangesNoResult(t *testing.T) {
	cache, rng := new(Cache), newRand(40)
	for _, d := range []Detector{ideal, detector.Clone(turnOn)} {
		s, summary := Settings{Emin: 1, Detector: d, Systematic: Systematic{P1: 0.05, P2: 0.1}}, accumulate.NewSummary(1)
		for step, n := range []int{30, 2000, 3, 0, 0, 0} {
			for _, energy := range draw(t, rng, fermiLaw, d, n) {
				summary.Add(energy)
			}
			in := Input{Summary: summary}
			switch {
			case step == 4 && d.Acceptance != nil:
				d.Acceptance[2][1] = 0.5 // the same table, changed in place
			case step == 5:
				in.Emax = 500
			}
			want := Analyze(in, s)
			in.Cache = cache
			if got := Analyze(in, s); !reflect.DeepEqual(got, want) {
				t.Errorf("step %d: with a cache %+v, without %+v", step, got, want)
			}
		}
	}
}
