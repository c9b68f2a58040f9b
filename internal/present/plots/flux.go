package plots

import (
	"fmt"
	"math"
	"slices"

	"crmon/analysis"
	"crmon/internal/present"
	"crmon/internal/present/human"
)

// Centre returns the middle in lg E of a flux point's bin, in EeV.
func Centre(p analysis.FluxPoint) float64 { return math.Sqrt(p.ELo * p.EHi) }

// CubedFlux returns E³J, in EeV² per km² sr yr, of so many events in a point's
// bin. Without an exposure it is E³ dN/dE before the detector, in EeV².
func CubedFlux(p analysis.FluxPoint, events float64) float64 {
	flux := events * p.Correction / (p.EHi - p.ELo)
	if p.Exposure > 0 {
		flux /= p.Exposure
	}
	return flux * math.Pow(Centre(p), 3)
}

// fluxSet is the points of one data set.
type fluxSet struct {
	label  string
	pen    pen
	points []analysis.FluxPoint
}

func fluxSets(r *analysis.Result) (sets []fluxSet) {
	setPens := []pen{dataPen, {vermillion, 1.2, nil}, {green, 1.2, nil}, {purple, 1.2, nil}, {orange, 1.2, nil}}
	for _, p := range present.Telling(r.SpectrumFit.Points) {
		if len(sets) == 0 || sets[len(sets)-1].points[0].Set != p.Set {
			label := "Data"
			if p.Set != "" {
				label = human.Line(present.SetName(r, p.Set), 36)
			}
			sets = append(sets, fluxSet{label: label, pen: setPens[len(sets)%len(setPens)]})
		}
		sets[len(sets)-1].points = append(sets[len(sets)-1].points, p)
	}
	return sets
}

func (s fluxSet) hasExposure() bool { return s.points[0].Exposure > 0 }

// norm returns the factor that takes the model's shape to this set's fluxes, from its fullest bin.
func (s fluxSet) norm(fit *analysis.SpectrumFit) float64 {
	const steps = 64 // of the midpoint rule, which is then good to 1e-4 in a bin of 0.3 in lg E
	p := slices.MaxFunc(s.points, func(a, b analysis.FluxPoint) int { return int(a.N - b.N) })
	var mean float64
	for i := range steps {
		mean += fit.Shape(p.ELo+(p.EHi-p.ELo)*(float64(i)+0.5)/steps) / steps
	}
	return CubedFlux(p, p.Expected) / math.Pow(Centre(p), 3) / mean
}

// Flux draws E³J against E, with model B and its breaks, and the pulls. It draws nothing without that fit.
func Flux(result *analysis.Result) []Figure {
	fit := result.SpectrumFit
	if fit == nil || len(present.Telling(fit.Points)) == 0 {
		return nil
	}
	unit, sets := human.UnitFor(result.Emin), fluxSets(result)
	c := &chart{
		x: axis{label: "Energy E [" + unit.Name + "]", scale: logarithmic},
		y: axis{scale: logarithmic, margin: 0.1},
	}
	c.y.label = "E^{3} J [" + unit.Name + "^{2} km^{−2} sr^{−1} yr^{−1}]"
	for _, s := range sets {
		c.x.include(s.points[0].ELo*unit.PerEeV, s.points[len(s.points)-1].EHi*unit.PerEeV)
	}
	caption := "The flux with the detector taken out, weighted by E³ at each bin's centre, " +
		"with 68% Feldman-Cousins intervals. An arrow is an empty bin's 90% upper limit. " +
		"The line is model B, and the dotted lines are its breaks."

	norm := sets[0].norm(fit)
	scale := unit.PerEeV * unit.PerEeV // from E³J in EeV² to the axis
	absolute := !slices.ContainsFunc(sets, func(s fluxSet) bool { return !s.hasExposure() })
	if !absolute {
		scale = 1 / (norm * cubedShape(fit, result.Emin)) // the model is 1 at Emin
		c.y.label = "E^{3} J [arbitrary units]"
		caption += " Without an exposure the flux has no scale: give analysis.exposure."
	}
	if absolute && slices.ContainsFunc(fit.Points, func(p analysis.FluxPoint) bool { return p.FluxSysHi != nil }) {
		caption += " The band is the systematic error, from the energy scale and the exposure."
		for _, s := range sets {
			s.addSystematic(c, unit, scale)
		}
	}
	c.add("Model B", modelCurve(fit, c.x, unit, scale*norm))
	addBreaks(c, fit, unit)
	for _, s := range sets {
		weight := scale
		if !absolute { // each set is put on the model
			weight *= norm / s.norm(fit)
		}
		c.addBars(s.label, s.bars(unit, weight))
	}
	return []Figure{{"flux", "Flux", caption, c}, pulls(fit, sets, c.x, unit)}
}

// cubedShape returns E³ times model B's shape, at an energy in EeV.
func cubedShape(fit *analysis.SpectrumFit, energy float64) float64 {
	return energy * energy * energy * fit.Shape(energy)
}

// modelCurve returns weight times cubedShape, along the whole of x.
func modelCurve(fit *analysis.SpectrumFit, x axis, unit human.Unit, weight float64) line {
	const points = 240 // about three across a break of the default width, over two decades
	curve := line{pen: pen{blue, 2, nil}}
	for i := range points + 1 {
		energy := x.lo * math.Pow(x.hi/x.lo, float64(i)/points)
		curve.extend(energy, weight*cubedShape(fit, energy/unit.PerEeV))
	}
	return curve
}

// bars returns weight times the set's E³J.
func (s fluxSet) bars(unit human.Unit, weight float64) errorBars {
	bars := errorBars{pen: s.pen}
	for _, p := range s.points {
		one := weight * CubedFlux(p, 1)
		bars.points = append(bars.points, measurement{
			x: Centre(p) * unit.PerEeV, y: float64(p.N) * one, lo: p.NLo * one, hi: p.NHi * one,
		})
	}
	return bars
}

// addSystematic draws the band of weight times the set's E³J, within its systematic errors.
func (s fluxSet) addSystematic(c *chart, unit human.Unit, weight float64) {
	var x, lo, hi []float64
	for _, p := range s.points {
		if p.FluxSysLo == nil || p.FluxSysHi == nil {
			continue
		}
		// Below a sharp end the error can be all of the flux, which a logarithmic axis can't show.
		const leastShare = 0.01
		cubed := weight * math.Pow(Centre(p), 3)
		x = append(x, Centre(p)*unit.PerEeV)
		lo = append(lo, cubed*max(*p.Flux-*p.FluxSysLo, leastShare**p.Flux))
		hi = append(hi, cubed*(*p.Flux+*p.FluxSysHi))
	}
	if len(x) > 1 {
		c.y.include(hi...)
		c.add("Systematic", band(x, lo, hi, tint(grey, 55)))
	}
}

// addBreaks draws a line at each break, with its energy.
func addBreaks(c *chart, fit *analysis.SpectrumFit, unit human.Unit) {
	for _, f := range fit.Features {
		energy := f.Energy.Value * unit.PerEeV
		c.add("Break", guide{at: energy, vertical: true, pen: faintPen, note: human.Digits(energy, 3)})
	}
}

func pulls(fit *analysis.SpectrumFit, sets []fluxSet, x axis, unit human.Unit) Figure {
	c := &chart{x: x, y: axis{label: "Pull [σ]", margin: 0.06}}
	c.y.include(-3, 3)
	c.add("±1σ", band([]float64{x.lo, x.hi}, []float64{-1, -1}, []float64{1, 1}, tint(grey, 55)))
	c.add("", zeroLine)
	addBreaks(c, fit, unit)
	for _, s := range sets {
		dots := line{pen: s.pen, dots: true, apart: true}
		for _, p := range s.points {
			dots.extend(Centre(p)*unit.PerEeV, p.Pull)
		}
		c.y.include(dots.y...)
		c.add(s.label, dots)
	}
	caption := fmt.Sprintf("Each bin's count against model B, as the signed root of its deviance. "+
		"The deviance is %s for %d degrees of freedom.", human.Decimal(fit.Deviance, 1), fit.DOF)
	return Figure{"pulls", "Pulls", caption, c}
}
