package server

import (
	"context"
	"fmt"
	"time"

	"crmon/accumulate"
	"crmon/analysis"
	"crmon/internal/monitor/status"
	"crmon/internal/present/human"
)

// outlookWait is how long a preview waits for its fits. It is within the commands' default timeout.
const outlookWait = 7 * time.Second

// Preview is what an exclusion would remove, and what that would do to the result of all events.
// It has an id if the same is excluded already.
type Preview struct {
	accumulate.Exclusion
	// Future says why it needs a second word of consent, if it does.
	Future string   `json:"future,omitempty"`
	Now    *Outlook `json:"now,omitempty"`
	Then   *Outlook `json:"then,omitempty"` // of the same events; both are absent if they could not be worked out in time
}

// Outlook is the gist of a result.
type Outlook struct {
	N       int64                `json:"n"`
	Verdict string               `json:"verdict"`
	Finding *analysis.Conclusion `json:"finding,omitempty"`
}

func outlookOf(r *analysis.Result) *Outlook {
	return &Outlook{N: r.N, Verdict: r.Verdict(), Finding: r.Finding}
}

func (a *api) preview(ctx context.Context, m *status.Monitor, x accumulate.Exclusion) (Preview, error) {
	plan, err := a.backend.Exclude(ctx, m.Name, x, true)
	if err != nil || plan.ID != "" {
		return Preview{Exclusion: plan, Future: farEnd(x, time.Now())}, err
	}
	ctx, cancel := context.WithTimeout(ctx, outlookWait)
	defer cancel()
	p := Preview{Exclusion: plan, Future: farEnd(x, time.Now())}
	if compared, err := a.backend.Without(ctx, m.Name, x); err == nil { // what it removes is worth knowing without this
		p.Now, p.Then = outlookOf(compared.Now), outlookOf(compared.Then)
	}
	return p, nil
}

// farEnd returns a sentence on a period whose end may be a slip of the hand, or nothing.
// An end within a day is how people exclude today, and a replacement takes no later event.
func farEnd(x accumulate.Exclusion, now time.Time) string {
	if x.Replace || x.To.Sub(now) <= 24*time.Hour {
		return ""
	}
	return fmt.Sprintf("It ends in the future, at %s, so events that are still to come are left out too.", human.Time(x.To))
}
