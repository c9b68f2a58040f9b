package report

import (
	"embed"
	"encoding/json"
	"fmt"
	"html/template"
	"io"
	"path/filepath"
	"regexp"
	"strings"
	"sync"

	"crmon/analysis"
	"crmon/internal/present"
	"crmon/internal/present/plots"
)

//go:embed *.html
var files embed.FS

var (
	//go:embed report.css
	style string
	//go:embed downloads.js
	downloadsScript string
)

// Style and Script are what the report shares with the status page. The script is one module, which makes the
// figures answer and offers them and the tables as files.
var (
	Style  = style + plots.Style()
	Script = plots.Script() + downloadsScript
)

// PlotHelp says what the script lets a reader do.
const PlotHelp = "Point at a plot, tap it, or use the arrow keys to read its values. " +
	"Drag across it, or press + and −, to zoom. Click a name in its legend to hide that series."

var templates = sync.OnceValue(func() *template.Template {
	return template.Must(template.ParseFS(files, "*.html"))
})

func render(name string, data any) (template.HTML, error) {
	var out strings.Builder
	err := templates().ExecuteTemplate(&out, name, data)
	return template.HTML(out.String()), err
}

// Tables returns what a result found, and its fits, as HTML.
func Tables(r *analysis.Result) (template.HTML, error) {
	findings, err := render("tables", present.FindingTables(r))
	if err != nil {
		return "", err
	}
	fits, err := render("fits", present.Fits(r))
	return findings + fits, err
}

// document is what the template shows.
type document struct {
	Title, Version   string
	FileName         string // the start of each download's name
	Help             string
	Style            template.CSS
	Script           template.JS
	Result           *analysis.Result
	Notes            []string
	Tables, Appendix template.HTML
	Sections         []section
	Facts            []Fact
	JSON             string
}

var notInFileName = regexp.MustCompile(`[^\pL\pN_-]+`)

func (d document) write(w io.Writer) error {
	d.Style, d.Script, d.Help = template.CSS(Style), template.JS(Script), PlotHelp
	if d.FileName == "" {
		stem := strings.TrimSuffix(d.Title, filepath.Ext(d.Title))
		d.FileName = "crmon-" + notInFileName.ReplaceAllString(stem, "-")
	}
	return templates().ExecuteTemplate(w, "report.html", d)
}

// WriteHTML writes the report.
func (r *Report) WriteHTML(w io.Writer) error {
	result := &r.source.Result
	record, err := json.Marshal(struct {
		Settings analysis.Settings `json:"settings"`
		Result   *analysis.Result  `json:"result"`
	}{r.source.Settings, result})
	if err != nil {
		return fmt.Errorf("recording the result: %w", err)
	}
	tables, err := Tables(result)
	if err != nil {
		return err
	}
	appendix, err := render("tables", []present.Table{present.FluxTable(result)})
	if err != nil {
		return err
	}
	return document{
		Title: filepath.Base(r.source.Name), Version: r.source.Version, Result: result,
		Notes: present.FullNotes(result), Tables: tables, Appendix: appendix, FileName: r.source.FileName,
		Sections: r.sections, Facts: r.source.facts(), JSON: string(record),
	}.write(w)
}

// WriteFigures writes figures that belong to no single result, such as a study's, as one HTML file.
func WriteFigures(w io.Writer, title, version string, facts []Fact, figures ...plots.Figure) error {
	return document{Title: title, Version: version, Sections: []section{{Figures: figures}}, Facts: facts}.write(w)
}
