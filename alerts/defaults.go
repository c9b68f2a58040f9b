package alerts

import (
	"slices"
	"sync"
	"time"

	"crmon/accumulate"
	"crmon/analysis"
	"crmon/internal/present/human"
)

// The default rules on suppression.
const (
	suppressionFound    = "suppression"
	suppressionTP       = "suppression-tp"
	suppressionLR       = "suppression-lr"
	suppressionEvidence = "suppression-evidence"
	suppressionLost     = "suppression-lost"
)

const (
	// establishedWithin is the events in which a known suppression must have shown.
	// A break to an index 2 steeper, at 10 Emin, takes about a quarter of them to reach 5σ.
	establishedWithin = 10_000
)

// isSuppressionRule reports whether a rule is one that [Established] ends. A site's own rule on another statistic
// may well be named "suppression", and stays.
func isSuppressionRule(name, statistic string) bool {
	return name == suppressionTP || name == suppressionLR || name == suppressionEvidence ||
		name == suppressionFound && statistic == string(analysis.StatFinding)
}

func defaultRule(name string, statistic analysis.Statistic, above float64, severity string) Rule {
	r := NewRule(name, statistic, accumulate.All, above)
	r.Severity, r.Robust = severity, r.info().HasRobust
	return r
}

// changeRule has a wide band, since a change fades slowly as it becomes history.
func changeRule(name string, statistic analysis.Statistic, window string) Rule {
	r := defaultRule(name, statistic, human.ObservationSigma, Critical)
	r.Window, r.ClearBelow = window, human.EvidenceSigma
	return r
}

// scaleRule fires sooner than a changeRule: it has few looks, a month apart, and wakes nobody.
func scaleRule() Rule {
	const above = 4
	r := defaultRule("energy-scale", analysis.StatScale, above, Warning)
	r.ClearBelow = human.EvidenceSigma
	return r
}

// SpectrumRules returns the default rules on the results. The drift rule
// watches driftWindow, and is left out if that is empty.
func SpectrumRules(driftWindow string) []Rule {
	rules := []Rule{
		defaultRule(suppressionTP, analysis.StatTP, human.ObservationSigma, Critical),
		defaultRule(suppressionLR, analysis.StatLR, human.ObservationSigma, Critical),
		defaultRule(suppressionEvidence, analysis.StatAnytime, human.EvidenceSigma, Warning),
	}
	if driftWindow != "" {
		rules = append(rules, changeRule("spectrum-drift", analysis.StatDrift, driftWindow))
	}
	return append(rules,
		changeRule("rate-change", analysis.StatRate, accumulate.All),
		scaleRule(),
		defaultRule("outlier", analysis.StatOutlier, analysis.OutlierSigma, Warning),
		// TP, LR and anytime compare with one power law, so they can miss a suppression above an ankle.
		defaultRule(suppressionFound, analysis.StatFinding, human.ObservationSigma, Critical))
}

// Established returns the rules for a site where suppression is known: without those
// that have the default suppression rules' names, and with suppression-lost.
func Established(rules []Rule) []Rule {
	rules = slices.DeleteFunc(slices.Clone(rules), func(r Rule) bool { return isSuppressionRule(r.Name, r.Statistic) })
	if slices.ContainsFunc(rules, func(r Rule) bool { return r.Name == suppressionLost }) {
		return rules
	}
	lost := defaultRule(suppressionLost, analysis.StatLR, 0, Critical).FallsBelow(human.EvidenceSigma)
	lost.ClearAbove, lost.GraceEvents = human.ObservationSigma, establishedWithin
	return slices.Insert(rules, 0, lost)
}

// HealthRules returns the default rules on the monitor itself, for a monitor
// that refits at this interval.
func HealthRules(refitInterval time.Duration) []Rule {
	rule := func(name, signal, severity string, above, clearBelow float64) Rule {
		r := NewRule(name, analysis.Statistic(signal), "", above)
		r.Severity, r.ClearBelow, r.MinEvents = severity, clearBelow, 0
		return r
	}
	rejected := rule("many-rejected", signalRejected, Warning, 0.1, 0.05)
	rejected.MinEvents = 50
	behind := rule("reader-behind", signalBehind, Warning, 30, 10)
	behind.For = time.Minute
	stale := max(time.Minute, 4*refitInterval).Seconds()
	return []Rule{
		rule("no-events", signalSilence, Warning, 60, 60),
		rule("none-accepted", signalUnaccepted, Warning, 30, 30),
		rejected,
		rule("refit-failing", signalFailedRefits, Warning, 2, 1),
		rule("refit-stale", signalRefitAge, Warning, stale, stale),
		behind,
		rule("events-lost", signalLosses, Critical, 0, 0),
		rule("storage-failing", signalStorage, Critical, 30, 30),
		rule("broker-down", signalDisconnected, Critical, 60, 60),
		rule("reader-stuck", signalStalled, Critical, 30, 30),
		rule("window-stuck", signalStuckWindow, Warning, 0, 0),
		rule("all-excluded", signalExcludingAll, Warning, 0, 0),
		rule("state-growing", signalUnpruned, Warning, 600, 600),
		rule("id-conflicts", signalConflicts, Warning, 0, 0),
		rule("counted-twice", signalRepeats, Warning, 0, 0),
		rule("notices-lost", signalLostNotices, Warning, 0, 0),
	}
}

// defaultNames returns the default rules' names, by their statistics.
var defaultNames = sync.OnceValue(func() map[string]string {
	names := map[string]string{}
	for _, rule := range append(SpectrumRules("any"), HealthRules(0)...) {
		names[rule.Statistic] = rule.Name
	}
	return names
})
