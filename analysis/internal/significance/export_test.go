//go:build calibrate

package significance

import "crmon/analysis/internal/model"

// NullLogP returns ln P(R ≥ r) under trial coefficients.
func NullLogP(k []float64, r, n, gamma, width float64) float64 {
	law := model.NullLaw{Bulk: k[0], BulkLog: k[1], Edge: k[2], EdgeLog: k[3], EdgeFew: k[4], Fade: k[5], Sharpest: k[6], LowR: k[7]}
	return logNullTail(r, law.Crossings(r, n, gamma, width))
}
