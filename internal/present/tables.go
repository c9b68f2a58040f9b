package present

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"crmon/analysis"
	"crmon/internal/present/human"
)

// FindingTables gives what a result found: its significances, outliers, breaks and data sets.
func FindingTables(r *analysis.Result) []Table {
	return []Table{testTable(r), outlierTable(r), breakTable(r), setTable(r)}
}

func testTable(r *analysis.Result) Table {
	t := Table{
		ID: "tests", Title: "Significances", Heading: []string{"Test", "Robust", "Plain", ""},
		Note: "All are one-sided. TP, the models and the uncalibrated p-value follow Hague, Becker, Gold and Matthews, " +
			"arXiv:0808.2685.",
	}
	for _, s := range analysis.Statistics() {
		info, _ := s.Info()
		sigma, known := r.Sigma(s)
		// The paper's own values can pass 3σ on a pure power law, so they stay among the details.
		// Breaks have their own table, and the finding stands above them all.
		apart := s == analysis.StatTPIdeal || s == analysis.StatLRPaper || s == analysis.StatFinding
		if !known || apart || info.Finds == analysis.FindsBreak {
			continue
		}
		robust := ""
		if info.HasRobust {
			robust = human.SigmaIf(r.RobustSigma(s))
		}
		t.add(plain(info.Title), strong(robust), plain(human.Sigma(sigma)), quiet(r.Detail(s)))
	}
	t.Note = strings.TrimSpace(disagreement(r) + " " + t.Note)
	return t
}

func outlierTable(r *analysis.Result) Table {
	t := Table{ID: "outliers", Title: "Events that stand apart", Heading: []string{"Energy", "Id", "Run", "Time"}}
	if !r.Outliers.Flagged() {
		return t
	}
	const shown = 10
	for _, e := range r.Outliers.Events[:min(shown, len(r.Outliers.Events))] {
		when := human.Unknown
		if !e.Time.IsZero() {
			when = human.Clock(e.Time)
		}
		t.add(strong(human.UnitFor(r.Emin).Format(e.Energy)),
			plain(cmp.Or(e.ID, human.Unknown)), plain(cmp.Or(e.Run, human.Unknown)), plain(when))
	}
	if more := r.Outliers.Count - int64(len(t.Rows)); more > 0 {
		t.Note = "There are " + human.Count(more) + " more. "
	}
	t.Note += "They are still in the result, since they may be real."
	return t
}

// breakTable lists model B from low to high energy: its first index, then each break with the index above it.
func breakTable(r *analysis.Result) Table {
	t := Table{
		ID: "breaks", Title: "Model B, a power law with breaks",
		Heading: []string{"Feature", "Energy", "Robust", "Plain", "Index above", "Width"},
	}
	fit := r.SpectrumFit
	if fit == nil || len(fit.Indices) != len(fit.Features)+1 {
		return t
	}
	number := func(p *analysis.Param) Cell { return Cell{Estimate: numberEstimate(p, r)} }
	t.add(plain("Emin"), plain(eminText(r.Emin)), Cell{}, Cell{}, number(&fit.Indices[0]), Cell{})
	for i, f := range fit.Features {
		width := plain(human.Digits(f.Width.Value, 3))
		if f.Width.ErrLo != nil || f.Width.ErrHi != nil || f.Width.AtBound {
			width = number(&f.Width)
		}
		robust, unallowed := strong(human.Sigma(f.SigmaRobust)), plain(human.Sigma(f.Sigma))
		if f.OnLimit {
			robust, unallowed = plain("on a limit"), Cell{}
		}
		t.add(plain(string(f.Kind)), Cell{Estimate: energyEstimate(&f.Energy, r)},
			robust, unallowed, number(&fit.Indices[i+1]), width)
	}
	t.Note = "The deviance is " + deviance(fit) + "."
	if len(fit.Features) == 0 {
		t.Note = "There is no break. " + t.Note
	}
	for _, f := range fit.Features {
		if u := f.Unresolved; u != nil {
			t.Note += fmt.Sprintf(" The %s at %s is unresolved: it may be two, at %s and %s.", f.Kind,
				human.Energy(f.Energy.Value, r.Emin), human.Energy(u.ELo, r.Emin), human.Energy(u.EHi, r.Emin))
		}
	}
	t.Note += normText(fit)
	if fit.Indices[0].SysUp != nil {
		t.Note += " In brackets: the change when the energy scale moves up and down."
	}
	if !fit.Converged {
		t.Note += " The fit did not converge."
	}
	return t
}

func deviance(fit *analysis.SpectrumFit) string {
	text := fmt.Sprintf("%s for %d degrees of freedom", human.Decimal(fit.Deviance, 1), fit.DOF)
	if fit.Log10P != nil && fit.Log10PRobust != nil {
		text += fmt.Sprintf(" (%s; robust %s)", human.Chance(*fit.Log10P), human.Chance(*fit.Log10PRobust))
	}
	return text
}

// TimelineTable shows some of a timeline's points, and always the last.
func TimelineTable(timeline *analysis.Timeline) Table {
	t := Table{ID: "timeline", Title: "Timeline, robust (plain)", Heading: []string{"Before", "Events"}}
	if timeline == nil {
		return t
	}
	var shown []analysis.Statistic
	for _, s := range Headlines() {
		has := func(p analysis.TimelinePoint) bool {
			_, known := p.Sigma(s.Name)
			return known
		}
		if slices.ContainsFunc(timeline.Points, has) {
			shown = append(shown, s.Name)
			t.Heading = append(t.Heading, s.Label)
		}
	}
	for i, p := range timeline.Points {
		if fromEnd := len(timeline.Points) - 1 - i; fromEnd%sampleStep(len(timeline.Points)) != 0 {
			continue
		}
		row := []Cell{plain(human.Time(p.Time)), plain(human.Count(p.N))}
		for _, s := range shown {
			row = append(row, plain(human.SigmaIf(p.RobustSigma(s))+" ("+human.SigmaIf(p.Sigma(s))+")"))
		}
		t.add(row...)
	}
	return t
}

// eminText writes an Emin in a table, to four digits.
func eminText(emin float64) string { return human.UnitFor(emin).Format(emin) }
