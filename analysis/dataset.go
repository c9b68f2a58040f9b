package analysis

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"crmon/accumulate"
	"crmon/analysis/internal/detector"
	"crmon/event"
)

// minEvents is the fewest events that can be analysed.
const minEvents = 3

// Input is a set of events, as a summary or as counts in bins. Only one of the
// two is required. Analyze changes nothing in it but Cache.
type Input struct {
	Summary *accumulate.Summary
	// Energies are exactly the summary's events, in any order. They make the KS
	// distance and the Emin scan exact.
	Energies []float64
	// Sample is some recent energies, to see rounding when Energies is nil.
	Sample []float64
	// Before holds the events before these, on the same grid, for Result.Drift.
	// Only its counts are read.
	Before *accumulate.Summary
	// Recent holds the latest events, with which Result.Drift finds when a change began. It may be nil.
	Recent *accumulate.Recent
	// Sliding says that events can leave the set. Result.Anytime is then left
	// out, because its guarantee holds only for a growing set.
	Sliding bool

	// Counts takes the place of Summary. The bins rise and don't overlap, and an
	// empty one counts. Those that start below Emin are left out, and nothing is
	// assumed about the energies that no bin covers.
	Counts []CountBin
	// Emax, if it is not 0, says that the events above this energy were taken
	// out. The models then end there, so that the cut is not read as suppression.
	Emax float64
	// Exposure is that of exactly these events, in km² sr yr, or 0 if it is unknown.
	Exposure float64
	// Origin says where the events came from.
	Origin Origin
	// Cache speeds up repeated analyses of nearly the same events. It may be nil.
	Cache *Cache
}

// dataset is observations at or above Emin, with their detector.
type dataset struct {
	*sample
	detector   Detector
	systematic Systematic
	upper      float64    // the x = ln(E/Emin) at which observation ends, or +Inf
	bins       []CountBin // nil for events
	energies   []float64  // the events themselves, if they are at hand
}

// above returns the first bin and the events from the bin edge nearest to emin up to Emax.
func (in Input) above(emin float64) (first int, data *sample) {
	first, last := in.Summary.NearestEdge(emin), math.MaxInt
	if edge := in.Summary.Edge(first); math.Abs(edge/emin-1) > 1e-11 {
		emin = edge
	}
	if in.truncated() {
		last = in.Summary.Index(in.Emax)
	}
	return first, newSample(in.Summary, first, last, emin)
}

func (in Input) truncated() bool { return in.Emax > 0 && !math.IsInf(in.Emax, 1) }

// dataset returns the observations at or above the edge nearest to s.Emin, and
// the reason if they can't be fitted.
func (in Input) dataset(s Settings) (*dataset, error) {
	d := &dataset{detector: s.Detector, systematic: s.Systematic, upper: math.Inf(1), energies: in.Energies}
	if in.Counts != nil {
		if err := d.takeCounts(in, s.Emin); err != nil {
			return d, err
		}
		return d, d.check()
	}
	if in.Summary == nil {
		in.Summary = accumulate.NewSummary(s.Emin)
	}
	_, d.sample = in.above(s.Emin)
	if in.truncated() {
		if d.upper = max(math.Log(in.Emax/d.emin), d.top); in.Emax <= d.emin {
			return d, fmt.Errorf("events above %s are left out, which is all of those above Emin = %s", formatEnergy(in.Emax), formatEnergy(d.emin))
		}
	}
	if d.n == 0 {
		return d, errors.New(describeNoEvents(in.Summary, d.emin))
	}
	return d, d.check()
}

func (d *dataset) check() error {
	switch {
	case d.n < minEvents:
		return fmt.Errorf("too few events at or above Emin: %g, and a fit needs %d", d.n, minEvents)
	case d.degenerate() && d.bins != nil:
		return fmt.Errorf("all %.0f events are in one bin, below %s", d.n, formatEnergy(d.energy(d.top)))
	case d.degenerate():
		return fmt.Errorf("all %.0f events have the same energy, %s", d.n, formatEnergy(d.energy(d.top)))
	}
	return nil
}

// edgeRounding is how far, relatively, a table's rounding may have moved a bin's edge.
const edgeRounding = 1e-4

// takeCounts keeps the bins between emin and Emax.
func (d *dataset) takeCounts(in Input, emin float64) error {
	d.sample, d.energies = &sample{emin: emin}, nil
	if err := validateCounts(in.Counts); err != nil {
		return err
	}
	bins := slices.DeleteFunc(slices.Clone(in.Counts), func(b CountBin) bool {
		return b.Lo < emin*(1-edgeRounding) || (in.truncated() && b.Hi > in.Emax*(1+edgeRounding))
	})
	if len(bins) == 0 {
		return fmt.Errorf("no bin starts at or above Emin = %s", formatEnergy(emin))
	}
	if math.Abs(bins[0].Lo/emin-1) < 1e-11 {
		bins[0].Lo = emin
	}
	d.setBins(bins)
	return nil
}

func validateCounts(bins []CountBin) error {
	for i, b := range bins {
		switch {
		case !(b.Lo >= event.MinEnergy && b.Hi > b.Lo && b.Hi <= event.MaxEnergy):
			return fmt.Errorf("bin %d: %g to %g EeV is no range of energies", i+1, b.Lo, b.Hi)
		case i > 0 && (b.Lo <= bins[i-1].Lo || b.Lo < bins[i-1].Hi*(1-edgeRounding)):
			return fmt.Errorf("bin %d starts at %s, inside or below the bin before it", i+1, formatEnergy(b.Lo))
		case !(b.Count >= 0 && b.Count < math.MaxInt64/float64(len(bins))):
			return fmt.Errorf("bin %d: %g is no number of events", i+1, b.Count)
		case !(b.Exposure >= 0) || math.IsInf(b.Exposure, 1) || (b.Exposure > 0) != (bins[0].Exposure > 0):
			return fmt.Errorf("bin %d: the exposure is %g, but must be positive in every bin or given in none", i+1, b.Exposure)
		}
	}
	return nil
}

// setBins makes a cell of each bin that has events, with all of them at its centre.
func (d *dataset) setBins(bins []CountBin) {
	s := &sample{emin: bins[0].Lo}
	d.sample, d.bins = s, bins
	for _, b := range bins {
		lo, hi := math.Log(b.Lo/s.emin), math.Log(b.Hi/s.emin)
		if d.upper = hi; b.Count > 0 {
			s.cells = append(s.cells, cell{lo: lo, hi: hi, first: len(s.x), last: len(s.x), n: b.Count})
			s.x, s.w = append(s.x, (lo+hi)/2), append(s.w, b.Count)
		}
	}
	if s.total(); len(s.cells) > 0 {
		s.top = s.cells[len(s.cells)-1].hi
	}
}

// shifted moves every energy and every edge by the systematic error, up or down
// by its sign. It fails if that does not keep the energies positive and in order.
func (d *dataset) shifted(sign float64) (*dataset, bool) {
	sys, moved := d.systematic, *d
	scale, slope := sys.shift(d.emin, sign)/d.emin, sign*sys.P2/math.Ln10
	keepsOrder := func(x float64) bool {
		least := min(scale, scale+slope*x)
		return least > 0 && least+slope > 0
	}
	if !keepsOrder(d.top+accumulate.BinWidth) || (d.bins != nil && !keepsOrder(d.upper)) {
		return nil, false
	}
	if d.bins != nil {
		bins := slices.Clone(d.bins)
		for i, b := range bins {
			bins[i].Lo, bins[i].Hi = sys.shift(b.Lo, sign), sys.shift(b.Hi, sign)
		}
		moved.setBins(bins)
		return &moved, true
	}
	moved.sample, moved.energies = d.moved(sys.shift(d.emin, sign), slope/scale), nil
	// An end far above the events can lie where the shift is no longer monotonic. It then keeps its distance.
	if moved.upper += moved.top - d.top; !math.IsInf(d.upper, 1) && keepsOrder(d.upper) {
		moved.upper = d.upper + math.Log1p(slope*d.upper/scale)
	}
	return &moved, true
}

// scaleFree reports whether a power law is observed as a power law, with no end.
func (d *dataset) scaleFree() bool { return detector.ScaleFree(d.detector) && math.IsInf(d.upper, 1) }

// unsmearedEvents reports whether the observations are true energies.
func (d *dataset) unsmearedEvents() bool { return d.bins == nil && !detector.Smears(d.detector) }
