package analysis

import (
	"math"
	"slices"
	"sort"

	"crmon/accumulate"
	"crmon/analysis/internal/vec"
)

// sample is a summary's events at or above Emin, in x = ln(E/Emin).
//
// Each bin becomes one or two weighted points with the bin's own first three
// moments (its Gauss rule), so Σ w·f(x) is the sum of a smooth f over the
// events to fourth order in the bin width.
type sample struct {
	emin        float64
	x, w        []float64 // in rising order
	cells       []cell
	n           float64
	sumX, sumX2 float64
	top         float64 // the largest x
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
func newSample(summary *accumulate.Summary, first, last int, emin float64) *sample {
	var filled int
	for i := range summary.Bins() {
		if i >= first && i <= last {
			filled++
		}
	}
	s := &sample{emin: emin, x: make([]float64, 0, 2*filled), w: make([]float64, 0, 2*filled), cells: make([]cell, 0, filled+filled/2)}
	for i, bin := range summary.Bins() {
		if i >= first && i <= last {
			s.addBin(float64(i-first)*accumulate.BinWidth, bin)
		}
	}
	s.total()
	return s
}

func (s *sample) addBin(lo float64, bin accumulate.Bin) {
	const h = accumulate.BinWidth
	n := float64(bin.N)
	offset := bin.S1 / n
	mean, variance := lo+h/2+offset, bin.S2/n-offset*offset
	if !(variance > 1e-7*h*h) {
		s.addTie(mean, n)
		return
	}
	skew := (bin.S3/n - offset*(3*variance+offset*offset)) / variance
	gap := math.Sqrt(skew*skew + 4*variance)
	below, above := max(mean+(skew-gap)/2, lo), min(mean+(skew+gap)/2, lo+h)
	nBelow := n * (1 + skew/gap) / 2
	if whole := math.Round(nBelow); math.Abs(nBelow-whole) < 1e-6 && whole > 0 && whole < n {
		s.addTie(below, whole)
		s.addTie(above, n-whole)
		return
	}
	s.x, s.w = append(s.x, below, above), append(s.w, nBelow, n-nBelow)
	s.cells = append(s.cells, cell{lo: lo, hi: lo + h, first: len(s.x) - 2, last: len(s.x) - 1, n: n})
}

func (s *sample) addTie(x, n float64) {
	x = max(x, 0)
	s.x, s.w = append(s.x, x), append(s.w, n)
	s.cells = append(s.cells, cell{lo: x, hi: x, first: len(s.x) - 1, last: len(s.x) - 1, n: n})
}

// total fills in everything that follows from the points.
func (s *sample) total() {
	for i := len(s.cells) - 1; i >= 0; i-- {
		c := &s.cells[i]
		c.nAbove, c.sumAbove, c.sum = s.n, s.sumX, 0
		for k := c.first; k <= c.last; k++ {
			c.sum += s.w[k] * s.x[k]
			s.sumX2 += s.w[k] * s.x[k] * s.x[k]
		}
		s.n += c.n
		s.sumX += c.sum
	}
	if len(s.x) > 0 {
		s.top = s.x[len(s.x)-1]
	}
}

// degenerate reports whether every event has the same energy.
func (s *sample) degenerate() bool { return len(s.x) < 2 || s.top-s.x[0] < 1e-9 }

// energy returns the energy at x, in EeV.
func (s *sample) energy(x float64) float64 { return s.emin * math.Exp(x) }

// pooled returns the sample with all of its points in one cell, which is enough for a smooth likelihood.
func (s *sample) pooled() *sample {
	pooled := *s
	pooled.cells = []cell{{lo: s.cells[0].lo, hi: s.cells[len(s.cells)-1].hi, last: len(s.x) - 1, n: s.n, sum: s.sumX}}
	return &pooled
}

// moved returns the sample with another Emin, and each x moved by ln(1 + slope·x).
func (s *sample) moved(emin, slope float64) *sample {
	x := append(make([]float64, 0, len(s.x)+2*len(s.cells)), s.x...)
	for i := range s.cells {
		x = append(x, s.cells[i].lo, s.cells[i].hi)
	}
	change := make([]float64, len(x))
	vec.Linear(change, x, slope, 1)
	vec.Log(change, change)
	vec.AddScaled(x, x, 1, change)
	moved, edges := &sample{emin: emin, x: x[:len(s.x)], w: s.w, cells: slices.Clone(s.cells)}, x[len(s.x):]
	for i := range moved.cells {
		moved.cells[i].lo, moved.cells[i].hi = edges[2*i], edges[2*i+1]
	}
	moved.total()
	return moved
}

// cellAbove returns the index of the first cell with events above x, or len(s.cells).
func (s *sample) cellAbove(x float64) int {
	return sort.Search(len(s.cells), func(i int) bool { return s.cells[i].hi > x })
}

// excess returns the number of events above b, and Σ(x - b) over them. Both are
// exact except inside a cell, whose density is taken as the cubic with its moments.
func (s *sample) excess(b float64) (n, sum float64) {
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
	n, sum = n+c.n*once[0]/2, sum+c.n*half*once[0]*once[0]/4
	for point := c.first; point <= c.last; point++ {
		at := legendre((s.x[point]-c.lo)/half - 1)
		for k := 1; k <= 3; k++ {
			n += s.w[point] * at[k] * (float64(k) + 0.5) * once[k]
			sum += s.w[point] * at[k] * half * (once[k-1] - once[k+1]) / 2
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
