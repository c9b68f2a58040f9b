package plots

import (
	"image/color"
	"math"

	"crmon/analysis"
	"crmon/internal/present/human"
)

// responseChart draws quantities of a response against true energy.
type responseChart struct {
	*chart
	unit              human.Unit
	smooth, simulated []analysis.ResponsePoint
}

// quantity reads a value from a point, and its error from the point's own simulated events. That is 0 if they are
// not known.
type quantity func(p analysis.ResponsePoint) (value, err float64)

// Response draws a measured response as crmon uses it, beside the simulation's own points. It may be nil.
func Response(r *analysis.Response, emin float64) []Figure {
	if r == nil {
		return nil
	}
	const steps = 150
	var smooth []analysis.ResponsePoint
	for i := range steps + 1 {
		smooth = append(smooth, r.At(r.Lowest*math.Pow(r.Highest/r.Lowest, float64(i)/steps)))
	}
	newChart := func(label string) responseChart {
		unit := human.UnitFor(emin)
		c := &chart{
			x: axis{label: "True energy [" + unit.Name + "]", scale: logarithmic, margin: 0.03},
			y: axis{label: label, margin: 0.08},
		}
		c.x.include(r.Lowest*unit.PerEeV, r.Highest*unit.PerEeV, emin*unit.PerEeV)
		c.add("E_{min}", guide{at: emin * unit.PerEeV, vertical: true, pen: guidePen})
		return responseChart{c, unit, smooth, r.Simulated()}
	}

	// The factors are the errors of a Gaussian's median and of its 68% range, in units of its width over √n.
	bias := newChart("Median of observed / true")
	bias.y.include(0.99, 1.01)
	bias.addQuantity("As used", "Simulated", blue, func(p analysis.ResponsePoint) (float64, float64) {
		return ifMeasured(p, 1+p.Bias), perRoot(1.25*p.Width, p.Seen)
	})
	width := newChart("Width of ln(observed / true) [%]")
	width.y.include(0)
	width.addQuantity("As used", "Simulated", blue, func(p analysis.ResponsePoint) (float64, float64) {
		return ifMeasured(p, 100*p.Width), perRoot(96*p.Width, p.Seen)
	})
	tails := newChart("Beyond three widths [%]")
	tails.y.include(0, 0.3)
	tails.addQuantity("Too high", "Too high", vermillion, func(p analysis.ResponsePoint) (float64, float64) {
		return percentOf(ifMeasured(p, p.TailUp), p.Seen)
	})
	tails.addQuantity("Too low", "Too low", blue, func(p analysis.ResponsePoint) (float64, float64) {
		return percentOf(ifMeasured(p, p.TailDown), p.Seen)
	})
	tails.add("Log-normal", guide{at: 0.135, pen: faintPen})
	efficiency := newChart("Efficiency [%]")
	efficiency.y.include(0, 100)
	efficiency.addQuantity("As used", "Simulated", blue, func(p analysis.ResponsePoint) (float64, float64) {
		return percentOf(p.Efficiency, p.Thrown)
	})
	const reading = " The line is what the fits use, and the points are the simulation's own."
	return []Figure{
		{"response-bias", "Response: bias", "Where an energy is observed." + reading, bias.chart},
		{"response-width", "Response: width", "Half of the central 68% of the errors." + reading, width.chart},
		{"response-tails", "Response: tails", "On a steep spectrum, the high side counts most." + reading, tails.chart},
		{"response-efficiency", "Response: efficiency", "The share of events that are observed." + reading,
			efficiency.chart},
	}
}

// ifMeasured is NaN for a point that has too few events for more than its efficiency.
func ifMeasured(p analysis.ResponsePoint, value float64) float64 {
	if p.Width == 0 {
		return math.NaN()
	}
	return value
}

func perRoot(spread, events float64) float64 {
	if events == 0 {
		return 0
	}
	return spread / math.Sqrt(events)
}

// percentOf returns a share of some events with its binomial error.
func percentOf(share, events float64) (value, err float64) {
	return 100 * share, perRoot(100*math.Sqrt(share*(1-share)), events)
}

func (c responseChart) addQuantity(lineLabel, pointsLabel string, colour color.NRGBA, read quantity) {
	curve := line{pen: pen{colour, 1.6, nil}}
	for _, p := range c.smooth {
		value, _ := read(p)
		curve.extend(p.Energy*c.unit.PerEeV, value)
	}
	c.y.include(curve.y...)
	c.add(lineLabel, curve)
	bars := errorBars{pen: thinPen(ink)}
	if pointsLabel == lineLabel {
		bars.pen = thinPen(colour)
	}
	for _, p := range c.simulated {
		if value, err := read(p); !math.IsNaN(value) {
			value = max(value, 1e-9) // 0 would be drawn as an upper limit
			x := p.Energy * c.unit.PerEeV
			bars.points = append(bars.points, measurement{x, value, max(value-err, 0), value + err})
		}
	}
	c.addBars(pointsLabel, bars)
}
