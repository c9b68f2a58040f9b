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

func TestVerdict(t *testing.T) {
	ankle, instep := [3]float64{5, 15.2, 2.51}, [3]float64{13, 8.1, 3.05}
	drifting := func(r *Result) { r.Drift = &Drift{Sigma: 5, Direction: Softer, Energy: 20} }
	for name, c := range map[string]struct {
		result         *Result
		start          string
		has, hasNoneOf []string
	}{
		"5σ": {resultWith(4, 5.5, 3.6, 5), "Flux suppression, with a cut-off near 56.6 EeV (DP): robust TP 3.6σ, LR 5.0σ (plain TP 4.0σ, LR 5.5σ) in 2,635 events at or above 10 EeV.",
			nil, []string{"explain", "disagree", "warnings"}},
		"5σ by TP":         {resultWith(6, 4, 5, 3), "Flux suppression", nil, []string{"disagree"}},
		"just short of 5σ": {resultWith(4, 4.99, 4, 4.99), "A hint of flux suppression", []string{"LR 4.9σ"}, []string{"explain"}},
		"3σ":               {resultWith(1, 3, 1, 3), "A hint of flux suppression", nil, nil},
		"just short of 3σ": {resultWith(-0.01, 2.99, 0, 2.99), "No significant flux suppression", nil, []string{"-0.0", "explain"}},
		"heavy tail":       {resultWith(-4, 0, -3, 0), "No flux suppression; the tail is heavier", nil, nil},
		"only plain LR":    {resultWith(2, 20, 0, 0), "No significant", []string{"an efficiency error of 1.4% would explain this"}, nil},
		"only plain TP":    {resultWith(3.5, 2, 0, 0), "No significant", []string{"an efficiency error of 0.9% would explain this"}, nil},
		"only plain at 5σ": {resultWith(2, 5.2, 1, 4.7), "A hint", []string{"1.4% would explain"}, nil},
		"stored, with no robust values": {resultWith(4, 5.5, 0, 0).changed(func(r *Result) { r.Robust = nil }),
			"Flux suppression, with a cut-off near 56.6 EeV (DP): TP 4.0σ, LR 5.5σ in", nil, []string{"robust"}},
		"mild bend": {resultWith(15, 18, 12, 14).changed(func(r *Result) { r.Fits[DP].Params["delta"].Value = 3.7 }),
			"A mild softening", nil, []string{"suppression", "cut-off"}},
		"today's sky": {resultWith(-10.8, 12, -6, 10).withBreaks(3.29, ankle, instep, [3]float64{46, 5, 5.1}), "Flux suppression: ",
			[]string{"a hardening at 5 EeV (index 3.29 to 2.51, 15.2σ); a softening at 13 EeV (index 2.51 to 3.05, 8.1σ); a softening at 46 EeV", "disagree", "hardening at 5 EeV, while"},
			[]string{"cut-off"}},
		"a weak fall above the instep": {resultWith(20, 20, 18, 18).withBreaks(2.51, instep, [3]float64{46, 3.5, 5.1}), "A hint of flux suppression", nil, nil},
		"the sky without its fall": {resultWith(-10, 18, -6, 15).withBreaks(3.29, ankle, instep), "No power law, but no steep fall",
			[]string{"softening at 13 EeV"}, []string{"suppression", "cut-off"}},
		"a fall that TP and LR miss": {resultWith(-14, 2.8, -12, 2.3).withBreaks(3.3, ankle, [3]float64{65, 5.5, 4.8}), "Flux suppression: ", []string{"TP and LR miss the fall"}, nil},
		"a break on its lower limit": {resultWith(1, 1, 1, 1).withBreaks(1.5, [3]float64{11, 9, 2.75}).changed(func(r *Result) { r.SpectrumFit.Features[0].Energy.AtBound = true }),
			"No power law", []string{"no evidence"}, []string{"suppression", "9.0σ"}},
		"one steep break": {resultWith(6, 7, 5.5, 6.5).withBreaks(2.75, [3]float64{40, 4, 4.75}), "Flux suppression, with a cut-off", nil, nil},
		"LR alone":        {resultWith(2, 6, 2, 5), "Flux suppression", []string{"TP and LR disagree", "narrow range"}, nil},
		"TP alone":        {resultWith(6, 2, 5, 2), "Flux suppression", []string{"TP and LR disagree", "neither DP nor FP"}, nil},
		"on a limit":      {resultWith(9, 9, 9, 9).changed(func(r *Result) { r.NoVerdict = "why" }), "No verdict: why.", nil, []string{"9.0σ"}},
		"drift":           {resultWith(0, 0, 0, 0).changed(drifting), "The spectrum has changed (softer at 20 EeV, 5.0σ)", []string{"No significant"}, nil},
		"drift with no fit": {(&Result{Status: StatusUnknown, Reason: "all alike", Emin: 10}).changed(drifting), "The spectrum has changed",
			[]string{"Unknown: all alike."}, nil},
		"drift with no sigma": {(&Result{Status: StatusOK, Emin: 10}).changed(drifting), "The spectrum has changed", []string{"no significance"}, nil},
		"weak drift":          {resultWith(0, 0, 0, 0).changed(func(r *Result) { r.Drift = &Drift{Sigma: 4.9} }), "No significant", nil, nil},
		"warned":              {resultWith(3, 3, 3, 3).changed(func(r *Result) { r.Warn(WarnUnit, "unit") }), "A hint", []string{"Read the warnings"}, nil},
	} {
		verdict := c.result.Verdict()
		if !strings.HasPrefix(verdict, c.start) {
			t.Errorf("%s: %q does not start with %q", name, verdict, c.start)
		}
		for _, text := range c.has {
			if !strings.Contains(verdict, text) {
				t.Errorf("%s: %q lacks %q", name, verdict, text)
			}
		}
		for _, text := range c.hasNoneOf {
			if strings.Contains(verdict, text) {
				t.Errorf("%s: %q has %q", name, verdict, text)
			}
		}
	}
}

func TestQuote(t *testing.T) {
	for want, r := range map[string]*Result{
		"robust LR, 6.6σ, which allows for an efficiency error of 2%. If you stopped because the number looked good, quote the robust anytime, 4.2σ.": resultWith(6, 7, 5, 6.6),
		"any cut-off lies above 210 EeV": resultWith(0, 1, 0, 1).changed(func(r *Result) { r.Limit = &Limit{EHalf: 210} }),
		"each break's robust sigma":      resultWith(9, 9, 8, 8).withBreaks(2.5, [3]float64{13, 8, 3}),
	} {
		if got := r.Quote(); !strings.Contains(got, want) {
			t.Errorf("%q lacks %q", got, want)
		}
	}
	if got := resultWith(9, 9, 9, 9).changed(func(r *Result) { r.NoVerdict = "why" }).Quote(); got != "" {
		t.Errorf("with no verdict there is nothing to quote, but got %q", got)
	}
}
