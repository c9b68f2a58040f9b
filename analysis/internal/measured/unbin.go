package measured

import (
	"math"
	"sort"

	"gonum.org/v1/gonum/floats"

	"crmon/analysis/internal/num"
)

// A row of a matrix is the distribution of y, blurred twice: by where an event lies in its true bin, and by the
// observed bins. Bins of 0.1 in lg E add 9% in quadrature to a resolution, and so over 2% to a flux. This file
// takes the blur out again.

// fit returns the kernel that gives the matrix, and its rows as slices. The first round takes only the rows that
// are whole. The others show part of a distribution, and the kernel so far supplies the rest.
func (m *matrix) fit() (k *kernel, all []slice) {
	const rounds = 3
	rows := m.wholeRows()
	for range rounds {
		all = nil
		for _, r := range rows {
			all = append(all, m.unbin(r, k))
		}
		k = fitKernel(all)
		rows = m.rows
	}
	return k, all
}

// unbin returns the slice at a row's centre that gives its cells. It corrects a first guess by
// expectation-maximisation, which leaves alone what the bins can't show. known may be nil.
func (m *matrix) unbin(r row, known *kernel) slice {
	const rounds = 100
	s := slice{lo: r.lo, u: (r.lo + r.hi) / 2, hi: r.hi}
	s.thrown, _ = r.thrown()
	if r.sum == 0 {
		return s
	}
	links := m.link(r, known)
	density := guess(r, known)
	outside := len(r.cells) // the index of what lies past the observed range
	expected := make([]float64, outside+1)
	for range rounds {
		clear(expected)
		for _, l := range links {
			expected[l.cell] += l.share * density[l.y]
		}
		inside := floats.Sum(expected[:outside])
		if inside == 0 { // no y in the range leads to these cells
			return s
		}
		for i, c := range r.cells {
			expected[i] = c.chance / max(expected[i], num.Tiny)
		}
		// What lies outside keeps its share of the guess, as far as a total of 1 allows.
		expected[outside] = min(r.sum/inside, max(1-r.sum, 0)/max(expected[outside], num.Tiny))
		corrected := make([]float64, len(density))
		for _, l := range links {
			corrected[l.y] += l.share * expected[l.cell]
		}
		floats.Mul(density, corrected)
		dropNegligible(density)
	}
	s.efficiency = floats.Sum(density)
	// Through the bins' blur, an event tells less about the width.
	_, width := r.core()
	sharpness := max(width*width/(width*width+(r.hi-r.lo)*(r.hi-r.lo)/6), 0.3)
	s.seen = s.thrown * r.sum * sharpness * sharpness
	s.thrown *= min(r.sum/s.efficiency, 1)
	s.y, s.share = distributionOf(density)
	if known != nil { // from the bin's mean to its centre
		s.efficiency -= (known.efficiency.at(r.lo) + known.efficiency.at(r.hi) - 2*known.efficiency.at(s.u)) / 6
	}
	return s
}

func dropNegligible(density []float64) {
	least := 1e-14 * floats.Max(density)
	for i, value := range density {
		if value < least {
			density[i] = 0
		}
	}
}

// link says that this share of the events in a bin of y land in a cell of their row, or past the last one: outside.
type link struct {
	y, cell int
	share   float64
}

// link follows each y from every part of the true bin. With a known kernel, the parts have their own efficiency,
// and their y moves with the centre.
func (m *matrix) link(r row, known *kernel) (links []link) {
	const parts = 6
	u, width := (r.lo+r.hi)/2, (r.hi-r.lo)/parts
	var weights [parts]float64
	var edges [parts + 1]float64 // where y = 0 lands
	for i := range edges {
		edges[i] = r.lo + float64(i)*width
		if known != nil {
			edges[i] += known.centre.at(edges[i]) - known.centre.at(u)
		}
	}
	for i := range weights {
		weights[i] = 1
		if known != nil {
			weights[i] = max(known.efficiency.at(r.lo+(float64(i)+0.5)*width), 1e-3)
		}
	}
	floats.Scale(1/floats.Sum(weights[:]), weights[:])

	shares := make([]float64, len(r.cells)+1)
	for bin := range yBins {
		y := float64(firstYBin+bin) * yStep
		clear(shares)
		for i, weight := range weights {
			lo := min(edges[i], edges[i+1]) + y
			hi := max(max(edges[i], edges[i+1])+y, lo+yStep)
			overlap := func(from, to float64) float64 { return max(min(hi, to)-max(lo, from), 0) / (hi - lo) }
			j := sort.Search(len(r.cells), func(j int) bool { return r.cells[j].hi > lo })
			for ; j < len(r.cells) && r.cells[j].lo < hi; j++ {
				shares[j] += weight * overlap(r.cells[j].lo, r.cells[j].hi)
			}
			shares[len(r.cells)] += weight * (1 - overlap(m.from, m.to))
		}
		for cell, share := range shares {
			if share > 1e-12 {
				links = append(links, link{bin, cell, share})
			}
		}
	}
	return links
}

// guess returns a smooth density of y to start from: the known kernel's, or a Gaussian with the row's mean and its
// variance less the bins'. Two wider ones let it grow any tail.
func guess(r row, known *kernel) []float64 {
	u := (r.lo + r.hi) / 2
	density := make([]float64, yBins)
	add := func(share float64, f func(y float64) float64) {
		for i := range density {
			density[i] += share * f(float64(firstYBin+i)*yStep)
		}
	}
	var centre, width float64
	addGaussian := func(share, widths float64) {
		sigma := widths * width
		add(share/sigma, func(y float64) float64 {
			z := (y - centre) / sigma
			return math.Exp(max(-z*z/2, -100) - num.LogSqrt2Pi)
		})
	}
	if known == nil {
		centre, width = r.core()
		addGaussian(1, 1)
		addGaussian(0.02, 3)
	} else {
		smearing := known.at(u)
		centre, width = smearing.Centre, smearing.Width
		add(1, smearing.density)
	}
	addGaussian(1e-6, 3)
	addGaussian(1e-9, 1/width)
	return density
}

// core returns roughly the mean and the width of a row's y, without its tails.
func (r row) core() (centre, width float64) {
	const tailBelow = 0.02 // of the highest cell
	trueWidth := r.hi - r.lo
	var sum, square, blur float64
	least := tailBelow * r.peak().chance
	for _, c := range r.cells {
		if c.chance < least {
			continue
		}
		lo, hi := max(c.lo, min(c.hi, r.lo)-1), min(c.hi, max(c.lo, r.hi)+1) // a bin may have no end
		y := (lo+hi)/2 - (r.lo+r.hi)/2
		sum += c.chance
		centre += c.chance * y
		square += c.chance * y * y
		blur += c.chance * ((hi-lo)*(hi-lo) + trueWidth*trueWidth) / 12
	}
	centre /= sum
	variance := (square-blur)/sum - centre*centre
	return centre, max(math.Sqrt(max(variance, 0)), trueWidth/8, minWidth)
}
