package study

import (
	"math"
	"math/rand/v2"
	"sync"

	"gonum.org/v1/gonum/stat/distuv"

	"crmon/accumulate"
	"crmon/analysis"
	"crmon/event"
)

// maxDrawn is the largest set that Fill draws event by event.
const maxDrawn = 200_000

// Source simulates a spectrum seen through a detector. It is safe for concurrent use.
type Source struct {
	*analysis.Sampler
	emin  float64
	curve func() *analysis.Curve
}

// NewSource returns a source of events at or above the settings' Emin.
func NewSource(sp analysis.Spectrum, s analysis.Settings) (*Source, error) {
	sampler, err := analysis.NewSampler(sp, s.Detector, s.Emin)
	if err != nil {
		return nil, err
	}
	curve := sync.OnceValue(func() *analysis.Curve {
		curve, _ := analysis.NewCurve(sp, s.Detector, s.Emin, s.Emin*1e12) // NewSampler has checked the same arguments
		return curve
	})
	return &Source{sampler, s.Emin, curve}, nil
}

// Energies returns n events.
func (s *Source) Energies(rng *rand.Rand, n int) []float64 {
	energies := make([]float64, n)
	for i := range energies {
		energies[i] = s.Draw(rng)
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

// FillBins is Fill at a cost that does not grow with n. The bins' counts are
// multinomial, and a crowded bin gets the expected moments of its events.
func (s *Source) FillBins(summary *accumulate.Summary, rng *rand.Rand, n int64) {
	const h, crowded = accumulate.BinWidth, 30
	curve, above := s.curve(), 1.0
	for i := 0; n > 0; i++ {
		lo, hi := summary.Edge(i), summary.Edge(i+1)
		share, next := 1.0, curve.Survival(hi)
		if hi*1.01 < event.MaxEnergy {
			share = min(max(1-next/above, 0), 1)
		}
		count := n
		if share < 1 {
			count = int64(distuv.Binomial{N: float64(n), P: share, Src: rng}.Rand())
		}
		n, above = n-count, next
		if count < crowded {
			for range count {
				summary.Add(lo * math.Exp(h*rng.Float64()))
			}
			continue
		}
		// Within a bin the density is linear in ln E, with this relative slope.
		atLo, atHi := lo*curve.Density(lo), hi*curve.Density(hi)
		slope, c := 2*(atHi-atLo)/(atHi+atLo)/h, float64(count)
		summary.AddBin(i, accumulate.Bin{N: count, S1: c * slope * h * h / 12, S2: c * h * h / 12, S3: c * slope * h * h * h * h / 80})
	}
}
