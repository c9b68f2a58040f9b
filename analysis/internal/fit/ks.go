package fit

import (
	"math"
	"slices"

	"crmon/analysis/internal/model"
)

// ksDistance is the largest gap between a curve's distribution function and the
// sample's, on both sides of each cell.
func (s *Sample) ksDistance(survivals func(x []float64) []float64) (distance float64) {
	edges := make([]float64, 0, 2*len(s.cells))
	for i := range s.cells {
		edges = append(edges, s.cells[i].lo, s.cells[i].hi)
	}
	shares, perEvent := survivals(edges), 1/s.N
	for i := range s.cells {
		c := &s.cells[i]
		for _, gap := range [2]float64{(c.nAbove+c.n)*perEvent - shares[2*i], c.nAbove*perEvent - shares[2*i+1]} {
			gap = math.Abs(gap)
			if gap > distance {
				distance = gap
			}
		}
	}
	return distance
}

// ranking gives the exact KS distance without sorting every event. Positive
// floats are ordered like their bits, so the leading bits make fine buckets, and
// only the buckets that could hold the largest gap are sorted.
type ranking struct {
	energies []float64
	lowest   uint64 // the bits of the lowest energy that counts
	shift    uint
	below    []int // below[k] events are in the buckets before k
}

func newRanking(energies []float64, data *Sample) *ranking {
	r := &ranking{energies: energies, lowest: math.Float64bits(data.Emin * (1 - 4e-12))}
	span := math.Float64bits(data.Energy(data.Top+0.01)) - r.lowest
	for span>>r.shift > uint64(min(data.N/2, 1<<18)) {
		r.shift++
	}
	r.below = make([]int, span>>r.shift+2)
	for _, energy := range energies {
		if k, ok := r.bucket(energy); ok {
			r.below[k+1]++
		}
	}
	for k := 1; k < len(r.below); k++ {
		r.below[k] += r.below[k-1]
	}
	return r
}

func (r *ranking) bucket(energy float64) (k uint64, ok bool) {
	bits := math.Float64bits(energy)
	k = (bits - r.lowest) >> r.shift
	return k, bits >= r.lowest && k < uint64(len(r.below)-1)
}

// suspects returns the largest gap at a bucket's edge, and marks the buckets that
// could hold a larger one. Both distribution functions rise, so a range of
// buckets is bounded by its ends, and is halved only while that bound matters.
func (r *ranking) suspects(c *Curve) (distance float64, suspect []bool) {
	type edge struct {
		k           int
		seen, model float64
	}
	buckets := len(r.below) - 1
	visit := func(k int) edge {
		energy := math.Float64frombits(r.lowest + uint64(k)<<r.shift)
		e := edge{k, float64(r.below[k]) / float64(r.below[buckets]), 1 - c.Survival(energy)}
		distance = max(distance, math.Abs(e.seen-e.model))
		return e
	}
	suspect = make([]bool, buckets)
	for spans := [][2]edge{{visit(0), visit(buckets)}}; len(spans) > 0; spans = spans[1:] {
		switch lo, hi := spans[0][0], spans[0][1]; {
		case lo.seen == hi.seen || max(hi.model-lo.seen, hi.seen-lo.model) <= distance:
		case hi.k == lo.k+1:
			suspect[lo.k] = true
		default:
			mid := visit((lo.k + hi.k) / 2)
			spans = append(spans, [2]edge{lo, mid}, [2]edge{mid, hi})
		}
	}
	return distance, suspect
}

func (r *ranking) ksDistance(c *Curve) float64 {
	distance, suspect := r.suspects(c)
	n := float64(r.below[len(suspect)])
	var picked []float64
	for _, energy := range r.energies {
		if k, ok := r.bucket(energy); ok && suspect[k] {
			picked = append(picked, energy)
		}
	}
	slices.Sort(picked)
	rank := 0
	for _, energy := range picked {
		k, _ := r.bucket(energy)
		rank = max(rank, r.below[k])
		expected := 1 - c.Survival(energy)
		distance = max(distance, expected-float64(rank)/n, float64(rank+1)/n-expected)
		rank++
	}
	return distance
}

// ksDistance returns the largest KS distance of a data set from a model's fit.
func (f *Fitter) ksDistance(m *model.Model) (largest float64) {
	curves := make([]*Curve, len(f.Sets))
	for i, l := range f.Sets {
		curve, distance := l.Data.kind.fitted(l, m, f.Best(m).X)
		curves[i] = curve
		largest = max(largest, distance)
	}
	f.curves[m] = curves
	return largest
}

// FittedCurve returns the distribution of a data set's events under a model's fit, or nil for counts.
func (f *Fitter) FittedCurve(set int, m *model.Model) *Curve {
	if f.curves[m] == nil {
		f.ksDistance(m)
	}
	return f.curves[m][set]
}
