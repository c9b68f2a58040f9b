package analysis

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"crmon/analysis/internal/num"
	"crmon/analysis/internal/significance"
	"crmon/internal/present/human"
)

const (
	// discoverySigma and hintSigma are the field's thresholds.
	discoverySigma, hintSigma = human.ObservationSigma, human.EvidenceSigma
)

// Verdict says in a few sentences what the result shows. It goes by the
// stronger of the robust TP and LR: 5 sigma is suppression, and 3 a hint. Where
// the spectrum has several breaks, it goes by their own sigmas. A drift of 5
// sigma comes first, and then any outliers.
func (r *Result) Verdict() string {
	sentences := []string{r.driftSentence()}
	if o := r.Outliers; o.Flagged() && o.Without != nil {
		// They set the fits and the breaks, so a finding that includes them would mislead.
		subject, pronoun := human.Count(o.Count)+" events stand", "them"
		if o.Count == 1 {
			subject, pronoun = "one event stands", "it"
		}
		sentences = append(sentences, fmt.Sprintf("In doubt: %s far apart at the top, so check %s first.",
			subject, pronoun))
		if values := r.values(); values != "" {
			sentences = append(sentences, fmt.Sprintf("With %s: %s.", pronoun, values))
		}
		sentences = append(sentences, fmt.Sprintf("Without %s, the verdict would be: %s", pronoun, o.Without.Verdict()))
	} else {
		sentences = append(sentences, r.findingSentences()...)
	}
	return strings.Join(slices.DeleteFunc(sentences, func(s string) bool { return s == "" }), " ")
}

func (r *Result) findingSentences() []string {
	const readWarnings = "Read the warnings first."
	switch {
	case r.Status != StatusOK:
		return []string{"Unknown: " + r.Reason + "."}
	case r.NoVerdict != "":
		return []string{"No verdict: " + r.NoVerdict + ".", r.breaksSentence(), readWarnings}
	case r.values() == "":
		return []string{"Unknown: no significance could be computed."}
	}
	sentences := []string{r.finding() + ": " + r.values() + ".", r.breaksSentence(), r.explanationSentence(),
		r.disagreementSentence()}
	if len(r.Warnings) > 0 && (r.headline(false).strongest() >= hintSigma || len(r.features()) > 0) {
		sentences = append(sentences, readWarnings)
	}
	return sentences
}

// values gives TP and LR with the events that they are of, or "" if neither is known.
func (r *Result) values() string {
	text := r.headline(false).String()
	if text == "" {
		return ""
	}
	if r.Robust != nil && r.Robust.Tolerance > 0 {
		text = fmt.Sprintf("robust %s (plain %s)", r.headline(true), text)
	}
	return fmt.Sprintf("%s in %s events at or above %s", text, human.Count(r.N), human.ExactEnergy(r.Emin))
}

// headline is TP and LR. One that is unknown is NaN, which passes no threshold.
type headline struct{ tp, lr float64 }

// headline gives the plain values in place of robust ones that a stored result lacks.
func (r *Result) headline(robust bool) headline {
	first := func(candidates ...Statistic) float64 {
		for _, s := range candidates {
			if sigma, ok := r.Read(Query{Statistic: s, Robust: robust && r.Robust != nil}); ok {
				return sigma
			}
		}
		return math.NaN()
	}
	return headline{first(StatTP), first(StatLR, StatLRDP, StatLRFP)}
}

func (h headline) strongest() float64 {
	if math.IsNaN(h.lr) || h.tp > h.lr {
		return h.tp
	}
	return h.lr
}

func (h headline) String() string {
	var parts []string
	for i, sigma := range []float64{h.tp, h.lr} {
		if !math.IsNaN(sigma) {
			parts = append(parts, []string{"TP ", "LR "}[i]+formatSigma(sigma))
		}
	}
	return strings.Join(parts, ", ")
}

// formatSigma keeps to a hyphen for a minus, as the verdict always has.
func formatSigma(sigma float64) string { return strings.ReplaceAll(human.Sigma(sigma), "−", "-") }

func (r *Result) features() []Feature {
	if r.SpectrumFit == nil {
		return nil
	}
	return r.SpectrumFit.Features
}

// steepFall returns the break at which the softenings that end the spectrum have
// raised the index by steepRise, or -1 if they never do.
func (r *Result) steepFall() int {
	features := r.features()
	first := len(features)
	for first > 0 && features[first-1].Kind == Softening && !r.atThreshold(features[first-1]) {
		first--
	}
	for i := first; i < len(features); i++ {
		if indices := r.SpectrumFit.Indices; indices[i+1].Value-indices[first].Value >= steepRise {
			return i
		}
	}
	return -1
}

// MildBend reports whether the fits show no steep fall at the top: the index
// rises by less than 1. A high TP or LR then shows a break, and not suppression.
func (r *Result) MildBend() bool {
	if r.Outliers.Flagged() && r.Outliers.Without != nil {
		return r.Outliers.Without.MildBend()
	}
	if len(r.features()) > 0 {
		return r.steepFall() < 0
	}
	sp, ok := r.Spectrum(DP)
	return ok && sp.Delta-sp.Gamma < steepRise
}

// CutOff returns E_half of the better of DP and FP, and whether there is one.
func (r *Result) CutOff() (energy float64, m Model, ok bool) {
	m = significance.BetterModel(r.LR)
	fit := r.Fits[m]
	if fit == nil {
		return 0, m, false
	}
	if p := fit.Params["e_half"]; p != nil {
		return p.Value, m, true
	}
	energy, ok = num.Known(fit.EHalf)
	return energy, m, ok
}

// finding is the verdict's first words.
func (r *Result) finding() string {
	robust, features := r.headline(true), r.features()
	sigma := robust.strongest()
	if r.MildBend() && len(features) > 0 {
		return "No power law, but no steep fall at the top"
	}
	if fall := r.steepFall(); fall >= 0 {
		if fall > 0 || math.IsNaN(sigma) {
			sigma = 0 // TP and LR also see the breaks below the fall
		}
		for _, f := range features[fall:] {
			sigma = max(sigma, f.SigmaRobust)
		}
	}
	switch {
	case sigma >= discoverySigma && r.MildBend():
		return "A mild softening, with no steep fall at the top"
	case sigma >= hintSigma && r.MildBend():
		return "A hint of a mild softening, short of 5σ"
	case sigma >= discoverySigma:
		// DP and FP have one bend, so they misplace the cut-off of a spectrum with more.
		if energy, m, ok := r.CutOff(); ok && r.steepFall() <= 0 {
			return fmt.Sprintf("Flux suppression, with a cut-off near %s (%s)", human.Energy(energy, r.Emin), m)
		}
		return "Flux suppression"
	case sigma >= hintSigma:
		return "A hint of flux suppression, short of 5σ"
	case robust.tp <= -hintSigma && len(features) == 0:
		return "No flux suppression; the tail is heavier than a power law's"
	}
	return "No significant flux suppression"
}

func (r *Result) driftSentence() string {
	d := r.Drift
	if d == nil || d.Sigma < discoverySigma {
		return ""
	}
	return fmt.Sprintf("The spectrum has changed (%s at %s, %s), so suspect the detector.",
		d.Direction, human.Energy(d.Energy, r.Emin), formatSigma(d.Sigma))
}

func (r *Result) breaksSentence() string {
	var parts []string
	for i, f := range r.features() {
		indices, sigma := r.SpectrumFit.Indices, formatSigma(f.SigmaRobust)
		if r.atThreshold(f) {
			sigma = "on its limit, so no evidence"
		}
		parts = append(parts, fmt.Sprintf("a %s at %s (index %.2f to %.2f, %s)",
			f.Kind, human.Energy(f.Energy.Value, r.Emin), indices[i].Value, indices[i+1].Value, sigma))
	}
	if len(parts) == 0 {
		return ""
	}
	return "Breaks, with their robust sigmas: " + strings.Join(parts, "; ") + "."
}

// Explanation is a clause such as "an efficiency error of 1.4% would explain
// this", if the plain TP or LR passes 3 or 5 sigma and neither robust one does.
// Otherwise it is "".
func (r *Result) Explanation() string {
	plain, robust := r.headline(false), r.headline(true).strongest()
	for _, level := range []float64{discoverySigma, hintSigma} {
		if r.Robust == nil || r.Outliers.Flagged() || !(plain.strongest() >= level && robust < level) {
			continue
		}
		var needed float64
		if margin, ok := num.Known(r.Robust.Margin); ok && plain.lr >= level {
			needed = margin
		}
		if margin, ok := num.Known(r.Robust.MarginTP); ok && plain.tp >= level {
			needed = max(needed, margin)
		}
		return fmt.Sprintf("an efficiency error of %.2g%% would explain this", 100*needed)
	}
	return ""
}

func (r *Result) explanationSentence() string {
	if clause := r.Explanation(); clause != "" {
		return "Only the plain value is high: " + clause + "."
	}
	return ""
}

// disagreementSentence explains why one of TP and LR is a discovery while the
// other is no hint, or why they point opposite ways.
func (r *Result) disagreementSentence() string {
	h := r.headline(true)
	hardening := r.Feature(Query{Statistic: StatHardening, Robust: true})
	switch lowTP := h.lr >= discoverySigma && h.tp < hintSigma || h.lr >= hintSigma && h.tp <= -hintSigma; {
	case lowTP && hardening != nil:
		return fmt.Sprintf("TP and LR disagree because TP weighs the whole spectrum, and so the hardening at %s, "+
			"while LR looks only for a fall.",
			human.Energy(hardening.Energy.Value, r.Emin))
	case hardening != nil && r.steepFall() >= 0 && !(h.strongest() >= hintSigma):
		return fmt.Sprintf("TP and LR miss the fall because they compare with one power law, "+
			"which the hardening at %s rules out.",
			human.Energy(hardening.Energy.Value, r.Emin))
	case lowTP && h.tp <= -hintSigma:
		return "TP and LR disagree because TP weighs the whole spectrum, which hardens somewhere, " +
			"while LR looks only for a fall."
	case lowTP:
		return "TP and LR disagree because TP weighs the whole spectrum, " +
			"and is slow to see a change in a narrow range of energies."
	case h.tp >= discoverySigma && h.lr < hintSigma:
		return "TP and LR disagree because the spectrum curves in a way that neither DP nor FP describes."
	}
	return ""
}

// Quote says which number to quote, or is "" if there is none.
func (r *Result) Quote() string {
	lr := r.headline(true).lr
	switch {
	case r.Robust == nil || math.IsNaN(lr):
		return ""
	case r.Outliers.Flagged():
		return "Quote no number until the outliers have been checked."
	case len(r.features()) > 1 || len(r.features()) == 1 && r.MildBend():
		return "Quote each break's robust sigma. TP and LR only say that the spectrum is no single power law."
	}
	text := fmt.Sprintf("Quote the robust LR, %s, which allows for an efficiency error of %.3g%%.",
		formatSigma(lr), 100*r.Robust.Tolerance)
	if r.Limit != nil {
		return fmt.Sprintf("%s At 95%%, any cut-off lies above %s.", text, human.Energy(r.Limit.EHalf, r.Emin))
	}
	if anytime, ok := r.RobustSigma(StatAnytime); ok {
		text += fmt.Sprintf(" If you stopped because the number looked good, quote the robust anytime, %s.",
			formatSigma(anytime))
	}
	return text
}
