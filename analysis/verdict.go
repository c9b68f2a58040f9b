package analysis

import (
	"fmt"
	"strings"

	"crmon/internal/human"
)

// Verdict says in one line what the result shows. It goes by the likelihood
// ratio and TP, and takes the stronger; 5 sigma is suppression, and 3 a hint.
// A drift of 5 sigma comes first.
func (r *Result) Verdict() string {
	if r.Status != StatusOK {
		return "Unknown: " + r.Reason + "."
	}
	var strongest float64
	var figures []string
	add := func(label string, candidates ...Statistic) {
		for _, s := range candidates {
			if sigma, ok := r.Sigma(s); ok {
				strongest, figures = max(strongest, sigma), append(figures, fmt.Sprintf("%s %.1fσ", label, sigma))
				return
			}
		}
	}
	add("TP", StatTP)
	add("LR", StatLR, StatLRDP, StatLRFP)
	if len(figures) == 0 {
		return "Unknown: no significance could be computed."
	}
	finding := "No significant flux suppression"
	switch tp, _ := r.Sigma(StatTP); {
	case strongest >= 5:
		finding = "Flux suppression"
		if sp, ok := r.Spectrum(betterModel(r.LR)); ok {
			finding += fmt.Sprintf(", with a cut-off near %s (%s)", besideEmin(sp.ECut, r.Emin), sp.Model)
		}
	case strongest >= 3:
		finding = "A hint of flux suppression, short of 5σ"
	case tp <= -3:
		finding = "No flux suppression; the tail is heavier than a power law's"
	}
	verdict := fmt.Sprintf("%s: %s in %s events at or above %s.", finding, strings.Join(figures, ", "), human.Count(r.N), formatEnergy(r.Emin))
	if strongest >= 3 && len(r.Warnings) > 0 {
		verdict += " Read the warnings first."
	}
	if d := r.Drift; d != nil && d.Sigma >= 5 {
		verdict = fmt.Sprintf("The spectrum has changed (%s at %s, %.1fσ), so suspect the detector. %s", d.Direction, besideEmin(d.Energy, r.Emin), d.Sigma, verdict)
	}
	return verdict
}
