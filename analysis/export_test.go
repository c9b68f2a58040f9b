//go:build calibrate

package analysis

// NullLogP returns ln P(R ≥ r) under trial coefficients.
func NullLogP(k []float64, r, n, gamma, width float64) float64 {
	return logNullTail(r, nullLaw{k[0], k[1], k[2], k[3], k[4], k[5], k[6], k[7]}.crossings(r, n, gamma, width))
}
