package plots

import (
	"fmt"
	"math"
	"slices"

	"crmon/analysis"
	"crmon/internal/present/human"
)

// Scale draws the energy scale that each stretch of time implies. It gives no figure if a result has none.
func Scale(r *analysis.Result, marks []Mark) []Figure {
	if r == nil || r.Scale == nil || r.Scale.Shift == nil {
		return nil
	}
	h := r.Scale
	steps, bars := line{pen: pen{blue, 1.6, nil}}, errorBars{pen: thinPen(blue)}
	for _, s := range h.Stretches {
		scale, middle := 1+*s.Shift, (unix(s.From)+unix(s.To))/2
		steps.extend(unix(s.From), scale)
		steps.extend(unix(s.To), scale)
		steps.extend(math.NaN(), math.NaN())
		steps.addReading(middle, scale, fmt.Sprintf("%s, from %s at %s times the usual rate",
			human.Measure(scale, s.ShiftErr, s.ShiftErr), human.Events(s.Events), human.Decimal(s.Ratio, 2)))
		bars.points = append(bars.points, measurement{middle, scale, scale - *s.ShiftErr, scale + *s.ShiftErr})
	}
	c := &chart{x: timeAxis("Event time", steps.x), y: axis{label: "Energy scale over the usual", margin: 0.08}}
	c.x.eventTime = true
	c.x.include(steps.x...)
	allowed := math.Pow(1+h.Tolerance, 1/(r.Fits[analysis.P].Params["gamma"].Value-1))
	c.y.include(1/allowed, allowed)
	c.add("Seasons", band([]float64{c.x.lo, c.x.hi}, []float64{1 / allowed, 1 / allowed}, []float64{allowed, allowed},
		tint(grey, 55)))
	c.add("", guide{at: 1, pen: zeroLine.pen})
	c.add("Implied by the rate", steps)
	c.addBars("Implied by the rate", bars)
	if !h.Since.IsZero() {
		marks = append(slices.Clip(marks), Mark{Onset, h.Since, h.Since})
	}
	c.addMarks(marks)
	exposure := "time"
	if h.ByExposure {
		exposure = "exposure"
	}
	caption := "The scale that would give each stretch's events per " + exposure + ". A wrong exposure looks the same."
	return []Figure{{"energy-scale", "Energy scale against time", caption, c}}
}
