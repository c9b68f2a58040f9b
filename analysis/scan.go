package analysis

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"crmon/accumulate"
	"crmon/analysis/internal/detector"
	"crmon/analysis/internal/fit"
	"crmon/analysis/internal/model"
	"crmon/analysis/internal/num"
	"crmon/analysis/internal/significance"
)

// DefaultMinTail is the fewest events that a scan keeps above Emin by default.
const DefaultMinTail = 50

// A scan tries at most about triedEdges for the best Emin, and draws its curve through scanPoints.
const triedEdges, scanPoints = 400, 80

// A point's cost grows with the range of the energies, so a curve over more than wideScan decades gets a
// quarter of them.
const wideScan = 12

// ScanOptions limit a scan of Emin.
type ScanOptions struct {
	Floor   float64 // the lowest Emin to try, in EeV; default: the lowest event
	MinTail int     // default: DefaultMinTail
}

func (o ScanOptions) minTail() int { return max(cmp.Or(o.MinTail, DefaultMinTail), fit.MinEvents) }

// ScanEmin fits the pure power law above a range of Emin, and finds the Emin
// with the smallest KS distance. s.Emin plays no part.
//
// With in.Energies and a detector that keeps a power law's shape, every event's
// energy is tried. Otherwise the summary's bin edges are.
func ScanEmin(in Input, s Settings, o ScanOptions) (*Scan, error) {
	if err := s.Validate(); err != nil {
		return nil, err
	}
	if in.Summary == nil {
		in.Summary = accumulate.Summarize(s.Emin, in.Energies)
	}
	best, err := BestEmin(in, s.Detector, o)
	if err != nil {
		return nil, err
	}
	scan := &Scan{
		BestEmin: best, MinTail: o.minTail(), Floor: o.Floor,
		Note: "A scan is a diagnostic: its significances do not pay for choosing Emin from the data.",
	}
	atBest := Input{Summary: in.Summary, Emax: in.Emax}
	if in.Energies != nil {
		atBest = Input{Summary: accumulate.Summarize(best, in.Energies), Energies: in.Energies, Emax: in.Emax}
	}
	add := func(in Input, emin float64) {
		if point, ok := scanPoint(in, s, emin); ok {
			scan.Points = append(scan.Points, point)
		}
	}
	add(atBest, best)
	edges := scanEdges(in.Summary, o)
	points := scanPoints
	if len(edges) > 0 && math.Log10(edges[len(edges)-1]/edges[0]) > wideScan {
		points /= 4
	}
	for _, edge := range thin(edges, points) {
		if math.Abs(edge/best-1) > 1e-9 {
			add(Input{Summary: in.Summary, Emax: in.Emax}, edge)
		}
	}
	slices.SortFunc(scan.Points, func(a, b ScanPoint) int { return cmp.Compare(a.Emin, b.Emin) })
	return scan, nil
}

// BestEmin returns Scan.BestEmin without the cost of the curve. With in.Energies,
// in.Summary may be nil.
func BestEmin(in Input, d Detector, o ScanOptions) (float64, error) {
	if in.Counts != nil {
		return 0, errors.New("a scan of Emin needs events, not counts in bins")
	}
	if in.Summary == nil && len(in.Energies) == 0 {
		return 0, errors.New("no events")
	}
	if d.Response != nil { // below it the response is not known
		o.Floor = max(o.Floor, d.Response.Lowest, d.Response.ObservedFrom)
	}
	best, least := 0.0, math.Inf(1)
	if in.Energies != nil && detector.ScaleFree(d) && !in.truncated() {
		best = fit.ExactBestEmin(in.Energies, o.Floor, o.minTail())
	} else {
		if in.Summary == nil {
			in.Summary = accumulate.Summarize(cmp.Or(o.Floor, 1), in.Energies)
		}
		for _, edge := range thin(scanEdges(in.Summary, o), triedEdges) {
			if distance := pureDistance(in, Settings{Emin: edge, Detector: d}); distance < least {
				best, least = edge, distance
			}
		}
	}
	if best == 0 {
		return 0, fmt.Errorf("no Emin leaves %d events with different energies above it", o.minTail())
	}
	return best, nil
}

// pureDistance returns the KS distance of the best power law, or +Inf if there is none.
func pureDistance(in Input, s Settings) float64 {
	in.Energies = nil // the bin edges are near enough
	data, err := in.dataset(s)
	if err != nil {
		return math.Inf(1)
	}
	return fit.PowerLawDistance(data)
}

// scanEdges returns the lower edges of the bins with events that a scan may start at.
func scanEdges(summary *accumulate.Summary, o ScanOptions) []float64 {
	var edges []float64
	left := summary.Count()
	for i, bin := range summary.Bins() {
		if edge := summary.Edge(i); edge >= o.Floor*(1-1e-11) && left >= int64(o.minTail()) {
			edges = append(edges, edge)
		}
		left -= bin.N
	}
	return edges
}

// thin keeps at most about count of the edges, evenly spaced in ln E.
func thin(edges []float64, count int) []float64 {
	if len(edges) <= count {
		return edges
	}
	ratio := math.Pow(edges[len(edges)-1]/edges[0], 1/float64(count))
	kept := edges[:1:1]
	for _, edge := range edges[1:] {
		if edge >= kept[len(kept)-1]*ratio {
			kept = append(kept, edge)
		}
	}
	return kept
}

func scanPoint(in Input, s Settings, emin float64) (ScanPoint, bool) {
	s.Emin, in.Cache = emin, nil
	f, err := in.fitter(s)
	if err != nil {
		return ScanPoint{}, false
	}
	shifted, _ := f.Shifted()
	tp, _ := significance.TailPower(f)
	pure := f.Describe(model.Pure, ProfileErrors, shifted)
	point := ScanPoint{
		Emin: f.Emin, N: int64(f.N), TP: tp.Sigma,
		Gamma: *pure.Params["gamma"],
		KS:    pure.KS,
	}
	change := func(moved *fit.Fitter) *float64 {
		if moved == nil || point.TP == nil {
			return nil
		}
		if there, _ := significance.TailPower(moved); there.Sigma != nil {
			return num.Finite(*there.Sigma - *point.TP)
		}
		return nil
	}
	if shifted != nil {
		point.TPSysUp = change(shifted[0])
		point.TPSysDown = change(shifted[1])
	}
	return point, true
}
