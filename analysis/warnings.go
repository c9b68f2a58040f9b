package analysis

import (
	"fmt"
	"math"
	"slices"

	"crmon/accumulate"
	"crmon/internal/human"
)

func (r *Result) warn(format string, args ...any) {
	r.Warnings = append(r.Warnings, fmt.Sprintf(format, args...))
}

// formatEnergy writes an energy given in EeV, in the unit that suits it.
func formatEnergy(energy float64) string { return human.UnitFor(energy).Round(energy, 6) }

// besideEmin writes an energy roughly, in Emin's unit so that the two can be compared.
func besideEmin(energy, emin float64) string { return human.UnitFor(emin).Round(energy, 3) }

// energyRange returns about the lowest and highest energy in a summary, and false if it is empty.
func energyRange(summary *accumulate.Summary) (lo, hi float64, ok bool) {
	for i, bin := range summary.Bins() {
		hi = summary.Edge(i) * math.Exp(accumulate.BinWidth/2+bin.S1/float64(bin.N))
		if !ok {
			lo, ok = hi, true
		}
	}
	return lo, hi, ok
}

func describeNoEvents(summary *accumulate.Summary, emin float64) string {
	lo, hi, ok := energyRange(summary)
	if !ok {
		return "no events"
	}
	return fmt.Sprintf("no event is at or above Emin = %s: the energies range from %s to %s", formatEnergy(emin), besideEmin(lo, emin), besideEmin(hi, emin))
}

// farFromEmin is the factor between Emin and every event that suggests a wrong unit.
const farFromEmin = 100

func (r *Result) checkUnit(summary *accumulate.Summary, data *sample) {
	lo, hi, ok := energyRange(summary)
	if ok && (hi < data.emin/farFromEmin || lo > data.emin*farFromEmin) {
		r.warn("the energies (%s to %s) are all far from Emin = %s, so the energy unit or Emin is probably wrong", besideEmin(lo, data.emin), besideEmin(hi, data.emin), formatEnergy(data.emin))
	}
}

// checkRange warns of what the pure power law can't explain at either end of the data.
func (r *Result) checkRange(f *fitter, pure *Curve) {
	data := f.data
	// The gap must be wide too, or rounded energies would leave one.
	if lowest := data.cells[0].lo; lowest > math.Log(1.15) && data.n*math.Log(pure.survival(lowest)) < -10 {
		r.warn("there is no event between Emin = %s and %s; an Emin below the data's threshold fakes suppression, so raise it",
			formatEnergy(data.emin), besideEmin(data.energy(lowest), data.emin))
	}
	if data.n*pure.survival(data.top) < 1e-4 {
		r.warn("the largest energy, %s, is far above what the power law allows; one wrong event can hide suppression, so check it", besideEmin(data.energy(data.top), data.emin))
	}
	if gamma := f.pure.X[iGamma]; gamma <= minGamma || gamma >= maxGamma {
		r.warn("the pure power law's index is on its limit of %g, so these events are no power law and the significances mean little", gamma)
	}
}

// lattice is the grid that energies near Emin were rounded to.
type lattice struct {
	lowest, next float64 // its first two values at or above Emin
	logarithmic  bool
}

// findLattice looks for ties among the lowest energies at or above emin.
func findLattice(energies []float64, emin float64) (lattice, bool) {
	const sampleSize = 20000
	var above []float64
	for i := len(energies) - 1; i >= 0 && len(above) < sampleSize; i-- {
		if energies[i] >= emin*(1-4e-12) {
			above = append(above, energies[i])
		}
	}
	// One pass keeps the lowest few different values, in order.
	var lowest []float64
	const keep = 4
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
	regular := min(linearMiss, logMiss) < 0.2 && lowest[0]-emin < 1.001*step
	return lattice{lowest[0], lowest[1], logMiss < linearMiss}, regular && ties >= 2*len(lowest)
}

// checkRounding warns when rounded energies could move TP by over half a sigma.
//
// The lowest value stands for true energies from half a step below it. If Emin
// is ε away from there in ln E, TP moves by √N·ε/ν1. Rounding with a step h in
// ln E adds about √N·(h/ν1)²/8 wherever Emin is.
func (r *Result) checkRounding(in Input, data *sample) {
	energies := in.Energies
	if energies == nil {
		energies = in.Sample
	}
	grid, ok := findLattice(energies, data.emin)
	if !ok {
		return
	}
	h := math.Log(grid.next / grid.lowest)
	step := grid.next - grid.lowest
	edge, described := grid.lowest-step/2, besideEmin(step, data.emin)
	if grid.logarithmic {
		edge, described = grid.lowest*math.Exp(-h/2), fmt.Sprintf("%.3g in lg E", h/math.Ln10)
	}
	nu1, rootN := data.sumX/data.n, math.Sqrt(data.n)
	misplaced, coarse := rootN*math.Abs(math.Log(data.emin/max(edge, grid.lowest/2)))/nu1, rootN*h*h/(8*nu1*nu1)
	if misplaced+coarse <= 0.5 {
		return
	}
	advice := fmt.Sprintf("use Emin = %s, halfway between two rounded values", formatEnergy(edge))
	if coarse > 0.5 {
		// In steps, Emin must reach N^¼/(2ν1) with the N that is left above it.
		steps := grid.lowest / step * math.Pow(coarse/0.4, 1/(2+0.5/nu1))
		advice = fmt.Sprintf("use Emin = %s or finer energies", formatEnergy(grid.lowest+(math.Ceil(steps-grid.lowest/step)+0.5)*step))
		if grid.logarithmic {
			advice = fmt.Sprintf("Emin = %s does least harm, but only finer energies cure it", formatEnergy(edge))
		}
	}
	r.warn("energies are rounded to %s, which can move TP by %.1f sigma at this Emin and biases LR too; %s", described, misplaced+coarse, advice)
}
