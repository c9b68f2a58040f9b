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
		s, summary := Settings{Emin: 1, Detector: d, Systematic: Systematic{0.05, 0.1}}, accumulate.NewSummary(1)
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
	if len(cache.responses) > cachedResponses {
		t.Errorf("%d responses are kept", len(cache.responses))
	}
}

func TestCacheKeepsTheTablesInUseAndNoOthers(t *testing.T) {
	energies, cache := draw(t, newRand(41), brokenLaw, smeared, 3000), new(Cache)
	in, s := Input{Summary: accumulate.Summarize(1, energies), Cache: cache}, Settings{Emin: 1, Detector: smeared, Errors: NoErrors}
	Analyze(in, s)
	tables := &cache.responses[0].tables
	first := len(tables.entries)
	if Analyze(in, s); len(tables.entries) != first || first < 100 {
		t.Errorf("%d tables, then %d for the same events", first, len(tables.entries))
	}
	for range 12 { // the index moves by several errors each time
		for range 200 {
			in.Summary.Add(1.01)
		}
		Analyze(in, s)
	}
	if len(tables.entries) > 4*first {
		t.Errorf("%d tables grew to %d", first, len(tables.entries))
	}
}
