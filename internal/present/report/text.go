package report

import (
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"crmon/analysis"
	"crmon/internal/present/human"
	"crmon/internal/present/plots"
)

// textRows is about how many points of a scan or a timeline the text shows.
const textRows = 16

// WriteText writes a result for a terminal: the verdict, then its tables.
func WriteText(w io.Writer, r *analysis.Result, s analysis.Settings) error {
	var page human.Page
	page.Line("%s", r.Verdict())
	for _, warning := range r.Warnings {
		page.Line("Warning: %s.", human.Line(warning, maxText))
	}
	page.Break()
	for _, note := range Notes(r) {
		page.Line("%s", note)
	}
	writeTables(&page, findingTables(r)...)
	if r.Status == analysis.StatusOK {
		writeFits(&page, r)
		writeFitNotes(&page, r)
		writeBinnedFits(&page, r)
		writeScan(&page, r.Scan)
	}
	writeTables(&page, timelineTable(r.Timeline), fluxTable(r))
	page.Break()
	for _, fact := range settingFacts(r, s) {
		page.Row(fact.Name, fact.Value)
	}
	return page.Write(w)
}

func writeTables(page *human.Page, tables ...table) {
	for _, t := range tables {
		if len(t.Rows) == 0 {
			continue
		}
		page.Break()
		if t.Title != "" {
			page.Line("%s:", t.Title)
		}
		heading := make([]string, len(t.Heading))
		for i, name := range t.Heading {
			heading[i] = strings.ToUpper(name)
		}
		page.Row(heading...)
		for _, row := range t.Rows {
			cells := make([]string, len(row))
			for i, cell := range row {
				cells[i] = fmt.Sprint(cell)
			}
			page.Row(cells...)
		}
		if t.Note != "" {
			page.Line("%s", t.Note)
		}
	}
}

func writeFits(page *human.Page, r *analysis.Result) {
	page.Break()
	heading := []string{"MODEL", "PARAMETER", "VALUE", "", "ln L", "KS"}
	if r.Errors != analysis.NoErrors {
		heading[2] += ", 68% " + strings.ToUpper(string(r.Errors))
	}
	var rows [][]string
	for _, model := range analysis.Models() {
		fit := r.Fits[model]
		if fit == nil {
			continue
		}
		for i, e := range estimates(model, fit.Params, r) {
			row := make([]string, len(heading))
			if row[1], row[2], row[3] = e.label(), e.statistical(), e.systematic(); row[3] != "" {
				heading[3] = "SCALE UP / DOWN"
			}
			if i == 0 {
				row[0], row[4], row[5] = string(model)+", "+model.Title(), plots.Decimal(fit.LogLik, 2), fmt.Sprintf("%.3g", fit.KS)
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
	for _, model := range analysis.Models() {
		fit := r.Fits[model]
		if fit == nil {
			continue
		}
		if fit.EHalf != nil {
			page.Line("%s", cutOff(model, r))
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
	models := slices.DeleteFunc(analysis.Models(), func(m analysis.Model) bool { return r.Fits[m] == nil || r.Fits[m].Binned == nil })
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
		for _, e := range estimates(model, fit.Params, r) {
			page.Row(title, e.label(), e.statistical(), quality)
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
	step := (len(scan.Points) + textRows - 1) / textRows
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
		index := newEstimate(analysis.Parameter{}, &point.Gamma, &analysis.Result{})
		page.Row(human.UnitFor(point.Emin).Format(point.Emin), human.Count(point.N), index.statistical(), index.systematic(), tp, fmt.Sprintf("%.3g", point.KS), mark)
	}
}
