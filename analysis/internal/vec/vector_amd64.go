//go:build !purego

package vec

import "golang.org/x/sys/cpu"

var hasVectors = cpu.X86.HasAVX2 && cpu.X86.HasFMA

// hasAVX512 lets the same kernels take eight elements at a time. VBMI2 is not used: it marks
// the processors, from Ice Lake and Zen 4 on, that don't lower their clock for wide registers.
var hasAVX512 = hasVectors && cpu.X86.HasAVX512F && cpu.X86.HasAVX512DQ && cpu.X86.HasAVX512VBMI2

// mulBlock3Wide does all eight rows at once if it can, and reports whether it did.
func mulBlock3Wide(dst0, dst1, dst2 *[BlockRows]float64, values, x0, x1, x2 []float64) bool {
	if hasAVX512 {
		mulBlock3AVX512(&dst0[0], &dst1[0], &dst2[0], &values[0], &x0[0], &x1[0], &x2[0], len(x0))
	}
	return hasAVX512
}

//go:noescape
func mulBlock3AVX512(dst0, dst1, dst2, values, x0, x1, x2 *float64, n int)
