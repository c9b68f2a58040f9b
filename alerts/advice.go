package alerts

import (
	"fmt"

	"crmon/analysis"
	"crmon/internal/present/human"
)

const (
	lossAdvice = "Look at the spectrum and the timeline on the status page, " +
		"and at the latest exclusions and changes of settings. " +
		"A known feature of the sky doesn't fade, so suspect wrong energies at the top, and call the detector expert."
	establishedAdvice = " Once this is known at your site, set alerts.established: true and reload crmon. " +
		"It then alerts only if it fades."
	// waitAdvice ends the advice on a finding about the sky, unless the alert is critical.
	waitAdvice = " A finding about the sky can wait until the day."
)

// Runbook returns the name of the rule's entry in the runbook: that of the default
// rule on the same statistic, or else the statistic's.
func (r Rule) Runbook() string {
	if r.Below != nil && r.info().Finds == analysis.FindsSuppression {
		return suppressionLost
	}
	if name := defaultNames()[r.Statistic]; name != "" {
		return name
	}
	return r.Statistic
}

// Meaning says in a sentence or two what the rule's alert shows.
func (r Rule) Meaning() string {
	info := r.info()
	switch {
	case r.IsHealth():
		return signals[r.Statistic].meaning
	case r.Below != nil && info.Finds == analysis.FindsSuppression:
		return "The suppression that is known at this site has faded, or has not shown although there are events enough."
	case info.Name == analysis.StatFinding:
		return "The flux falls steeply at the highest energies, whatever the spectrum does below."
	case info.Finds == analysis.FindsSuppression:
		return fmt.Sprintf("By %s, there are fewer events at the highest energies than a power law predicts.",
			info.Meaning)
	}
	if finding, ok := findings[info.Name]; ok {
		return finding.meaning
	}
	return fmt.Sprintf("%s is significant.", human.Capital(info.Meaning))
}

// Advice returns what the crew should do: the rule's own Instructions, or the default for its statistic.
func (r Rule) Advice() string { return r.instructions(r.Severity) }

// instructions takes the severity of the episode, which a reload doesn't change.
func (r Rule) instructions(severity string) string {
	switch {
	case r.Instructions != "":
		return r.Instructions
	case r.IsHealth():
		return signals[r.Statistic].instructions
	case r.Below != nil:
		return lossAdvice
	}
	info := r.info()
	advice := info.Advice
	if severity != Critical && (info.Finds == analysis.FindsSuppression || info.Finds == analysis.FindsBreak) {
		advice += waitAdvice
	}
	if isSuppressionRule(r.Name, r.Statistic) {
		advice += establishedAdvice
	}
	return advice
}
