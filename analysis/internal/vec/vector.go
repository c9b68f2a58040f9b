//go:build (amd64 || arm64) && !purego

package vec

// whole returns how many of n elements fill whole registers, or 0 without vector instructions.
func whole(n int) int {
	if !hasVectors {
		return 0
	}
	return n &^ (lanes - 1)
}

// Each vector form does the leading elements, and returns how many.

func vectorExp(dst, x []float64) int {
	n := whole(len(dst))
	if n > 0 {
		expVector(&dst[0], &x[0], n)
	}
	return n
}

func vectorLog(dst, x []float64) int {
	n := whole(len(dst))
	if n > 0 {
		logVector(&dst[0], &x[0], n)
	}
	return n
}

func vectorSoftplus(soft, logistic, y []float64) int {
	n := whole(len(soft))
	if n > 0 {
		softplusVector(&soft[0], &logistic[0], &y[0], n)
	}
	return n
}

func vectorMul(dst, a, b []float64) int {
	n := whole(len(dst))
	if n > 0 {
		mulVector(&dst[0], &a[0], &b[0], n)
	}
	return n
}

func vectorLinear(dst, x []float64, slope, intercept float64) int {
	n := whole(len(dst))
	if n > 0 {
		linearVector(&dst[0], &x[0], n, slope, intercept)
	}
	return n
}

func vectorRamp(dst, x []float64, from float64) int {
	n := whole(len(dst))
	if n > 0 {
		rampVector(&dst[0], &x[0], n, from)
	}
	return n
}

func vectorAddScaled(dst, a []float64, scale float64, b []float64) int {
	n := whole(len(dst))
	if n > 0 {
		addScaledVector(&dst[0], &a[0], &b[0], n, scale)
	}
	return n
}

func vectorDot(a, b []float64) (sum float64, done int) {
	n := whole(len(a))
	if n > 0 {
		sum = dotVector(&a[0], &b[0], n)
	}
	return sum, n
}

func mulBlock(dst *[BlockRows]float64, values, x []float64) {
	if whole(len(x)) == 0 {
		plainMulBlock(dst, values, x)
		return
	}
	mulBlockVector(&dst[0], &values[0], &x[0], len(x))
}

func mulBlock3(dst0, dst1, dst2 *[BlockRows]float64, values, x0, x1, x2 []float64) {
	n := whole(len(x0))
	if n == 0 {
		plainMulBlock3(dst0, dst1, dst2, values, x0, x1, x2)
		return
	}
	if mulBlock3Wide(dst0, dst1, dst2, values, x0, x1, x2) {
		return
	}
	for i := 0; i < BlockRows; i += 4 {
		mulRows3Vector(&dst0[i], &dst1[i], &dst2[i], &values[i*n], &x0[0], &x1[0], &x2[0], n)
	}
}

func addBlock(dst, values []float64, y *[BlockRows]float64) {
	if whole(len(dst)) == 0 {
		plainAddBlock(dst, values, y)
		return
	}
	addBlockVector(&dst[0], &values[0], &y[0], len(dst))
}

// In assembly. Each n is a positive multiple of lanes.

//go:noescape
func expVector(dst, x *float64, n int)

//go:noescape
func logVector(dst, x *float64, n int)

//go:noescape
func softplusVector(soft, logistic, y *float64, n int)

//go:noescape
func mulVector(dst, a, b *float64, n int)

//go:noescape
func linearVector(dst, x *float64, n int, slope, intercept float64)

//go:noescape
func rampVector(dst, x *float64, n int, from float64)

//go:noescape
func addScaledVector(dst, a, b *float64, n int, scale float64)

//go:noescape
func dotVector(a, b *float64, n int) float64

//go:noescape
func mulBlockVector(dst, values, x *float64, n int)

//go:noescape
func mulRows3Vector(dst0, dst1, dst2, values, x0, x1, x2 *float64, n int)

//go:noescape
func addBlockVector(dst, values, y *float64, n int)
