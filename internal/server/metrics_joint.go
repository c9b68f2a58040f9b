package server

import (
	"strconv"

	"crmon/analysis"
)

const intervalHelp = "Positive distance to the interval's lo or hi end; absent at a limit."

// The data sets of a joint fit, which are a combination's members or a monitor's bands.
var (
	disagreement = define("crmon_joint_disagreement_sigma", "monitor window",
		"Robust significance with which a joint fit's data sets differ.")
	setInfo = define("crmon_set_info", "monitor window set number name",
		"Always 1. The sets are numbered from 1, and a band is named by its range.")
	setEvents = define("crmon_set_events", "monitor window set", "The set's events at or above its Emin.")
	setSigma  = define("crmon_set_finding_sigma", "monitor window set", "Significance of the set's own finding.")

	setFlux       = define("crmon_set_flux_ratio", "monitor window set", "Its flux over the first set's, on the common scale.")
	setFluxError  = define("crmon_set_flux_ratio_error", "monitor window set side", intervalHelp)
	setFluxSigma  = define("crmon_set_flux_sigma", "monitor window set", "Robust significance with which that is not 1.")
	setScale      = define("crmon_set_scale", "monitor window set", "Fitted factor by which it reads energies too high.")
	setScaleError = define("crmon_set_scale_error", "monitor window set side", intervalHelp)
	setTilt       = define("crmon_set_tilt", "monitor window set", "What that factor's logarithm gains in each decade.")
	setTiltError  = define("crmon_set_tilt_error", "monitor window set side", intervalHelp)
)

func (s series) joint(j *analysis.Joint) {
	if j.Agreement != nil {
		s.put(disagreement, j.Agreement.SigmaRobust)
	}
	for i, set := range j.Sets {
		s := s.with(set.Name)
		s.with(strconv.Itoa(i+1), shownName(set)).put(setInfo, 1)
		if own := set.Result; own != nil {
			s.count(setEvents, own.N)
			if own.Finding != nil {
				s.optional(setSigma, own.Finding.Sigma)
			}
		}
		s.measured(setFlux, setFluxError, set.FluxRatio)
		s.optional(setFluxSigma, set.FluxSigma)
		s.measured(setScale, setScaleError, set.Scale)
		s.measured(setTilt, setTiltError, set.Tilt)
	}
}

func shownName(set analysis.SetResult) string {
	if set.Result != nil && set.Result.Cut != nil && set.Result.Cut.Band != "" {
		return set.Result.Cut.Band
	}
	return set.Name
}
