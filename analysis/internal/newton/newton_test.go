package newton

import (
	"math"
	"slices"
	"testing"
)

func cube(n int, lo, hi float64) Box {
	return Box{slices.Repeat(Vector{lo}, n), slices.Repeat(Vector{hi}, n)}
}

// chain is -½ Σ (x_i - x_(i-1) - 1)², with x_(-1) = 0: a random walk with unit steps, which peaks at x_i = i + 1.
func chain(x Vector) Local {
	l := NewLocal(len(x))
	for i := range x {
		miss := x[i] - 1
		if i > 0 {
			miss -= x[i-1]
			l.Grad[i-1] += miss
			l.Hess[i-1][i-1]--
			l.Hess[i][i-1], l.Hess[i-1][i] = 1, 1
		}
		l.Value -= miss * miss / 2
		l.Grad[i] -= miss
		l.Hess[i][i]--
	}
	return l
}

// rosenbrock peaks at (1, 1), at the end of a bent ridge.
func rosenbrock(p Vector) Local {
	x, y := p[0], p[1]
	return Local{
		Value: -(1-x)*(1-x) - 100*(y-x*x)*(y-x*x),
		Grad:  Vector{2*(1-x) + 400*x*(y-x*x), -200 * (y - x*x)},
		Hess:  Matrix{{-2 + 400*y - 1200*x*x, 400 * x}, {400 * x, -200}},
	}
}

func sine(x Vector) Local {
	return Local{math.Sin(x[0]), Vector{math.Cos(x[0])}, Matrix{{-math.Sin(x[0])}}}
}

func TestFindsKnownMaxima(t *testing.T) {
	for name, c := range map[string]struct {
		f           func(Vector) Local
		start, want Vector
		box         Box
	}{
		"16 parameters":    {chain, make(Vector, 16), Vector{1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16}, cube(16, -20, 20)},
		"one on a bound":   {chain, make(Vector, 4), Vector{0.5, 1, 1.5, 2}, cube(4, -2, 2)},
		"one held":         {chain, make(Vector, 3), Vector{3, 6, 7}, cube(3, -9, 9).Fix(1, 6)},
		"from outside":     {chain, Vector{50, -50}, Vector{1, 2}, cube(2, -3, 3)},
		"a bent ridge":     {rosenbrock, Vector{-1.2, 1}, Vector{1, 1}, cube(2, -5, 5)},
		"a ridge, cut off": {rosenbrock, Vector{-1.2, 1}, Vector{0.5, 0.25}, cube(2, -5, 5).Bound(0, -5, 0.5)},
		"from a hollow":    {sine, Vector{-1.5}, Vector{math.Pi / 2}, cube(1, -3, 3)},
	} {
		start := slices.Clone(c.start)
		got := Maximize(c.f, start, c.box, Stop{Gain: 1e-14})
		if !got.Converged || !slices.EqualFunc(got.X, c.want, func(a, b float64) bool { return math.Abs(a-b) < 1e-6 }) {
			t.Errorf("%s: ended at %v (converged: %t), want %v", name, got.X, got.Converged, c.want)
		}
		if !slices.Equal(start, c.start) {
			t.Errorf("%s: the start was changed", name)
		}
	}
}

func TestRoughSearchTrustsItsLastStep(t *testing.T) {
	for _, c := range []struct {
		stop  Stop
		calls int
	}{
		{Stop{Gain: 0.1, Rough: true, Best: math.Inf(-1)}, 1},
		{Stop{Gain: 0.01, Rough: true, Best: 10}, 1}, // 0.08 is nothing beside the way up to 10
		{Stop{Gain: 0.01, Rough: true, Best: 1}, 2},
		{Stop{Gain: 0.01, Best: 10}, 2},
	} {
		calls := 0
		got := Maximize(func(x Vector) Local { calls++; return chain(x) }, Vector{0.6}, cube(1, -3, 3), c.stop)
		if calls != c.calls || math.Abs(got.X[0]-1) > 1e-12 || math.Abs(got.Value) > 1e-12 {
			t.Errorf("%+v: %d calls to reach %g at %v, want %d to reach 0 at 1", c.stop, calls, got.Value, got.X, c.calls)
		}
	}
}

func TestFailureIsNotConvergence(t *testing.T) {
	for name, f := range map[string]func(Vector) Local{
		"NaN":            func(Vector) Local { return Local{math.NaN(), Vector{0}, Matrix{{-1}}} },
		"a false slope":  func(x Vector) Local { return Local{-x[0], Vector{1}, Matrix{{-1}}} },
		"no end in view": func(x Vector) Local { return Local{x[0], Vector{1}, Matrix{{0}}} },
	} {
		if got := Maximize(f, Vector{0}, cube(1, -1e9, 1e9), Stop{Gain: 1e-8}); got.Converged {
			t.Errorf("%s: converged at %v", name, got.X)
		}
	}
}

func TestCovarianceOfARandomWalk(t *testing.T) {
	hess := chain(make(Vector, 5)).Hess
	// With x_0 held, the walk starts again from there.
	got, ok := hess.Covariance([]int{1, 2, 3, 4})
	for i, row := range got {
		for j, covariance := range row {
			if !ok || math.Abs(covariance-float64(min(i, j))) > 1e-12 {
				t.Fatalf("element %d, %d is %g (ok: %t), want %d", i, j, covariance, ok, min(i, j))
			}
		}
	}
	if _, ok := (Matrix{{-1, 2}, {2, -1}}).Covariance([]int{0, 1}); ok {
		t.Error("a saddle has a covariance")
	}
}
