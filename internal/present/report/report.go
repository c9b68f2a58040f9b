// Package report lays a result out as a file that stands alone: one HTML page with its figures and the record of
// how it was made, text for a terminal, or flux points as CSV. The words and numbers are package present's.
package report

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"maps"
	"slices"

	"crmon/accumulate"
	"crmon/analysis"
	"crmon/internal/monitor/status"
	"crmon/internal/present"
	"crmon/internal/present/plots"
)

// Fact is one row of the record of how a report was made.
type Fact = present.Fact

// Source is an analysis and what it was made from.
type Source struct {
	Name     string // the file, or the monitor and window
	FileName string // the start of each download's name; by default from Name
	SHA256   string // of the file, in hex; if empty, the summary's is recorded
	Version  string
	Input    analysis.Input // Energies, if any, in the order of arrival
	Settings analysis.Settings
	Result   analysis.Result
	// Sets are those of a joint fit, for their detectors. They may lack their events.
	Sets  []analysis.DataSet
	Facts []Fact
	Marks []plots.Mark       // for the time plots
	Rates []status.RatePoint // optional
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
	if source.Input.Summary != nil { // or else counts in bins, or a joint fit
		data := plots.NewData(source.Input, settings.Detector, result)
		sections = append(sections,
			section{Title: "Observed events", Figures: []plots.Figure{data.Spectrum(), data.Rank(), data.Excess()}},
			scanSection(source), contourSection(result, source))
	}
	return &Report{source, append(sections, responseSections(source)...)}
}

// Figures returns every figure of the report.
func (r *Report) Figures() []plots.Figure {
	var figures []plots.Figure
	for _, s := range r.sections {
		figures = append(figures, s.Figures...)
	}
	return figures
}

func (s Source) facts() []Fact {
	facts := []Fact{{Name: "Input", Value: s.Name}}
	if s.SHA256 != "" {
		facts = append(facts, Fact{Name: "SHA-256 of the input", Value: s.SHA256})
	} else if s.Input.Summary != nil {
		facts = append(facts, Fact{Name: "SHA-256 of the summary", Value: summaryChecksum(s.Input.Summary)})
	}
	return slices.Concat(facts, s.Facts, present.SettingFacts(&s.Result, s.Settings))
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
