package monitor

import (
	"context"
	"slices"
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
	var found breaks
	if r.result.Status == analysis.StatusOK {
		_ = s.guard("the search for breaks", func() { found = s.findBreaks(r.selection) }) // it is logged, and the rules on breaks are unknown
	}
	s.mu.Lock()
	if w.searched = r.number; r.continues(w.latest.selection) {
		w.breaks, w.changedAt = found, time.Now()
		w.status.Result = w.complete(&w.latest, s.doubts, w.status.LastRefit)
	}
	s.mu.Unlock()
	s.refresh()
}

// breaks is what a search found. The zero value is nothing.
type breaks struct {
	fit *analysis.SpectrumFit
	// For a joint fit: whether its data sets agree, and their own breaks.
	agreement *analysis.Agreement
	own       []*analysis.SpectrumFit
}

func (s *session) findBreaks(events selection) (b breaks) {
	for _, set := range events.sets {
		b.own = append(b.own, analysis.FitSpectrum(set.Input, set.Settings))
	}
	if s.members == nil {
		return breaks{fit: b.own[0]}
	}
	b.fit, b.agreement = analysis.FitJointSpectrum(events.sets)
	return b
}

// addTo changes nothing that r shares with its copies.
func (b breaks) addTo(r *analysis.Result) {
	if b.own != nil {
		r.Joint = &analysis.Joint{Sets: slices.Clone(r.Joint.Sets)}
		for i, set := range r.Joint.Sets {
			r.Joint.Sets[i].Result = extensible(set.Result)
			r.Joint.Sets[i].Result.SetSpectrum(b.own[i])
		}
	}
	r.SetJointSpectrum(b.fit, b.agreement)
}

// extensible returns a copy of r that can be given more warnings.
func extensible(r *analysis.Result) *analysis.Result {
	c := *r
	c.Warnings, c.WarningKinds = slices.Clip(c.Warnings), slices.Clip(c.WarningKinds)
	return &c
}
