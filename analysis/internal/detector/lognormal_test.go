package detector

import (
	"math"
	"testing"

	"crmon/analysis/internal/vec"
)

// Of E^-γ, a log-normal lets (1 + b)^(γ-1) exp((γ-1)² s²/2) times as many events pass any threshold.
func TestLogNormalFoldHasItsClosedForm(t *testing.T) {
	const width, bias, power = 0.25, 0.1, 2.0
	gain := math.Pow(1+bias, power) * math.Exp(power*power*width*width/2)
	d := Detector{Resolution: Resolution{P1: width, Shape: LogNormal}, Bias: Table{{1, bias}}}
	r := ForEvents(d, 4, 3, math.Inf(1))
	if got := vec.Dot(r.Seen, powerLaw(r, 1+power)); math.Abs(got*power/gain-1) > 1e-7 {
		t.Errorf("the events are %.9g, want %.9g", got, gain/power)
	}
	for i, got := range fold(r, 1+power) {
		if want := gain * math.Exp(-power*r.X[i]); !(math.Abs(got/want-1) < 1e-7) {
			t.Errorf("at x = %g the density is %.9g, want %.9g", r.X[i], got, want)
		}
	}
}
