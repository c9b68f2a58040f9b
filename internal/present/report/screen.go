package report

import (
	"io"

	"crmon/analysis"
	"crmon/internal/present"
	"crmon/internal/present/human"
)

// WriteScreen writes a result in brief, and after it any table that the request asked for by name.
func WriteScreen(w io.Writer, r *analysis.Result, s analysis.Settings) error {
	screen := present.NewScreen(r, s)
	var page human.Page
	for _, sentence := range screen.Lead {
		page.Hanging("", 0, sentence)
	}
	page.Break()
	const nameColumn = 11
	for _, row := range screen.Rows {
		page.Hanging(row.Name, nameColumn, row.Value)
	}
	if r.KSTest != nil {
		writeFits(&page, r)
	}
	writeTables(&page, present.BinnedFitTable(r), present.ScanTable(r.Scan), present.TimelineTable(r.Timeline))
	return page.Write(w)
}
