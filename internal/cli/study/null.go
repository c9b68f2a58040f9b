package study

import (
	"context"
	"slices"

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

// NullStatistics lists what a null study can count in single sets.
func NullStatistics() []analysis.Statistic {
	var names []analysis.Statistic
	for _, s := range analysis.Statistics() {
		switch info, _ := s.Info(); {
		case info.Finds == analysis.FindsChange: // a single set has no earlier events
		case s == analysis.StatLRPaper:
			names = append(names, paperDP, paperFP)
		case info.HasRobust:
			names = append(names, s, s+robustSuffix)
		default:
			names = append(names, s)
		}
	}
	return names
}

// defaultStatistics leaves out the search for breaks, which is slow. The far
// tail is sampled by its softenings, so it suits only the tests of suppression
// that are calibrated for one look.
func defaultStatistics(farTail bool) []analysis.Statistic {
	if farTail {
		return []analysis.Statistic{analysis.StatTP, analysis.StatLRDP, analysis.StatLRFP, analysis.StatLR}
	}
	return slices.DeleteFunc(NullStatistics(), func(s analysis.Statistic) bool {
		info, _ := queryOf(s).Statistic.Info()
		return needsBreaks(info)
	})
}

// Null is how often statistics and rules see suppression where there is none.
type Null struct {
	Seed      uint64            `json:"seed"`
	Emin      float64           `json:"emin"`
	Detector  analysis.Detector `json:"detector"`
	Spectrum  analysis.Spectrum `json:"spectrum"`
	Tolerance float64           `json:"tolerance"`
	// EfficiencyError is the true efficiency over the described one, against true energy.
	EfficiencyError analysis.Table       `json:"efficiency_error,omitempty"`
	Statistics      []analysis.Statistic `json:"statistics"`
	Levels          []float64            `json:"levels"`
	Sizes           []NullSize           `json:"sizes"`
	FarTail         []FarTail            `json:"far_tail,omitempty"`
	Streams         *Streams             `json:"streams,omitempty"`
}

// NullSize is one look at each of many sets of one size.
type NullSize struct {
	Significances
	// Passed is, for each of Null.Levels, the share of sets with a smaller p-value.
	Passed map[analysis.Statistic][]float64 `json:"passed"`
}

// NullOptions size a null study.
type NullOptions struct {
	Statistics []analysis.Statistic // nil for the usual ones
	Sizes      []int64
	Sets       int  // of each size; 0 for none
	FarTail    bool // draw the sets by importance sampling
	// EfficiencyError multiplies the efficiency of the simulation, but not that of the analysis.
	EfficiencyError analysis.Table
	Streams         StreamOptions
}

// sharesPassing returns, for each statistic, the share of the sets that pass each of nullLevels.
func sharesPassing(found Significances) map[analysis.Statistic][]float64 {
	passed := map[analysis.Statistic][]float64{}
	for statistic, d := range found.Sigma {
		for _, level := range nullLevels {
			threshold := sigmaOfP(level.p)
			share := d.share(func(sigma float64) bool { return sigma > threshold })
			passed[statistic] = append(passed[statistic], share)
		}
	}
	return passed
}

// Null simulates a spectrum that should raise no alarm.
func (r *Runner) Null(ctx context.Context, sp analysis.Spectrum, s analysis.Settings, o NullOptions) (*Null, error) {
	truth := s
	truth.Detector.Acceptance = product(s.Detector.Acceptance, o.EfficiencyError)
	source, err := NewSource(sp, truth)
	if err != nil {
		return nil, err
	}
	if len(o.Statistics) == 0 {
		o.Statistics = defaultStatistics(o.FarTail)
	}
	null := &Null{
		Seed: r.Seed, Emin: s.Emin, Detector: s.Detector, Spectrum: sp, Tolerance: s.Tolerated(),
		EfficiencyError: o.EfficiencyError, Statistics: o.Statistics, Sizes: []NullSize{},
	}
	for _, level := range nullLevels {
		null.Levels = append(null.Levels, level.p)
	}
	if o.Sets == 0 {
		o.Sizes = nil
	}
	r.plan(len(o.Sizes)*o.Sets + o.Streams.Count*streamCost)
	for _, n := range o.Sizes {
		if o.FarTail {
			tail, err := r.farTail(ctx, source, s, n, o.Sets, o.Statistics)
			if err != nil {
				return nil, err
			}
			null.FarTail = append(null.FarTail, tail)
			continue
		}
		found, err := r.significances(ctx, source, s, n, o.Sets, o.Statistics)
		if err != nil {
			return nil, err
		}
		null.Sizes = append(null.Sizes, NullSize{found, sharesPassing(found)})
	}
	if o.Streams.Count > 0 {
		null.Streams, err = r.streams(ctx, source, s, o.Streams)
	}
	return null, err
}
