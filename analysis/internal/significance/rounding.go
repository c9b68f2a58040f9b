package significance

import (
	"math"
	"slices"

	"crmon/analysis/internal/fit"
	"crmon/analysis/internal/model"
)

// Lattice is the grid that energies near Emin were rounded to.
type Lattice struct {
	Lowest, Next float64 // its first two values at or above Emin
	Logarithmic  bool
}

// FindLattice looks for ties among the lowest energies at or above emin.
func FindLattice(energies []float64, emin float64) (Lattice, bool) {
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
		return Lattice{}, false
	}
	ties := 0
	for _, energy := range above {
		if energy <= lowest[len(lowest)-1] {
			ties++
		}
	}
	step := lowest[1] - lowest[0]
	nextStep := lowest[2] - lowest[1]
	linearMiss := math.Abs(nextStep/step - 1)
	logMiss := math.Abs(nextStep/step - lowest[1]/lowest[0])
	regular := min(linearMiss, logMiss) < unevenness && lowest[0]-emin < step*(1+10*fit.EdgeRounding)
	return Lattice{lowest[0], lowest[1], logMiss < linearMiss}, regular && ties >= 2*len(lowest)
}

// RoundingShift is how far rounding moves a significance, in sigma.
type RoundingShift struct {
	misplaced float64 // because Emin is not halfway between two values
	Coarse    float64 // wherever Emin is
}

// RoundingShifts is for n events of index 1 + slope and a resolution width. The
// energies are rounded with a step h in ln E, and the lowest value stands for
// true energies from gap above Emin.
//
// LR is moved most by a break at its lowest limit, b = ln 1.1, whose score is
// the mean of max(b - x, 0). Only a lack of low events counts, since a fit can't
// harden. The resolution blurs the break; its factors are matched to folded fits.
func RoundingShifts(n, slope, width, h, gap float64) (tp, lr RoundingShift) {
	tp = RoundingShift{math.Sqrt(n) * slope * math.Abs(gap), math.Sqrt(n) * slope * slope * h * h / 8}
	b := math.Log(model.MinCut)
	scale := math.Sqrt(3 * n * slope / b)
	return tp, RoundingShift{scale * gap / (1 + 3*width), scale * h * h / (8 * b) / (1 + width/0.07)}
}

// Total returns the sum of both shifts.
func (s RoundingShift) Total() float64 { return s.misplaced + s.Coarse }
