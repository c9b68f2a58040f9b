package server

import (
	"math"
	"strconv"

	"crmon/analysis"
	"crmon/internal/present"
	"crmon/internal/present/plots"
)

var (
	windowEvents   = define("crmon_window_events", "monitor window", "Events at or above Emin in the latest result.")
	resultKnown    = define("crmon_result_ok", "monitor window", "1 if the result's status is ok, 0 if it is unknown.")
	resultWarnings = define("crmon_result_warnings", "monitor window", "Warnings in the result.")
	emin           = define("crmon_emin_eev", "monitor window", "Emin of the result.")
	significance   = define("crmon_significance_sigma", "monitor window statistic",
		"One-sided significance; absent while unknown.")
	excludedEvents = define("crmon_excluded_events", "monitor window",
		"Events at or above Emin that exclusions leave out of the result.")
	outlierEvents = define("crmon_outlier_events", "monitor window", "Events that stand apart at the top.")
	tolerance     = define("crmon_tolerance_ratio", "monitor window",
		"The error of the efficiency that the robust values allow for.")
	margin = define("crmon_margin_ratio", "monitor window",
		"The error of the efficiency that would explain the whole likelihood ratio.")
	cutOffLimit = define("crmon_cutoff_limit_eev", "monitor window",
		"95% lower limit on the cut-off, while none is seen.")
	forecastEvents = define("crmon_forecast_events", "monitor window",
		"Further events that the robust anytime should need to reach 5 sigma.")
	forecastTime = define("crmon_forecast_timestamp_seconds", "monitor window", "When those events will have come.")
	eventRate    = define("crmon_event_rate_per_second", "monitor window",
		"Latest rate of events at or above Emin, by event time.")
	eventRateRatio = define("crmon_event_rate_ratio", "monitor window", "The latest rate over the earlier one.")
	energyScale    = define("crmon_energy_scale_ratio", "monitor window",
		"The energy scale that the latest months' events per exposure imply, over the usual one.")

	spectrumBreaks = define("crmon_spectrum_breaks", "monitor window", "Breaks of model B.")
	spectrumIndex  = define("crmon_spectrum_index", "monitor window segment",
		"Index of model B; segment 1 is below the first break.")
	spectrumDeviance = define("crmon_spectrum_deviance", "monitor window", "Deviance of model B.")
	spectrumDOF      = define("crmon_spectrum_degrees_of_freedom", "monitor window",
		"Degrees of freedom of that deviance.")
	spectrumDescribed = define("crmon_spectrum_described", "monitor window", "0 if the deviance rejects model B.")
	exposure          = define("crmon_exposure_km2_sr_yr", "monitor window", "Exposure behind the flux.")
	featureEnergy     = define("crmon_feature_energy_eev", "monitor window feature kind",
		"Energy of a break; feature 1 is the lowest.")
	featureSigma  = define("crmon_feature_sigma", "monitor window feature kind", "Plain significance of a break.")
	featureRobust = define("crmon_feature_robust_sigma", "monitor window feature kind",
		"Robust significance of a break.")
	cubedFlux = define("crmon_spectrum_e3j", "monitor window set lg_e curve",
		"E^3 J in a bin of lg(E/eV), in EeV^2 per km^2 sr yr, or in EeV^2 without an exposure.")

	fitConverged = define("crmon_fit_converged", "monitor window model", "1 if the fit converged.")
	fitKS        = define("crmon_fit_ks_distance", "monitor window model", "Kolmogorov-Smirnov distance of the fit.")
	fitRatio     = define("crmon_fit_log_likelihood_ratio", "monitor window model",
		"R: the model's log-likelihood minus that of P.")
	parameter = define("crmon_fit_parameter", "monitor window model parameter",
		"Fitted value; energies are in EeV.")
	parameterError = define("crmon_fit_parameter_error", "monitor window model parameter side", intervalHelp)
	parameterShift = define("crmon_fit_parameter_systematic", "monitor window model parameter shift",
		"Signed change when the energy scale moves up or down.")
	parameterBound = define("crmon_fit_parameter_at_bound", "monitor window model parameter",
		"1 if the value is on a limit of its range.")
)

// result writes a window's result, which may be nil.
func (s series) result(r *analysis.Result) {
	s.flag(resultKnown, r != nil && r.Status == analysis.StatusOK)
	if r == nil {
		return
	}
	s.count(windowEvents, r.N)
	s.count(excludedEvents, r.Excluded)
	s.count(resultWarnings, int64(len(r.Warnings)))
	s.put(emin, r.Emin)
	for name, sigma := range sigmas(r) {
		s.with(name).put(significance, sigma)
	}
	for model, fit := range r.Fits {
		s.with(string(model)).fit(fit)
	}
	for model, lr := range r.LR {
		s.with(string(model)).put(fitRatio, lr.R)
	}
	s.finding(r.Finding)
	if r.SettingsHash != "" {
		s.with(r.SettingsHash).put(settingsInfo, 1)
	}
	s.checks(r)
	if r.SpectrumFit != nil {
		s.spectrum(r.SpectrumFit)
		s.fluxPoints(r)
	}
}

// sigmas returns the known significances by the label "statistic".
func sigmas(of plots.Significances) map[string]float64 {
	known := map[string]float64{}
	for _, statistic := range analysis.Statistics() {
		if sigma, ok := of.Sigma(statistic); ok {
			known[string(statistic)] = sigma
		}
		if sigma, ok := of.RobustSigma(statistic); ok {
			known[present.RobustName(statistic)] = sigma
		}
	}
	return known
}

// checks writes what stands beside the tests.
func (s series) checks(r *analysis.Result) {
	if r.Robust != nil {
		s.put(tolerance, r.Robust.Tolerance)
		s.optional(margin, r.Robust.Margin)
	}
	if r.Outliers != nil {
		s.count(outlierEvents, r.Outliers.Count)
	}
	if r.Limit != nil {
		s.put(cutOffLimit, r.Limit.EHalf)
	}
	if r.Forecast != nil {
		s.count(forecastEvents, r.Forecast.Events)
		s.time(forecastTime, r.Forecast.Time)
	}
	if r.Rate != nil {
		s.put(eventRate, r.Rate.PerDay/86400)
		s.put(eventRateRatio, r.Rate.Ratio)
	}
	if r.Scale != nil && r.Scale.Shift != nil {
		s.put(energyScale, 1+*r.Scale.Shift)
	}
	if r.Joint != nil {
		s.joint(r.Joint)
	}
}

func (s series) fit(fit *analysis.Fit) {
	s.flag(fitConverged, fit.Converged)
	s.put(fitKS, fit.KS)
	for name, p := range fit.Params {
		s := s.with(name)
		s.measured(parameter, parameterError, p)
		s.flag(parameterBound, p.AtBound)
		s.with("up").optional(parameterShift, p.SysUp)
		s.with("down").optional(parameterShift, p.SysDown)
	}
}

func (s series) spectrum(fit *analysis.SpectrumFit) {
	s.count(spectrumBreaks, int64(len(fit.Features)))
	s.put(spectrumDeviance, fit.Deviance)
	s.count(spectrumDOF, int64(fit.DOF))
	s.flag(spectrumDescribed, fit.Describes())
	if fit.Exposure > 0 {
		s.put(exposure, fit.Exposure)
	}
	for i, index := range fit.Indices {
		s.with(strconv.Itoa(i+1)).put(spectrumIndex, index.Value)
	}
	for i, f := range fit.Features {
		s := s.with(strconv.Itoa(i+1), string(f.Kind))
		s.put(featureEnergy, f.Energy.Value)
		s.put(featureSigma, f.Sigma)
		s.put(featureRobust, f.SigmaRobust)
	}
}

// fluxPoints names each bin by its energy. The bins lie on a fixed grid, so the labels don't churn,
// but for those of a set with a fitted scale. They get a digit less, which leaves each bin a few labels.
func (s series) fluxPoints(r *analysis.Result) {
	moving := map[string]bool{}
	if r.Joint != nil {
		for _, set := range r.Joint.Sets {
			moving[set.Name] = set.Scale != nil
		}
	}
	var last [2]string
	for _, p := range present.Telling(r.SpectrumFit.Points) {
		digits := 3
		if moving[p.Set] {
			digits = 2
		}
		bin := [2]string{p.Set, strconv.FormatFloat(math.Log10(plots.Centre(p))+18, 'f', digits, 64)}
		if bin == last {
			continue // Prometheus takes no series twice
		}
		last = bin
		s := s.with(bin[:]...)
		s.with("model").put(cubedFlux, plots.CubedFlux(p, p.Expected))
		s.with("hi").put(cubedFlux, plots.CubedFlux(p, p.NHi))
		if p.N > 0 {
			s.with("data").put(cubedFlux, plots.CubedFlux(p, float64(p.N)))
			s.with("lo").put(cubedFlux, plots.CubedFlux(p, p.NLo))
		}
		// Systematic errors move the whole curve, so they are given as the same share of the model.
		if p.N > 0 && p.FluxSysLo != nil && p.FluxSysHi != nil {
			model := plots.CubedFlux(p, p.Expected)
			s.with("sys_lo").put(cubedFlux, model*(1 - *p.FluxSysLo / *p.Flux))
			s.with("sys_hi").put(cubedFlux, model*(1 + *p.FluxSysHi / *p.Flux))
		}
	}
}
