//go:build !purego

package vec

// hasVectors is for NEON, which every arm64 processor has.
const hasVectors = true

func mulBlock3Wide(_, _, _ *[BlockRows]float64, _, _, _, _ []float64) bool { return false }
