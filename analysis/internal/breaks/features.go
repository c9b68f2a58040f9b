package breaks

import (
	"math"

	"crmon/analysis/internal/fit"
	"crmon/analysis/internal/model"
	"crmon/analysis/internal/newton"
	"crmon/analysis/internal/num"
)

// FeatureKind says which way a break bends the spectrum.
type FeatureKind string

// The kinds of break.
const (
	Softening FeatureKind = "softening" // the index rises
	Hardening FeatureKind = "hardening" // it falls
)

// Feature is one break of model B. Its significance is against the fit without
// it, and pays for its free position and for either sign.
type Feature struct {
	Kind        FeatureKind `json:"kind"`
	Energy      fit.Param   `json:"energy"`
	Width       fit.Param   `json:"width"` // ω, with errors only if it is free
	R           float64     `json:"r"`
	RRobust     float64     `json:"r_robust"`
	Sigma       float64     `json:"sigma"`
	SigmaRobust float64     `json:"sigma_robust"`
}

// Features returns a fit's indices and breaks, given the fit without each break.
func (b *Search) Features(best newton.Result, without []newton.Result, method fit.ErrorMethod) ([]fit.Param,
	[]Feature) {
	params := b.parameters(best, method)
	indices := []fit.Param{params[model.Gamma]}
	features := []Feature{}
	for i, one := range model.BreaksOf(best.X) {
		feature := Feature{
			Kind:   Softening,
			Energy: params[model.BreakEnergyAt(i)],
			Width:  params[model.BreakWidthAt(i)],
		}
		if one.Rise < 0 {
			feature.Kind = Hardening
		}
		feature.R, feature.RRobust = b.gain(best, without[i])
		feature.Sigma = breakSigma(feature.R, b.N, len(without))
		feature.SigmaRobust = breakSigma(feature.RRobust, b.N, len(without))
		indices = append(indices, params[model.IndexAt(i+1)])
		features = append(features, feature)
	}
	return indices, features
}

// parameters returns a fit's parameters with their errors and systematic shifts.
func (b *Search) parameters(best newton.Result, method fit.ErrorMethod) []fit.Param {
	m, k := modelFor(best.X), len(best.X)/3
	box := b.box(k)
	params := make([]fit.Param, len(best.X))
	region := b.Around(m, best, box, method)
	for i := range params {
		params[i] = *region.Param(i)
		if box.Lo[i] == box.Hi[i] && !m.Params[i].Energy {
			params[i] = fit.Param{Value: b.settings.width()} // a setting, and not a fit that met its limit
		}
	}
	shifted, _ := b.Shifted() // Analyze warns if that fails
	for side, moved := range shifted {
		if moved == nil {
			continue
		}
		other := Search{Fitter: moved, settings: b.settings}
		top := other.climbFrom(best.X, other.box(k), moved.Exact)
		for i := range params {
			if box.Lo[i] == box.Hi[i] || math.IsInf(top.Value, 0) {
				continue
			}
			change := num.Finite(m.Natural(i, top.X[i], moved.Emin) - params[i].Value)
			if side == 0 {
				params[i].SysUp = change
			} else {
				params[i].SysDown = change
			}
		}
	}
	return params
}

// breakSigma returns the significance of one of so many breaks, among n events.
// Its position has no meaning without it, so p is Davies' bound P(χ²₁ > 2R) + c·e^-R.
//
// c is 1/π times the angle that the score for a break sweeps as it moves through
// the data. That is ½ for each e-fold of the events above it, about 2 more at the
// threshold and as much beside each other break. A sharp cut at the largest
// event adds about 1 to c.
func breakSigma(r, n float64, breaks int) float64 {
	c := (math.Log(n)/2+2*float64(breaks))/math.Pi + 1
	logP := num.LogAdd(math.Ln2+num.LogNormalTail(math.Sqrt(2*r)), math.Log(c)-r)
	return num.SigmaOfLogP(min(logP, -math.Ln2)) // never negative: the kind gives the sense
}
