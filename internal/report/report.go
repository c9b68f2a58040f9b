// Package report writes an analysis as one self-contained HTML file.
package report

import (
	"cmp"
	"crypto/sha256"
	"embed"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"html/template"
	"io"
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"crmon/accumulate"
	"crmon/analysis"
	"crmon/internal/human"
	"crmon/internal/plots"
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

	data := plots.NewData(source.Input.Summary, settings.Detector, result)
	analysis.AddContours(result, source.Input, settings)
	growth, note := accumulation(source)
	return &Report{source, []section{
		{"Spectrum and significance", note, append([]plots.Figure{data.Spectrum(), data.Rank(), data.Excess()}, growth...)},
		scanSection(source),
		{Title: "Contours", Figures: plots.Contours(result)},
	}}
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
// n, spaced to suit a linear or a logarithmic axis. The last result is the source's own.
func refitPrefixes(source Source) []*analysis.Result {
	settings := source.Settings
	settings.Errors, settings.Systematic = analysis.NoErrors, analysis.Systematic{}
	summary := accumulate.NewSummary(source.Input.Summary.Anchor())
	first, total := summary.NearestEdge(settings.Emin), source.Result.N
	var results []*analysis.Result
	n, next := int64(0), max(10, min(total/100, 100))
	for _, energy := range source.Input.Energies {
		if summary.Add(energy) >= first {
			n++
		}
		if n == next && n < total {
			result := analysis.Analyze(analysis.Input{Summary: summary, Sliding: source.Input.Sliding}, settings)
			results = append(results, &result)
			next += 1 + min(next/3, total/30)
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
	Title, Version string
	Style          template.CSS
	Result         *analysis.Result
	Tables         template.HTML
	Sections       []section
	Facts          []Fact
	JSON           string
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
	tests, err := render("tests", testRows(result))
	if err != nil {
		return err
	}
	fits, err := FitTable(result)
	if err != nil {
		return err
	}
	return document{
		Title: filepath.Base(r.source.Name), Version: r.source.Version, Result: result, Tables: tests + fits,
		Sections: r.sections, Facts: r.source.facts(), JSON: string(record),
	}.write(w)
}

// WriteFigures writes figures that belong to no single result, such as a study's, as one HTML file.
func WriteFigures(w io.Writer, title, version string, facts []Fact, figures ...plots.Figure) error {
	return document{Title: title, Version: version, Sections: []section{{Figures: figures}}, Facts: facts}.write(w)
}

func (s Source) facts() []Fact {
	checksum := Fact{"SHA-256 of the input", s.SHA256}
	if s.SHA256 == "" && s.Input.Summary != nil {
		checksum = Fact{"SHA-256 of the summary", summaryChecksum(s.Input.Summary)}
	}
	return slices.Concat([]Fact{{"Input", s.Name}, checksum}, s.Facts, settingFacts(s.Settings))
}

// summaryChecksum hashes the anchor, then each filled bin's index, count and sums, as 8 big-endian bytes each.
func summaryChecksum(summary *accumulate.Summary) string {
	hash := sha256.New()
	put := func(fixedSize any) { _ = binary.Write(hash, binary.BigEndian, fixedSize) } // a hash never fails
	put(summary.Anchor())
	for i, bin := range summary.Bins() {
		put(int64(i))
		put(bin)
	}
	return fmt.Sprintf("%x", hash.Sum(nil))
}

func settingFacts(s analysis.Settings) []Fact {
	resolution, acceptance, systematic := "ideal", "1 at every energy", "none"
	if r := s.Detector.Resolution; len(r.Table) > 0 {
		resolution = tableText(r.Table)
	} else if r.P1 != 0 || r.P2 != 0 {
		resolution = linearText(r.P1, r.P2)
	}
	if len(s.Detector.Acceptance) > 0 {
		acceptance = tableText(s.Detector.Acceptance)
	}
	if s.Systematic != (analysis.Systematic{}) {
		systematic = linearText(s.Systematic.P1, s.Systematic.P2)
	}
	return []Fact{
		{"Emin", human.UnitFor(s.Emin).Format(s.Emin)},
		{"Resolution σ/E", resolution},
		{"Acceptance", acceptance},
		{"Energy-scale error", systematic},
	}
}

func linearText(p1, p2 float64) string {
	if p2 == 0 {
		return fmt.Sprint(p1)
	}
	return strings.Replace(fmt.Sprintf("%g + %g lg(E/EeV)", p1, p2), "+ -", "− ", 1)
}

func tableText(table analysis.Table) string {
	points := make([]string, len(table))
	for i, point := range table {
		points[i] = fmt.Sprintf("%g at %g EeV", point[1], point[0])
	}
	return strings.Join(points, ", ")
}
