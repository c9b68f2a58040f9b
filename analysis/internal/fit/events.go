package fit

import (
	"errors"
	"fmt"
	"math"
	"sort"

	"crmon/accumulate"
	"crmon/analysis/internal/detector"
	"crmon/analysis/internal/model"
	"crmon/analysis/internal/newton"
	"crmon/analysis/internal/num"
	"crmon/analysis/internal/vec"
	"crmon/internal/present/human"
)

// events is the kind of data set that has each event's energy, in a summary. Its likelihood is un-binned.
type events struct {
	energies []float64 // the events themselves, if they are at hand
}

// NewEvents returns the events from the summary's bin edge nearest to emin up to emax, which
// may be +Inf. The summary and the energies may be nil. With an error, the data still give N and Emin.
func NewEvents(summary *accumulate.Summary, energies []float64, emin, emax float64) (*Data, error) {
	if summary == nil {
		summary = accumulate.NewSummary(emin)
	}
	first := summary.NearestEdge(emin)
	last := math.MaxInt
	if edge := summary.Edge(first); math.Abs(edge/emin-1) > 1e-11 {
		emin = edge
	}
	if !math.IsInf(emax, 1) {
		last = summary.Index(emax)
	}
	d := &Data{Sample: newSample(summary, first, last, emin), kind: &events{energies}}
	d.Upper = max(math.Log(emax/emin), d.Top)
	switch {
	case emax <= emin:
		return d, fmt.Errorf("events above %s are left out, which is all of those above Emin = %s",
			human.ExactEnergy(emax), human.ExactEnergy(emin))
	case d.N == 0:
		return d, errNoEvents(summary, emin)
	case d.N >= MinEvents && d.degenerate():
		return d, fmt.Errorf("all %.0f events have the same energy, %s", d.N, human.ExactEnergy(d.Energy(d.Top)))
	}
	return d, d.checkSize()
}

func errNoEvents(summary *accumulate.Summary, emin float64) error {
	lo, hi, ok := EnergyRange(summary)
	if !ok {
		return errors.New("no events")
	}
	return fmt.Errorf("no event is at or above Emin = %s: the energies range from %s to %s",
		human.ExactEnergy(emin), human.Energy(lo, emin), human.Energy(hi, emin))
}

// coarseWidth is the width in ln E of the bins that events are counted in: 0.1 in lg E.
const coarseWidth = 0.1 * math.Ln10

// edgeSlack keeps a cell that starts on an edge in the bin above it.
const edgeSlack = 1e-9

// coarseBins counts the events from Emin up to one empty bin past the largest.
func (*events) coarseBins(d *Data) (bins []detector.Bin) {
	binOf := func(x float64) int { return int(x/coarseWidth + edgeSlack) }
	for i := 0; i <= binOf(d.Top)+1 && float64(i)*coarseWidth < d.Upper-edgeSlack; i++ {
		lo, hi := float64(i)*coarseWidth, min(float64(i+1)*coarseWidth, d.Upper)
		bins = append(bins, detector.Bin{Lo: d.Energy(lo), Hi: d.Energy(hi)})
	}
	for _, c := range d.cells {
		bins[min(binOf(c.lo), len(bins)-1)].Count += c.n
	}
	return bins
}

func (*events) between(d *Data, edges []float64) (groups [][]detector.Bin) {
	onGrid := func(energy float64) float64 {
		return min(max(math.Round(math.Log(energy/d.Emin)/accumulate.BinWidth)*accumulate.BinWidth, 0), d.Upper)
	}
	from := func(x float64) float64 {
		i := sort.Search(len(d.cells), func(i int) bool { return d.cells[i].lo >= x-edgeSlack })
		if i == len(d.cells) || x == d.Upper {
			return 0
		}
		return d.cells[i].n + d.cells[i].nAbove
	}
	for i, edge := range edges[1:] {
		if lo, hi := onGrid(edges[i]), onGrid(edge); hi-lo > edgeSlack {
			groups = append(groups, []detector.Bin{{Lo: d.Energy(lo), Hi: d.Energy(hi), Count: from(lo) - from(hi)}})
		}
	}
	return groups
}

func (*events) extent(d *Data, emin float64) float64 { return d.Top + math.Log(d.Emin/emin) }

func (*events) move(d *Data, shift scaleShift) bool {
	top, upper := d.Top, d.Upper
	d.Sample = d.moved(shift.energy(d.Emin), shift.slope/shift.scale)
	d.kind = &events{}
	// An end far above the events can lie where the shift is no longer monotonic. It then keeps its distance.
	d.Upper += d.Top - top
	if !math.IsInf(upper, 1) && shift.keepsOrder(upper) {
		d.Upper = upper + math.Log1p(shift.slope*upper/shift.scale)
	}
	return true
}

func (*events) respond(d *Data, cache *Cache) (*detector.Response, *indexTables) {
	if cache == nil {
		return detector.ForEvents(d.Detector, d.detectorEmin(), d.Top, d.Upper), nil
	}
	return cache.response(d)
}

// coarse adds one wide, empty bin, which holds all but e^-4 of the events that are expected above the others.
func (*events) coarse(l *Likelihood, gamma float64) (*detector.Response, []detector.Bin) {
	const folds, longest = 4, 12
	d := l.Data
	bins := d.Bins()
	last := bins[len(bins)-1].Hi
	if end := min(last*math.Exp(min(folds/(gamma-1), longest)), d.Energy(d.Upper)); end > last*(1+EdgeRounding) {
		bins = append(bins, detector.Bin{Lo: last, Hi: end})
	}
	return detector.ForBins(d.Detector, d.Emin, bins), bins
}

// fill collapses the events onto the nodes of x. The offset turns a density in x into one per EeV.
func (*events) fill(l *Likelihood) {
	r, data := l.Response, l.Data
	l.counts = r.ObservedMesh.Collapse(data.X, data.W)
	l.offset = -data.SumX - data.N*r.LogEmin
	if r.Smears() {
		return
	}
	l.observed = make([]float64, len(r.X))
	vec.Linear(l.observed, r.X, 1, l.shift)
	if !r.AcceptsAll() {
		for i, x := range data.X {
			l.offset += data.W[i] * math.Log(r.Acceptance(x))
		}
	}
}

func (*events) openEnded() bool { return true }

func (*events) possible(l *Likelihood, _ *model.Model, _ newton.Vector) bool {
	return num.IsFinite(l.offset)
}

// fitted is exact if the events are at hand, and otherwise takes the distance at the summary's bin edges.
func (e *events) fitted(l *Likelihood, m *model.Model, theta newton.Vector) (*Curve, float64) {
	curve := l.Curve(m, theta)
	if len(e.energies) == 0 {
		return curve, l.Data.ksDistance(curve.survivals)
	}
	if l.ranking == nil {
		l.ranking = newRanking(e.energies, l.Data.Sample)
	}
	return curve, l.ranking.ksDistance(curve)
}

// EnergyRange returns about the lowest and highest energy in a summary, and false if it is empty.
func EnergyRange(summary *accumulate.Summary) (lo, hi float64, ok bool) {
	for i, bin := range summary.Bins() {
		hi = summary.Edge(i) * math.Exp(accumulate.BinWidth/2+bin.S1/float64(bin.N))
		if !ok {
			lo, ok = hi, true
		}
	}
	return lo, hi, ok
}
