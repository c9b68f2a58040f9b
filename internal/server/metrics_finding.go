package server

import (
	"crmon/analysis"
)

var (
	findingInfo    = define("crmon_finding_info", "monitor window kind strength test", "Always 1.")
	findingSigma   = define("crmon_finding_sigma", "monitor window", "Robust significance of the finding, of any kind.")
	findingWatched = define("crmon_finding_watched_sigma", "monitor window",
		"Significance of the finding that holds however often it is looked at.")
	findingEnergy = define("crmon_finding_energy_eev", "monitor window",
		"Where a suppression halves the flux, or the break of a softening.")
	findingEnergyError = define("crmon_finding_energy_error_eev", "monitor window side", intervalHelp)
	settingsInfo       = define("crmon_settings_info", "monitor window hash", "Always 1. The result's settings_hash.")
)

func (s series) finding(f *analysis.Conclusion) {
	if f == nil { // a result from before there were findings
		return
	}
	s.with(string(f.Kind), string(f.Strength), string(f.Test)).put(findingInfo, 1)
	s.optional(findingSigma, f.Sigma)
	s.optional(findingWatched, f.SigmaWatched)
	s.measured(findingEnergy, findingEnergyError, f.Energy)
}

// measured writes a value that may be nil, and its errors with the further label "side".
func (s series) measured(value, errors *metric, p *analysis.Param) {
	if p != nil {
		s.put(value, p.Value)
		s.with("lo").optional(errors, p.ErrLo)
		s.with("hi").optional(errors, p.ErrHi)
	}
}
