package report

import (
	"fmt"
	"html/template"
	"math"
	"strings"

	"crmon/analysis"
	"crmon/internal/human"
	"crmon/internal/plots"
)

// Unknown stands in a table for what could not be computed.
const Unknown = "–"

var modelNames = map[analysis.Model]string{
	analysis.P:  "power law",
	analysis.DP: "broken power law",
	analysis.FP: "smooth cut-off",
}

func render(name string, data any) (template.HTML, error) {
	var out strings.Builder
	err := templates().ExecuteTemplate(&out, name, data)
	return template.HTML(out.String()), err
}

// Sigma writes a significance to two decimals, or Unknown.
func Sigma(result *analysis.Result, s analysis.Statistic) string {
	if sigma, ok := result.Sigma(s); ok {
		return plots.Decimal(sigma, 2) + "σ"
	}
	return Unknown
}

// testRow is a significance with what lies behind it.
type testRow struct{ Name, Sigma, Detail string }

func testRows(r *analysis.Result) []testRow {
	var rows []testRow
	add := func(name string, s analysis.Statistic, format string, args ...any) {
		rows = append(rows, testRow{name, Sigma(r, s), fmt.Sprintf(format, args...)})
	}
	if r.TP != nil {
		add("Tail power (TP)", analysis.StatTP, "τ = %s; %s if the detector is ignored",
			strings.ReplaceAll(fmt.Sprintf("%.3g", r.TP.Tau), "-", "−"), Sigma(r, analysis.StatTPIdeal))
	}
	addLR := func(model analysis.Model, s analysis.Statistic) {
		if lr := r.LR[model]; lr != nil {
			paper := Unknown
			if lr.Log10PPaper != nil {
				paper = plots.Decimal(*lr.Log10PPaper, 2)
			}
			add("LR, "+string(model)+" against P", s, "R = %s; lg p = %s; uncalibrated lg p = %s",
				plots.Decimal(lr.R, 2), plots.Decimal(lr.Log10P, 2), paper)
		}
	}
	addLR(analysis.DP, analysis.StatLRDP)
	addLR(analysis.FP, analysis.StatLRFP)
	if best := r.LRBest; best != nil {
		add("LR, the better of the two", analysis.StatLR, "%s; lg p = %s after paying for the choice", best.Model, plots.Decimal(best.Log10P, 2))
	}
	if r.Anytime != nil {
		add("Anytime", analysis.StatAnytime, "ln e = %s; holds however often the data were looked at", plots.Decimal(r.Anytime.LogE, 2))
	}
	if d := r.Drift; d != nil {
		add("Drift", analysis.StatDrift, "%s at %s: %d events where %s were expected",
			d.Direction, human.UnitFor(r.Emin).Format(d.Energy), d.Observed, plots.Decimal(d.Expected, 1))
	}
	return rows
}

// estimate is a parameter written to the precision of its errors.
type estimate struct {
	plots.Parameter
	Value, Up, Down string // Up equals Down when the interval is symmetric
	SysUp, SysDown  string
	HasErrors       bool
	AtBound         bool
}

func newEstimate(parameter plots.Parameter, p *analysis.Param, hasErrors bool) estimate {
	scale := parameter.Unit.PerEeV
	// Two digits of the smaller error, or else three of the value.
	resolution := math.Inf(1)
	for _, err := range []*float64{p.ErrLo, p.ErrHi} {
		if err != nil && *err > 0 {
			resolution = min(resolution, *err/10)
		}
	}
	if math.IsInf(resolution, 1) {
		resolution = math.Abs(p.Value) / 100
	}
	resolution = min(resolution, math.Abs(p.Value)/10) // a huge error still leaves two
	decimals := int(min(max(-math.Floor(math.Log10(resolution*scale)), -9), 9))
	write := func(v *float64) string {
		if v == nil {
			return ""
		}
		return plots.Decimal(math.Round(*v*scale*math.Pow10(decimals))/math.Pow10(decimals), max(decimals, 0))
	}
	signed := func(v *float64) string {
		text := write(v)
		if strings.Trim(text, "0.") == "" || strings.HasPrefix(text, "−") {
			return text
		}
		return "+" + text
	}
	return estimate{parameter, write(&p.Value), write(p.ErrHi), write(p.ErrLo), signed(p.SysUp), signed(p.SysDown), hasErrors, p.AtBound}
}

type fitRow struct {
	Model      analysis.Model
	Name       string
	Converged  bool
	Estimates  [3]*estimate
	LogLik, KS string
}

type fitTable struct {
	Rows                []fitRow
	Errors              analysis.ErrorMethod
	Systematic, OpenEnd bool
	HalfFlux            string // of DP
}

// FitTable returns the fitted parameters as an HTML table, or nothing when there is no fit.
func FitTable(r *analysis.Result) (template.HTML, error) {
	var table fitTable
	if r.Errors != analysis.NoErrors {
		table.Errors = r.Errors
	}
	for _, model := range plots.Models {
		fit := r.Fits[model]
		if fit == nil {
			continue
		}
		row := fitRow{Model: model, Name: modelNames[model], Converged: fit.Converged, LogLik: plots.Decimal(fit.LogLik, 2), KS: fmt.Sprintf("%#.2g", fit.KS)}
		if fit.KSP != nil {
			row.KS += fmt.Sprintf(" (p = %.2g)", *fit.KSP)
		}
		if fit.EHalf != nil {
			table.HalfFlux = human.UnitFor(r.Emin).Round(*fit.EHalf, 3)
		}
		for i, name := range model.Params() {
			if p := fit.Params[name]; p != nil {
				e := newEstimate(plots.ParameterOf(name, r.Emin), p, table.Errors != "")
				row.Estimates[i] = &e
				table.Systematic = table.Systematic || e.SysUp+e.SysDown != ""
				table.OpenEnd = table.OpenEnd || (e.Up == "") != (e.Down == "")
			}
		}
		table.Rows = append(table.Rows, row)
	}
	return render("fits", table)
}
