//go:build !(amd64 || arm64) || purego

package vec

// Without vector instructions, the vector forms do no element.

func vectorExp(_, _ []float64) int                               { return 0 }
func vectorLog(_, _ []float64) int                               { return 0 }
func vectorSoftplus(_, _, _ []float64) int                       { return 0 }
func vectorMul(_, _, _ []float64) int                            { return 0 }
func vectorLinear(_, _ []float64, _, _ float64) int              { return 0 }
func vectorRamp(_, _ []float64, _ float64) int                   { return 0 }
func vectorAddScaled(_, _ []float64, _ float64, _ []float64) int { return 0 }
func vectorDot(_, _ []float64) (sum float64, done int)           { return 0, 0 }

func mulBlock(dst *[BlockRows]float64, values, x []float64) { plainMulBlock(dst, values, x) }
func addBlock(dst, values []float64, y *[BlockRows]float64) { plainAddBlock(dst, values, y) }

func mulBlock3(dst0, dst1, dst2 *[BlockRows]float64, values, x0, x1, x2 []float64) {
	plainMulBlock3(dst0, dst1, dst2, values, x0, x1, x2)
}
