package page

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"crmon/accumulate"
	"crmon/analysis"
	"crmon/internal/monitor/status"
	"crmon/internal/present/human"
	"crmon/internal/present/plots"
	"crmon/internal/present/report"
)

type tile struct {
	ID, Name, Value string
	Second          string // a second figure, which a phone keeps too
	Detail, Level   string
}

func (s selection) tiles(now time.Time) []tile {
	events := tile{ID: "events", Name: "Events", Value: report.Unknown, Level: levelUnknown}
	if r := s.window.Result; r != nil {
		events.Value, events.Second, events.Level = count(r.N), "from "+human.UnitFor(r.Emin).Format(r.Emin), ""
		if r.Run != "" {
			events.Detail = "in run " + r.Run
		} else if r.Excluded > 0 {
			events.Detail = count(r.Excluded) + " excluded"
		}
	}
	tiles := []tile{events}
	for _, statistic := range plots.Headlines() {
		tiles = append(tiles, s.whereValid(statistic).sigmaTile(statistic, s.window.Name))
	}
	last := tile{ID: "last", Name: "Last event", Value: report.Unknown, Second: "none yet", Detail: s.monitor.Subject, Level: levelUnknown}
	if !s.monitor.LastEvent.IsZero() {
		last.Value, last.Second, last.Detail, last.Level = human.Span(now.Sub(s.monitor.LastEvent)), "ago", "", ""
	} else if s.monitor.Combine != nil {
		return tiles // it reads no events itself
	}
	if rejected := s.monitor.Events.Rejected; rejected > 0 {
		last.Detail = count(rejected) + " rejected so far"
	}
	return append(tiles, last)
}

// whereValid moves to a window that has a statistic of the detector's state, if the chosen one can't have it.
func (s selection) whereValid(statistic analysis.StatisticInfo) selection {
	valid := (statistic.Windows == analysis.GrowingWindow) == (s.window.Name == accumulate.All)
	has := func(w status.Window) bool { _, known := w.Result.Sigma(statistic.Name); return known }
	if i := slices.IndexFunc(s.monitor.Windows, has); i >= 0 && !valid && !has(*s.window) && statistic.Finds == analysis.FindsChange {
		s.window = &s.monitor.Windows[i]
	}
	return s
}

// sigmaTile shows the robust value, if there is one, with the plain one under it.
func (s selection) sigmaTile(statistic analysis.StatisticInfo, chosenWindow string) tile {
	r := s.result()
	sigma, known := r.Sigma(statistic.Name)
	t := tile{ID: string(statistic.Name), Name: statistic.Label, Value: report.Sigma(sigma, known)}
	if !known {
		t.Second, t.Level = r.WhyUnknown(statistic.Name), levelUnknown
		if statistic.Windows == analysis.SlidingWindow && len(s.monitor.Windows) == 1 && s.window.Name == accumulate.All {
			t.Second = "needs a sliding window"
		}
		return t
	}
	if robust, ok := r.RobustSigma(statistic.Name); ok {
		t.Value, t.Second, t.Detail = report.Sigma(robust, ok), "plain "+t.Value, "robust"
	} else if statistic.Name == analysis.StatRate {
		t.Second = human.Rate(r.Rate.PerDay)
	} else if s.window.Name != chosenWindow {
		t.Second = "in " + s.window.Name
	}
	t.Second = cmp.Or(t.Second, statistic.Brief)
	var levels []string
	for _, rule := range s.monitor.Rules {
		if rule.Window == s.window.Name && rule.Statistic == t.ID {
			levels = append(levels, fmt.Sprintf("%gσ", rule.Threshold))
		}
	}
	if levels != nil {
		t.Detail = strings.TrimPrefix(t.Detail+"; alert\u00a0at\u00a0"+strings.Join(levels, ", "), "; ")
	}
	for _, severity := range severities {
		for _, a := range s.monitor.Alerts {
			if a.Severity == severity && a.Window == s.window.Name && a.Statistic == t.ID {
				t.Level = levelOf(severity)
			}
		}
	}
	return t
}

// count writes n in at most nine characters. The verdict has all its digits.
func count(n int64) string {
	switch {
	case n >= 1e12:
		return fmt.Sprintf("%.2e", float64(n))
	case n >= 1e9:
		return fmt.Sprintf("%.2f G", float64(n)/1e9)
	case n >= 1e7:
		return fmt.Sprintf("%.1f M", float64(n)/1e6)
	}
	return human.Count(n)
}
