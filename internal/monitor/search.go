package monitor

import (
	"context"
	"math"
	"time"

	"crmon/analysis"
)

// searchRest is how many times its own duration an instance rests after a search for
// breaks, so that all its searches together take at most a fifth of a core.
const searchRest = 4

// searchLag is the share of a window's events that may have come since the search that its result shows.
const searchLag = 0.05

// search is what model B found in the events of one refit. The zero value is none.
type search struct {
	found  *analysis.Searched
	events selection // without its data sets
	refit  int64
}

// speaksFor reports whether the search may stand for one of later events.
func (s search) speaksFor(events selection) bool {
	changed := max(math.Abs(float64(events.version-s.events.version)), math.Abs(float64(events.n-s.events.n)))
	return s.found != nil && s.events.continues(events) && changed <= searchLag*float64(events.n)
}

func newer(a, b search) search {
	if b.refit > a.refit {
		return b
	}
	return a
}

// searchLoop searches each window's latest refit for breaks. It runs beside the
// refits, which take its last answer while few events have come since.
func (h *holder) searchLoop(ctx context.Context) {
	for h.members != nil || !h.settings.Analysis.Breaks.None {
		select {
		case <-h.searches:
		case <-ctx.Done():
			return
		}
		for i := range h.windows {
			if !h.group.searching.take(ctx) {
				return
			}
			start := time.Now()
			h.searchLatest(&h.windows[i])
			sleep(ctx, searchRest*time.Since(start))
			h.group.searching.release()
		}
	}
}

func (h *holder) searchLatest(w *windowState) {
	h.mu.Lock()
	r, searched := w.latest, w.searched
	h.mu.Unlock()
	if r.number <= searched.refit {
		return
	}
	searched = h.search(w.Name, r)
	h.mu.Lock()
	w.searched = newer(w.searched, searched)
	w.changedAt = time.Now()
	w.status.Result = h.complete(w, &w.latest, w.status.LastRefit)
	h.mu.Unlock()
	h.refresh()
}

func (h *holder) search(window string, r refit) search {
	s := search{events: r.selection, refit: r.number}
	s.events.sets = nil
	if r.result.Status == analysis.StatusOK {
		// A fault is logged, and the rules on breaks are then unknown.
		_ = h.guard("the search for breaks", func() { s.found = analysis.SearchBreaks(h.request(window, r.selection)) })
	}
	return s
}
