package fit

import (
	"cmp"
	"math"
	"slices"

	"crmon/accumulate"
	"crmon/analysis/internal/detector"
	"crmon/analysis/internal/model"
	"crmon/analysis/internal/newton"
)

// Shifted returns the fitters with the energy scale moved up and down: none if
// there is no systematic error, and false if it can't be applied.
func (f *Fitter) Shifted() (fitters []*Fitter, ok bool) {
	hasError := func(l *Likelihood) bool { return l.Data.Systematic != Systematic{} }
	if f.shifts != nil || !slices.ContainsFunc(f.Sets, hasError) {
		return f.shifts, true
	}
	for _, sign := range []float64{1, -1} {
		sets := make([]*Data, len(f.Sets))
		for i, l := range f.Sets {
			data := *l.Data
			if !f.jagged(model.Broken) {
				data.Sample = data.pooled()
			}
			sets[i], ok = data.shifted(sign)
			if !ok {
				return nil, false
			}
			// A pure rescaling changes nothing relative to Emin, and a scale-free detector is the same at every energy.
			if data.Systematic.P2 == 0 || data.ScaleFree() && sets[i].Top <= data.Top {
				sets[i].like = l
			}
		}
		moved, _ := New(f.cache, sets...) // nil if events have moved to where there is no acceptance
		if moved != nil {
			moved.unshifted = f
			moved.sign = sign
		}
		fitters = append(fitters, moved)
	}
	f.shifts = fitters
	return fitters, true
}

// Systematic is the relative error of the energy scale, P1 + P2 lg(E/EeV). The zero value is none.
type Systematic struct {
	P1 float64 `json:"p1"`
	P2 float64 `json:"p2"`
}

// ShiftEnergy returns E(1 + sign·(P1 + P2 lg E)).
func ShiftEnergy(s Systematic, energy, sign float64) float64 {
	return energy * (1 + sign*(s.P1+s.P2*math.Log10(energy)))
}

// scaleShift multiplies the energy at x by scale + slope·x.
type scaleShift struct {
	energy       func(float64) float64 // the shifted energy
	scale, slope float64
}

// keepsOrder reports whether the energies from Emin up to x stay positive and in order.
func (s scaleShift) keepsOrder(x float64) bool {
	least := min(s.scale, s.scale+s.slope*x)
	return least > 0 && least+s.slope > 0
}

// detectorEmin returns Emin on the scale on which the detector was measured. A response
// depends only on energies relative to Emin, so with this one it moves with the energy scale.
func (d *Data) detectorEmin() float64 { return cmp.Or(d.unshiftedEmin, d.Emin) }

// shifted moves every energy, every edge and the detector by the systematic error, up or down
// by its sign. It fails if that does not keep the energies positive and in order.
func (d *Data) shifted(sign float64) (*Data, bool) {
	shift := scaleShift{
		energy: func(energy float64) float64 { return ShiftEnergy(d.Systematic, energy, sign) },
		slope:  sign * d.Systematic.P2 / math.Ln10,
	}
	shift.scale = shift.energy(d.Emin) / d.Emin
	moved := *d
	moved.unshiftedEmin = d.Emin
	if shift.slope != 0 { // detectorEmin takes the shift at Emin, and this the rest
		moved.Detector = detector.Rescaled(d.Detector, func(energy float64) float64 {
			return shift.energy(energy) / shift.scale
		})
	}
	if !shift.keepsOrder(d.Top+accumulate.BinWidth) || !d.kind.move(&moved, shift) {
		return nil, false
	}
	return &moved, true
}

// inheritedPeaks returns the maxima of the unshifted likelihood, moved with the energies, so that a shifted
// fit needs no survey of its own. It returns nil if the shift could have raised a peak elsewhere.
func (f *Fitter) inheritedPeaks(m *model.Model) (peaks []newton.Result) {
	// A shift that grows with energy bends the spectrum. The tail power, in sigma, says by how much, and
	// that must be small beside the best peak's √(2R). A peak under leastHeight is hardly one at all.
	const leastHeight, bendShare = 0.2, 0.1
	old := f.unshifted
	if old == nil {
		return nil
	}
	height := old.Best(m).Value - old.Pure.Value
	systematic := old.First.Systematic
	var bend float64
	for i, l := range f.Sets {
		if l.Data.Systematic != systematic {
			return nil
		}
		bend += math.Abs(l.Data.tailPower() - old.Sets[i].Data.tailPower())
	}
	if !(height > leastHeight && bend < bendShare*math.Sqrt(2*height)) {
		return nil
	}
	for _, peak := range old.peaks[m] {
		values := m.Values(peak.X, old.Emin)
		values[model.Gamma] += f.Pure.X[model.Gamma] - old.Pure.X[model.Gamma]
		values[model.Cut] = ShiftEnergy(systematic, values[model.Cut], f.sign)
		theta := m.Vector(values, f.Emin)
		if math.IsNaN(theta[model.Cut]) {
			return nil
		}
		value := peak.Value - old.Pure.Value + f.Pure.Value
		peaks = append(peaks, newton.Result{X: theta, Local: newton.Local{Value: value}})
	}
	return peaks
}

// tailPower returns √N (1 - ν2/2ν1²), for ν_k the mean of x^k. It is about 0 ± 1 for a power law.
func (s *Sample) tailPower() float64 { return math.Sqrt(s.N) * (1 - s.N*s.SumX2/(2*s.SumX*s.SumX)) }
