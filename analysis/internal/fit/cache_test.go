package fit

import (
	"math"
	"testing"

	"crmon/accumulate"
	"crmon/analysis/internal/model"
)

func TestCacheKeepsTheTablesInUseAndNoOthers(t *testing.T) {
	summary, cache := accumulate.Summarize(1, draw(t, newRand(41), brokenLaw, smeared, 3000)), new(Cache)
	refit := func() {
		data, _ := NewEvents(summary, nil, 1, math.Inf(1))
		data.Detector = smeared
		f, err := New(cache, data)
		if err != nil {
			t.Fatal(err)
		}
		f.Best(model.Fermi)
		f.PriorTerms()
	}
	refit()
	tables := &cache.responses[0].tables
	first := len(tables.entries)
	if refit(); len(tables.entries) != first || first < 100 {
		t.Errorf("%d tables, then %d for the same events", first, len(tables.entries))
	}
	for range 12 { // the index moves by several errors each time
		for range 200 {
			summary.Add(1.01)
		}
		refit()
	}
	if len(tables.entries) > 4*first {
		t.Errorf("%d tables grew to %d", first, len(tables.entries))
	}
	for i := range 2 * cachedResponses {
		summary.Add(1e3 * math.Exp(float64(i)))
		refit()
	}
	if len(cache.responses) != cachedResponses {
		t.Errorf("%d responses are kept", len(cache.responses))
	}
	for _, outgrown := range cache.responses[1:] {
		if n := len(outgrown.tables.entries); n > 0 {
			t.Errorf("a response that the events have outgrown keeps %d tables", n)
		}
	}
}
