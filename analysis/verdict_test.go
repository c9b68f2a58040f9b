package analysis

import (
	"strings"
	"testing"
)

// resultWith is a result with a steep fall, and these plain and robust sigmas.
func resultWith(tp, lr, robustTP, robustLR float64) *Result {
	return &Result{
		Status: StatusOK, Emin: 10, N: 2635,
		TP: &TP{Sigma: &tp}, LRBest: &BestLR{Model: DP, Sigma: lr}, LR: map[Model]*LR{DP: {R: 20, Sigma: lr}},
		Fits: map[Model]*Fit{DP: {
			Params: map[string]*Param{"gamma": {Value: 2.75}, "e_break": {Value: 40}, "delta": {Value: 4.75}}, EHalf: new(56.57),
		}},
		Robust: &Robust{Tolerance: 0.02, TP: &robustTP, LR: &robustLR, Anytime: new(4.2), Margin: new(0.014), MarginTP: new(0.009)},
	}
}

// withBreaks adds model B, from an index and then each break's energy, sigma and upper index.
func (r *Result) withBreaks(index float64, breaks ...[3]float64) *Result {
	r.SpectrumFit = &SpectrumFit{Indices: []Param{{Value: index}}}
	for _, b := range breaks {
		f := Feature{Kind: Softening, Energy: Param{Value: b[0]}, Sigma: b[1] + 1, SigmaRobust: b[1]}
		if b[2] < index {
			f.Kind = Hardening
		}
		index = b[2]
		r.SpectrumFit.Features, r.SpectrumFit.Indices = append(r.SpectrumFit.Features, f), append(r.SpectrumFit.Indices, Param{Value: index})
	}
	return r
}

func (r *Result) changed(change func(*Result)) *Result {
	change(r)
	return r
}

func onlyP(r *Result) { r.LRBest, r.LR, r.Fits, r.Robust.LR = nil, nil, nil, nil }

func TestVerdict(t *testing.T) {
	ankle, instep := [3]float64{5, 15.2, 2.51}, [3]float64{13, 8.1, 3.05}
	drifting := func(r *Result) { r.Drift = &Drift{Sigma: 5, Direction: Softer, Energy: 20} }
	upperIndex := func(index float64) func(*Result) {
		return func(r *Result) { r.Fits[DP].Params["delta"].Value = index }
	}
	warned := func(r *Result) { r.Warn(WarnUnit, "unit") }
	outliers := func(n int64) func(*Result) {
		return func(r *Result) { r.Outliers = &Outliers{Count: n, Without: resultWith(8, 8, 7, 7)} }
	}
	// A part that starts with "!" must not be there.
	for name, c := range map[string]struct {
		result *Result
		start  string
		parts  []string
	}{
		"5σ": {resultWith(4, 5.5, 3.6, 5), "Flux suppression, an observation at 5.0σ: the flux falls to half at 56.6 EeV. " +
			"That is from 2,635 events at or above 10 EeV.", []string{"!plain", "!warnings", "!3.6"}},
		"just short of 5σ": {resultWith(6, 5.4, 6, 4.99), "Evidence of flux suppression, at 4.9σ:", []string{"!observation", "!6.0"}},
		"3σ":               {resultWith(1, 3, 1, 3), "Evidence of flux suppression, at 3.0σ", nil},
		"just short of 3σ": {resultWith(-0.01, 2.99, 0, 2.99), "No significant flux suppression (2.9σ).", []string{"!plain"}},
		"a heavy tail":     {resultWith(-4, 0, -3, 0), "No significant flux suppression (0.0σ); the tail is heavier", nil},
		"nearly heavy":     {resultWith(-4, 0, -2.99, 0), "No significant flux suppression (0.0σ).", nil},
		"only plain LR":    {resultWith(2, 20, 0, 0), "No significant", []string{"an efficiency error of 1.4% would explain this"}},
		"only plain TP":    {resultWith(3, 2, 0, 0), "No significant", []string{"an efficiency error of 0.9% would explain this"}},
		"a margin over the tolerance": {resultWith(2, 3.1, 1, 2.9).changed(func(r *Result) { r.Robust.Margin = new(0.27) }),
			"No significant", []string{"allowing for a 2% error in the efficiency takes it under 3σ", "!27%"}},
		"a rise of 1": {resultWith(15, 18, 12, 14).changed(upperIndex(3.75)), "Flux suppression", nil},
		"a rise just under 1": {resultWith(15, 18, 12, 14).changed(upperIndex(3.749)),
			"A softening, an observation at 14.0σ: the index rises by 0.99 at 40.0 EeV", []string{"!uppression", "!half"}},
		"a weak softening": {resultWith(4, 4, 4, 4).changed(upperIndex(3.25)), "Evidence of a softening, at 4.0σ: the index rises by 0.50", nil},
		"a fall on its limit": {resultWith(6, 6, 6, 6).changed(func(r *Result) { r.Fits[DP].Params["e_break"].AtBound = true }),
			"Flux suppression", []string{"can't say where", "!56.6"}},
		"one steep break": {resultWith(6, 7, 5.5, 6.5).withBreaks(2.75, [3]float64{40, 4, 4.75}), "Flux suppression", []string{"!softening"}},
		"an unresolved break": {resultWith(6, 7, 5.5, 6.5).withBreaks(2.75, [3]float64{24, 4, 4.75}).changed(func(r *Result) {
			r.SpectrumFit.Features[0].Unresolved = &Unresolved{ELo: 12.3, EHi: 42.2}
		}), "Flux suppression", []string{"a softening at 24 EeV (index 2.75 to 4.75; it may be two, at about 12.3 EeV and 42.2 EeV)"}},
		"today's sky, stored by a release": {resultWith(-10.8, 12, -6, 10).withBreaks(3.29, ankle, instep, [3]float64{46, 9, 5.1}),
			"Flux suppression, an observation at 9.0σ",
			[]string{"a hardening at 5 EeV (index 3.29 to 2.51), a softening at 13 EeV (index 2.51 to 3.05) and a softening at 46", "!10.0σ"}},
		"that sky without its fall": {resultWith(-10, 18, -6, 15).withBreaks(3.29, ankle, instep), "A softening", []string{"!uppression"}},
		"an ankle": {resultWith(-10, 4, -6, 2).withBreaks(3.29, ankle), "No significant flux suppression (0.0σ) above the hardening at 5 EeV.",
			[]string{"!plain"}},
		"a break on its limit": {resultWith(1, 1, 1, 1).withBreaks(1.5, [3]float64{11, 9, 2.75}).changed(func(r *Result) { r.SpectrumFit.Features[0].OnLimit = true }),
			"No significant", []string{"no evidence", "!9.0σ"}},
		"only TP, at 3σ":    {resultWith(4, 0, 3, 0).changed(onlyP), "The tail is lighter than a power law's, by TP at 3.0σ, but neither DP nor FP was fitted", nil},
		"only TP, under 3σ": {resultWith(2, 0, 2.99, 0).changed(onlyP), "TP shows no flux suppression (2.9σ)", nil},
		"a fit on a limit":  {resultWith(9, 9, 9, 9).changed(func(r *Result) { r.NoVerdict = "why" }), "No verdict: why.", []string{"!9.0σ"}},
		"an outlier":        {resultWith(0, 0, 0, 0).changed(outliers(1)), "In doubt: one event stands", []string{"Without it, the verdict would be: Flux suppression, an observation at 7.0σ"}},
		"outliers":          {resultWith(0, 0, 0, 0).changed(outliers(2)), "In doubt: 2 events stand", []string{"Without them", "!0.0σ"}},
		"drift":             {resultWith(0, 0, 0, 0).changed(drifting), "The spectrum has changed (softer at 20 EeV, 5.0σ)", []string{"No significant"}},
		"drift with no fit": {(&Result{Status: StatusUnknown, Reason: "all alike", Emin: 10}).changed(drifting), "The spectrum has changed", []string{"Unknown: all alike.", "!That is"}},
		"weak drift":        {resultWith(0, 0, 0, 0).changed(func(r *Result) { r.Drift = &Drift{Sigma: 4.99} }), "No significant", nil},
		"warned":            {resultWith(3, 3, 3, 3).changed(warned), "Evidence", []string{"Read the warnings"}},
		"warned of nothing": {resultWith(1, 1, 1, 1).changed(warned), "No significant", []string{"!warnings"}},
	} {
		verdict := c.result.Verdict()
		if !strings.HasPrefix(verdict, c.start) {
			t.Errorf("%s: %q does not start with %q", name, verdict, c.start)
		}
		for _, part := range c.parts {
			if part, unwanted := strings.CutPrefix(part, "!"); strings.Contains(verdict, part) == unwanted {
				t.Errorf("%s: wanted %q: %t, in %q", name, part, !unwanted, verdict)
			}
		}
		if mild := strings.Contains(c.start, "softening"); c.result.finding().Strength != "" && c.result.MildBend() != mild {
			t.Errorf("%s: MildBend is %t for %q", name, !mild, verdict)
		}
	}
}

func TestExactlyOneNumberIsToBeQuoted(t *testing.T) {
	for want, r := range map[string]*Result{
		"Quote 6.6σ: the likelihood ratio against one power law, allowing for a 2% error in the efficiency.": resultWith(8, 7, 7.5, 6.6),
		"Quote 7.0σ: the likelihood ratio against one power law.":                                            resultWith(7, 7, 7, 7).changed(func(r *Result) { r.Robust.Tolerance = 0 }),
		"Quote 8.0σ: the test of the fall at the top against the spectrum below it, which has other breaks, allowing for a 2% error in the efficiency.": resultWith(9, 9, 9, 9).
			withBreaks(3.3, [3]float64{15, 20, 2.5}, [3]float64{46, 8, 5}),
		"Quote the limit, since nothing was found: at 95%, any cut-off lies above 210 EeV.":                             resultWith(0, 1, 0, 1).changed(func(r *Result) { r.Limit = &Limit{EHalf: 210} }),
		"Quote the limit, since nothing was found: at 95%, any cut-off lies above 210 EeV, by the events above 20 EeV.": resultWith(0, 1, 0, 1).changed(func(r *Result) { r.Limit = &Limit{EHalf: 210, Emin: 20} }),
		"Quote 5.5σ: the tail-power test, which is the only one, allowing for a 2% error in the efficiency.":            resultWith(6, 0, 5.5, 0).changed(onlyP),
		"Quote no significance, since none pays for choosing Emin from these data.":                                     resultWith(9, 9, 9, 9).changed(func(r *Result) { r.Warn(WarnEminScanned, "") }),
		"Quote no number until the outliers have been checked.":                                                         resultWith(9, 9, 9, 9).changed(func(r *Result) { r.Outliers = &Outliers{Count: 1} }),
		"": resultWith(9, 9, 9, 9).changed(func(r *Result) { r.NoVerdict = "why" }),
	} {
		if got := r.Quote(); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestTheExplanationNeedsAPlainValueOverALevelAndNoRobustOne(t *testing.T) {
	for want, r := range map[string]*Result{
		"an efficiency error of 1.4% would explain this":              resultWith(5, 5, 4.99, 1),
		"an efficiency error of 2% would explain this":                resultWith(0, 3, 0, 0).changed(func(r *Result) { r.Robust.Margin = new(0.02) }),
		"allowing for a 2% error in the efficiency takes it under 5σ": resultWith(0, 5.2, 0, 4.7).changed(func(r *Result) { r.Robust.Margin = new(0.021) }),
		"": resultWith(4.99, 4.99, 3, 0),
	} {
		if got := r.Explanation(); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
