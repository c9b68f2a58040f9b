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
func (s *session) searchLoop(ctx context.Context) {
	for s.members != nil || !s.settings.Analysis.Breaks.None {
		select {
		case <-s.searches:
		case <-ctx.Done():
			return
		}
		for i := range s.windows {
			if !s.group.searching.take(ctx) {
				return
			}
			start := time.Now()
			s.search(&s.windows[i])
			sleep(ctx, searchRest*time.Since(start))
			s.group.searching.release()
		}
	}
}

func (s *session) search(w *windowState) {
	s.mu.Lock()
	r, searched := w.latest, w.searched
	s.mu.Unlock()
	if r.number == searched {
		return
	}
	found := new(analysis.Searched)
	if r.result.Status == analysis.StatusOK {
		// A fault is logged, and the rules on breaks are then unknown.
		_ = s.guard("the search for breaks", func() { found = analysis.SearchBreaks(s.request(w.Name, r.selection)) })
	}
	s.mu.Lock()
	w.searched = r.number
	if r.continues(w.latest.selection) {
		w.breaks, w.changedAt = found, time.Now()
		w.status.Result = s.complete(w, &w.latest, w.status.LastRefit)
	}
	s.mu.Unlock()
	s.refresh()
}
