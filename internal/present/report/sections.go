package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"crmon/accumulate"
	"crmon/analysis"
	"crmon/internal/present/human"
	"crmon/internal/present/plots"
)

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
	s.Figures = append(s.Figures, growth...)
	s.Note = note
	if len(source.Rates) > 0 {
		s.Figures = append(s.Figures, plots.Rate(source.Rates, source.Marks))
	}
	s.Figures = append(s.Figures, plots.Scale(&source.Result, source.Marks)...)
	return s
}

func contourSection(result *analysis.Result, source Source) section {
	s := section{Title: "Contours"}
	if decades := source.decades(); decades <= usualDecades {
		analysis.AddContours(result, source.Input, source.Settings)
	} else if len(plots.Contours(result)) == 0 && len(result.Fits) > 1 {
		s.Note = fmt.Sprintf("The energies span %.0f decades above Emin, which makes contours slow. "+
			"crmon analyze --contours adds them.", decades)
	}
	s.Figures = plots.Contours(result)
	return s
}

func scanSection(source Source) section {
	s := section{Title: "Choice of Emin"}
	scan := source.Result.Scan
	if scan == nil {
		var err error
		scan, err = analysis.ScanEmin(source.Input, source.Settings, analysis.ScanOptions{})
		if err != nil {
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
	results := Growth(source)
	if results == nil {
		return nil, "The events are sorted by energy, so the growth of the significance as they arrived can't be drawn."
	}
	counts := make([]float64, len(results))
	for i, r := range results {
		counts[i] = float64(r.N)
	}
	figure := plots.OverEvents(results, counts, plots.Conventional)
	figure.Caption += " The events are taken in the order of the input."
	return []plots.Figure{figure}, ""
}

// Growth returns the results of ever more of the events, in the order of the input. It is nil without the single
// energies, or if they are sorted.
func Growth(source Source) []*analysis.Result {
	energies := source.Input.Energies
	if slices.IsSorted(energies) || slices.IsSortedFunc(energies, func(a, b float64) int { return cmp.Compare(b, a) }) {
		return nil
	}
	return refitPrefixes(source)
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
			prefix := analysis.Input{Summary: summary, Sliding: source.Input.Sliding, Emax: source.Input.Emax,
				Cache: cache}
			result := analysis.Analyze(prefix, settings)
			results = append(results, &result)
			next += 1 + stride*min(next/3, total/30)
		}
	}
	return append(results, &source.Result)
}

// responseSections draws each measured response.
func responseSections(source Source) (sections []section) {
	if source.Result.Joint == nil {
		figures := plots.Response(source.Settings.Detector.Response, source.Settings.Emin)
		return []section{{Title: "Response of the detector", Figures: figures}}
	}
	for i, set := range source.Sets {
		s := section{Title: "Response of " + set.Name}
		s.Figures = plots.Response(set.Settings.Detector.Response, set.Settings.Emin)
		for k := range s.Figures {
			s.Figures[k].Name += fmt.Sprint("-", i+1)
		}
		sections = append(sections, s)
	}
	return sections
}
