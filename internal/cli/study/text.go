package study

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"

	"crmon/analysis"
	"crmon/internal/present/human"
)

const unknown = human.Unknown

// Describe writes a spectrum with its parameters.
func Describe(sp analysis.Spectrum) string {
	text, values, parameters := string(sp.Model), sp.Values(), sp.Model.Parameters()
	if len(parameters) != len(values) { // model B has no fixed list of them
		return fmt.Sprint(text, " ", values)
	}
	for i, p := range parameters {
		switch {
		case p.Energy:
			name := strings.TrimSuffix(strings.ToLower(p.Meaning), " energy")
			text += fmt.Sprintf(", %s at %s", name, human.UnitFor(values[i]).Format(values[i]))
		case p.Subscript != "":
			text += fmt.Sprintf(", %s_%s = %g", p.Symbol, p.Subscript, values[i])
		default:
			text += fmt.Sprintf(", %s = %g", p.Symbol, values[i])
		}
	}
	return text
}

// Conditions writes what every set of a study shares.
func Conditions(emin float64, d analysis.Detector, seed uint64) string {
	detector := "an ideal resolution"
	switch r := d.Resolution; {
	case d.Response != nil:
		detector = "the response in " + human.Line(d.Response.Name, 100)
	case len(r.Table) > 0:
		detector = "a tabulated resolution"
	case r.P2 != 0:
		detector = fmt.Sprintf("a resolution of %g %+g lg E", r.P1, r.P2)
	case r.P1 != 0:
		detector = "a resolution of " + human.ExactPercent(r.P1)
	}
	if d.Resolution.Shape == analysis.LogNormal {
		detector += " (log-normal)"
	}
	if len(d.Bias) > 0 {
		detector += ", a tabulated bias"
	}
	if len(d.Acceptance) > 0 {
		detector += " and a tabulated acceptance"
	}
	return fmt.Sprintf("Emin %s, %s, seed %d", human.ExactEnergy(emin), detector, seed)
}

// percent has a digit more than [human.Percent], since a study tells 68.3% from 68%.
func percent(share float64) string { return human.Digits(100*share, 3) + "%" }

func meanAndSpread(d *Distribution) string {
	if d == nil {
		return unknown
	}
	return human.Decimal(d.Mean, 2) + " ± " + human.Decimal(d.Spread, 2)
}

// WriteText writes the study as tables.
func (p *Power) WriteText(w io.Writer) error {
	var page human.Page
	page.Line("Significance in sigma, as mean ± spread over sets. %s.", Conditions(p.Emin, p.Detector, p.Seed))
	for _, curve := range p.Curves {
		page.Break()
		page.Line("%s", Describe(curve.Spectrum))
		heading := []string{"EVENTS"}
		for _, statistic := range curve.Statistics {
			heading = append(heading, string(statistic))
		}
		page.Row(append(heading, "SETS", "FAILED")...)
		for _, point := range curve.Points {
			row := []string{human.Count(point.N)}
			for _, statistic := range curve.Statistics {
				row = append(row, meanAndSpread(point.Sigma[statistic]))
			}
			page.Row(append(row, fmt.Sprint(point.Sets), fmt.Sprint(point.Failed))...)
		}
		curve.writeReach(&page)
	}
	return page.Write(w)
}

func (c PowerCurve) writeReach(page *human.Page) {
	if len(c.Reach) == 0 {
		return
	}
	page.Break()
	page.Line("What it takes, counting events at or above Emin:")
	page.Row("STATISTIC", "TO REACH", "IN", "EVENTS", "")
	for _, reach := range c.Reach {
		events, days := "over "+human.Count(c.Points[len(c.Points)-1].N), ""
		if reach.Events != nil {
			events = human.Count(int64(*reach.Events))
			if int64(*reach.Events) == c.Points[0].N {
				events = "at most " + events
			}
		}
		if reach.Days != nil {
			days = human.Digits(*reach.Days, 3) + " days"
			if *reach.Days >= 1000 {
				days = human.Count(int64(*reach.Days+0.5)) + " days"
			}
		}
		page.Row(string(reach.Statistic), human.Level(reach.Sigma), percent(reach.Share)+" of sets", events, days)
	}
}

// WriteText writes the study as a table.
func (b *Bias) WriteText(w io.Writer) error {
	var page human.Page
	page.Line("%s sets of %s events from %s. %s.",
		human.Count(int64(b.Sets)), human.Count(b.N), Describe(b.Spectrum), Conditions(b.Emin, b.Detector, b.Seed))
	page.Break()
	page.Row("FIT", "PARAMETER", "BIAS", "SPREAD", "MEDIAN", "HALF-WIDTH", "OUTLIERS", "COVERAGE", "FAILED")
	for _, method := range b.Methods {
		name, failed := "un-binned", fmt.Sprint(method.Failed)
		if method.Binned {
			name = "binned"
		}
		if !method.Folded {
			name += ", unfolded"
		} else if !isIdeal(b.Detector) {
			name += ", folded"
		}
		if len(method.Params) == 0 {
			page.Row(name, unknown, unknown, unknown, unknown, unknown, unknown, unknown, failed)
		}
		for _, p := range method.Params {
			page.Row(name, p.Name, fmt.Sprintf("%+.2g ± %.1g", p.Bias, p.meanError()),
				human.Digits(p.Spread, 3), human.Digits(p.Median, 4), human.Digits(p.HalfWidth, 3),
				percent(p.Outliers), percent(p.Coverage), failed)
			name, failed = "", ""
		}
	}
	page.Break()
	page.Line("Half-width is half of the central 68%% of the estimates. " +
		"Outliers lie over 5 half-widths from the median.")
	page.Line("Coverage is how often the 68%% interval holds the truth. Bins are %g wide in lg E.", b.BinWidth)
	return page.Write(w)
}

// WriteText writes the study as tables.
func (n *Null) WriteText(w io.Writer) error {
	var page human.Page
	page.Line("No suppression: %s. %s.", Describe(n.Spectrum), Conditions(n.Emin, n.Detector, n.Seed))
	if len(n.EfficiencyError) > 0 {
		byFactor := func(a, b [2]float64) int { return cmp.Compare(a[1], b[1]) }
		least, most := slices.MinFunc(n.EfficiencyError, byFactor)[1], slices.MaxFunc(n.EfficiencyError, byFactor)[1]
		page.Line("The true efficiency is %s to %s times the described one.",
			human.Digits(least, 4), human.Digits(most, 4))
	}
	page.Line("Robust statistics allow for an error of %s in the efficiency.", human.ExactPercent(n.Tolerance))
	for _, tail := range n.FarTail {
		tail.write(&page, n.Statistics)
	}
	for _, size := range n.Sizes {
		size.write(&page, n.Statistics)
	}
	if n.Streams != nil {
		n.Streams.write(&page)
	}
	return page.Write(w)
}

func (s NullSize) write(page *human.Page, statistics []analysis.Statistic) {
	page.Break()
	page.Line("One look at each of %s sets of %s events (%d failed): the share that passes each level.",
		human.Count(int64(s.Sets)), human.Count(s.N), s.Failed)
	heading, nominal := []string{"STATISTIC", "SIGMA"}, []string{"(nominal)", ""}
	for _, level := range nullLevels {
		heading = append(heading, level.name)
		nominal = append(nominal, percent(level.p))
	}
	page.Row(heading...)
	page.Row(nominal...)
	for _, statistic := range statistics {
		row := []string{string(statistic), meanAndSpread(s.Sigma[statistic])}
		for _, share := range s.Passed[statistic] {
			row = append(row, percent(share))
		}
		page.Row(row...)
	}
}

func (t FarTail) write(page *human.Page, statistics []analysis.Statistic) {
	page.Break()
	page.Line("%s sets of %s events by importance sampling (%d failed): false alarms, "+
		"as a multiple of the nominal chance.",
		human.Count(int64(t.Sets)), human.Count(t.N), t.Failed)
	heading := []string{"STATISTIC"}
	for _, sigma := range farLevels {
		heading = append(heading, human.Level(sigma), "SETS")
	}
	page.Row(heading...)
	for _, statistic := range statistics {
		row := []string{string(statistic)}
		for _, level := range t.Passed[statistic] {
			ratio := unknown
			if level.Sets > 0 {
				ratio = human.Digits(level.Ratio, 3) + " ± " + human.Digits(level.RatioError, 2)
			}
			row = append(row, ratio, fmt.Sprint(level.Sets))
		}
		page.Row(row...)
	}
}

func (s *Streams) write(page *human.Page) {
	page.Break()
	page.Line("%s streams watched up to %s events (%s looks, %d with a failed fit): false alarms, "+
		"with upper limits at 95%%.",
		human.Count(int64(s.Count)), human.Count(s.Events), human.Count(s.Looks), s.Failed)
	heading := []string{"RULE", "FIRES WHEN", "EVER FIRED", "CHANCE", "EPISODES", ""}
	if s.EventsPerDay > 0 {
		heading[5] = "A YEAR"
	}
	page.Row(heading...)
	for _, rule := range s.Rules {
		when := fmt.Sprintf("%s on %s > %s", rule.Statistic, rule.Window, human.Level(rule.Above))
		if rule.Robust {
			when += ", robust"
		}
		if rule.AlarmCounts == nil {
			page.Row(rule.Rule, when, unknown, unknown, unknown, "("+rule.Skipped+")")
			continue
		}
		var yearly string
		if rule.PerYear != nil {
			yearly = fmt.Sprintf("%s (< %s)", human.Digits(*rule.PerYear, 3), human.Digits(*rule.PerYearLimit, 3))
		}
		chance := fmt.Sprintf("%s (< %s)", percent(rule.Chance), percent(rule.ChanceLimit))
		page.Row(rule.Rule, when, fmt.Sprint(rule.Fired), chance, fmt.Sprint(rule.Episodes), yearly)
	}
	if s.EventsPerDay > 0 {
		page.Break()
		page.Line("A stream lasts %s days at this rate. A rule on `all` fires mostly early, "+
			"so its yearly figure holds for that span only.", human.Digits(float64(s.Events)/s.EventsPerDay, 3))
	}
}
