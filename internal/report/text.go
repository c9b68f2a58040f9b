package report

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"crmon/analysis"
	"crmon/internal/human"
	"crmon/internal/plots"
)

// scanRows is about how many points of a scan the text shows.
const scanRows = 16

// WriteText writes a result for a terminal: the verdict, then its tables.
func WriteText(w io.Writer, r *analysis.Result, s analysis.Settings) error {
	var page human.Page
	page.Line("%s", r.Verdict())
	for _, warning := range r.Warnings {
		page.Line("Warning: %s.", warning)
	}
	if r.Status == analysis.StatusOK {
		page.Break()
		page.Row("TEST", "ONE-SIDED", "")
		for _, row := range testRows(r) {
			page.Row(row.Name, row.Sigma, row.Detail)
		}
		writeFits(&page, r)
		writeFitNotes(&page, r)
		writeBinnedFits(&page, r)
		writeScan(&page, r.Scan)
	}
	page.Break()
	s.Emin = r.Emin
	for _, fact := range settingFacts(s) {
		page.Row(fact.Name, fact.Value)
	}
	return page.Write(w)
}

// parameterCells returns a parameter's name, its value and its errors.
func parameterCells(name string, p *analysis.Param, r *analysis.Result) (label, statistical, systematic string) {
	e := newEstimate(plots.ParameterOf(name, r.Emin), p, r.Errors != analysis.NoErrors)
	label, statistical = name, e.Value
	if e.Unit.Name != "" {
		label += " (" + e.Unit.Name + ")"
	}
	switch {
	case !e.HasErrors:
	case e.Up == "" && e.Down == "":
		statistical += " (unconstrained)"
	case e.Up == e.Down:
		statistical += " ± " + e.Up
	default:
		statistical += " +" + cmp.Or(e.Up, "open") + " −" + cmp.Or(e.Down, "open")
	}
	if e.AtBound {
		statistical += " (at its limit)"
	}
	if e.SysUp+e.SysDown != "" {
		systematic = cmp.Or(e.SysUp, Unknown) + " / " + cmp.Or(e.SysDown, Unknown)
	}
	return label, statistical, systematic
}

func writeFits(page *human.Page, r *analysis.Result) {
	page.Break()
	heading := []string{"MODEL", "PARAMETER", "VALUE", "", "ln L", "KS"}
	if r.Errors != analysis.NoErrors {
		heading[2] += ", 68% " + strings.ToUpper(string(r.Errors))
	}
	var rows [][]string
	for _, model := range plots.Models {
		fit := r.Fits[model]
		if fit == nil {
			continue
		}
		for i, name := range model.Params() {
			row := make([]string, len(heading))
			if row[1], row[2], row[3] = parameterCells(name, fit.Params[name], r); row[3] != "" {
				heading[3] = "SCALE UP / DOWN"
			}
			if i == 0 {
				row[0], row[4], row[5] = string(model)+", "+modelNames[model], plots.Decimal(fit.LogLik, 2), fmt.Sprintf("%.3g", fit.KS)
				if fit.KSP != nil {
					row[5] += fmt.Sprintf(" (p = %.2g)", *fit.KSP)
				}
			}
			rows = append(rows, row)
		}
	}
	page.Row(heading...)
	for _, row := range rows {
		page.Row(row...)
	}
}

func writeFitNotes(page *human.Page, r *analysis.Result) {
	page.Break()
	for _, model := range plots.Models {
		fit := r.Fits[model]
		if fit == nil {
			continue
		}
		if fit.EHalf != nil {
			page.Line("%s has half of the flux left at %s.", model, human.UnitFor(r.Emin).Format(*fit.EHalf))
		}
		var pairs []string
		for _, pair := range slices.Sorted(maps.Keys(fit.Correlations)) {
			pairs = append(pairs, fmt.Sprintf("ρ(%s) = %s", pair, plots.Decimal(fit.Correlations[pair], 2)))
		}
		if pairs != nil {
			page.Line("%s's correlations: %s.", model, strings.Join(pairs, ", "))
		}
		if r.KSTest != nil && r.KSTest.Failed[model] > 0 {
			page.Line("%s's KS p-value leaves out %d sets that could not be fitted.", model, r.KSTest.Failed[model])
		}
	}
	if r.KSTest != nil {
		page.Line("KS p-values are from %s simulated sets, with seed %d.", human.Count(int64(r.KSTest.Sets)), r.KSTest.Seed)
	}
}

func writeBinnedFits(page *human.Page, r *analysis.Result) {
	models := slices.DeleteFunc(slices.Clone(plots.Models), func(m analysis.Model) bool { return r.Fits[m] == nil || r.Fits[m].Binned == nil })
	if len(models) == 0 {
		return
	}
	page.Break()
	page.Line("Binned fits, for comparison, in bins of %.3g in lg E:", r.Fits[models[0]].Binned.BinWidth)
	page.Row("MODEL", "PARAMETER", "VALUE", "χ² / NDF")
	for _, model := range models {
		fit := r.Fits[model].Binned
		title, quality := string(model), fmt.Sprintf("%.1f / %d", fit.Chi2, fit.NDF)
		if !fit.Converged {
			quality += " (not converged)"
		}
		for _, name := range model.Params() {
			label, value, _ := parameterCells(name, fit.Params[name], r)
			page.Row(title, label, value, quality)
			title, quality = "", ""
		}
	}
}

func writeScan(page *human.Page, scan *analysis.Scan) {
	if scan == nil {
		return
	}
	page.Break()
	page.Line("The pure power law against Emin, with at least %d events above it. %s", scan.MinTail, scan.Note)
	page.Row("EMIN", "EVENTS", "INDEX", "", "TP", "KS", "")
	step := (len(scan.Points) + scanRows - 1) / scanRows
	for i, point := range scan.Points {
		mark, tp := "", Unknown
		if point.Emin == scan.BestEmin {
			mark = "← best"
		} else if i%step != 0 {
			continue
		}
		if point.TP != nil {
			tp = plots.Decimal(*point.TP, 2) + "σ"
		}
		_, index, shifts := parameterCells("gamma", &point.Gamma, &analysis.Result{})
		page.Row(human.UnitFor(point.Emin).Format(point.Emin), human.Count(point.N), index, shifts, tp, fmt.Sprintf("%.3g", point.KS), mark)
	}
}
