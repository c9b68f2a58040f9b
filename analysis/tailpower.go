package analysis

import (
	"math"

	"crmon/analysis/internal/panel"
)

// tailPower returns τ = ν1² - ν2/2, with ν_k the mean of x^k, and its significances.
func (l *likelihood) tailPower() *TP {
	n := l.data.n
	nu1, nu2 := l.data.sumX/n, l.data.sumX2/n
	tp := &TP{Tau: nu1*nu1 - nu2/2}
	bias := 1 / math.Sqrt(n)
	tp.SigmaIdeal = math.Sqrt(n)*tp.Tau/(nu1*nu1) - bias
	if l.response.detector.scaleFree() {
		tp.Sigma = finite(tp.SigmaIdeal)
		return tp
	}

	// Match the folded power law's mean to ν1. m1 falls with γ, and 1/m1 is nearly linear in it.
	moments := l.response.foldedMoments()
	lo, hi := minGamma, maxDelta
	gamma := min(max(1+1/nu1, lo), hi)
	for range 60 {
		m, slope := moments.at(gamma)
		if math.Abs(m[1]-nu1) < 1e-12*nu1 {
			// β takes out the part of ν2's scatter that fitting γ absorbs.
			beta := slope[2] / slope[1]
			variance := m[4] - m[2]*m[2] - 2*beta*(m[3]-m[1]*m[2]) + beta*beta*(m[2]-m[1]*m[1])
			tp.Sigma = finite((m[2]-nu2)/math.Sqrt(variance/n) - bias)
			break
		}
		if m[1] > nu1 {
			lo = gamma
		} else {
			hi = gamma
		}
		if gamma -= (m[1] - nu1) / slope[1] * m[1] / nu1; !(gamma > lo && gamma < hi) {
			gamma = (lo + hi) / 2
		}
	}
	return tp
}

// foldedMoments holds, for each true v, weight·Ω·∫ x^k K(x, v) dx over x ≥ 0, for k = 0 to 4.
type foldedMoments struct {
	v     []float64
	given [][5]float64
}

func (r *response) foldedMoments() foldedMoments {
	m := foldedMoments{r.v, make([][5]float64, len(r.v))}
	for j, v := range r.v {
		scale := r.weight[j] * r.acceptance(v)
		add := func(x, weight float64) {
			for k := range m.given[j] {
				m.given[j][k] += weight
				weight *= x
			}
		}
		if r.rows == nil {
			add(v, scale)
			continue
		}
		// y = x - v has the density e^y φ((e^y - 1)/s)/s.
		s := r.width(v)
		width := func(y float64) float64 { return max(min(3*s, 0.5), -(y+2)/2) }
		for _, p := range panel.Cover(max(-v, -reachDown(s, 22)), reachUp(s, 22), width, nil) {
			for i := range panel.Order {
				y, weight := p.Node(i)
				z := (math.Exp(y) - 1) / s
				add(v+y, scale*weight/s*math.Exp(y-z*z/2-logSqrt2Pi))
			}
		}
	}
	return m
}

// at returns the means of x^k under the folded power law, and their derivatives by γ.
func (f foldedMoments) at(gamma float64) (m, slope [5]float64) {
	for j, v := range f.v {
		flux := math.Exp((1 - gamma) * v)
		for k, given := range f.given[j] {
			m[k] += flux * given
			slope[k] -= v * flux * given
		}
	}
	norm, normSlope := m[0], slope[0]
	for k := range m {
		m[k] /= norm
		slope[k] = (slope[k] - m[k]*normSlope) / norm
	}
	return m, slope
}
