package page

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"crmon/accumulate"
	"crmon/analysis"
	"crmon/internal/monitor/status"
	"crmon/internal/present"
	"crmon/internal/present/human"
)

type tile struct {
	ID, Name, Value string
	Second          string // a second figure, which a phone keeps too
	Detail, Level   string
}

// tiles returns the finding, the number of events, each headline statistic, and the age of the last event.
func (s selection) tiles(now time.Time) []tile {
	tiles := append(s.findingTiles(), s.eventsTile())
	for _, statistic := range present.Headlines() {
		tiles = append(tiles, s.whereValid(statistic).sigmaTile(statistic, s.window.Name))
	}
	if s.monitor.Combine != nil && s.monitor.LastEvent.IsZero() {
		return tiles // it reads no events itself
	}
	return append(tiles, s.lastEventTile(now))
}

// findingTiles give the number to quote and, once something is found, its energy.
func (s selection) findingTiles() []tile {
	r := s.window.Result
	t := tile{ID: string(analysis.StatFinding), Name: "Finding"}
	if r == nil || r.Finding == nil || r.Finding.Sigma == nil {
		t.Value, t.Second, t.Level = human.Unknown, r.WhyUnknown(analysis.StatFinding), levelUnknown
		return []tile{t}
	}
	t.Value, t.Second = human.Sigma(*r.Finding.Sigma), present.Headline(r.Finding)
	t.Level = s.firingLevel(analysis.StatFinding)
	if r.Finding.Strength != "" {
		t.Detail = "the one to quote"
	}
	energy := present.FindingEnergy(r)
	if energy == nil {
		return []tile{t}
	}
	at := tile{ID: "energy", Name: "Cut-off", Value: energy.Value, Detail: "the flux has halved"}
	if r.Finding.Kind == analysis.FoundSoftening {
		at.Name, at.Detail = "Break", "the index rises"
	}
	at.Second = strings.TrimSpace(strings.TrimPrefix(energy.Measurement.String(), energy.Value) + " " + energy.Unit.Name)
	return []tile{t, at}
}

func (s selection) eventsTile() tile {
	t := tile{ID: "events", Name: "Events"}
	r := s.window.Result
	if r == nil {
		t.Value, t.Level = human.Unknown, levelUnknown
		return t
	}
	t.Value = human.ShortCount(r.N)
	t.Second = "from " + human.UnitFor(r.Emin).Format(r.Emin)
	if r.Run != "" {
		t.Detail = "in run " + r.Run
	} else if r.Excluded > 0 {
		t.Detail = human.ShortCount(r.Excluded) + " excluded"
	}
	return t
}

func (s selection) lastEventTile(now time.Time) tile {
	t := tile{ID: "last", Name: "Last event"}
	if s.monitor.LastEvent.IsZero() {
		t.Value, t.Level = human.Unknown, levelUnknown
		t.Second, t.Detail = "none yet", s.monitor.Subject
	} else {
		t.Value, t.Second = human.Span(now.Sub(s.monitor.LastEvent)), "ago"
	}
	if rejected := s.monitor.Events.Rejected; rejected > 0 {
		t.Detail = human.ShortCount(rejected) + " rejected so far"
	}
	return t
}

// whereValid moves to a window that has a statistic of the detector's state, if the chosen one can't have it.
func (s selection) whereValid(statistic analysis.StatisticInfo) selection {
	has := func(w status.Window) bool {
		_, known := w.Result.Sigma(statistic.Name)
		return known
	}
	suits := func(window string) bool {
		return (statistic.Windows == analysis.GrowingWindow) == (window == accumulate.All)
	}
	if suits(s.window.Name) || has(*s.window) || statistic.Finds != analysis.FindsChange {
		return s
	}
	i := slices.IndexFunc(s.monitor.Windows, has)
	if i < 0 { // then a window that could have it knows the reason
		i = slices.IndexFunc(s.monitor.Windows, func(w status.Window) bool { return suits(w.Name) })
	}
	if i >= 0 {
		s.window = &s.monitor.Windows[i]
	}
	return s
}

// sigmaTile shows the robust value, if there is one, with the plain one under it.
func (s selection) sigmaTile(statistic analysis.StatisticInfo, chosenWindow string) tile {
	r := s.window.Result // nil before the first refit
	sigma, known := r.Sigma(statistic.Name)
	t := tile{ID: string(statistic.Name), Name: statistic.Label, Value: human.SigmaIf(sigma, known)}
	if !known {
		t.Second, t.Level = r.WhyUnknown(statistic.Name), levelUnknown
		return t
	}
	if robust, ok := r.RobustSigma(statistic.Name); ok {
		t.Value, t.Second, t.Detail = human.SigmaIf(robust, ok), "plain "+t.Value, "robust"
	} else if statistic.Name == analysis.StatRate {
		t.Second = human.Rate(r.Rate.PerDay)
	} else if s.window.Name != chosenWindow {
		t.Second = "in " + s.window.Name
	}
	t.Second = cmp.Or(t.Second, statistic.Brief)
	if levels := s.alertLevels(statistic.Name); levels != "" {
		t.Detail = strings.TrimPrefix(t.Detail+"; alert\u00a0at\u00a0"+levels, "; ")
	}
	t.Level = s.firingLevel(statistic.Name)
	return t
}

// alertLevels lists the thresholds of the window's rules on a statistic.
func (s selection) alertLevels(statistic analysis.Statistic) string {
	var levels []string
	for _, threshold := range s.thresholds() {
		if threshold.Of == statistic {
			levels = append(levels, human.Level(threshold.Sigma))
		}
	}
	return strings.Join(levels, ", ")
}

// firingLevel returns the level of the window's gravest alert on a statistic, or nothing.
func (s selection) firingLevel(statistic analysis.Statistic) string {
	for _, severity := range slices.Backward(severities) {
		for _, a := range s.monitor.Alerts {
			if a.Severity == severity && a.Window == s.window.Name && a.Statistic == string(statistic) {
				return levelOf(severity)
			}
		}
	}
	return ""
}
