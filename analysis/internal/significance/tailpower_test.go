package significance

import (
	"math"
	"testing"

	"crmon/analysis/internal/detector"
)

func TestSensitivityOfTP(t *testing.T) {
	// E|y² - 4y + 2| / 2 for an exponential y, by a plain sum.
	var want float64
	for y := 0.0005; y < 40; y += 0.001 {
		want += 0.001 * math.Abs(y*y-4*y+2) * math.Exp(-y) / 2
	}
	energies := draw(t, newRand(26), pureLaw, smeared, 400)
	for _, d := range []detector.Detector{smeared, {Resolution: smeared.Resolution, Acceptance: detector.Table{{1, 0.5}}}} {
		_, got := TailPower(fitterOf(energies, d))
		near(t, "sensitivity", got/20, want, 1e-5)
	}
}
