package plots

import (
	"fmt"
	"math"
	"slices"

	"crmon/internal/monitor/status"
	"crmon/internal/present/human"
)

// Rate draws the rate of events against their time, as a step for each of the points.
func Rate(points []status.RatePoint, marks []Mark) Figure {
	points = withoutStub(points)
	highest := 0.0
	for _, p := range points {
		highest = max(highest, p.PerDay)
	}
	unit := human.RateUnitFor(highest)
	steps := line{pen: pen{blue, 1.6, nil}}
	for i, p := range points {
		if i > 0 && p.From.After(points[i-1].To) {
			steps.extend(math.NaN(), math.NaN())
		}
		rate := p.PerDay * unit.Days
		steps.extend(unix(p.From), rate)
		steps.extend(unix(p.To), rate)
		text := fmt.Sprintf("%s, from %s in %s", human.Rate(p.PerDay), human.Events(p.N), human.Span(p.To.Sub(p.From)))
		steps.addReading((unix(p.From)+unix(p.To))/2, rate, text)
	}
	c := &chart{
		x:     timeAxis("Event time", steps.x),
		y:     axis{label: "Events " + unit.Name, margin: 0.05},
		empty: "No rate yet",
	}
	c.x.eventTime = true
	c.x.include(steps.x...)
	c.y.include(0)
	c.y.include(steps.y...)
	c.add("At or above E_{min}", steps)
	c.addMarks(marks)
	return Figure{"rate", "Rate against time", "Events at or above Emin, by their own times.", c}
}

// withoutStub joins a last step that has only begun to the one before. Its few events would pass for a leap.
func withoutStub(points []status.RatePoint) []status.RatePoint {
	const fewEvents = 20
	n := len(points)
	if n < 2 {
		return points
	}
	before, last := points[n-2], points[n-1]
	if last.N >= fewEvents || !last.From.Equal(before.To) || 2*last.To.Sub(last.From) >= before.To.Sub(before.From) {
		return points
	}
	both := status.RatePoint{From: before.From, To: last.To, N: before.N + last.N}
	both.PerDay = float64(both.N) * 24 / both.To.Sub(both.From).Hours()
	return append(slices.Clone(points[:n-2]), both)
}
