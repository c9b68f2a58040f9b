package monitor

import (
	"context"
	"time"

	"crmon/analysis"
)

// searchRest is how many times its own duration an instance rests after a search for
// breaks, so that all its searches together take at most a fifth of a core.
const searchRest = 4

// searchLoop searches each window's latest refit for breaks. It runs beside the
// refits, which take its last answer and never wait for it.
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
			h.search(&h.windows[i])
			sleep(ctx, searchRest*time.Since(start))
			h.group.searching.release()
		}
	}
}

func (h *holder) search(w *windowState) {
	h.mu.Lock()
	r, searched := w.latest, w.searched
	h.mu.Unlock()
	if r.number == searched {
		return
	}
	found := new(analysis.Searched)
	if r.result.Status == analysis.StatusOK {
		// A fault is logged, and the rules on breaks are then unknown.
		_ = h.guard("the search for breaks", func() { found = analysis.SearchBreaks(h.request(w.Name, r.selection)) })
	}
	h.mu.Lock()
	w.searched = r.number
	if r.continues(w.latest.selection) {
		w.breaks, w.changedAt = found, time.Now()
		w.status.Result = h.complete(w, &w.latest, w.status.LastRefit)
	}
	h.mu.Unlock()
	h.refresh()
}
