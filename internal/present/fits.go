package present

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"crmon/analysis"
	"crmon/internal/present/human"
)

// FitSummary is the fits of P, DP and FP.
type FitSummary struct {
	Rows       []FitRow
	Errors     analysis.ErrorMethod // "" if there are none
	Systematic bool                 // some estimate has systematic errors
	OpenEnd    bool                 // some interval reaches its parameter's limit
	CutOffs    []string             // a sentence for each fit that has its cut-off as no parameter of its own
}

// FitRow is one model's fit.
type FitRow struct {
	Model      analysis.Model
	Name       string
	Converged  bool
	Estimates  []*Estimate
	LogLik, KS string
}

// Fits rounds the fitted parameters of each model.
func Fits(r *analysis.Result) FitSummary {
	var summary FitSummary
	if r.Errors != analysis.NoErrors {
		summary.Errors = r.Errors
	}
	for _, model := range analysis.Models() {
		fit := r.Fits[model]
		if fit == nil {
			continue
		}
		row := FitRow{
			Model: model, Name: model.Title(), Converged: fit.Converged,
			Estimates: estimates(model, fit.Params, r), LogLik: human.Decimal(fit.LogLik, 2), KS: ksDistance(fit.KS),
		}
		if fit.KSP != nil {
			row.KS += " (p = " + human.Digits(*fit.KSP, 2) + ")"
		}
		if fit.EHalf != nil {
			summary.CutOffs = append(summary.CutOffs, fmt.Sprintf(
				"%s has its cut-off, where half of the flux is left, at %s.", model, human.Energy(*fit.EHalf, r.Emin)))
		}
		for _, e := range row.Estimates {
			summary.Systematic = summary.Systematic || e.systematic() != ""
			summary.OpenEnd = summary.OpenEnd || (e.Up == "") != (e.Down == "")
		}
		summary.Rows = append(summary.Rows, row)
	}
	return summary
}

func ksDistance(d float64) string { return human.Digits(d, 3) }

// Table gives the fits with a row for each parameter, which suits a terminal.
func (s FitSummary) Table() Table {
	t := Table{ID: "fits", Heading: []string{"Model", "Parameter", "Value", "", "ln L", "KS"}}
	if s.Errors != "" {
		t.Heading[2] += ", 68% " + string(s.Errors)
	}
	if s.Systematic {
		t.Heading[3] = "Scale up / down"
	}
	for _, row := range s.Rows {
		model, logLik, ks := string(row.Model)+", "+row.Name, row.LogLik, row.KS
		for _, e := range row.Estimates {
			t.add(plain(model), plain(e.label()), plain(e.statistical()), plain(e.systematic()), plain(logLik), plain(ks))
			model, logLik, ks = "", "", ""
		}
	}
	return t
}

// FitNotes gives the fits' correlations, and how their KS p-values were found.
func FitNotes(r *analysis.Result) []string {
	var notes []string
	for _, model := range analysis.Models() {
		fit := r.Fits[model]
		if fit == nil {
			continue
		}
		var pairs []string
		for _, pair := range slices.Sorted(maps.Keys(fit.Correlations)) {
			pairs = append(pairs, fmt.Sprintf("ρ(%s) = %s", pair, human.Decimal(fit.Correlations[pair], 2)))
		}
		if pairs != nil {
			notes = append(notes, fmt.Sprintf("%s's correlations: %s.", model, strings.Join(pairs, ", ")))
		}
		if r.KSTest != nil && r.KSTest.Failed[model] > 0 {
			notes = append(notes, fmt.Sprintf("%s's KS p-value leaves out %d sets that could not be fitted.",
				model, r.KSTest.Failed[model]))
		}
	}
	if r.KSTest != nil {
		notes = append(notes, fmt.Sprintf("KS p-values are from %s simulated sets, with seed %d.",
			human.Count(int64(r.KSTest.Sets)), r.KSTest.Seed))
	}
	return notes
}

// BinnedFitTable gives the χ² fits, if they were asked for.
func BinnedFitTable(r *analysis.Result) Table {
	t := Table{ID: "binned", Heading: []string{"Model", "Parameter", "Value", "χ² / NDF"}}
	for _, model := range analysis.Models() {
		if r.Fits[model] == nil || r.Fits[model].Binned == nil {
			continue
		}
		fit := r.Fits[model].Binned
		t.Title = fmt.Sprintf("Binned fits, for comparison, in bins of %s in lg E", human.Digits(fit.BinWidth, 3))
		name := string(model)
		quality := fmt.Sprintf("%s / %d", human.Decimal(fit.Chi2, 1), fit.NDF)
		if !fit.Converged {
			quality += " (not converged)"
		}
		for _, e := range estimates(model, fit.Params, r) {
			t.add(plain(name), plain(e.label()), plain(e.statistical()), plain(quality))
			name, quality = "", ""
		}
	}
	return t
}

// ScanTable shows some of a scan's points, and always the best.
func ScanTable(scan *analysis.Scan) Table {
	t := Table{ID: "scan", Heading: []string{"Emin", "Events", "Index", "", "TP", "KS", ""}}
	if scan == nil {
		return t
	}
	t.Title = fmt.Sprintf("The pure power law against Emin, with at least %d events above it", scan.MinTail)
	t.Note = scan.Note
	for i, point := range scan.Points {
		mark := ""
		if point.Emin == scan.BestEmin {
			mark = "← best"
		} else if i%sampleStep(len(scan.Points)) != 0 {
			continue
		}
		tp := human.Unknown
		if point.TP != nil {
			tp = human.Sigma(*point.TP)
		}
		index := numberEstimate(&point.Gamma, &analysis.Result{})
		t.add(plain(eminText(point.Emin)), plain(human.Count(point.N)), plain(index.statistical()),
			plain(index.systematic()), plain(tp), plain(ksDistance(point.KS)), plain(mark))
	}
	return t
}
