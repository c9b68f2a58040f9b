package detector

import "crmon/analysis/internal/measured"

// Rescaled returns the detector with each true energy t of its tables, in EeV, called f(t).
// A resolution that is a formula stays as it is.
func Rescaled(d Detector, f func(energy float64) float64) Detector {
	d.Resolution.Table = d.Resolution.Table.rescaled(f)
	d.Acceptance = d.Acceptance.rescaled(f)
	d.Bias = d.Bias.rescaled(f)
	if d.Response != nil {
		d.Response = measured.Rescaled(d.Response, f)
	}
	return d
}

// rescaled leaves out the points, far from the events, where f no longer rises or is not positive.
func (t Table) rescaled(f func(energy float64) float64) (moved Table) {
	var last float64
	for _, point := range t {
		if energy := f(point[0]); energy > last {
			moved = append(moved, [2]float64{energy, point[1]})
			last = energy
		}
	}
	if len(moved) == 0 {
		return t
	}
	return moved
}
