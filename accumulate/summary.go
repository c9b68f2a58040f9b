package accumulate

import (
	"errors"
	"fmt"
	"iter"
	"math"
	"slices"

	"crmon/event"
)

// BinWidth is the width of a summary's bins in ln E: 0.002 in lg E.
const BinWidth = 0.002 * math.Ln10

// edgeSlack, in bins, keeps an event on an edge in the bin above it when a
// change of unit has moved its last digits.
const edgeSlack = 1e-9

// ErrGridMismatch reports two summaries whose bin edges differ.
var ErrGridMismatch = errors.New("the summaries have different bin edges")

// Bin holds a count and the first three power sums of ln E less the bin's centre.
type Bin struct {
	N          int64
	S1, S2, S3 float64
}

// Summary is a sufficient statistic for the fits: its size depends on the range
// of the energies, not on their number. Bin i covers ln(E/anchor) from
// i·BinWidth up to, but not including, (i+1)·BinWidth.
type Summary struct {
	anchor float64
	first  int // the index of bins[0]
	bins   []Bin
}

// NewSummary returns an empty summary with a bin edge exactly at anchor (EeV, positive).
func NewSummary(anchor float64) *Summary {
	return &Summary{anchor: anchor}
}

// Summarize returns the summary of energies, with a bin edge exactly at anchor.
func Summarize(anchor float64, energies []float64) *Summary {
	s := NewSummary(anchor)
	for _, energy := range energies {
		s.Add(energy)
	}
	return s
}

// Anchor returns the lower edge of bin 0, in EeV.
func (s *Summary) Anchor() float64 { return s.anchor }

// Index returns the bin that holds energy.
func (s *Summary) Index(energy float64) int {
	return binOf(ln(energy / s.anchor))
}

func binOf(x float64) int { return int(math.Floor(x*(1/BinWidth) + edgeSlack)) }

// Edge returns the lower edge of bin i, in EeV.
func (s *Summary) Edge(i int) float64 { return s.anchor * math.Exp(float64(i)*BinWidth) }

// NearestEdge returns the bin whose lower edge is closest to energy.
func (s *Summary) NearestEdge(energy float64) int {
	return int(math.Round(math.Log(energy/s.anchor) / BinWidth))
}

// Add counts one event and returns its bin. An energy outside
// [event.MinEnergy, event.MaxEnergy], or NaN, is not counted and gives math.MinInt.
func (s *Summary) Add(energy float64) int {
	if !(energy >= event.MinEnergy && energy <= event.MaxEnergy) {
		return math.MinInt
	}
	i, d := s.locate(energy)
	s.AddBin(i, Bin{1, d, d * d, d * d * d})
	return i
}

// locate returns an energy's bin, and its ln E less the bin's centre.
func (s *Summary) locate(energy float64) (bin int, offset float64) {
	x := ln(energy / s.anchor)
	bin = binOf(x)
	return bin, x - (float64(bin)+0.5)*BinWidth
}

// AddBin adds the sums of b to bin i.
func (s *Summary) AddBin(i int, b Bin) {
	if i < s.first || i >= s.first+len(s.bins) {
		s.cover(i)
	}
	to := &s.bins[i-s.first]
	to.N += b.N
	to.S1 += b.S1
	to.S2 += b.S2
	to.S3 += b.S3
}

// reserve gives an empty summary just the bins for energies from lowest to highest.
func (s *Summary) reserve(lowest, highest float64) {
	s.first = s.Index(lowest)
	s.bins = make([]Bin, s.Index(highest)+1-s.first)
}

func (s *Summary) cover(i int) {
	if len(s.bins) == 0 {
		s.first = i
	}
	if i < s.first {
		s.bins = slices.Insert(s.bins, 0, make([]Bin, s.first-i)...)
		s.first = i
		return
	}
	s.bins = append(s.bins, make([]Bin, i+1-s.first-len(s.bins))...)
}

// Merge adds the events of other, whose bin edges must be those of s.
func (s *Summary) Merge(other *Summary) error {
	shift := s.NearestEdge(other.anchor)
	if math.Abs(math.Log(other.anchor/s.Edge(shift))) > edgeSlack*BinWidth {
		return fmt.Errorf("%w: anchors %g and %g EeV", ErrGridMismatch, s.anchor, other.anchor)
	}
	for i, b := range other.Bins() {
		s.AddBin(i+shift, b)
	}
	return nil
}

// Clone returns a copy that shares nothing with s.
func (s *Summary) Clone() *Summary {
	return &Summary{anchor: s.anchor, first: s.first, bins: slices.Clone(s.bins)}
}

// Bins yields the bins that hold events, by rising energy.
func (s *Summary) Bins() iter.Seq2[int, Bin] {
	return func(yield func(int, Bin) bool) {
		for k, b := range s.bins {
			if b.N > 0 && !yield(s.first+k, b) {
				return
			}
		}
	}
}

// CountFrom returns the number of events in bin i and above.
func (s *Summary) CountFrom(i int) int64 {
	var n int64
	for k, b := range s.Bins() {
		if k >= i {
			n += b.N
		}
	}
	return n
}

// Count returns the number of events at any energy.
func (s *Summary) Count() int64 { return s.CountFrom(math.MinInt) }

// addAll is Merge for a summary with the same anchor.
func (s *Summary) addAll(other *Summary) {
	if len(other.bins) == 0 {
		return
	}
	s.AddBin(other.first, Bin{})
	s.AddBin(other.first+len(other.bins)-1, Bin{})
	to := s.bins[other.first-s.first:][:len(other.bins)]
	for k, b := range other.bins {
		to[k] = Bin{to[k].N + b.N, to[k].S1 + b.S1, to[k].S2 + b.S2, to[k].S3 + b.S3}
	}
}

// without returns the summary less some of its own events. The counts are
// exact, and a bin that empties keeps no residue of rounding.
func (s *Summary) without(part *Summary) *Summary {
	left := NewSummary(s.anchor)
	for i, b := range s.Bins() {
		if p := part.bin(i); b.N > p.N {
			left.AddBin(i, Bin{b.N - p.N, b.S1 - p.S1, max(b.S2-p.S2, 0), b.S3 - p.S3})
		}
	}
	return left
}

func (s *Summary) bin(i int) Bin {
	if i < s.first || i >= s.first+len(s.bins) {
		return Bin{}
	}
	return s.bins[i-s.first]
}

// meanEnergy returns the geometric mean of the events that b sums in bin i.
func (s *Summary) meanEnergy(i int, b Bin) float64 {
	return s.anchor * math.Exp((float64(i)+0.5)*BinWidth+b.S1/float64(b.N))
}

// justBelow returns the energy that the events of bin i and above exceed, and no others do.
func (s *Summary) justBelow(i int) float64 { return s.Edge(i) * (1 - edgeSlack*BinWidth) }

// leastIn returns the least energy that Index puts in bin i, so that a comparison can stand for the logarithm.
func (s *Summary) leastIn(i int) float64 {
	below, in := s.Edge(i-1), s.Edge(i)
	for middle := (below + in) / 2; middle > below && middle < in; middle = (below + in) / 2 {
		if s.Index(middle) >= i {
			in = middle
		} else {
			below = middle
		}
	}
	return in
}

// logSteps divides the mantissa's range, from 1 to 2.
const logSteps = 256

// logTable holds the reciprocal and the logarithm of each step's centre.
var logTable = func() (table [logSteps]struct{ reciprocal, log float64 }) {
	for i := range table {
		table[i].reciprocal = 1 / (1 + (float64(i)+0.5)/logSteps)
		table[i].log = -math.Log(table[i].reciprocal)
	}
	return table
}()

// ln is math.Log to an absolute 4e-16 (1 + |ln x|), at a quarter of the cost. Every event takes one.
//
// With x = 2^k m, and c the centre of m's step, ln x = k ln 2 + ln c + ln(1 + r)
// for r = m/c - 1. Since |r| < 1/512, five terms of the series are enough.
func ln(x float64) float64 {
	const mantissaBits, exponentBias, infinite = 52, 1023, 2047
	bits := math.Float64bits(x)
	exponent := int(bits >> mantissaBits)
	if exponent == 0 || exponent >= infinite { // zero, subnormal, infinite, NaN or negative
		return math.Log(x)
	}
	step := &logTable[bits>>(mantissaBits-8)%logSteps]
	r := math.Float64frombits(bits&(1<<mantissaBits-1)|exponentBias<<mantissaBits)*step.reciprocal - 1
	r2 := r * r
	return float64(exponent-exponentBias)*math.Ln2 + (step.log + (r + r2*(r*(1.0/3)-0.5+r2*(r*0.2-0.25))))
}
