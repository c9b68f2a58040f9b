package analysis

import (
	"fmt"
	"math"
	"slices"
)

// The shifts, in sigma, that rounding may cause without a warning. LR's is for
// the worst cut-off, one of many that its calibration already pays for.
const tolerableTP, tolerableLR = 0.5, 1.0

// lattice is the grid that energies near Emin were rounded to.
type lattice struct {
	lowest, next float64 // its first two values at or above Emin
	logarithmic  bool
}

// findLattice looks for ties among the lowest energies at or above emin.
func findLattice(energies []float64, emin float64) (lattice, bool) {
	const (
		sampleSize = 20000 // enough for ties to show, at a bounded cost
		keep       = 4     // different values: three give two steps to compare
		unevenness = 0.2   // by which two steps of one grid may differ, after a change of unit and printing
		slack      = 4e-12 // keeps an energy that a change of unit has put just under Emin
	)
	var above []float64
	for i := len(energies) - 1; i >= 0 && len(above) < sampleSize; i-- {
		if energies[i] >= emin*(1-slack) {
			above = append(above, energies[i])
		}
	}
	// One pass keeps the lowest few different values, in order.
	var lowest []float64
	for _, energy := range above {
		if len(lowest) == keep && energy >= lowest[keep-1] {
			continue
		}
		if i, found := slices.BinarySearch(lowest, energy); !found {
			lowest = slices.Insert(lowest, i, energy)[:min(len(lowest)+1, keep)]
		}
	}
	if len(lowest) < 3 {
		return lattice{}, false
	}
	ties := 0
	for _, energy := range above {
		if energy <= lowest[len(lowest)-1] {
			ties++
		}
	}
	step, nextStep := lowest[1]-lowest[0], lowest[2]-lowest[1]
	linearMiss, logMiss := math.Abs(nextStep/step-1), math.Abs(nextStep/step-lowest[1]/lowest[0])
	regular := min(linearMiss, logMiss) < unevenness && lowest[0]-emin < step*(1+10*edgeRounding)
	return lattice{lowest[0], lowest[1], logMiss < linearMiss}, regular && ties >= 2*len(lowest)
}

// roundingShift is how far rounding moves a significance, in sigma.
type roundingShift struct {
	misplaced float64 // because Emin is not halfway between two values
	coarse    float64 // wherever Emin is
}

// roundingShifts is for n events of index 1 + slope and a resolution width. The
// energies are rounded with a step h in ln E, and the lowest value stands for
// true energies from gap above Emin.
//
// LR is moved most by a break at its lowest limit, b = ln 1.1, whose score is
// the mean of max(b - x, 0). Only a lack of low events counts, since a fit can't
// harden. The resolution blurs the break; its factors are matched to folded fits.
func roundingShifts(n, slope, width, h, gap float64) (tp, lr roundingShift) {
	tp = roundingShift{math.Sqrt(n) * slope * math.Abs(gap), math.Sqrt(n) * slope * slope * h * h / 8}
	b := math.Log(minCut)
	scale := math.Sqrt(3 * n * slope / b)
	return tp, roundingShift{scale * gap / (1 + 3*width), scale * h * h / (8 * b) / (1 + width/0.07)}
}

func (s roundingShift) total() float64 { return s.misplaced + s.coarse }

// checkRounding warns when rounded energies could move TP or LR, and names the Emin to use.
func (r *Result) checkRounding(in Input, f *fitter) {
	energies, data := in.Energies, f.data
	if energies == nil {
		energies = in.Sample
	}
	grid, ok := findLattice(energies, data.emin)
	if !ok {
		return
	}
	h, step := math.Log(grid.next/grid.lowest), grid.next-grid.lowest
	edge, described := max(grid.lowest-step/2, grid.lowest/2), besideEmin(step, data.emin)
	if grid.logarithmic {
		edge, described = grid.lowest*math.Exp(-h/2), fmt.Sprintf("%.3g in lg E", h/math.Ln10)
	}
	slope := data.n / data.sumX
	tp, lr := roundingShifts(data.n, slope, f.widthAt(0), h, math.Log(edge/data.emin))
	if len(r.LR) == 0 {
		lr = roundingShift{}
	}
	if tp.total() <= tolerableTP && lr.total() <= tolerableLR {
		return
	}

	// The step in ln E falls as 1/Emin, and √N as Emin^(-slope/2).
	const headroom = 0.8 // the advised Emin aims this far under the tolerable shift
	cure := "finer energies"
	if excess := max(tp.coarse/tolerableTP, lr.coarse/tolerableLR); !grid.logarithmic {
		steps := math.Ceil(grid.lowest / step * (math.Pow(excess/headroom, 1/(2+slope/2)) - 1))
		cure = fmt.Sprintf("Emin = %s or %s", formatEnergy(grid.lowest+(steps+0.5)*step), cure)
	}
	advice := fmt.Sprintf("use Emin = %s, halfway between two rounded values", formatEnergy(edge))
	switch {
	case tp.coarse > tolerableTP, tp.total() <= tolerableTP && lr.coarse > tolerableLR:
		advice = "use " + cure
	case lr.coarse > tolerableLR:
		advice += ", for TP; LR needs " + cure
	}
	effect := fmt.Sprintf("move TP by %.1f sigma", tp.total())
	if lr.total() > tolerableLR {
		effect += fmt.Sprintf(" and fake an LR of up to %.1f sigma", lr.total())
	}
	r.Warn(WarnRounding, "energies are rounded to %s, which at this Emin can %s; %s", described, effect, advice)
}
