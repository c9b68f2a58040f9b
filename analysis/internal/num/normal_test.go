package num

import (
	"math"
	"testing"
)

func TestSigmaAndLogPInvertEachOther(t *testing.T) {
	// ln(1 - Φ(z)), from SciPy's log_ndtr.
	for z, logP := range map[float64]float64{-2: -0.02301290932896349, 0: -math.Ln2, 5: -15.064998393988726, 10: -53.23128515051247, 50: -1254.8313611394199} {
		if got := LogNormalTail(z); !(math.Abs(got-logP) <= 1e-11*math.Abs(logP)) {
			t.Errorf("%s gives %g, want %g", "LogNormalTail", got, logP)
		}
		if got := SigmaOfLogP(logP); !(math.Abs(got-z) <= 1e-9) {
			t.Errorf("%s gives %g, want %g", "SigmaOfLogP", got, z)
		}
	}
}
