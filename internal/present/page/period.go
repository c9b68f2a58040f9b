package page

import (
	"context"
	"fmt"
	"net/url"
	"strings"
	"time"

	"crmon/accumulate"
	"crmon/analysis"
	"crmon/internal/monitor/status"
)

// narrow gives a selection of all events the result of a period's. With an error it may still have an earlier one.
func (h *handler) narrow(
	ctx context.Context, s selection, p accumulate.Period, wait time.Duration,
) (selection, error) {
	// The window's result is new at each refit, but a period's only if events have come or gone.
	rev := revision{decisions: s.revision().decisions}
	rev.events = fmt.Sprint(s.monitor.Events, s.monitor.Revised, s.result().N, s.result().Excluded)
	s.period = p
	name := s.monitor.Name
	analyze := func(ctx context.Context, _ *analysis.Result) (*analysis.Result, error) {
		return h.backend.Period(ctx, name, p)
	}
	result, err := h.periods.get(ctx, s.name(), rev, wait, analyze)
	window := *s.window
	window.Result = result
	s.window = &window
	return s, err
}

// withoutThePresent leaves a period only its own result: the other windows, the rules and the alerts speak of now.
func (s selection) withoutThePresent() selection {
	if s.period.IsZero() {
		return s
	}
	m := *s.monitor
	m.Windows, m.Rules, m.Alerts = []status.Window{*s.window}, nil, nil
	s.monitor = &m
	return s
}

// picker is the form that chooses a period.
type picker struct {
	Chosen   string // the period in words, if there is one
	From, To string
	Presets  []tab
}

func (s selection) picker(now time.Time) picker {
	const day = 24 * time.Hour
	p := picker{From: fieldTime(s.period.From), To: fieldTime(s.period.To)}
	if !s.period.IsZero() {
		p.Chosen = describePeriod(s.period)
	}
	preset := func(label string, period accumulate.Period) {
		p.Presets = append(p.Presets, tab{
			Label: label, Link: pageLink(s.monitor.Name, accumulate.All, period),
			Current: period == s.period && s.window.Name == accumulate.All,
		})
	}
	preset("All events", accumulate.Period{})
	// The presets count back from the latest event, which in old data is long ago. They are dates, so that their
	// addresses mean the same tomorrow.
	end := now.UTC()
	if all := s.monitor.Window(accumulate.All); all != nil && all.Result != nil {
		if last := all.Result.Period.To; !last.IsZero() && last.Before(end) {
			end = last.UTC()
		}
	}
	preset("Last 24 hours", accumulate.Period{From: end.Add(-day).Truncate(time.Hour)})
	preset("Last 7 days", accumulate.Period{From: end.Add(-7 * day).Truncate(day)})
	preset("Last 30 days", accumulate.Period{From: end.Add(-30 * day).Truncate(day)})
	preset("Last year", accumulate.Period{From: end.AddDate(-1, 0, 0).Truncate(day)})
	preset("Last 5 years", accumulate.Period{From: end.AddDate(-5, 0, 0).Truncate(day)})
	return p
}

// fieldTime writes a time exactly, and as briefly as a form takes it. The zero time is empty.
func fieldTime(t time.Time) string {
	if t.IsZero() {
		return ""
	}
	text := t.UTC().Format("2006-01-02 15:04:05.999999999")
	if t.Equal(t.Truncate(time.Minute)) {
		text = strings.TrimSuffix(strings.TrimSuffix(text, ":00"), " 00:00")
	}
	return text
}

func describePeriod(p accumulate.Period) string {
	switch {
	case p.From.IsZero():
		return "before " + fieldTime(p.To)
	case p.To.IsZero():
		return "from " + fieldTime(p.From)
	}
	return fieldTime(p.From) + " to " + fieldTime(p.To)
}

// queryOf returns the end of an address that names a period, with its question mark, or nothing.
func queryOf(p accumulate.Period) string {
	query := url.Values{}
	for name, t := range map[string]time.Time{"from": p.From, "to": p.To} {
		if !t.IsZero() {
			query.Set(name, strings.TrimSuffix(t.UTC().Format(time.RFC3339Nano), "T00:00:00Z"))
		}
	}
	if len(query) == 0 {
		return ""
	}
	return "?" + query.Encode()
}

// pageLink returns the address of a selection, from the page. Names need no escaping.
func pageLink(monitor, window string, p accumulate.Period) string {
	return "?monitor=" + monitor + "&window=" + window + strings.Replace(queryOf(p), "?", "&", 1)
}
