package panel

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
)

func constant(width float64) func(float64) float64 { return func(float64) float64 { return width } }

func near(t *testing.T, what string, got, want float64) {
	t.Helper()
	if !(math.Abs(got-want) <= 1e-12*max(math.Abs(want), 1)) {
		t.Errorf("%s = %.15g, want %.15g", what, got, want)
	}
}

func TestNodesIntegrateDegree15Exactly(t *testing.T) {
	x, w := Cover(-1, 2, constant(2), nil).Nodes()
	var sum float64
	for i := range x {
		sum += w[i] * math.Pow(x[i], 15)
	}
	if near(t, "∫x^15", sum, (1<<16-1)/16.0); !slices.IsSorted(x) || len(x) != 2*Order {
		t.Errorf("nodes %v", x)
	}
}

func TestCoverKeepsToWidthsAndCuts(t *testing.T) {
	got := Cover(0, 7, func(x float64) float64 { return max(x, 1) }, []float64{-3, 0, 1.5, 1.5, 1.5 + 1e-12, 9})
	if want := (Mesh{{0, 1}, {1, 1.5}, {1.5, 3}, {3, 6}, {6, 7}}); !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
	for x, want := range map[float64]int{-5: 0, 0.99: 0, 1: 1, 5: 3, 7: 4, 50: 4} {
		if i := got.Find(x); i != want {
			t.Errorf("%g is in panel %d, want %d", x, i, want)
		}
	}
}

// A function that is another polynomial of degree 7 in each panel is followed exactly.
func TestInterpolateAndCollapse(t *testing.T) {
	f := func(x float64) float64 { return math.Pow(math.Abs(x-1), 7) - x }
	mesh := Cover(0, 3, constant(2), []float64{1})
	values, _ := mesh.Nodes()
	for i, x := range values {
		values[i] = f(x)
	}
	points, weights := []float64{0, 0.3, 0.99, 1, 1.01, 2.5, 3}, []float64{1, 2, 3, 4, 5, 6, 7}
	function, each := mesh.Interpolate(values), make([]float64, len(points))
	function.AtEach(each, points)
	near(t, "above the mesh", function.At(7), f(3)+2*(f(3)-f(1)))
	var want, got float64
	for i, x := range points {
		near(t, "interpolated", function.At(x), f(x))
		near(t, "one of many", each[i], f(x))
		near(t, "by the basis", floats.Dot(values[mesh.Find(x)*Order:][:Order], new(mesh[mesh.Find(x)].Basis(x))[:]), f(x))
		want += weights[i] * f(x)
	}
	for i, w := range mesh.Collapse(points, weights) {
		got += w * values[i]
	}
	near(t, "collapsed sum", got, want)
}
