package report

import (
	"cmp"
	"fmt"
	"html/template"
	"math"
	"slices"
	"strings"
	"time"

	"crmon/analysis"
	"crmon/internal/present/human"
	"crmon/internal/present/plots"
)

// Unknown stands in a table for what could not be computed.
const Unknown = "–"

// maxText is the most characters of a user's text, or of a sentence that holds some.
const maxText = 4000

// table is written alike as HTML and for a terminal. One without rows is left out.
type table struct {
	ID, Title string
	Heading   []string
	Rows      [][]cell
	Note      string
}

// cell holds either text or an estimate.
type cell struct {
	Text          string
	Strong, Quiet bool
	Estimate      *estimate
}

func plain(text string) cell  { return cell{Text: human.Line(text, maxText)} }
func strong(text string) cell { return cell{Text: human.Line(text, maxText), Strong: true} }
func quiet(text string) cell  { return cell{Text: human.Line(text, maxText), Quiet: true} }

func (c cell) String() string {
	if c.Estimate != nil {
		return c.Estimate.String()
	}
	return c.Text
}

func (t *table) add(cells ...cell) { t.Rows = append(t.Rows, cells) }

func render(name string, data any) (template.HTML, error) {
	var out strings.Builder
	err := templates().ExecuteTemplate(&out, name, data)
	return template.HTML(out.String()), err
}

// Tables returns what a result found, and its fits, as HTML.
func Tables(r *analysis.Result) (template.HTML, error) {
	findings, err := render("tables", findingTables(r))
	if err != nil {
		return "", err
	}
	fits, err := renderFits(r)
	return findings + fits, err
}

func findingTables(r *analysis.Result) []table {
	return []table{testTable(r), outlierTable(r), breakTable(r), setTable(r)}
}

// Sigma writes a significance to two decimals, or Unknown.
func Sigma(sigma float64, known bool) string {
	if !known {
		return Unknown
	}
	// 4.996σ is not 5σ, and no rule at 5σ fires on it.
	if whole := math.Round(sigma); whole > 0 && sigma < whole {
		sigma = min(sigma, whole-0.01)
	}
	return plots.Decimal(sigma, 2) + "σ"
}

func testTable(r *analysis.Result) table {
	t := table{
		ID: "tests", Title: "Significances", Heading: []string{"Test", "Robust", "Plain", ""},
		Note: "All are one-sided. TP, the models and the uncalibrated p-value follow Hague, Becker, Gold and Matthews, arXiv:0808.2685.",
	}
	for _, s := range analysis.Statistics() {
		info, _ := s.Info()
		sigma, known := r.Sigma(s)
		// The paper's own values can pass 3σ on a pure power law, so they stay among the details. Breaks have their own table.
		if !known || s == analysis.StatTPIdeal || s == analysis.StatLRPaper || info.Finds == analysis.FindsBreak {
			continue
		}
		robust := ""
		if info.HasRobust {
			robust = Sigma(r.RobustSigma(s))
		}
		t.add(plain(info.Title), strong(robust), plain(Sigma(sigma, known)), quiet(r.Detail(s)))
	}
	return t
}

func outlierTable(r *analysis.Result) table {
	t := table{ID: "outliers", Title: "Events that stand apart", Heading: []string{"Energy", "Id", "Run", "Time"}}
	if !r.Outliers.Flagged() {
		return t
	}
	const shown = 10
	for _, e := range r.Outliers.Events[:min(shown, len(r.Outliers.Events))] {
		when := Unknown
		if !e.Time.IsZero() {
			when = e.Time.UTC().Format(time.DateTime) + " UTC"
		}
		t.add(strong(human.UnitFor(r.Emin).Format(e.Energy)), plain(cmp.Or(e.ID, Unknown)), plain(cmp.Or(e.Run, Unknown)), plain(when))
	}
	if more := r.Outliers.Count - int64(len(t.Rows)); more > 0 {
		t.Note = "There are " + human.Count(more) + " more. "
	}
	t.Note += "They are still in the result, since they may be real."
	return t
}

// breakTable lists model B from low to high energy: its first index, then each break with the index above it.
func breakTable(r *analysis.Result) table {
	t := table{ID: "breaks", Title: "Model B, a power law with breaks", Heading: []string{"Feature", "Energy", "Robust", "Plain", "Index above", "Width"}}
	fit := r.SpectrumFit
	if fit == nil || len(fit.Indices) != len(fit.Features)+1 {
		return t
	}
	number := func(p *analysis.Param) cell { return cell{Estimate: newEstimate(analysis.Parameter{}, p, r)} }
	t.add(plain("Emin"), plain(human.UnitFor(r.Emin).Format(r.Emin)), cell{}, cell{}, number(&fit.Indices[0]), cell{})
	for i, f := range fit.Features {
		width := plain(human.Digits(f.Width.Value, 3))
		if f.Width.ErrLo != nil || f.Width.ErrHi != nil || f.Width.AtBound {
			width = number(&f.Width)
		}
		energy := cell{Estimate: newEstimate(analysis.Parameter{Energy: true}, &f.Energy, r)}
		t.add(plain(string(f.Kind)), energy, strong(Sigma(f.SigmaRobust, true)), plain(Sigma(f.Sigma, true)), number(&fit.Indices[i+1]), width)
	}
	t.Note = "The deviance is " + deviance(fit) + "."
	if len(fit.Features) == 0 {
		t.Note = "There is no break. " + t.Note
	}
	if fit.Indices[0].SysUp != nil {
		t.Note += " In brackets: the change when the energy scale moves up and down."
	}
	if !fit.Converged {
		t.Note += " The fit did not converge."
	}
	return t
}

func deviance(fit *analysis.SpectrumFit) string {
	text := fmt.Sprintf("%s for %d degrees of freedom", plots.Decimal(fit.Deviance, 1), fit.DOF)
	chance := func(log10P float64) string {
		if log10P < -4 {
			return "lg p = " + plots.Decimal(log10P, 1)
		}
		return "p = " + human.Digits(math.Pow(10, log10P), 2)
	}
	if fit.Log10P != nil && fit.Log10PRobust != nil {
		text += fmt.Sprintf(" (%s; robust %s)", chance(*fit.Log10P), chance(*fit.Log10PRobust))
	}
	return text
}

// setTable puts each data set's own fit beside the joint one.
func setTable(r *analysis.Result) table {
	t := table{ID: "sets", Title: "Each data set beside the joint fit", Heading: []string{"", "Joint"}}
	if r.Joint == nil {
		return t
	}
	results := []*analysis.Result{r}
	for _, set := range r.Joint.Sets {
		t.Heading, results = append(t.Heading, human.Line(set.Name, 60)), append(results, cmp.Or(set.Result, &analysis.Result{}))
	}
	row := func(name string, read func(own *analysis.Result) cell) {
		cells := []cell{plain(name)}
		for _, own := range results {
			cells = append(cells, cmp.Or(read(own), plain(Unknown)))
		}
		if slices.ContainsFunc(cells[1:], func(c cell) bool { return c != plain(Unknown) }) {
			t.add(cells...)
		}
	}
	row("Events", func(own *analysis.Result) cell { return plain(human.Count(own.N)) })
	row("Emin", func(own *analysis.Result) cell { return plain(human.UnitFor(own.Emin).Format(own.Emin)) })
	for _, s := range plots.Headlines() {
		row(s.Label+", robust", func(own *analysis.Result) cell { return plain(Sigma(own.RobustSigma(s.Name))) })
		row(s.Label+", plain", func(own *analysis.Result) cell { return plain(Sigma(own.Sigma(s.Name))) })
	}
	for _, model := range analysis.Models() {
		for _, p := range model.Parameters() {
			row(string(model)+" "+p.Name, func(own *analysis.Result) (c cell) {
				if fit := own.Fits[model]; fit != nil && fit.Params[p.Name] != nil {
					c.Estimate = newEstimate(analysis.Parameter{Energy: p.Energy}, fit.Params[p.Name], own)
				}
				return c
			})
		}
	}
	row("B indices", func(own *analysis.Result) cell { return plain(indices(own.SpectrumFit)) })
	row("B breaks", func(own *analysis.Result) cell { return plain(breakEnergies(own)) })
	t.Note = agreement(r.Joint.Agreement)
	return t
}

func indices(fit *analysis.SpectrumFit) string {
	if fit == nil {
		return ""
	}
	var values []string
	for _, index := range fit.Indices {
		values = append(values, plots.Decimal(index.Value, 2))
	}
	return strings.Join(values, ", ")
}

func breakEnergies(r *analysis.Result) string {
	if r.SpectrumFit == nil {
		return ""
	}
	var energies []string
	for _, f := range r.SpectrumFit.Features {
		energies = append(energies, human.UnitFor(r.Emin).Round(f.Energy.Value, 3))
	}
	return cmp.Or(strings.Join(energies, ", "), "none")
}

func agreement(a *analysis.Agreement) string {
	if a == nil {
		return "Whether the data sets agree is not known."
	}
	verdict := "agree"
	if !a.Agree {
		verdict = "DISAGREE"
	}
	return fmt.Sprintf("The data sets %s: a spectrum for each fits better by %s robust (%s plain).", verdict, Sigma(a.SigmaRobust, true), Sigma(a.Sigma, true))
}

// timelineTable shows about textRows of the points, and always the last.
func timelineTable(timeline *analysis.Timeline) table {
	t := table{ID: "timeline", Title: "Timeline, robust (plain)", Heading: []string{"Before", "Events"}}
	if timeline == nil {
		return t
	}
	shown := slices.DeleteFunc(plots.Headlines(), func(s analysis.StatisticInfo) bool {
		return !slices.ContainsFunc(timeline.Points, func(p analysis.TimelinePoint) bool { _, known := p.Sigma(s.Name); return known })
	})
	for _, s := range shown {
		t.Heading = append(t.Heading, s.Label)
	}
	step := (len(timeline.Points) + textRows - 1) / textRows
	for i, p := range timeline.Points {
		if (len(timeline.Points)-1-i)%step != 0 {
			continue
		}
		row := []cell{plain(human.Time(p.Time)), plain(human.Count(p.N))}
		for _, s := range shown {
			row = append(row, plain(Sigma(p.RobustSigma(s.Name))+" ("+Sigma(p.Sigma(s.Name))+")"))
		}
		t.add(row...)
	}
	return t
}
