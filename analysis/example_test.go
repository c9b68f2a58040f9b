package analysis_test

import (
	"fmt"
	"math"

	"crmon/accumulate"
	"crmon/analysis"
)

func ExampleAnalyze() {
	// The quantiles of E^-2.75 above 10 EeV. Its index has the error 1.75/√N.
	summary := accumulate.NewSummary(10)
	for i := range 10000 {
		summary.Add(10 * math.Pow((float64(i)+0.5)/10000, -1/1.75))
	}
	result := analysis.Analyze(analysis.Input{Summary: summary}, analysis.Settings{
		Emin:     10,
		Detector: analysis.Detector{Resolution: analysis.Resolution{P1: 0.15}},
	})
	gamma := result.Fits[analysis.P].Params["gamma"]
	tp, known := result.Sigma(analysis.StatTP)
	fmt.Printf("gamma = %.2f ± %.4f, suppressed: %t", gamma.Value, *gamma.ErrLo/2+*gamma.ErrHi/2, known && tp > 5)
	// Output: gamma = 2.75 ± 0.0175, suppressed: false
}
