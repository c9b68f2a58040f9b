package analysis

import (
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"

	"crmon/accumulate"
)

func TestStrayEventsAreNamedAndTheResultWithoutThemIsGiven(t *testing.T) {
	s := Settings{Emin: 1, Detector: smeared, Errors: NoErrors}
	good := draw(t, newRand(2), brokenLaw, smeared, 5000)
	clean := Analyze(inputOf(good, 1), s)
	if o := clean.Outliers; o.Flagged() || o.Events == nil || len(o.Events) > 0 || o.Without != nil || clean.Warned(WarnOutlier) {
		t.Errorf("good events: %+v", o)
	}
	for name, strays := range map[string][]float64{
		"one in eV":       {3.2e18},
		"ten fill values": slices.Repeat([]float64{9999}, 10),
		"both":            append([]float64{3.2e18}, slices.Repeat([]float64{9999}, 10)...),
		"a run of fills":  slices.Repeat([]float64{9999}, 150),
	} {
		in := inputOf(slices.Concat(good, strays), 1)
		for i, energy := range strays[:min(len(strays), 71)] {
			in.Origin.Top = append(in.Origin.Top, accumulate.TopEvent{ID: strconv.Itoa(i), Energy: energy})
		}
		in.Origin.Top = append(in.Origin.Top, accumulate.TopEvent{ID: "good", Energy: slices.Max(good)})
		r := Analyze(in, s)
		o := r.Outliers
		if int(o.Count) != len(strays) || len(o.Events) != min(len(strays), 100) || o.Sigma < OutlierSigma || o.Log10P > -4 {
			t.Fatalf("%s: got %+v", name, o)
		}
		for i, e := range o.Events {
			if id := strconv.Itoa(i); e.Energy != strays[i] || i < 71 && e.ID != id || i >= 71 && e.ID != "" {
				t.Errorf("%s: outlier %d is %+v", name, i, e)
			}
		}
		if r.N != int64(len(good)+len(strays)) || o.Without.N != clean.N || r.Limit != nil {
			t.Errorf("%s: n = %d, and %d without; limit %+v", name, r.N, o.Without.N, r.Limit)
		}
		near(t, name+": LR without them", *o.Without.Robust.LR, *clean.Robust.LR, 1e-6)
		if !r.Warned(WarnOutlier) || !warns(r, `(id "0")`) || !strings.HasPrefix(r.Verdict(), "In doubt") || !strings.HasSuffix(r.Verdict(), "would be: "+clean.Finding.Text) {
			t.Errorf("%s: %s %q", name, r.Verdict(), r.Warnings)
		}
	}
}

func TestOutlierThresholdIsOneInTenThousand(t *testing.T) {
	near(t, "p", math.Erfc(OutlierSigma/math.Sqrt2)/2, 1e-4, 1e-12)
}
