package present

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"crmon/analysis"
	"crmon/internal/present/human"
)

// Notes returns the sentences that go with a result's verdict: which number
// to quote, how safe it is, what is to come, and what was left out.
func Notes(r *analysis.Result) []string {
	notes := []string{r.Quote(), margin(r), forecast(r.Forecast), FirstDates(r.Timeline), leftOut(r)}
	if r.Unexcluded != nil {
		notes = append(notes, comparison("With nothing left out", r.Unexcluded))
	}
	if r.Outliers.Flagged() && r.Outliers.Without != nil {
		notes = append(notes, comparison("Without the outliers", r.Outliers.Without))
	}
	return slices.DeleteFunc(notes, func(note string) bool { return note == "" })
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

// margin is given only where there is an effect for it to explain.
func margin(r *analysis.Result) string {
	if lr, _ := r.Sigma(analysis.StatLR); lr < human.EvidenceSigma || r.Robust == nil || r.Robust.Margin == nil {
		return ""
	}
	return fmt.Sprintf("The margin is %s: the efficiency would have to be wrong by that much to explain the whole "+
		"likelihood ratio.",
		human.Percent(*r.Robust.Margin))
}

func forecast(f *analysis.Forecast) string {
	if f == nil {
		return ""
	}
	rounded := func(n int64) string { return human.Digits(float64(n), 2) }
	span := rounded(f.EventsLo) + " or more"
	if f.EventsHi != nil {
		span = rounded(f.EventsLo) + " to " + rounded(*f.EventsHi)
	}
	text := fmt.Sprintf("If the best fit is true, the robust anytime should reach 5σ after about %s more events "+
		"(68%%: %s)",
		rounded(f.Events), span)
	if !f.Time.IsZero() {
		text += ", around " + human.Date(f.Time) + " at the present rate"
	}
	return text + "."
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

func leftOut(r *analysis.Result) string {
	if r.Excluded == 0 && len(r.Exclusions) == 0 {
		return ""
	}
	var each []string
	for _, x := range r.Exclusions {
		details := slices.DeleteFunc([]string{x.Reason, x.By}, func(s string) bool { return s == "" })
		if x.Events > 0 && len(r.Exclusions) > 1 {
			details = append(details, human.Events(x.Events))
		}
		text := x.String()
		if len(details) > 0 {
			text += " (" + strings.Join(details, "; ") + ")"
		}
		each = append(each, human.Line(text, 300))
	}
	return fmt.Sprintf("Left out: %s, by the exclusion of %s.",
		human.Events(r.Excluded), cmp.Or(strings.Join(each, ", "), "some data"))
}

// comparison gives the significances of suppression in another result of the same data.
func comparison(title string, other *analysis.Result) string {
	var values []string
	for _, s := range Headlines() {
		if sigma, known := other.Sigma(s.Name); known && s.HasRobust {
			values = append(values, fmt.Sprintf("%s %s (plain %s)", s.Label,
				human.SigmaIf(other.RobustSigma(s.Name)), human.Sigma(sigma)))
		}
	}
	if values == nil {
		return fmt.Sprintf("%s, the %s give no significance.", title, human.Events(other.N))
	}
	return fmt.Sprintf("%s, the %s give a robust %s.", title, human.Events(other.N), strings.Join(values, ", "))
}
