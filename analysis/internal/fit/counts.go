package fit

import (
	"fmt"
	"math"
	"slices"
	"sort"

	"crmon/analysis/internal/detector"
	"crmon/analysis/internal/model"
	"crmon/analysis/internal/newton"
	"crmon/event"
	"crmon/internal/present/human"
)

// counts is the kind of data set that has counts in bins. Its likelihood is
// Poisson's at its best normalisation, and says nothing of the energies that no bin covers.
type counts struct {
	bins []detector.Bin
}

// EdgeRounding is how far, relatively, a table's rounding may have moved a bin's edge.
const EdgeRounding = 1e-4

// NewCounts returns the bins between emin and emax, which may be +Inf. With an error, the data still give N and Emin.
func NewCounts(bins []detector.Bin, emin, emax float64) (*Data, error) {
	d := &Data{Sample: &Sample{Emin: emin}, kind: &counts{}}
	if err := validateCounts(bins); err != nil {
		return d, err
	}
	bins = slices.DeleteFunc(slices.Clone(bins), func(b detector.Bin) bool {
		return b.Lo < emin*(1-EdgeRounding) || b.Hi > emax*(1+EdgeRounding)
	})
	if len(bins) == 0 {
		return d, fmt.Errorf("no bin starts at or above Emin = %s", human.ExactEnergy(emin))
	}
	if math.Abs(bins[0].Lo/emin-1) < 1e-11 {
		bins[0].Lo = emin
	}
	d.setBins(bins)
	if d.N >= MinEvents && d.degenerate() {
		return d, fmt.Errorf("all %.0f events are in one bin, below %s", d.N, human.ExactEnergy(d.Energy(d.Top)))
	}
	return d, d.checkSize()
}

func validateCounts(bins []detector.Bin) error {
	for i, b := range bins {
		switch {
		case !(b.Lo >= event.MinEnergy && b.Hi > b.Lo && b.Hi <= event.MaxEnergy):
			return fmt.Errorf("bin %d: %g to %g EeV is no range of energies", i+1, b.Lo, b.Hi)
		case i > 0 && (b.Lo <= bins[i-1].Lo || b.Lo < bins[i-1].Hi*(1-EdgeRounding)):
			return fmt.Errorf("bin %d starts at %s, inside or below the bin before it", i+1, human.ExactEnergy(b.Lo))
		case !(b.Count >= 0 && b.Count < math.MaxInt64/float64(len(bins))):
			return fmt.Errorf("bin %d: %g is no number of events", i+1, b.Count)
		case !(b.Exposure >= 0) || math.IsInf(b.Exposure, 1) || (b.Exposure > 0) != (bins[0].Exposure > 0):
			return fmt.Errorf("bin %d: the exposure is %g, but must be positive in every bin or given in none",
				i+1, b.Exposure)
		}
	}
	return nil
}

// setBins makes a cell of each bin that has events, with all of them at its centre.
func (d *Data) setBins(bins []detector.Bin) {
	s := &Sample{Emin: bins[0].Lo}
	for _, b := range bins {
		lo, hi := math.Log(b.Lo/s.Emin), math.Log(b.Hi/s.Emin)
		d.Upper = hi
		if b.Count > 0 {
			s.cells = append(s.cells, cell{lo: lo, hi: hi, first: len(s.X), last: len(s.X), n: b.Count})
			s.X = append(s.X, (lo+hi)/2)
			s.W = append(s.W, b.Count)
		}
	}
	s.total()
	if len(s.cells) > 0 {
		s.Top = s.cells[len(s.cells)-1].hi
	}
	d.Sample = s
	d.kind = &counts{bins}
}

func (c *counts) coarseBins(*Data) []detector.Bin { return c.bins }

// between gives each bin to the range that holds its centre, since a count can't be divided.
func (c *counts) between(_ *Data, edges []float64) (groups [][]detector.Bin) {
	from := func(edge float64) int {
		return sort.Search(len(c.bins), func(i int) bool {
			return math.Sqrt(c.bins[i].Lo*c.bins[i].Hi) >= edge*(1-EdgeRounding)
		})
	}
	for i, edge := range edges[1:] {
		if group := c.bins[from(edges[i]):from(edge)]; len(group) > 0 {
			groups = append(groups, group)
		}
	}
	return groups
}

func (c *counts) extent(_ *Data, emin float64) float64 {
	return math.Log(c.bins[len(c.bins)-1].Hi / emin)
}

func (c *counts) move(d *Data, shift scaleShift) bool {
	if !shift.keepsOrder(d.Upper) {
		return false
	}
	bins := slices.Clone(c.bins)
	for i, b := range bins {
		bins[i].Lo = shift.energy(b.Lo)
		bins[i].Hi = shift.energy(b.Hi)
	}
	d.setBins(bins)
	return true
}

func (c *counts) respond(d *Data, _ *Cache) (*detector.Response, *indexTables) {
	emin := d.detectorEmin()
	bins := slices.Clone(c.bins)
	for i := range bins {
		bins[i].Lo *= emin / d.Emin
		bins[i].Hi *= emin / d.Emin
	}
	return detector.ForBins(d.Detector, emin, bins), nil
}

func (c *counts) coarse(l *Likelihood, _ float64) (*detector.Response, []detector.Bin) {
	return l.Response, c.bins
}

// fill has the offset N ln N - N - Σ ln n!.
func (c *counts) fill(l *Likelihood) {
	l.counts = make([]float64, l.Response.Matrix.Rows())
	l.offset = l.Data.N * (math.Log(l.Data.N) - 1)
	for i, b := range c.bins {
		logFactorial, _ := math.Lgamma(b.Count + 1)
		l.counts[i] = b.Count
		l.offset -= logFactorial
	}
}

func (*counts) openEnded() bool { return false }

func (*counts) possible(l *Likelihood, m *model.Model, theta newton.Vector) bool {
	for i, events := range l.Expected(m, theta) {
		if l.counts[i] > 0 && !(events > 0) {
			return false
		}
	}
	return true
}

func (*counts) fitted(l *Likelihood, m *model.Model, theta newton.Vector) (_ *Curve, distance float64) {
	var gap float64
	for i, events := range l.Expected(m, theta) {
		gap += (events - l.counts[i]) / l.Data.N
		distance = max(distance, math.Abs(gap))
	}
	return nil, distance
}
