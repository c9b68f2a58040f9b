package study

import (
	"context"

	"gonum.org/v1/gonum/stat/distuv"

	"crmon/analysis"
)

// nullLevels are the p-values that a null study counts.
var nullLevels = []struct {
	name string
	p    float64
}{
	{"p<0.05", 0.05}, {"p<0.01", 0.01}, {"p<0.001", 0.001},
	{"3σ", distuv.UnitNormal.CDF(-3)}, {"4σ", distuv.UnitNormal.CDF(-4)}, {"5σ", distuv.UnitNormal.CDF(-5)},
}

// NullStatistics lists what a null study can count.
func NullStatistics() []analysis.Statistic {
	return []analysis.Statistic{
		analysis.StatTP, analysis.StatTPIdeal, analysis.StatLRDP, analysis.StatLRFP, analysis.StatLR, paperDP, paperFP, analysis.StatAnytime,
	}
}

// Null is how often statistics and rules see suppression where there is none.
type Null struct {
	Seed       uint64               `json:"seed"`
	Emin       float64              `json:"emin"`
	Detector   analysis.Detector    `json:"detector"`
	Spectrum   analysis.Spectrum    `json:"spectrum"`
	Statistics []analysis.Statistic `json:"statistics"`
	Levels     []float64            `json:"levels"`
	Sizes      []NullSize           `json:"sizes"`
	Streams    *Streams             `json:"streams,omitempty"`
}

// NullSize is one look at each of many sets of one size.
type NullSize struct {
	Significances
	// Passed is, for each of Null.Levels, the share of sets with a smaller p-value.
	Passed map[analysis.Statistic][]float64 `json:"passed"`
}

// NullOptions size a null study.
type NullOptions struct {
	Statistics []analysis.Statistic
	Sizes      []int64
	Sets       int // of each size; 0 for none
	Streams    StreamOptions
}

// Null simulates a spectrum that should raise no alarm.
func (r *Runner) Null(ctx context.Context, sp analysis.Spectrum, s analysis.Settings, o NullOptions) (*Null, error) {
	source, err := NewSource(sp, s)
	if err != nil {
		return nil, err
	}
	null := &Null{Seed: r.Seed, Emin: s.Emin, Detector: s.Detector, Spectrum: sp, Statistics: o.Statistics, Sizes: []NullSize{}}
	for _, level := range nullLevels {
		null.Levels = append(null.Levels, level.p)
	}
	if o.Sets == 0 {
		o.Sizes = nil
	}
	r.plan(len(o.Sizes)*o.Sets + o.Streams.Count*streamCost)
	for _, n := range o.Sizes {
		found, err := r.significances(ctx, source, s, n, o.Sets, o.Statistics)
		if err != nil {
			return nil, err
		}
		size := NullSize{found, map[analysis.Statistic][]float64{}}
		for statistic, d := range found.Sigma {
			for _, level := range nullLevels {
				bar := sigmaOfP(level.p)
				size.Passed[statistic] = append(size.Passed[statistic], d.share(func(sigma float64) bool { return sigma > bar }))
			}
		}
		null.Sizes = append(null.Sizes, size)
	}
	if o.Streams.Count > 0 {
		null.Streams, err = r.streams(ctx, source, s, o.Streams)
	}
	return null, err
}
