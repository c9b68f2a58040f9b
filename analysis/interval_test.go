package analysis

import (
	"math"
	"slices"
	"testing"
)

// With many events the likelihood is Gaussian, so the conditional errors, the
// contours and the correlations all follow from the profile errors.
func TestErrorsHaveTheirGaussianLimit(t *testing.T) {
	for _, d := range []Detector{ideal, smeared} {
		for _, sp := range []Spectrum{brokenLaw, fermiLaw} {
			in := Input{Summary: inputOf(draw(t, newRand(12), sp, d, 1000000), 1).Summary}
			settings := Settings{Emin: 1, Detector: d, Models: []Model{sp.Model}}
			profile := Analyze(in, settings)
			AddContours(&profile, in, settings)
			settings.Errors = ConditionalErrors
			fit, conditional := profile.Fits[sp.Model], Analyze(in, settings).Fits[sp.Model]
			names := sp.Model.Params()
			spread := func(p *Param) float64 { return (*p.ErrLo + *p.ErrHi) / 2 }

			// rho[i] is the correlation of the two parameters other than i.
			rho := []float64{fit.Correlations[names[1]+","+names[2]], fit.Correlations[names[0]+","+names[2]], fit.Correlations[names[0]+","+names[1]]}
			determinant := 1 + 2*rho[0]*rho[1]*rho[2] - rho[0]*rho[0] - rho[1]*rho[1] - rho[2]*rho[2]
			for i, name := range names {
				p := fit.Params[name]
				near(t, name, p.Value, sp.Values()[i], 4*spread(p))
				near(t, name+", conditional over profile", spread(conditional.Params[name])/spread(p), math.Sqrt(determinant/(1-rho[i]*rho[i])), 0.08)
			}
			for _, c := range fit.Contours {
				for axis, name := range []string{c.X, c.Y} {
					var values []float64
					for _, point := range c.Points {
						values = append(values, point[axis])
					}
					near(t, "contour's reach in "+name, (slices.Max(values)-slices.Min(values))/2/spread(fit.Params[name]), math.Sqrt(2.3), 0.15)
				}
				if c.Clipped || c.Points[0] != c.Points[len(c.Points)-1] {
					t.Errorf("the contour of %s and %s is not closed", c.X, c.Y)
				}
			}
			if len(fit.Contours) != 3 {
				t.Errorf("%d contours", len(fit.Contours))
			}
			if sp.Model == DP {
				near(t, "half-flux energy", *fit.EHalf, 5*math.Sqrt2, 0.15)
			}
		}
	}
}

func TestShortIntervalsAreWarnedOf(t *testing.T) {
	for _, c := range []struct {
		sp     Spectrum
		n      int
		errors ErrorMethod
		want   bool
	}{
		{brokenLaw, 1500, ProfileErrors, true}, // about 45 events above the break
		{brokenLaw, 15000, ProfileErrors, false},
		{brokenLaw, 1500, NoErrors, false},
		{pureLaw, 1500, ProfileErrors, false},
	} {
		r := Analyze(inputOf(draw(t, newRand(18), c.sp, smeared, c.n), 1), Settings{Emin: 1, Detector: smeared, Errors: c.errors})
		if r.Warned(WarnIntervals) != c.want {
			t.Errorf("%+v: warnings %q", c, r.Warnings)
		}
	}
}
