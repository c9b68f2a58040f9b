package num

import (
	"math"
	"sort"

	"gonum.org/v1/gonum/mathext"
)

// Deviance returns 2 (μ - n + n ln(n/μ)), for a count n where μ is expected.
func Deviance(n, mu float64) float64 {
	if n == 0 {
		return 2 * mu
	}
	mu = max(mu, Tiny)
	if excess := (n - mu) / mu; math.Abs(excess) < 0.5 {
		return max(2*(n*math.Log1p(excess)-(n-mu)), 0) // keeps its digits at 10^9 events
	}
	return 2 * (mu - n + n*(math.Log(n)-math.Log(mu)))
}

// DevianceMoments returns the mean and variance of Deviance for a Poisson count.
// They are χ²₁'s only for a large μ: a bin that is nearly always empty adds next to nothing.
func DevianceMoments(mu float64) (mean, variance float64) {
	// Above this count the first terms in 1/μ are right to 0.1%.
	const manyEvents = 30
	if mu > manyEvents {
		return 1 + 1/(6*mu), 2 + 2/(3*mu)
	}
	var square float64
	chance := math.Exp(-mu)
	for n := 0.0; n < mu+10*math.Sqrt(mu)+10; n++ {
		d := Deviance(n, mu)
		mean += chance * d
		square += chance * d * d
		chance *= mu / (n + 1)
	}
	return mean, square - mean*mean
}

// FeldmanCousins returns the interval for a Poisson mean with n events and no
// background (Phys. Rev. D 57, 3873), at a level of up to 0.99.
func FeldmanCousins(n, level float64) (lo, hi float64) {
	edge := func(outside float64) float64 {
		inside := n
		for math.Abs(outside-inside) > 1e-5*math.Sqrt(n+1) {
			if mid := (inside + outside) / 2; likelierCounts(n, mid) < level {
				inside = mid
			} else {
				outside = mid
			}
		}
		return inside
	}
	reach := 3*math.Sqrt(n) + 5
	return edge(max(n-reach, 0)), edge(n + reach)
}

// likelierCounts returns the chance, at the mean mu, of a count whose likelihood ratio ranks before n's.
func likelierCounts(n, mu float64) float64 {
	atMost := func(count float64) float64 {
		if count < 0 {
			return 0
		}
		return mathext.GammaIncRegComp(count+1, mu)
	}
	// Those counts are the neighbours of n on the side of mu, up to the first that is as far from mu.
	side := math.Copysign(1, mu-n)
	own := Deviance(n, mu)
	count := float64(sort.Search(int(4*math.Abs(mu-n))+4, func(k int) bool {
		other := n + side*float64(k+1)
		return other < 0 || Deviance(other, mu) >= own
	}))
	if side > 0 {
		return atMost(n+count) - atMost(n)
	}
	return atMost(n-1) - atMost(n-1-count)
}
