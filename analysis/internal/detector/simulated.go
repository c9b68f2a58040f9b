package detector

import (
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/mathext"

	"crmon/analysis/internal/measured"
	"crmon/internal/present/human"
)

// simulated is the kernel of a measured response.
type simulated struct{ response *measured.Response }

func (s simulated) At(u float64) Smearing { return measured.At(s.response, u) }

func (s simulated) Core(u float64) Core {
	at := measured.At(s.response, u)
	ratio := math.Exp(at.Centre)
	return Core{Bias: ratio - 1, Width: at.Width * ratio}
}

// Knots are the ends of the simulation, past which the kernel is constant.
func (s simulated) Knots(emin float64) []float64 {
	return []float64{math.Log(s.response.Lowest / emin), math.Log(s.response.Highest / emin)}
}

// Reach is all of the support, which ends with the simulation's outermost events.
func (s simulated) Reach(from, to, _ float64) (down, up float64) {
	down, up = math.Inf(-1), math.Inf(-1)
	for _, u := range [...]float64{from, (from + to) / 2, to} {
		lo, hi := measured.At(s.response, u).Support()
		down, up = max(down, -lo), max(up, hi)
	}
	return down, up
}

func (s simulated) Ratio(u, z float64) float64 {
	return math.Exp(measured.At(s.response, u).Quantile(z))
}

func (s simulated) LeastScore(from, to, y float64) float64 {
	// The margin allows for a kernel that bends between the two ends. The highest score has a chance of 10^-300.
	const margin, highestScore = 0.005, 37
	above := func(u float64) float64 { return measured.At(s.response, u).Chance(y-margin, math.Inf(1)) }
	return min(-mathext.NormalQuantile(min(max(above(from), above(to)), 1)), highestScore)
}

// validateResponse checks that a response stands alone, and that it covers emin.
func (d Detector) validateResponse(emin float64) error {
	// A simulation that starts this little above emin still covers it. A warning then says how far it must go.
	const slack = 1.1
	// A matrix's lowest observed edge may have been rounded.
	const edgeSlack = 1.005
	r, resolution := d.Response, d.Resolution
	switch {
	case r == nil:
		return nil
	case !measured.IsBuilt(r):
		return errors.New("response: it holds no simulation; make it from pairs or from a matrix")
	case resolution.P1 != 0 || resolution.P2 != 0 || len(resolution.Table)+len(d.Bias) > 0:
		return errors.New("response: it takes the place of resolution and bias, so give neither beside it")
	case r.Lowest > emin*slack || r.Highest <= emin*slack:
		return fmt.Errorf("response: its true energies, from %s to %s, don't cover the fitted range, which starts "+
			"at emin = %s; check emin, "+
			"and its unit (response.unit)", energyText(r.Lowest), energyText(r.Highest), energyText(emin))
	case r.ObservedFrom > emin*edgeSlack || r.ObservedTo > 0 && r.ObservedTo <= emin*slack:
		return fmt.Errorf("response: its observed energies, which start at %s, don't cover the fitted range, "+
			"which starts at emin = %s", energyText(r.ObservedFrom), energyText(emin))
	}
	const step, leastEfficiency = 0.2, 1e-3
	for u := math.Log(emin); u < math.Log(r.Highest); u += step {
		if measured.Efficiency(r, u) > leastEfficiency {
			return nil
		}
	}
	return fmt.Errorf("response: it loses every event above emin = %s", energyText(emin))
}

func energyText(energy float64) string { return human.UnitFor(energy).Round(energy, 3) }
