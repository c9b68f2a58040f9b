package study

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"crmon/analysis"
)

// Bias is how well each way of fitting recovers a known spectrum.
type Bias struct {
	Seed     uint64            `json:"seed"`
	Emin     float64           `json:"emin"`
	Detector analysis.Detector `json:"detector"`
	Spectrum analysis.Spectrum `json:"spectrum"`
	N        int64             `json:"n"`
	Sets     int               `json:"sets"`
	BinWidth float64           `json:"bin_width"` // in lg E
	Methods  []Method          `json:"methods"`
}

// Method is one way of fitting, applied to the same sets as the others.
type Method struct {
	Binned bool       `json:"binned"`
	Folded bool       `json:"folded"` // false: fitted as if the detector were ideal
	Failed int        `json:"failed"`
	Params []Recovery `json:"params"`
}

// Recovery compares one parameter's estimates with its truth.
type Recovery struct {
	Name  string  `json:"name"`
	Truth float64 `json:"truth"`
	Bias  float64 `json:"bias"` // the mean less the truth
	*Distribution
	Outliers float64 `json:"outliers"` // the share more than 5 half-widths from the median
	// Coverage is the share of 68% intervals that hold the truth. A side without an error is open.
	Coverage float64 `json:"coverage"`
}

// Bias fits sets of n events un-binned and binned and, unless the detector is
// ideal, both with and without it.
func (r *Runner) Bias(
	ctx context.Context, sp analysis.Spectrum, s analysis.Settings, n int64, sets int, binWidth float64,
) (*Bias, error) {
	if !slices.Contains(analysis.Models(), sp.Model) {
		return nil, fmt.Errorf("the bias study fits one of %v, not %s", analysis.Models(), sp.Model)
	}
	source, err := NewSource(sp, s)
	if err != nil {
		return nil, err
	}
	folded := bare(s, sp.Model)
	folded.Errors = s.Errors
	assumptions := []analysis.Settings{folded}
	if !isIdeal(s.Detector) {
		unfolded := folded
		unfolded.Detector = analysis.Detector{}
		assumptions = append(assumptions, unfolded)
	}
	// For each assumption, the un-binned and then the binned parameters; nil if the fit failed.
	outcomes, err := Each(ctx, r, sets, func(rng *rand.Rand) []map[string]*analysis.Param {
		in := analysis.Input{Summary: source.Summary(rng, n), Sliding: true}
		fits := make([]map[string]*analysis.Param, 2*len(assumptions))
		for i, settings := range assumptions {
			result := analysis.Analyze(in, settings)
			if failed(&result, sp.Model) {
				continue
			}
			analysis.AddBinnedFits(&result, in, settings, binWidth)
			fit := result.Fits[sp.Model]
			fits[2*i] = fit.Params
			if fit.Binned != nil && fit.Binned.Converged {
				fits[2*i+1] = fit.Binned.Params
			}
		}
		return fits
	})
	if err != nil {
		return nil, err
	}

	bias := &Bias{Seed: r.Seed, Emin: s.Emin, Detector: s.Detector, Spectrum: sp, N: n, Sets: sets, BinWidth: binWidth}
	for i := range 2 * len(assumptions) {
		var fits []map[string]*analysis.Param
		for _, outcome := range outcomes {
			if outcome[i] != nil {
				fits = append(fits, outcome[i])
			}
		}
		method := Method{Binned: i%2 == 1, Folded: i < 2, Failed: sets - len(fits), Params: recoveries(sp, fits)}
		bias.Methods = append(bias.Methods, method)
	}
	return bias, nil
}

func isIdeal(d analysis.Detector) bool {
	tables := len(d.Resolution.Table) + len(d.Acceptance) + len(d.Bias)
	return d.Resolution.P1 == 0 && d.Resolution.P2 == 0 && tables == 0 && d.Response == nil
}

func recoveries(sp analysis.Spectrum, fits []map[string]*analysis.Param) []Recovery {
	var out []Recovery
	for i, name := range sp.Model.Params() {
		truth, covered := sp.Values()[i], 0
		var values []float64
		for _, fit := range fits {
			p := fit[name]
			values = append(values, p.Value)
			if (p.ErrLo == nil || p.Value-*p.ErrLo <= truth) && (p.ErrHi == nil || truth <= p.Value+*p.ErrHi) {
				covered++
			}
		}
		if d := describe(values); d != nil {
			outliers := d.share(func(value float64) bool { return math.Abs(value-d.Median) > 5*d.HalfWidth })
			out = append(out, Recovery{name, truth, d.Mean - truth, d, outliers, float64(covered) / float64(len(fits))})
		}
	}
	return out
}
