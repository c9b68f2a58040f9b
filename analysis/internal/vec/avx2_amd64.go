//go:build !purego

package vec

import "golang.org/x/sys/cpu"

var hasAVX2 = cpu.X86.HasAVX2 && cpu.X86.HasFMA

// hasAVX512 lets the same kernels take eight elements at a time. VBMI2 is not used: it marks
// the processors, from Ice Lake and Zen 4 on, that don't lower their clock for wide registers.
var hasAVX512 = hasAVX2 && cpu.X86.HasAVX512F && cpu.X86.HasAVX512DQ && cpu.X86.HasAVX512VBMI2

// whole returns how many of n elements fill whole registers, or 0 without AVX2.
func whole(n int) int {
	if !hasAVX2 {
		return 0
	}
	return n &^ (lanes - 1)
}

// Each vector form does the leading elements, and returns how many.

func vectorExp(dst, x []float64) int {
	n := whole(len(dst))
	if n > 0 {
		expAVX2(&dst[0], &x[0], n)
	}
	return n
}

func vectorLog(dst, x []float64) int {
	n := whole(len(dst))
	if n > 0 {
		logAVX2(&dst[0], &x[0], n)
	}
	return n
}

func vectorSoftplus(soft, logistic, y []float64) int {
	n := whole(len(soft))
	if n > 0 {
		softplusAVX2(&soft[0], &logistic[0], &y[0], n)
	}
	return n
}

func vectorMul(dst, a, b []float64) int {
	n := whole(len(dst))
	if n > 0 {
		mulAVX2(&dst[0], &a[0], &b[0], n)
	}
	return n
}

func vectorLinear(dst, x []float64, slope, intercept float64) int {
	n := whole(len(dst))
	if n > 0 {
		linearAVX2(&dst[0], &x[0], n, slope, intercept)
	}
	return n
}

func vectorRamp(dst, x []float64, from float64) int {
	n := whole(len(dst))
	if n > 0 {
		rampAVX2(&dst[0], &x[0], n, from)
	}
	return n
}

func vectorAddScaled(dst, a []float64, scale float64, b []float64) int {
	n := whole(len(dst))
	if n > 0 {
		addScaledAVX2(&dst[0], &a[0], &b[0], n, scale)
	}
	return n
}

func vectorDot(a, b []float64) (sum float64, done int) {
	n := whole(len(a))
	if n > 0 {
		sum = dotAVX2(&a[0], &b[0], n)
	}
	return sum, n
}

func mulBlock(dst *[BlockRows]float64, values, x []float64) {
	if whole(len(x)) == 0 {
		plainMulBlock(dst, values, x)
		return
	}
	mulBlockAVX2(&dst[0], &values[0], &x[0], len(x))
}

func mulBlock3(dst0, dst1, dst2 *[BlockRows]float64, values, x0, x1, x2 []float64) {
	n := whole(len(x0))
	if n == 0 {
		plainMulBlock3(dst0, dst1, dst2, values, x0, x1, x2)
		return
	}
	if hasAVX512 {
		mulBlock3AVX512(&dst0[0], &dst1[0], &dst2[0], &values[0], &x0[0], &x1[0], &x2[0], n)
		return
	}
	for i := 0; i < BlockRows; i += 4 {
		mulRows3AVX2(&dst0[i], &dst1[i], &dst2[i], &values[i*n], &x0[0], &x1[0], &x2[0], n)
	}
}

func addBlock(dst, values []float64, y *[BlockRows]float64) {
	if whole(len(dst)) == 0 {
		plainAddBlock(dst, values, y)
		return
	}
	addBlockAVX2(&dst[0], &values[0], &y[0], len(dst))
}

// In assembly. Each n is a positive multiple of lanes.

//go:noescape
func expAVX2(dst, x *float64, n int)

//go:noescape
func logAVX2(dst, x *float64, n int)

//go:noescape
func softplusAVX2(soft, logistic, y *float64, n int)

//go:noescape
func mulAVX2(dst, a, b *float64, n int)

//go:noescape
func linearAVX2(dst, x *float64, n int, slope, intercept float64)

//go:noescape
func rampAVX2(dst, x *float64, n int, from float64)

//go:noescape
func addScaledAVX2(dst, a, b *float64, n int, scale float64)

//go:noescape
func dotAVX2(a, b *float64, n int) float64

//go:noescape
func mulBlockAVX2(dst, values, x *float64, n int)

//go:noescape
func mulRows3AVX2(dst0, dst1, dst2, values, x0, x1, x2 *float64, n int)

//go:noescape
func mulBlock3AVX512(dst0, dst1, dst2, values, x0, x1, x2 *float64, n int)

//go:noescape
func addBlockAVX2(dst, values, y *float64, n int)
