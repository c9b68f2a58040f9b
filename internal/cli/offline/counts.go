package offline

import (
	"cmp"
	"fmt"
	"slices"

	"crmon/analysis"
	"crmon/internal/input/guess"
)

// takeCounts selects from a table of counts in bins.
func (s *selection) takeCounts(o Options) error {
	for _, option := range []struct {
		name   string
		wanted bool
	}{
		{"--since and --until", !o.Period.IsZero()},
		{"--timeline", o.Timeline},
		{"--scan-emin", o.Scan != nil},
		{"--binned", o.BinWidth > 0},
	} {
		if option.wanted {
			return fmt.Errorf("%s: %w", option.name, ErrNeedsEvents)
		}
	}
	if s.Settings.Exposure.PerYear > 0 && s.file.Bins[0].Exposure == 0 {
		s.warn("there is no flux, since counts have no times for exposure.per_year; give --exposure, " +
			"or a column of exposures")
	}
	if !s.file.Monitor.EminSet {
		s.Settings.Emin = s.file.Bins[0].Low
	}
	s.Input = analysis.Input{Exposure: s.Settings.Exposure.Total, Counts: []analysis.CountBin{}}
	// Exposures that are known only in proportion get their size from the settings, as that of the largest.
	scale := 1.0
	if total := s.Settings.Exposure.Total; s.file.RelativeExposure && total > 0 {
		scale = total / slices.MaxFunc(s.file.Bins, func(a, b guess.Bin) int {
			return cmp.Compare(a.Exposure, b.Exposure)
		}).Exposure
	} else if s.file.RelativeExposure {
		s.Input.RelativeExposure = true
		s.warn("there is no flux, since the table gives the bins' exposures only in proportion; " +
			"give the largest with --exposure")
	}
	const edgeSlack = 1 + 1e-9 // an edge that was given as a logarithm is not exact
	for _, bin := range s.file.Bins {
		if o.Above == 0 || bin.High <= o.Above*edgeSlack {
			kept := analysis.CountBin{Lo: bin.Low, Hi: bin.High, Count: bin.Count, Exposure: scale * bin.Exposure}
			s.Input.Counts = append(s.Input.Counts, kept)
		} else {
			s.Input.Origin.Excluded += int64(bin.Count)
		}
	}
	s.noteAbove(o)
	s.note("Not defined for counts", "outliers, the KS p-value, the scan of Emin, the timeline, drift and rate")
	return nil
}
