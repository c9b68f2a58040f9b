package analysis

import (
	"math"
	"sort"

	"gonum.org/v1/gonum/mathext"
)

// The confidence levels of a flux point's errors and of an empty bin's upper limit.
const (
	fluxErrorLevel = 0.6827
	fluxLimitLevel = 0.90
)

// feldmanCousins returns the interval for a Poisson mean with n events and no
// background (Phys. Rev. D 57, 3873), at a level of up to 0.99.
func feldmanCousins(n, level float64) (lo, hi float64) {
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
	side, own := math.Copysign(1, mu-n), binDeviance(n, mu)
	count := float64(sort.Search(int(4*math.Abs(mu-n))+4, func(k int) bool {
		other := n + side*float64(k+1)
		return other < 0 || binDeviance(other, mu) >= own
	}))
	if side > 0 {
		return atMost(n+count) - atMost(n)
	}
	return atMost(n-1) - atMost(n-1-count)
}
