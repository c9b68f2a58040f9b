//go:build calibrate

package analysis

// NullLogP returns ln P(R ≥ r) under trial coefficients, with c multiplied by factor.
func NullLogP(k []float64, factor, r, n, gamma, width float64) float64 {
	return logNullTail(r, factor*nullLaw{k[0], k[1], k[2], k[3], k[4], k[5], k[6]}.crossings(r, n, gamma, width))
}
