package model

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"sort"

	"crmon/analysis/internal/detector"
	"crmon/analysis/internal/newton"
	"crmon/analysis/internal/num"
	"crmon/analysis/internal/panel"
	"crmon/event"
)

// Sampler draws observed energies at or above Emin. It simulates event by event
// (a true energy, the trigger, an error of the energy) and shares no quadrature with
// the fits, so it can test them. It is safe for concurrent use.
type Sampler struct {
	instrument detector.Instrument
	model      *Model
	theta      newton.Vector
	emin       float64
	slices     []slice
	cumulative []float64 // the chance of proposing each slice or one before it
	guide      []int32   // guide[k] is the first slice with cumulative > k/len(guide)
}

// slice is a range of true v = ln(t/Emin) for rejection sampling.
type slice struct {
	panel.Panel
	ceiling, floor float64 // of f·Ω
	leastZ         float64 // no smaller normal score of the error can reach Emin
}

// NewSampler returns a sampler for a valid spectrum seen through a valid detector.
func NewSampler(sp Spectrum, d detector.Detector, emin float64) (*Sampler, error) {
	s := &Sampler{instrument: detector.NewInstrument(d, emin), emin: emin}
	in := &s.instrument
	s.model, s.theta = PointOf(sp, emin)
	width := func(v float64) float64 { return max(0.02, v/100) }
	var total float64
	for _, p := range panel.Cover(in.LowestTrue(), math.Log(event.MaxEnergy/emin), width, in.Knots(0)) {
		// Within a slice f is monotonic, and the tables are linear.
		logFlux := s.model.LogFluxAt(s.theta, p.Lo, p.Hi)
		next := slice{
			Panel:   p,
			ceiling: math.Exp(slices.Max(logFlux)) * max(in.Acceptance(p.Lo), in.Acceptance(p.Hi)),
			floor:   math.Exp(slices.Min(logFlux)) * min(in.Acceptance(p.Lo), in.Acceptance(p.Hi)),
			leastZ:  math.Inf(-1),
		}
		if in.Smears() {
			if z := in.Kernel.LeastScore(p.Lo+in.LogEmin, p.Hi+in.LogEmin, -p.Hi); z > 0 {
				next.leastZ = z
			}
		}
		total += next.ceiling * (p.Hi - p.Lo) * num.NormalCDF(-next.leastZ)
		s.slices = append(s.slices, next)
		s.cumulative = append(s.cumulative, total)
	}
	if !(total > 0) || math.IsInf(total, 0) {
		return nil, errors.New("this spectrum and detector give no events above emin")
	}
	for i := range s.cumulative {
		s.cumulative[i] /= total
	}
	s.guide = make([]int32, 1024)
	for k := range s.guide {
		s.guide[k] = int32(sort.Search(len(s.slices), func(i int) bool {
			return s.cumulative[i] > float64(k)/float64(len(s.guide))
		}))
	}
	return s, nil
}

// Draw returns one observed energy, in EeV.
func (s *Sampler) Draw(rng *rand.Rand) float64 {
	for {
		u := rng.Float64()
		i := s.guide[int(u*float64(len(s.guide)))]
		for s.cumulative[i] <= u {
			i++
		}
		in := &s.slices[i]
		v := in.Lo + (in.Hi-in.Lo)*rng.Float64()
		height := in.ceiling * rng.Float64()
		if height > in.floor && height > math.Exp(s.model.LogFluxAt(s.theta, v)[0])*s.instrument.Acceptance(v) {
			continue
		}
		energy := s.emin * math.Exp(v)
		if s.instrument.Smears() {
			energy *= s.instrument.Kernel.Ratio(v+s.instrument.LogEmin, normalAbove(rng, in.leastZ))
		}
		if energy >= s.emin && energy <= event.MaxEnergy {
			return energy
		}
	}
}

// normalAbove draws a standard normal z, given z > least. A least that is not
// -Inf must be positive; it uses Robert's exponential proposal.
func normalAbove(rng *rand.Rand, least float64) float64 {
	if math.IsInf(least, -1) {
		return rng.NormFloat64()
	}
	rate := (least + math.Sqrt(least*least+4)) / 2
	for {
		z := least + rng.ExpFloat64()/rate
		if rng.ExpFloat64() > (z-rate)*(z-rate)/2 {
			return z
		}
	}
}
