//go:build !purego

package vec

import (
	"slices"
	"testing"
)

// everyKernel returns what each kernel gives on n elements, a multiple of 4.
func everyKernel(n int) (all []float64) {
	x, y := random(n, 800), random(n, 3)
	a, b := make([]float64, n), make([]float64, n)
	for _, kernel := range []func(){
		func() { Exp(a, x) }, func() { Exp(a, y) }, func() { Log(a, a) }, func() { Softplus(a, b, x) }, func() { Softplus(a, b, y) },
		func() { Mul(a, x, y) }, func() { Linear(a, x, 2.1, -1) }, func() { Ramp(a, y, 0.3) }, func() { AddScaled(a, x, 0.3, y) },
		func() { a[0] = Dot(x, y) },
	} {
		kernel()
		all = slices.Concat(all, a, b)
	}
	band := NewBand(BlockRows, func(int) (int, int) { return 0, n })
	copy(band.blocks[0].values, random(BlockRows*n, 2))
	products := [][]float64{make([]float64, BlockRows), make([]float64, BlockRows), make([]float64, BlockRows)}
	band.Mul(products, [][]float64{x, y, a})
	band.AddTransposed(a, random(BlockRows, 5))
	return slices.Concat(all, slices.Concat(products...), a)
}

func TestWideRegistersChangeNoBit(t *testing.T) {
	if !hasAVX512 {
		t.Skip("this processor has no AVX-512")
	}
	defer func() { hasAVX512 = true }()
	for _, n := range []int{4, 8, 12, 16, 20, 44, 1000} {
		hasAVX512 = true
		wide := everyKernel(n)
		hasAVX512 = false
		agree(t, "AVX-512", wide, everyKernel(n), 0, 0)
	}
}
