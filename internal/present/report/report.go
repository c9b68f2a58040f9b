// Package report writes an analysis as one self-contained HTML file.
package report

import (
	"cmp"
	"embed"
	"encoding/json"
	"fmt"
	"html/template"
	"io"
	"maps"
	"math"
	"path/filepath"
	"slices"
	"sync"

	"crmon/accumulate"
	"crmon/analysis"
	"crmon/internal/monitor/status"
	"crmon/internal/present/human"
	"crmon/internal/present/plots"
)

//go:embed *.html
var files embed.FS

// Style is the style sheet that the report shares with the status page.
//
//go:embed report.css
var Style string

var templates = sync.OnceValue(func() *template.Template {
	return template.Must(template.ParseFS(files, "*.html"))
})

// Fact is one row of the record of how a report was made.
type Fact struct{ Name, Value string }

// Source is an analysis and what it was made from.
type Source struct {
	Name     string // the file, or the monitor and window
	SHA256   string // of the file, in hex; if empty, the summary's is recorded
	Version  string
	Input    analysis.Input // Energies, if any, in the order of arrival
	Settings analysis.Settings
	Result   analysis.Result
	Facts    []Fact
	Marks    []plots.Mark       // for the time plots
	Rates    []status.RatePoint // optional
	// Accumulation, if set, replaces the figure that is otherwise made by refitting ever more of Input.Energies.
	Accumulation []plots.Figure
}

type section struct {
	Title   string
	Note    string
	Figures []plots.Figure
}

// InThrees reports whether the figures fill rows of three.
func (s section) InThrees() bool { return len(s.Figures)%3 == 0 }

// Report is a Source with its figures.
type Report struct {
	source   Source
	sections []section
}

// New scans Emin if the result has no scan, finds the contours and prepares the figures.
func New(source Source) *Report {
	result := &source.Result
	result.Fits = maps.Clone(result.Fits)
	for model, fit := range result.Fits {
		own := *fit
		result.Fits[model] = &own
	}
	settings := source.Settings
	settings.Emin = result.Emin // a scan or a bin edge may have moved it
	source.Settings = settings

	sections := []section{timeSection(source), {Title: "Flux", Figures: plots.Flux(result)}}
	if source.Input.Summary == nil { // counts in bins, or a joint fit
		return &Report{source, sections}
	}
	data := plots.NewData(source.Input, settings.Detector, result)
	return &Report{source, append(sections,
		section{Title: "Observed events", Figures: []plots.Figure{data.Spectrum(), data.Rank(), data.Excess()}},
		scanSection(source), contourSection(result, source),
	)}
}

// usualDecades is the range of energy above Emin that an experiment may span. The
// cost of a fit grows with that range, so wider data get fewer of the fits that only serve plots.
const usualDecades = 6

// decades returns the range from Emin to the highest event.
func (s Source) decades() float64 {
	top := 0
	for bin := range s.Input.Summary.Bins() {
		top = bin
	}
	return math.Log10(s.Input.Summary.Edge(top+1) / s.Settings.Emin)
}

func timeSection(source Source) section {
	s := section{Title: "Growth of the significance"}
	if timeline := source.Result.Timeline; timeline != nil && len(timeline.Points) > 1 {
		s.Figures = append(s.Figures, plots.Timeline(timeline, plots.Conventional, source.Marks))
	}
	growth, note := accumulation(source)
	s.Figures, s.Note = append(s.Figures, growth...), note
	if len(source.Rates) > 0 {
		s.Figures = append(s.Figures, plots.Rate(source.Rates, source.Marks))
	}
	return s
}

func contourSection(result *analysis.Result, source Source) section {
	s := section{Title: "Contours"}
	if decades := source.decades(); decades <= usualDecades {
		analysis.AddContours(result, source.Input, source.Settings)
	} else if len(plots.Contours(result)) == 0 && len(result.Fits) > 1 {
		s.Note = fmt.Sprintf("The energies span %.0f decades above Emin, which makes contours slow. crmon analyze --contours adds them.", decades)
	}
	s.Figures = plots.Contours(result)
	return s
}

func scanSection(source Source) section {
	s := section{Title: "Choice of Emin"}
	scan := source.Result.Scan
	if scan == nil {
		var err error
		if scan, err = analysis.ScanEmin(source.Input, source.Settings, analysis.ScanOptions{}); err != nil {
			s.Note = "There is no scan: " + err.Error() + "."
			return s
		}
	}
	s.Figures = plots.Scan(scan, source.Result.Emin)
	s.Note = fmt.Sprintf("The pure power law fits best above %s, among the values that keep at least %d events.",
		human.UnitFor(source.Result.Emin).Format(scan.BestEmin), scan.MinTail)
	return s
}

// accumulation returns the figures of the significance as events arrived, or says why there are none.
func accumulation(source Source) (figures []plots.Figure, note string) {
	energies := source.Input.Energies
	if source.Accumulation != nil || source.Result.Status != analysis.StatusOK || energies == nil {
		return source.Accumulation, ""
	}
	if slices.IsSorted(energies) || slices.IsSortedFunc(energies, func(a, b float64) int { return cmp.Compare(b, a) }) {
		return nil, "The events are sorted by energy, so the growth of the significance as they arrived can't be drawn."
	}
	results := refitPrefixes(source)
	counts := make([]float64, len(results))
	for i, r := range results {
		counts[i] = float64(r.N)
	}
	figure := plots.OverEvents(results, counts, plots.Conventional)
	figure.Caption += " The events are taken in the order of the input."
	return []plots.Figure{figure}, ""
}

// refitPrefixes analyses the first n events above Emin for about 50 values of
// n, or fewer for wide data, spaced to suit a linear or a logarithmic axis. The last result is the source's own.
func refitPrefixes(source Source) []*analysis.Result {
	settings := source.Settings
	settings.Errors, settings.Systematic = analysis.NoErrors, analysis.Systematic{}
	summary := accumulate.NewSummary(source.Input.Summary.Anchor())
	first, total := summary.NearestEdge(settings.Emin), source.Result.N
	var results []*analysis.Result
	cache := new(analysis.Cache)
	stride := int64(max(1, 2*source.decades()/usualDecades))
	n, next := int64(0), max(10, min(total/100, 100))
	for _, energy := range source.Input.Energies {
		if summary.Add(energy) >= first {
			n++
		}
		if n == next && n < total {
			result := analysis.Analyze(analysis.Input{Summary: summary, Sliding: source.Input.Sliding, Emax: source.Input.Emax, Cache: cache}, settings)
			results = append(results, &result)
			next += 1 + stride*min(next/3, total/30)
		}
	}
	return append(results, &source.Result)
}

// Figures returns every figure of the report.
func (r *Report) Figures() []plots.Figure {
	var figures []plots.Figure
	for _, s := range r.sections {
		figures = append(figures, s.Figures...)
	}
	return figures
}

// document is what the template shows.
type document struct {
	Title, Version   string
	Style            template.CSS
	Result           *analysis.Result
	Notes            []string
	Tables, Appendix template.HTML
	Sections         []section
	Facts            []Fact
	JSON             string
}

func (d document) write(w io.Writer) error {
	d.Style = template.CSS(Style)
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
	appendix, err := render("tables", []table{fluxTable(result)})
	if err != nil {
		return err
	}
	return document{
		Title: filepath.Base(r.source.Name), Version: r.source.Version, Result: result, Notes: Notes(result),
		Tables: tables, Appendix: appendix,
		Sections: r.sections, Facts: r.source.facts(), JSON: string(record),
	}.write(w)
}

// WriteFigures writes figures that belong to no single result, such as a study's, as one HTML file.
func WriteFigures(w io.Writer, title, version string, facts []Fact, figures ...plots.Figure) error {
	return document{Title: title, Version: version, Sections: []section{{Figures: figures}}, Facts: facts}.write(w)
}
