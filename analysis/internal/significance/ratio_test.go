package significance

import (
	"math"
	"testing"

	"crmon/analysis/internal/num"
)

func TestSigmaRisesWithR(t *testing.T) {
	last := 0.0
	for r := 3.0; r < 1e9; r *= 1.1 {
		sigma := num.SigmaOfLogP(logNullTail(r, 2))
		if !(sigma > last) || math.IsInf(sigma, 0) {
			t.Fatalf("sigma = %g at R = %g, after %g", sigma, r, last)
		}
		last = sigma
	}
}
