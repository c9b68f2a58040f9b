package analysis

import (
	"fmt"
	"math"
	"strings"

	"crmon/analysis/internal/newton"
	"crmon/analysis/internal/num"
)

// FitSpectrum fits model B through the detector, chooses its number of breaks
// and unfolds the flux. Its cost does not grow with the number of events, but is
// that of several refits. It returns nil if the settings leave model B out, or
// if Analyze would give StatusUnknown. Result.SetSpectrum adds it to a result.
func FitSpectrum(in Input, s Settings) *SpectrumFit {
	if s.Breaks.None {
		return nil
	}
	fit, _ := FitJointSpectrum([]DataSet{{Input: in, Settings: s}})
	return fit
}

// describe reports the chosen fit, given the fit without each of its breaks.
func (b *breakSearch) describe(best newton.Result, without []newton.Result, sets []DataSet, s Settings) *SpectrumFit {
	params := b.parameters(best, s.Errors)
	fit := &SpectrumFit{N: int64(math.Round(b.n)), Converged: best.Converged, Indices: []Param{params[iGamma]}, Features: []Feature{}}
	for i, one := range breaksOf(best.X) {
		feature := Feature{Kind: Softening, Energy: params[breakEnergyAt(i)], Width: params[breakWidthAt(i)]}
		if one.rise < 0 {
			feature.Kind = Hardening
		}
		feature.R, feature.RRobust = b.gain(best, without[i])
		feature.Sigma, feature.SigmaRobust = breakSigma(feature.R, b.n, len(without)), breakSigma(feature.RRobust, b.n, len(without))
		fit.Indices, fit.Features = append(fit.Indices, params[indexAt(i+1)]), append(fit.Features, feature)
	}
	b.addFlux(fit, best, sets)
	b.check(fit, best, sets, s)
	return fit
}

// parameters returns a fit's parameters with their errors and systematic shifts.
func (b *breakSearch) parameters(best newton.Result, method ErrorMethod) []Param {
	m, k := modelFor(best.X), len(best.X)/3
	box, params := b.box(k), make([]Param, len(best.X))
	region := b.regionOf(m, best, box, method)
	for i := range params {
		if params[i] = *region.param(i); box.Lo[i] == box.Hi[i] && !m.params[i].Energy {
			params[i] = Param{Value: b.settings.width()} // a setting, and not a fit that met its limit
		}
	}
	shifted, _ := b.shifted() // Analyze warns if that fails
	for side, moved := range shifted {
		if moved == nil {
			continue
		}
		other := breakSearch{fitter: moved, settings: b.settings}
		top := other.climbFrom(best.X, other.box(k), moved.exact)
		for i := range params {
			if box.Lo[i] == box.Hi[i] || math.IsInf(top.Value, 0) {
				continue
			}
			change := finite(m.natural(i, top.X[i], moved.emin) - params[i].Value)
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

// check warns of what makes the fit, or the simpler models' fits, unfit to quote.
func (b *breakSearch) check(fit *SpectrumFit, best newton.Result, sets []DataSet, s Settings) {
	if !fit.Converged {
		fit.warn(WarnNotConverged, "the fit of the breaks did not converge, so its numbers may be wrong")
	}
	if wanted := b.settings.Count; wanted != nil && *wanted > len(fit.Features) {
		fit.warn(WarnOnLimit, "there are too few data for %d breaks, so %d were fitted", *wanted, len(fit.Features))
	}
	if more := b.hidden(len(fit.Features)); more > 0 && b.settings.Count == nil {
		fit.warn(WarnPoorFit, "a further break stands out once bends that are within the tolerance are fitted too; set the number of breaks to %d to see it", more)
	}
	if len(fit.Features) > 0 && best.X[breakEnergyAt(0)] <= math.Log(minCut) {
		fit.warn(WarnOnLimit, "the lowest break is on its limit of %g Emin, so it is more likely the detector's threshold than the sky; raise Emin, or check the acceptance", minCut)
	}
	if !fit.Describes() {
		worst := fit.Points[0]
		for _, p := range fit.Points {
			if math.Abs(p.Pull) > math.Abs(worst.Pull) {
				worst = p
			}
		}
		fit.warn(WarnPoorFit, "the fitted spectrum does not describe the data: its deviance is %.1f for %d degrees of freedom, with a pull of %+.1f at %s; "+
			"check the detector's description and the breaks' number and width before quoting it", fit.Deviance, fit.DOF, worst.Pull, besideEmin(worst.ELo, b.emin))
	}
	if len(fit.Features) == 0 {
		return
	}
	var missed []string
	for _, m := range s.fittedModels() {
		points, beyond := b.points(m, b.fit(m).X, sets)
		g := goodnessOf(points, beyond, len(m.params)+len(sets), b.slack)
		if !g.poor() {
			return
		}
		missed = append(missed, fmt.Sprintf("%s %.0f for %d", m.name, g.deviance, g.dof))
	}
	fit.warn(WarnPoorFit, "no model with one cut-off or none describes the data (deviance and degrees of freedom: %s), so quote the breaks and not those fits", strings.Join(missed, ", "))
}
