package report

import (
	"io"
	"strings"

	"crmon/analysis"
	"crmon/internal/present"
	"crmon/internal/present/human"
)

// WriteText writes a result in full for a terminal: the verdict, then its tables.
func WriteText(w io.Writer, r *analysis.Result, s analysis.Settings) error {
	var page human.Page
	page.Line("%s", r.Verdict())
	for _, warning := range r.Warnings {
		page.Line("Warning: %s.", human.Line(warning, present.MaxText))
	}
	writeLines(&page, present.FullNotes(r))
	writeTables(&page, present.FindingTables(r)...)
	if r.Status == analysis.StatusOK {
		writeFits(&page, r)
		writeTables(&page, present.BinnedFitTable(r), present.ScanTable(r.Scan))
	}
	writeTables(&page, present.TimelineTable(r.Timeline), present.FluxTable(r))
	page.Break()
	for _, fact := range present.SettingFacts(r, s) {
		page.Row(fact.Name, fact.Value)
	}
	return page.Write(w)
}

func writeFits(page *human.Page, r *analysis.Result) {
	fits := present.Fits(r)
	writeTables(page, fits.Table())
	writeLines(page, append(fits.CutOffs, present.FitNotes(r)...))
}

// writeLines writes a paragraph.
func writeLines(page *human.Page, lines []string) {
	page.Break()
	for _, line := range lines {
		page.Line("%s", line)
	}
}

func writeTables(page *human.Page, tables ...present.Table) {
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
			heading[i] = capitals.Replace(strings.ToUpper(name))
		}
		page.Row(heading...)
		for _, row := range t.Rows {
			cells := make([]string, len(row))
			for i, cell := range row {
				cells[i] = cell.String()
			}
			page.Row(cells...)
		}
		if t.Note != "" {
			page.Line("%s", t.Note)
		}
	}
}

// capitals takes back the capitals that would change a symbol.
var capitals = strings.NewReplacer("LN L", "ln L", "Χ²", "χ²")
