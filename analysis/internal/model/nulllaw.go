package model

import "math"

// NullLaw gives c in the tail c·e^-R of a pure power law's R. Two things add
// to it. A bend can be tried anywhere in the bulk, whose length in ln E grows as
// ln N. And a sharp cut at the largest event always gains about e^-R, unless
// the resolution, or the limit on the model's sharpness, blurs it. TestFitNullLaws
// fits the coefficients to null simulations.
type NullLaw struct {
	Bulk, BulkLog          float64 // Bulk + BulkLog·ln N
	Edge, EdgeLog, EdgeFew float64 // (Edge + EdgeLog·ln N + EdgeFew/√N)·exp(-Fade·blur)
	Fade, Sharpest         float64 // blur = (γ - 1)·√(σ² + sharpest²)
	LowR                   float64 // their sum has the factor 1 + LowR·e^(-R/2)
}

// Crossings returns c for n events of index gamma, with the resolution width at the largest.
func (l NullLaw) Crossings(r, n, gamma, width float64) float64 {
	blur := (gamma - 1) * math.Hypot(width, l.Sharpest)
	logN := math.Log(n)
	c := l.Bulk + l.BulkLog*logN + (l.Edge+l.EdgeLog*logN+l.EdgeFew/math.Sqrt(n))*math.Exp(-l.Fade*blur)
	return c * (1 + l.LowR*math.Exp(-r/2))
}
