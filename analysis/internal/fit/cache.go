package fit

import (
	"math"
	"slices"
	"sync"

	"crmon/analysis/internal/detector"
	"crmon/analysis/internal/model"
)

// Cache keeps responses and index tables, which don't depend on the events, from one refit
// to the next. Results are the same with and without it. The zero value is
// ready to use, and it is safe for concurrent use.
type Cache struct {
	mu        sync.Mutex
	responses []*cachedResponse // the latest used first
}

const (
	// A refit needs three responses, with the systematic shifts, and a few more to try leaving events out.
	cachedResponses = 8
	// cachedNumbers bounds a response's tables, which are long if the energies span many decades.
	cachedNumbers = 1 << 18
)

// cachedResponse is a response with what it was made for, and the tables that were made from it.
type cachedResponse struct {
	detector detector.Detector
	domain   [3]float64 // Emin, and the x of the top and of the end
	response *detector.Response
	tables   indexTables
}

// response returns the response for a data set of events, and its index tables.
func (c *Cache) response(data *Data) (*detector.Response, *indexTables) {
	c.mu.Lock()
	defer c.mu.Unlock()
	domain := [3]float64{data.detectorEmin(), data.Top, data.Upper}
	i := slices.IndexFunc(c.responses, func(kept *cachedResponse) bool {
		return kept.domain == domain && detector.Equal(kept.detector, data.Detector)
	})
	var kept *cachedResponse
	if i >= 0 {
		kept = c.responses[i]
		c.responses = slices.Delete(c.responses, i, i+1)
	} else {
		kept = &cachedResponse{detector: detector.Clone(data.Detector), domain: domain}
		kept.response = detector.ForEvents(kept.detector, data.detectorEmin(), data.Top, data.Upper)
		// The events have most likely moved on from the other tops. One that is still in use fills its tables again.
		for _, other := range c.responses {
			if detector.Equal(other.detector, data.Detector) {
				other.tables.clear()
			}
		}
	}
	c.responses = slices.Insert(c.responses[:min(len(c.responses), cachedResponses-1)], 0, kept)
	kept.tables.age()
	return kept.response, &kept.tables
}

// indexTables are the index tables of one cached response. Those that go unused
// through two analyses are dropped, so they follow the fits as the events change.
type indexTables struct {
	mu      sync.Mutex
	entries map[tableKey]*tableEntry
	numbers int
	now     int
}

type tableKey struct {
	model *model.Model
	bits  [4]uint64 // of the data set's shift, and of θ
}

// newTableKey reports false if θ is too long for a key.
func newTableKey(m *model.Model, shift float64, theta []float64) (key tableKey, ok bool) {
	key.model = m
	key.bits[0] = math.Float64bits(shift)
	for i, x := range theta[:min(len(theta), len(key.bits)-1)] {
		key.bits[i+1] = math.Float64bits(x)
	}
	return key, len(theta) < len(key.bits)
}

type tableEntry struct {
	indexTable
	used int
}

func (t *indexTables) age() {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.now++
	for key, entry := range t.entries {
		if entry.used < t.now-2 {
			delete(t.entries, key)
			t.numbers -= entry.size()
		}
	}
}

func (t *indexTables) clear() {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.entries, t.numbers = nil, 0
}

// get returns the table for key, which fill makes if it is not there, or nil if there is no room for it.
func (t *indexTables) get(key tableKey, fill func(*indexTable)) *indexTable {
	t.mu.Lock()
	defer t.mu.Unlock()
	entry := t.entries[key]
	if entry == nil {
		if t.numbers > cachedNumbers {
			return nil
		}
		if t.entries == nil {
			t.entries = map[tableKey]*tableEntry{}
		}
		entry = new(tableEntry)
		fill(&entry.indexTable)
		t.entries[key] = entry
		t.numbers = t.numbers + entry.size()
	}
	entry.used = t.now
	return &entry.indexTable
}
