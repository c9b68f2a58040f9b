package present

import (
	"cmp"
	"fmt"
	"strings"
	"time"

	"crmon/analysis"
	"crmon/internal/present/human"
)

// Notes returns the sentences that go with a result's verdict: which number
// to quote, how safe it is, what is to come, and what was left out.
func Notes(r *analysis.Result) []string {
	notes := []string{r.Quote(), Watched(r), margin(r), forecast(r), FirstDates(r.Timeline), cutNote(r), leftOut(r)}
	if r.Unexcluded != nil {
		notes = append(notes, "With nothing left out, the verdict would be: "+r.Unexcluded.Verdict())
	}
	return nonEmpty(notes...)
}

// FullNotes are the [Notes] of a record that is kept: with the age of the settings, and a sentence for a paper.
func FullNotes(r *analysis.Result) []string {
	notes := Notes(r)
	if age := settingsAge(r); age != "" {
		notes = append(notes, "The settings have been the same "+age+".")
	}
	if sentence := ForAPaper(r); sentence != "" {
		notes = append(notes, "For a paper: "+sentence)
	}
	return notes
}

// Period gives the dates of a result's first and last event, or "" if they have no times.
func Period(r *analysis.Result) string {
	switch from, to := r.Period.From, r.Period.To; {
	case to.IsZero():
		return ""
	case from.IsZero():
		return "until " + human.Time(to)
	default:
		return human.Time(from) + " to " + human.Time(to)
	}
}

// passage gives a first passage as exactly as it is known.
func passage(timeline *analysis.Timeline, name string) (text string, passed bool) {
	at, passed := timeline.First5Sigma[name]
	p, bracketed := timeline.Passages[name]
	switch {
	case !bracketed || at.Sub(p.After) <= time.Minute:
		return human.Time(at), passed
	case p.After.IsZero():
		return "by " + human.Time(at), passed
	}
	return "between " + human.Time(p.After) + " and " + human.Time(at), passed
}

// FirstDates says when each statistic first reached 5σ, or is "" if none has.
func FirstDates(timeline *analysis.Timeline) string {
	if timeline == nil {
		return ""
	}
	var dates []string
	if first, ok := passage(timeline, string(analysis.StatFinding)); ok {
		dates = append(dates, "the finding "+first)
	}
	for _, s := range Headlines() {
		first, ok := passage(timeline, string(s.Name))
		if !ok {
			continue
		}
		robust := "not yet"
		if text, ok := passage(timeline, RobustName(s.Name)); ok {
			robust = text
		}
		dates = append(dates, fmt.Sprintf("%s %s (plain %s)", s.Label, robust, first))
	}
	if dates == nil {
		return ""
	}
	return "First at a robust 5σ: " + strings.Join(dates, ", ") + "."
}

// leftOut names the exclusions. Those that only make way for a new reconstruction leave nothing out.
func leftOut(r *analysis.Result) string {
	var excluded, replaced []string
	for _, x := range r.Exclusions {
		details := nonEmpty(x.Reason, x.By)
		if x.Events > 0 && len(r.Exclusions) > 1 {
			details = append(details, human.Events(x.Events))
		}
		text := x.String()
		list := &excluded
		if x.Replace {
			text, list = x.Period.String(), &replaced
		}
		if len(details) > 0 {
			text += " (" + strings.Join(details, "; ") + ")"
		}
		*list = append(*list, human.Line(text, 300))
	}
	var sentences []string
	if r.Excluded > 0 || excluded != nil {
		sentences = append(sentences, fmt.Sprintf("Left out: %s, by the exclusion of %s.",
			human.Events(r.Excluded), cmp.Or(someOf(excluded), "some data")))
	}
	if replaced != nil {
		sentences = append(sentences, "Replaced by a new reconstruction: "+someOf(replaced)+".")
	}
	return strings.Join(sentences, " ")
}

// someOf lists the first few items. The result's JSON has them all.
func someOf(items []string) string {
	const most = 8
	if len(items) <= most {
		return strings.Join(items, ", ")
	}
	return fmt.Sprintf("%s and %s more", strings.Join(items[:most], ", "), human.Count(int64(len(items)-most)))
}
