package study

import (
	"math/rand/v2"
	"sync"

	"crmon/accumulate"
	"crmon/analysis"
)

// maxDrawn is the largest set that Fill draws event by event.
const maxDrawn = 30_000

// Source simulates a spectrum seen through a detector. It is safe for concurrent use.
type Source struct {
	*analysis.Sampler
	emin      float64
	emax      float64 // if it is not 0, Energies gives none above it
	histogram func() *histogram
}

// NewSource returns a source of events at or above the settings' Emin.
func NewSource(sp analysis.Spectrum, s analysis.Settings) (*Source, error) {
	sampler, err := analysis.NewSampler(sp, s.Detector, s.Emin)
	if err != nil {
		return nil, err
	}
	binned := sync.OnceValue(func() *histogram {
		curve, _ := analysis.NewCurve(sp, s.Detector, s.Emin, s.Emin*1e12) // NewSampler has checked the same arguments
		return newHistogram(curve, s.Emin)
	})
	return &Source{Sampler: sampler, emin: s.Emin, histogram: binned}, nil
}

// Energies returns n events.
func (s *Source) Energies(rng *rand.Rand, n int) []float64 {
	energies := make([]float64, n)
	for i := range energies {
		energies[i] = s.Draw(rng)
		for s.emax > 0 && energies[i] > s.emax {
			energies[i] = s.Draw(rng)
		}
	}
	return energies
}

// Summary returns the summary of n events.
func (s *Source) Summary(rng *rand.Rand, n int64) *accumulate.Summary {
	summary := accumulate.NewSummary(s.emin)
	s.Fill(summary, rng, n)
	return summary
}

// Fill adds n events to a summary that is anchored at Emin.
func (s *Source) Fill(summary *accumulate.Summary, rng *rand.Rand, n int64) {
	if n > maxDrawn {
		s.FillBins(summary, rng, n)
		return
	}
	for range n {
		summary.Add(s.Draw(rng))
	}
}

// FillBins is Fill at a cost that does not grow with n.
func (s *Source) FillBins(summary *accumulate.Summary, rng *rand.Rand, n int64) {
	s.histogram().fill(summary, rng, n)
}
