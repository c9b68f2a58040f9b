package vec

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func random(n int, scale float64) []float64 {
	rng, x := rand.New(rand.NewPCG(uint64(n), math.Float64bits(scale))), make([]float64, n)
	for i := range x {
		x[i] = scale * (2*rng.Float64() - 1)
	}
	return x
}

// agree allows a relative error, of at least floor.
func agree(t *testing.T, what string, got, want []float64, relative, floor float64) {
	t.Helper()
	for i := range want {
		if got[i] != want[i] && !(math.Abs(got[i]-want[i]) <= relative*max(math.Abs(want[i]), floor)) {
			t.Fatalf("%s, element %d of %d: %.17g, want %.17g", what, i, len(want), got[i], want[i])
		}
	}
}

func TestVectorFormsAgreeWithThePlainOnes(t *testing.T) {
	for _, n := range []int{0, 1, 3, 4, 7, 16, 21, 32, 5003} {
		for _, scale := range []float64{1e-9, 1, 40, 800} {
			x, y := random(n, scale), random(n, 3)
			got, want, got2, want2 := make([]float64, n), make([]float64, n), make([]float64, n), make([]float64, n)
			Exp(got, x)
			plainExp(want, x)
			agree(t, "Exp", got, want, 1e-15, 0)

			for i := range got2 {
				got2[i] = max(want[i], 1e-300)
			}
			Log(got, got2)
			plainLog(want, got2)
			agree(t, "Log", got, want, 1e-15, 0)

			copy(got2, x)
			Softplus(got, got2, got2)
			plainSoftplus(want, want2, x)
			agree(t, "Softplus", got, want, 1e-15, 1)
			agree(t, "its derivative", got2, want2, 1e-15, 0)

			Mul(got, x, y)
			plainMul(want, x, y)
			agree(t, "Mul", got, want, 0, 0)
			Linear(got, x, 2.5, -1)
			plainLinear(want, x, 2.5, -1)
			agree(t, "Linear", got, want, 1e-15, 1)
			Ramp(got, x, scale/3)
			plainRamp(want, x, scale/3)
			agree(t, "Ramp", got, want, 0, 0)
			AddScaled(got, y, -0.3, x)
			plainAddScaled(want, y, -0.3, x)
			agree(t, "AddScaled", got, want, 1e-15, 3)
			agree(t, "Dot", []float64{Dot(x, y)}, []float64{plainDot(x, y)}, 1e-15, scale*float64(n))
		}
	}
}

func TestKnownValues(t *testing.T) {
	got, slope := make([]float64, 4), make([]float64, 4)
	Exp(got, []float64{math.Inf(-1), 0, 1, math.Inf(1)})
	agree(t, "Exp", got, []float64{0, 1, math.E, 1.0142320547350045e304}, 1e-15, 0)
	Log(got, []float64{1, 2, 10, 1e-300})
	agree(t, "Log", got, []float64{0, math.Ln2, math.Ln10, -300 * math.Ln10}, 1e-15, 0)
	Softplus(got, slope, []float64{-1e6, 0, math.Log(3), 1e6})
	agree(t, "Softplus", got, []float64{0, math.Ln2, 2 * math.Ln2, 1e6}, 1e-15, 1)
	agree(t, "its derivative", slope, []float64{0, 0.5, 0.75, 1}, 1e-15, 1)
	if Exp(got, []float64{0, math.NaN(), 0, 0}); !math.IsNaN(got[1]) {
		t.Errorf("e^NaN = %g", got[1])
	}
}

func TestBandIsItsDenseMatrix(t *testing.T) {
	const rows, columns = 27, 64
	span := func(i int) (start, end int) {
		if i/BlockRows == 1 {
			return columns, columns // a block with nothing in it
		}
		return 2*i + 1, min(2*i+14, columns)
	}
	band := NewBand(rows, span)
	x, y := random(columns, 1), random(band.Rows(), 1)
	product, transposed := make([]float64, band.Rows()), slices.Repeat([]float64{1}, columns)
	for i := range rows {
		values, first := band.Row(i)
		for j, end := span(i); j < end; j++ {
			values[j-first] = math.Sin(float64(i*columns + j))
			product[i] += values[j-first] * x[j]
			transposed[j] += values[j-first] * y[i]
		}
	}
	got := random(band.Rows(), 2)
	band.MulOne(got, x)
	agree(t, "Mul", got, product, 1e-14, 1)
	got = slices.Repeat([]float64{1}, columns)
	band.AddTransposed(got, y)
	agree(t, "AddTransposed", got, transposed, 1e-14, 1)

	var dst, columnsOfX [][]float64
	for k := range 5 {
		dst, columnsOfX = append(dst, random(band.Rows(), 2)), append(columnsOfX, make([]float64, columns))
		Linear(columnsOfX[k], x, float64(k+1), 0)
	}
	band.Mul(dst, columnsOfX)
	for k, got := range dst {
		Linear(got, got, 1/float64(k+1), 0)
		agree(t, "Mul of several", got, product, 1e-14, 1)
	}

	sums, got := make([]float64, band.Rows()), slices.Repeat([]float64{1}, columns)
	for k, b := range band.blocks {
		plainMulBlock((*[BlockRows]float64)(sums[k*BlockRows:]), b.values, x[b.start:][:b.width])
		plainAddBlock(got[b.start:][:b.width], b.values, (*[BlockRows]float64)(y[k*BlockRows:]))
	}
	agree(t, "plain Mul", sums, product, 1e-14, 1)
	agree(t, "plain AddTransposed", got, transposed, 1e-14, 1)
}
