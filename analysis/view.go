package analysis

import "crmon/accumulate"

// InputOf returns the input that analyses a view: its events, with their period,
// exposure and exclusions. It is Sliding if the view is that of a sliding window.
func InputOf(v accumulate.View, s Settings) Input {
	origin := Origin{Period: v.Period, Top: v.Top, Run: v.Run, Excluded: v.Excluded, Exclusions: v.Exclusions, Unexcluded: v.Unexcluded}
	for _, text := range v.Warnings {
		origin.Warnings = append(origin.Warnings, Warning{WarnSelection, text})
	}
	return Input{
		Summary: v.Summary, Energies: v.Energies, Sample: v.Sample, Before: v.Before, Recent: v.Recent, Sliding: v.Before != nil,
		Emax: v.Above, Exposure: v.Exposure.Of(s.Exposure.Total, s.Exposure.PerYear),
		Origin: origin,
	}
}
