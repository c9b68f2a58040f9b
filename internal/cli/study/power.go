package study

import (
	"context"
	"math"

	"crmon/analysis"
)

// maxPowerEvents is where the search for a significance gives up.
const maxPowerEvents = 1e10

// Power is how significance grows with the number of events.
type Power struct {
	Seed     uint64            `json:"seed"`
	Emin     float64           `json:"emin"`
	Detector analysis.Detector `json:"detector"`
	Curves   []PowerCurve      `json:"curves"`
}

// PowerCurve is the growth for one spectrum.
type PowerCurve struct {
	Spectrum   analysis.Spectrum    `json:"spectrum"`
	Statistics []analysis.Statistic `json:"statistics"`
	Points     []Significances      `json:"points"`
	Reach      []Reach              `json:"reach,omitempty"`
}

// Reach is the number of events at which a share of the sets is above a sigma.
type Reach struct {
	Statistic analysis.Statistic `json:"statistic"`
	Sigma     float64            `json:"sigma"`
	Share     float64            `json:"share"`
	Events    *float64           `json:"events"` // nil if the largest set falls short
	Days      *float64           `json:"days,omitempty"`
}

// PaperPower runs the paper's twelve settings for DP and for FP: index 2.75,
// δ = 4.75 or w_c = 0.1, lg(E_cut/Emin) = 0.5, 1, 1.5, and lg N = 2.5 to 4.
func (r *Runner) PaperPower(ctx context.Context, s analysis.Settings, sets int) (*Power, error) {
	power := &Power{Seed: r.Seed, Emin: s.Emin, Detector: s.Detector}
	sizes, cuts := []int64{316, 1000, 3162, 10000}, []float64{0.5, 1, 1.5}
	r.plan(2 * len(cuts) * len(sizes) * sets)
	for _, curve := range []PowerCurve{
		{
			Spectrum:   analysis.Spectrum{Model: analysis.DP, Gamma: 2.75, Delta: 4.75},
			Statistics: []analysis.Statistic{analysis.StatTP, analysis.StatLRDP, paperDP},
		},
		{
			Spectrum:   analysis.Spectrum{Model: analysis.FP, Gamma: 2.75, WC: 0.1},
			Statistics: []analysis.Statistic{analysis.StatTP, analysis.StatLRFP, paperFP},
		},
	} {
		for _, cut := range cuts {
			curve.Spectrum.ECut = s.Emin * math.Pow(10, cut)
			measured, err := r.powerCurve(ctx, curve, s, sizes, sets)
			if err != nil {
				return nil, err
			}
			power.Curves = append(power.Curves, measured)
		}
	}
	return power, nil
}

func (r *Runner) powerCurve(
	ctx context.Context, curve PowerCurve, s analysis.Settings, sizes []int64, sets int,
) (PowerCurve, error) {
	source, err := NewSource(curve.Spectrum, s)
	if err != nil {
		return curve, err
	}
	for _, n := range sizes {
		point, err := r.significances(ctx, source, s, n, sets, curve.Statistics)
		if err != nil {
			return curve, err
		}
		curve.Points = append(curve.Points, point)
	}
	return curve, nil
}

// Power finds the events that a spectrum needs for 3 and 5 sigma, and the days
// if eventsPerDay is positive. With no sizes, it chooses them.
func (r *Runner) Power(
	ctx context.Context, sp analysis.Spectrum, s analysis.Settings, sizes []int64, sets int, eventsPerDay float64,
) (*Power, error) {
	curve := PowerCurve{Spectrum: sp, Statistics: []analysis.Statistic{
		analysis.StatTP, analysis.StatLR, analysis.StatAnytime,
		analysis.StatTP + robustSuffix, analysis.StatLR + robustSuffix, analysis.StatAnytime + robustSuffix,
	}}
	if len(sizes) == 0 {
		chosen, err := r.chooseSizes(ctx, curve, s)
		if err != nil {
			return nil, err
		}
		sizes = chosen
	}
	r.plan(len(sizes) * sets)
	curve, err := r.powerCurve(ctx, curve, s, sizes, sets)
	if err != nil {
		return nil, err
	}
	curve.Reach = curve.reaches(eventsPerDay)
	return &Power{Seed: r.Seed, Emin: s.Emin, Detector: s.Detector, Curves: []PowerCurve{curve}}, nil
}

// reaches returns what each statistic takes for 3 and 5 sigma, in half and in nine tenths of the sets.
func (c PowerCurve) reaches(eventsPerDay float64) (all []Reach) {
	for _, statistic := range c.Statistics {
		for _, sigma := range []float64{3, 5} {
			for _, share := range []float64{0.5, 0.9} {
				reach := Reach{Statistic: statistic, Sigma: sigma, Share: share}
				events, ok := c.reach(reach)
				if ok {
					reach.Events = new(math.Round(events))
				}
				if ok && eventsPerDay > 0 {
					reach.Days = new(events / eventsPerDay)
				}
				all = append(all, reach)
			}
		}
	}
	return all
}

// chooseSizes doubles the size of a few trial sets from where nothing is seen
// to where each statistic is well past 5 sigma.
func (r *Runner) chooseSizes(ctx context.Context, curve PowerCurve, s analysis.Settings) ([]int64, error) {
	pilot := &Runner{Seed: ^r.Seed}
	var sizes []int64
	for n := int64(10); n <= maxPowerEvents; n *= 2 {
		trial, err := pilot.powerCurve(ctx, curve, s, []int64{n}, 8)
		if err != nil {
			return nil, err
		}
		weakest, strongest := math.Inf(1), math.Inf(-1)
		for statistic, d := range trial.Points[0].Sigma {
			// A robust statistic never sees a bend that is within the tolerance.
			if !queryOf(statistic).Robust {
				weakest, strongest = min(weakest, d.Mean), max(strongest, d.Mean)
			}
		}
		if strongest < 1 {
			sizes = sizes[:0]
		}
		sizes = append(sizes, n)
		if weakest > 7.5 && strongest > 0 {
			break
		}
	}
	return sizes, nil
}

// reach interpolates in √N, in which significances are nearly linear. If the
// smallest set is enough already, that size is an upper limit.
func (c PowerCurve) reach(goal Reach) (events float64, ok bool) {
	var lastRoot, lastSigma float64
	for _, point := range c.Points {
		d := point.Sigma[goal.Statistic]
		if d == nil {
			continue
		}
		root, sigma := math.Sqrt(float64(point.N)), d.quantile(1-goal.Share)
		if sigma >= goal.Sigma {
			if lastRoot > 0 {
				root = lastRoot + (root-lastRoot)*(goal.Sigma-lastSigma)/(sigma-lastSigma)
			}
			return root * root, true
		}
		lastRoot, lastSigma = root, sigma
	}
	return 0, false
}
