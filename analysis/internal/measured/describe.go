package measured

import (
	"math"
	"slices"
)

// Point sums up what a detector does at one true energy t. Shares are fractions.
type Point struct {
	Energy float64 `json:"energy"` // t, in EeV
	Bias   float64 `json:"bias"`   // the median of E/t, less 1
	Width  float64 `json:"width"`  // half of the central 68% of ln(E/t)
	// TailUp and TailDown are the shares over three widths from the median. A log-normal has 0.135% in each.
	TailUp     float64 `json:"tail_up"`
	TailDown   float64 `json:"tail_down"`
	Efficiency float64 `json:"efficiency"`
	// Thrown and Seen are the simulated events behind the point, or 0 if they are not known.
	Thrown float64 `json:"thrown,omitempty"`
	Seen   float64 `json:"seen,omitempty"`
}

const tailWidths = 3

// At returns the response as it is used, at a true energy in EeV.
func (r *Response) At(energy float64) Point {
	u := math.Log(energy)
	s := At(r, u)
	median, width := s.Quantile(0), (s.Quantile(1)-s.Quantile(-1))/2
	return Point{
		Energy: energy, Bias: math.Expm1(median), Width: width, Efficiency: min(Efficiency(r, u), 1),
		TailUp: s.tail(median+tailWidths*width, true), TailDown: s.tail(median-tailWidths*width, false),
	}
}

// Simulated returns the simulation's own points, before any smoothing, by rising energy.
// A point with no Width has seen too few events for more than its efficiency.
func (r *Response) Simulated() []Point { return slices.Clone(r.points) }

// pointsOf merges slices until they span about 0.1 in lg E and have enough events, or span half a decade.
func pointsOf(all []slice, counted bool) (points []Point) {
	const leastSpan, mostSpan, enough = 0.2, 1.1, 300
	for len(all) > 0 {
		n, thrown := 1, all[0].thrown
		for n < len(all) && all[n].hi-all[0].lo < mostSpan && (all[n-1].hi-all[0].lo < leastSpan || thrown < enough) {
			thrown += all[n].thrown
			n++
		}
		if rest := all[n:]; len(rest) > 0 && rest[len(rest)-1].hi-rest[0].lo < leastSpan/2 { // a sliver at the end
			n = len(all)
		}
		point := merge(all[:n]).point(counted)
		points = append(points, point)
		all = all[n:]
	}
	return points
}

func (s slice) point(counted bool) Point {
	const oneSigma, fewest = 0.158655, 10
	p := Point{Energy: math.Exp(s.u), Efficiency: min(max(s.efficiency, 0), 1)}
	if counted {
		p.Thrown, p.Seen = s.thrown, s.seen
	}
	if s.seen < fewest {
		return p
	}
	median := s.quantile(0.5)
	p.Bias = math.Expm1(median)
	p.Width = max((s.quantile(1-oneSigma)-s.quantile(oneSigma))/2, yStep/2)
	for i, y := range s.y {
		switch {
		case y > median+tailWidths*p.Width:
			p.TailUp += s.share[i]
		case y < median-tailWidths*p.Width:
			p.TailDown += s.share[i]
		}
	}
	return p
}
