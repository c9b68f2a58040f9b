package study

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/interp"

	"crmon/analysis"
)

// errorShapes are ways in which an efficiency can be wrong. Each point is a
// multiple of Emin, and an error from -1 to 1. Each but the wave fakes
// suppression when its size is positive.
var errorShapes = map[string]analysis.Table{
	"turn-on": {{1, -1}, {2, 1}},
	"loss":    {{3, 1}, {10, -1}},
	"step":    {{5, 1}, {5.05, -1}},
	"slope":   {{1, 1}, {100, -1}},
	"wave":    wave(),
}

// wave has one period in each of four decades.
func wave() analysis.Table {
	const perDecade = 12
	table := make(analysis.Table, 4*perDecade+1)
	for i := range table {
		lg := float64(i) / perDecade
		table[i] = [2]float64{math.Pow(10, lg), -math.Cos(2 * math.Pi * lg)}
	}
	return table
}

// ErrorShapes names the shapes that [EfficiencyError] takes.
func ErrorShapes() []string { return slices.Sorted(maps.Keys(errorShapes)) }

// ParseEfficiencyError reads a factor on the efficiency: a size for shape, or points such as 10:0.97,20:1.
// Empty text gives none.
func ParseEfficiencyError(text, shape string, emin float64) (analysis.Table, error) {
	if text == "" {
		return nil, nil
	}
	if size, err := strconv.ParseFloat(text, 64); err == nil {
		return EfficiencyError(shape, size, emin)
	}
	var table analysis.Table
	for item := range strings.SplitSeq(text, ",") {
		var point [2]float64
		if _, err := fmt.Sscanf(item+"\n", "%g:%g\n", &point[0], &point[1]); err != nil {
			return nil, fmt.Errorf("%q is neither a size, such as 0.02, nor points in EeV, such as 10:0.97,20:1", text)
		}
		table = append(table, point)
	}
	return table, analysis.Settings{Emin: emin, Detector: analysis.Detector{Acceptance: table}}.Validate()
}

// EfficiencyError returns a factor on the efficiency that runs from 1 - size to 1 + size.
func EfficiencyError(shape string, size, emin float64) (analysis.Table, error) {
	table := slices.Clone(errorShapes[shape])
	switch {
	case table == nil:
		return nil, fmt.Errorf("the shape %q is not one of %v", shape, ErrorShapes())
	case !(math.Abs(size) < 1):
		return nil, fmt.Errorf("the size %g is not between -1 and 1 (0.02 means 2%%)", size)
	}
	for i, point := range table {
		table[i] = [2]float64{emin * point[0], 1 + size*point[1]}
	}
	return table, nil
}

// product multiplies two tables at the points of both. An empty one stands for 1.
func product(a, b analysis.Table) analysis.Table {
	points := slices.Concat(a, b)
	if len(a) == 0 || len(b) == 0 {
		return points
	}
	slices.SortFunc(points, func(p, q [2]float64) int { return cmp.Compare(p[0], q[0]) })
	points = slices.CompactFunc(points, func(p, q [2]float64) bool { return p[0] == q[0] })
	first, second := interpolator(a), interpolator(b)
	for i, point := range points {
		points[i][1] = first.Predict(math.Log(point[0])) * second.Predict(math.Log(point[0]))
	}
	return points
}

// interpolator reads a valid table at ln E.
func interpolator(table analysis.Table) interp.Predictor {
	if len(table) == 1 {
		return interp.Constant(table[0][1])
	}
	var x, y []float64
	for _, point := range table {
		x, y = append(x, math.Log(point[0])), append(y, point[1])
	}
	var line interp.PiecewiseLinear
	_ = line.Fit(x, y) // it never returns an error
	return line
}
