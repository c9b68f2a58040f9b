package fit

import (
	"math"
	"slices"
	"sort"

	"crmon/accumulate"
	"crmon/analysis/internal/vec"
)

// Sample is a summary's events at or above Emin, in x = ln(E/Emin).
//
// Each bin becomes one or two weighted points with the bin's own first three
// moments (its Gauss rule), so Σ w·f(x) is the sum of a smooth f over the
// events to fourth order in the bin width.
type Sample struct {
	Emin        float64
	X, W        []float64 // in rising order
	cells       []cell
	N           float64
	SumX, SumX2 float64
	Top         float64 // the largest x
}

// cell holds events between lo and hi. A bin with at most two different
// energies gives them away, and each becomes a cell with lo = hi.
type cell struct {
	lo, hi      float64
	first, last int     // its points in the sample
	n, sum      float64 // the number of its events, and the sum of their x
	// The number of events in the cells above, and the sum of their x.
	nAbove, sumAbove float64
}

// newSample reads the bins from first to last. The lower edge of first is emin.
func newSample(summary *accumulate.Summary, first, last int, emin float64) *Sample {
	var filled int
	for i := range summary.Bins() {
		if i >= first && i <= last {
			filled++
		}
	}
	s := &Sample{
		Emin:  emin,
		X:     make([]float64, 0, 2*filled),
		W:     make([]float64, 0, 2*filled),
		cells: make([]cell, 0, filled+filled/2),
	}
	for i, bin := range summary.Bins() {
		if i >= first && i <= last {
			s.addBin(float64(i-first)*accumulate.BinWidth, bin)
		}
	}
	s.total()
	return s
}

func (s *Sample) addBin(lo float64, bin accumulate.Bin) {
	const h = accumulate.BinWidth
	n := float64(bin.N)
	offset := bin.S1 / n
	mean := lo + h/2 + offset
	variance := bin.S2/n - offset*offset
	if !(variance > 1e-7*h*h) {
		s.addTie(mean, n)
		return
	}
	skew := (bin.S3/n - offset*(3*variance+offset*offset)) / variance
	gap := math.Sqrt(skew*skew + 4*variance)
	below := max(mean+(skew-gap)/2, lo)
	above := min(mean+(skew+gap)/2, lo+h)
	nBelow := n * (1 + skew/gap) / 2
	if whole := math.Round(nBelow); math.Abs(nBelow-whole) < 1e-6 && whole > 0 && whole < n {
		s.addTie(below, whole)
		s.addTie(above, n-whole)
		return
	}
	s.X = append(s.X, below, above)
	s.W = append(s.W, nBelow, n-nBelow)
	s.cells = append(s.cells, cell{lo: lo, hi: lo + h, first: len(s.X) - 2, last: len(s.X) - 1, n: n})
}

func (s *Sample) addTie(x, n float64) {
	x = max(x, 0)
	s.X = append(s.X, x)
	s.W = append(s.W, n)
	s.cells = append(s.cells, cell{lo: x, hi: x, first: len(s.X) - 1, last: len(s.X) - 1, n: n})
}

// total fills in everything that follows from the points.
func (s *Sample) total() {
	for i := len(s.cells) - 1; i >= 0; i-- {
		c := &s.cells[i]
		c.nAbove, c.sumAbove, c.sum = s.N, s.SumX, 0
		for k := c.first; k <= c.last; k++ {
			c.sum += s.W[k] * s.X[k]
			s.SumX2 += s.W[k] * s.X[k] * s.X[k]
		}
		s.N += c.n
		s.SumX += c.sum
	}
	if len(s.X) > 0 {
		s.Top = s.X[len(s.X)-1]
	}
}

// degenerate reports whether every event has the same energy.
func (s *Sample) degenerate() bool { return len(s.X) < 2 || s.Top-s.X[0] < 1e-9 }

// Energy returns the energy at x, in EeV.
func (s *Sample) Energy(x float64) float64 { return s.Emin * math.Exp(x) }

// pooled returns the sample with all of its points in one cell, which is enough for a smooth likelihood.
func (s *Sample) pooled() *Sample {
	pooled := *s
	pooled.cells = []cell{{lo: s.cells[0].lo, hi: s.cells[len(s.cells)-1].hi, last: len(s.X) - 1, n: s.N, sum: s.SumX}}
	return &pooled
}

// moved returns the sample with another Emin, and each x moved by ln(1 + slope·x).
func (s *Sample) moved(emin, slope float64) *Sample {
	x := append(make([]float64, 0, len(s.X)+2*len(s.cells)), s.X...)
	for i := range s.cells {
		x = append(x, s.cells[i].lo, s.cells[i].hi)
	}
	change := make([]float64, len(x))
	vec.Linear(change, x, slope, 1)
	vec.Log(change, change)
	vec.AddScaled(x, x, 1, change)
	moved := &Sample{Emin: emin, X: x[:len(s.X)], W: s.W, cells: slices.Clone(s.cells)}
	edges := x[len(s.X):]
	for i := range moved.cells {
		moved.cells[i].lo, moved.cells[i].hi = edges[2*i], edges[2*i+1]
	}
	moved.total()
	return moved
}

// cellAbove returns the index of the first cell with events above x, or len(s.cells).
func (s *Sample) cellAbove(x float64) int {
	return sort.Search(len(s.cells), func(i int) bool { return s.cells[i].hi > x })
}

// excess returns the number of events above b, and Σ(x - b) over them. Both are
// exact except inside a cell, whose density is taken as the cubic with its moments.
func (s *Sample) excess(b float64) (n, sum float64) {
	i := s.cellAbove(b)
	if i == len(s.cells) {
		return 0, 0
	}
	c := s.cells[i]
	n, sum = c.nAbove, c.sumAbove-b*c.nAbove
	if b <= c.lo {
		return n + c.n, sum + c.sum - c.n*b
	}
	// On [-1, 1] the density is Σ (k + ½)·c_k·P_k, and ∫ P_k from t to 1 is (P_{k-1} - P_{k+1})/(2k + 1).
	half := (c.hi - c.lo) / 2
	t := (b-c.lo)/half - 1
	p, once := legendre(t), [5]float64{1 - t}
	for k := 1; k < len(once); k++ {
		once[k] = (p[k-1] - p[k+1]) / float64(2*k+1)
	}
	n += c.n * once[0] / 2
	sum += c.n * half * once[0] * once[0] / 4
	for point := c.first; point <= c.last; point++ {
		at := legendre((s.X[point]-c.lo)/half - 1)
		for k := 1; k <= 3; k++ {
			n += s.W[point] * at[k] * (float64(k) + 0.5) * once[k]
			sum += s.W[point] * at[k] * half * (once[k-1] - once[k+1]) / 2
		}
	}
	return n, sum
}

// legendre returns the Legendre polynomials P_0 to P_5 at t.
func legendre(t float64) [6]float64 {
	p := [6]float64{1, t}
	for k := 1; k < len(p)-1; k++ {
		p[k+1] = (float64(2*k+1)*t*p[k] - float64(k)*p[k-1]) / float64(k+1)
	}
	return p
}

// splitBetween returns a place near the middle of (lo, hi) where there are events.
func (s *Sample) splitBetween(lo, hi float64) (x float64, ok bool) {
	mid := (lo + hi) / 2
	distance := math.Inf(1)
	next := s.cellAbove(mid)
	for _, c := range s.cells[max(next-1, 0):min(next+1, len(s.cells))] {
		if at := min(max(mid, c.lo), c.hi); at > lo && at < hi && math.Abs(at-mid) < distance {
			x = at
			ok = true
			distance = math.Abs(at - mid)
		}
	}
	return x, ok
}

// LowestTwo returns the x of the lowest event, and how far above it the next cell of events begins.
func (s *Sample) LowestTwo() (lowest, step float64) {
	lowest = s.cells[0].lo
	return lowest, s.cells[min(1, len(s.cells)-1)].lo - lowest
}
