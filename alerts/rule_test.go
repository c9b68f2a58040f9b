package alerts

import (
	"math"
	"strings"
	"testing"

	"crmon/analysis"
)

func TestValidate(t *testing.T) {
	onBreak := func(low, high float64) func(*Rule) {
		return func(r *Rule) { r.Statistic, r.Between = "softening", [2]float64{low, high} }
	}
	fraction := func(above float64) func(*Rule) {
		return func(r *Rule) { r.Statistic, r.Above, r.ClearBelow = signalRejected, above, -1 }
	}
	for i, c := range []struct {
		key    string // empty for a valid rule
		change func(r *Rule)
	}{
		{"name", func(r *Rule) { r.Name = "a.b" }},
		{"statistic", func(r *Rule) { r.Statistic = "pt" }},
		{"between", func(r *Rule) { r.Between = [2]float64{1, 2} }},
		{"", onBreak(1, 2)}, {"between", onBreak(0, 2)}, {"between", onBreak(2, 2)}, {"between", onBreak(2, math.Inf(1))},
		{"above", func(r *Rule) { r.Above = math.NaN() }},
		{"", fraction(0)}, {"above", fraction(-0.1)}, {"above", fraction(1)},
		{"", func(r *Rule) { r.ClearBelow = 5 }},
		{"clear_below", func(r *Rule) { r.ClearBelow = 5.1 }},
		{"clear_below", func(r *Rule) { r.ClearBelow = math.Inf(-1) }},
		{"", func(r *Rule) { *r = r.FallsBelow(0); r.ClearAbove = 0 }},
		{"below", func(r *Rule) { *r = r.FallsBelow(0); r.Statistic = "anytime" }},
		{"below", func(r *Rule) { *r = r.FallsBelow(1); r.Statistic = signalLosses }},
		{"below", func(r *Rule) { *r = r.FallsBelow(math.NaN()) }},
		{"clear_above", func(r *Rule) { *r = r.FallsBelow(3); r.ClearAbove = 2.9 }},
		{"grace_events", func(r *Rule) { r.GraceEvents = -1 }},
		{"min_events", func(r *Rule) { r.MinEvents = -1 }},
		{"for_refits", func(r *Rule) { r.ForRefits = 0 }},
		{"for", func(r *Rule) { r.For = -1 }},
		{"severity", func(r *Rule) { r.Severity = "page" }},
		{"", func(r *Rule) { r.Instructions = strings.Repeat("x", 2000) }},
		{"instructions", func(r *Rule) { r.Instructions = strings.Repeat("x", 2001) }},
		{"max_reminders", func(r *Rule) { r.MaxReminders = -1 }},
		{"remind_every", func(r *Rule) { r.RemindEvery = 0 }},
		{"", func(r *Rule) { r.RemindEvery, r.MaxReminders = 0, 0 }},
	} {
		rule, key := NewRule("r", analysis.StatTP, "all", 5), ""
		c.change(&rule)
		err := rule.Validate()
		if err != nil {
			key, _, _ = strings.Cut(err.Error(), ":")
		}
		if key != c.key {
			t.Errorf("case %d gives %v, want the key %q", i, err, c.key)
		}
	}
}
