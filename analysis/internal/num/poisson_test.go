package num

import (
	"math"
	"testing"
)

func TestFeldmanCousinsMatchesThePublishedTables(t *testing.T) {
	// Tables II and IV of Phys. Rev. D 57, 3873, with no background. They were made on a grid of 0.005.
	for _, c := range []struct{ n, level, lo, hi float64 }{
		{0, 0.6827, 0, 1.29}, {1, 0.6827, 0.37, 2.75}, {2, 0.6827, 0.74, 4.25}, {3, 0.6827, 1.10, 5.30},
		{4, 0.6827, 2.34, 6.78}, {6, 0.6827, 3.82, 9.28}, {9, 0.6827, 6.33, 12.79}, {10, 0.6827, 6.78, 13.81},
		{0, 0.9, 0, 2.44}, {1, 0.9, 0.11, 4.36}, {3, 0.9, 1.10, 7.42}, {5, 0.9, 1.84, 9.99},
	} {
		if lo, hi := FeldmanCousins(c.n, c.level); math.Abs(lo-c.lo) > 0.011 || math.Abs(hi-c.hi) > 0.011 {
			t.Errorf("n = %g at %g: %.3f to %.3f, want %g to %g", c.n, c.level, lo, hi, c.lo, c.hi)
		}
	}
	for _, n := range []float64{1e4, 1e7, 1e9} {
		lo, hi := FeldmanCousins(n, 0.6827)
		if math.Abs((n-lo)/math.Sqrt(n)-1) > 0.01 || math.Abs((hi-n)/math.Sqrt(n)-1) > 0.01 {
			t.Errorf("n = %g: %g to %g, want ±√n", n, lo, hi)
		}
	}
}
