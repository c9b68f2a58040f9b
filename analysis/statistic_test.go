package analysis

import (
	"encoding/json"
	"errors"
	"math"
	"slices"
	"testing"
)

// everyValue is a result in which no two numbers are the same.
func everyValue() *Result {
	r := &Result{
		Status: StatusOK, Emin: 1, Finding: &Conclusion{Kind: FoundSuppression, Sigma: new(7.7)},
		TP: &TP{Tau: 0.01, Sigma: new(1.1), SigmaIdeal: 1.2},
		LR: map[Model]*LR{
			DP: {R: 21, Sigma: 2.1, Log10P: -1.7, Log10PPaper: new(math.Log10(0.022750131948179))},
			FP: {R: 22, Sigma: 2.2, Log10P: -1.8, Log10PPaper: new(-0.1)},
		},
		LRBest: &BestLR{Model: FP, Sigma: 2.3}, Anytime: &Anytime{LogE: 31, Sigma: 3.1},
		Drift: &Drift{Sigma: 4.1}, Rate: &Rate{Sigma: 4.2, Ratio: 0.5}, Outliers: &Outliers{Sigma: 4.3, Log10P: -5},
		Scale:  &ScaleHistory{Sigma: 4.4, ScaleStretch: ScaleStretch{Ratio: 1.2}},
		Robust: &Robust{TP: new(0.1), LR: new(0.2), Anytime: new(0.3), ByModel: map[Model]float64{DP: 0.4, FP: 0.5}},
	}
	for i, m := range Models()[1:] {
		if r.LR[m] == nil { // so that a new model needs no line here
			r.LR[m] = &LR{R: 50 + float64(i), Sigma: 60 + float64(i)}
		}
	}
	return r.withBreaks(3.3, [3]float64{5, 15, 2.5}, [3]float64{13, 8, 3}, [3]float64{46, 6, 5})
}

func TestEachStatisticReadsItsOwnValue(t *testing.T) {
	none := math.NaN()
	want := map[Statistic][2]float64{
		StatTP: {1.1, 0.1}, StatTPIdeal: {1.2, none}, StatLRDP: {2.1, 0.4}, StatLRFP: {2.2, 0.5}, StatLR: {2.3, 0.2}, StatLRPaper: {2, none},
		StatAnytime: {3.1, 0.3}, StatDrift: {4.1, none}, StatRate: {4.2, none}, StatOutlier: {4.3, none}, StatSoftening: {9, 8}, StatHardening: {16, 15},
		StatFinding: {7.7, none}, StatScale: {4.4, none},
	}
	r := everyValue()
	for s, values := range want {
		info, _ := s.Info()
		plain, _ := r.Sigma(s)
		near(t, string(s), plain, values[0], 1e-9)
		robust, ok := r.RobustSigma(s)
		if wanted := !math.IsNaN(values[1]); ok != wanted || info.HasRobust != wanted || ok && robust != values[1] {
			t.Errorf("robust %s = %g (known: %t), want %g", s, robust, ok, values[1])
		}
		if got, _ := r.Read(Query{Statistic: s, Robust: true}); !ok && got != plain {
			t.Errorf("%s has no robust form, so a robust rule should read %g, not %g", s, plain, got)
		}
	}
}

func TestEveryRowIsComplete(t *testing.T) {
	full, empty := everyValue(), &Result{Status: StatusOK}
	for _, s := range Statistics() {
		info, ok := s.Info()
		if !ok || slices.Contains([]string{info.Label, info.Title, info.Brief, info.Meaning, info.Advice, string(info.Finds)}, "") {
			t.Errorf("%s lacks a text: %+v", s, info)
		}
		if _, ok := empty.Sigma(s); ok || empty.WhyUnknown(s) == "" || empty.Detail(s) != "" {
			t.Errorf("%s is known in an empty result, or gives no reason", s)
		}
		if row := s.row(); row.plain != nil && (full.WhyUnknown(s) != "" || (full.Detail(s) != "") != (row.detail != nil)) {
			t.Errorf("%s: detail %q, unknown because %q", s, full.Detail(s), full.WhyUnknown(s))
		}
	}
	if _, ok := Statistic("typo").Info(); ok {
		t.Error("a typo is a statistic")
	}
}

func TestBreakStatisticsKeepToTheirRange(t *testing.T) {
	for between, want := range map[[2]float64]float64{{30, 200}: 6, {1, 30}: 8, {13, 46}: 8, {14, 45}: 0} {
		if got, ok := everyValue().Read(Query{StatSoftening, true, between}); !ok || got != want {
			t.Errorf("between %v: %g (known: %t), want %g", between, got, ok, want)
		}
	}
}

func TestNoVerdictWithholdsOnlySuppression(t *testing.T) {
	r := everyValue()
	r.NoVerdict = "a fit is on a limit"
	for s, want := range map[Statistic]bool{StatTP: false, StatLR: false, StatAnytime: false, StatDrift: true, StatOutlier: true} {
		if _, ok := r.Sigma(s); ok != want {
			t.Errorf("%s is known: %t", s, ok)
		}
	}
}

func TestARowThatComputesItsValueReachesTheResult(t *testing.T) {
	defer func(table []statistic) { statistics = table }(statistics)
	statistics = append(slices.Clone(statistics), statistic{
		StatisticInfo: StatisticInfo{Name: "root_n"},
		compute: func(_ *Result, sets []DataSet) *float64 {
			return new(math.Sqrt(float64(sets[0].Input.Summary.Count())))
		},
	})
	var stored Result
	text, err := json.Marshal(Analyze(inputOf(draw(t, newRand(1), pureLaw, ideal, 144), 1), Settings{Emin: 1}))
	if err := errors.Join(err, json.Unmarshal(text, &stored)); err != nil {
		t.Fatal(err)
	}
	if sigma, ok := stored.Sigma("root_n"); !ok || sigma != 12 {
		t.Errorf("got %g (known: %t) from %s", sigma, ok, text)
	}
}
