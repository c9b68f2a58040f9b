package alerts

import (
	"cmp"
	"fmt"
	"math"
	"time"

	"crmon/analysis"
	"crmon/internal/present/human"
)

func describeDrift(s wording, a *Alert) {
	d := s.r.Drift
	how := fmt.Sprintf("It is %s: %s events above %s", d.Direction, human.Count(d.Observed), s.energy(d.Energy))
	if d.Direction == analysis.PileUp {
		how = fmt.Sprintf("Events pile up near %s, as if energies saturate: %s",
			s.energy(d.Energy), human.Count(d.Observed))
	}
	s.n = cmp.Or(d.Events, s.n)
	a.Summary = fmt.Sprintf("The spectrum has changed: the latest %s differ from the %s before them by %s. "+
		"%s where %s were expected.",
		s.sample(), human.Count(d.NBefore), human.Sigma(s.value), how, human.Decimal(d.Expected, 1))
	s.describeOnset(d.Onset, a)
}

func describeRate(s wording, a *Alert) {
	rate := s.r.Rate
	verb, array := "fallen", fmt.Sprintf("%s of the array is off", human.Percent(1-rate.Ratio))
	if rate.Ratio > 1 {
		verb, array = "risen", fmt.Sprintf("%s more of the array is on", human.Percent(rate.Ratio-1))
	}
	scale := "the energy scale has moved"
	if shift := rate.EnergyShift; shift != nil {
		direction := "up"
		if *shift < 0 {
			direction = "down"
		}
		scale += fmt.Sprintf(" %s by %s", direction, human.Percent(math.Abs(*shift)))
	}
	change := fmt.Sprintf("from %s to %s", human.Rate(rate.PerDayBefore), human.Rate(rate.PerDay))
	if rate.ByExposure {
		change = fmt.Sprintf("to %s times what it was for the same exposure (by time, %s)",
			human.Digits(rate.Ratio, 2), change)
	}
	a.Summary = fmt.Sprintf("The rate of events above %s has %s %s, by %s in the latest %s events. Either %s, or %s.",
		s.unit.Format(s.r.Emin), verb, change, human.Sigma(s.value), human.Count(rate.Events), array, scale)
	s.describeOnset(rate.Onset, a)
}

func describeScale(s wording, a *Alert) {
	h := s.r.Scale
	direction, verb, per := "up", "more", "in the same time"
	if h.Ratio < 1 {
		direction, verb = "down", "fewer"
	}
	if h.ByExposure {
		per = "for the same exposure"
	}
	if h.Shift != nil {
		direction += " by " + human.Percent(math.Abs(*h.Shift))
	}
	a.Summary = fmt.Sprintf("The energy scale seems to have moved %s, unless the exposure is wrong. "+
		"There are %s %s events above %s than usual %s, in the latest %s: %s beyond what the seasons explain.",
		direction, human.Percent(math.Abs(h.Ratio-1)), verb, s.unit.Format(s.r.Emin), per, human.Events(h.Events),
		human.Sigma(s.value))
	s.describeOnset(h.Onset, a)
}

// describeOnset adds when a change began, and the exclusion that would remove it.
func (s wording) describeOnset(onset analysis.Onset, a *Alert) {
	a.Onset, a.Exclusion = onset.Since, Offer(onset.Exclude)
	switch end := onset.Exclude.To; {
	case a.Onset.IsZero():
	case !end.IsZero() && end.Before(s.r.Period.To):
		a.Summary += fmt.Sprintf(" The events that differ are those from about %s to %s, by their own times.",
			human.Time(a.Onset), human.Time(end))
	default:
		a.Summary += fmt.Sprintf(" It has been so since about %s, by the events' own times.", human.Time(a.Onset))
	}
	if a.Exclusion.From.IsZero() {
		return
	}
	period := "--from " + a.Exclusion.From.UTC().Format(time.RFC3339Nano)
	if !a.Exclusion.To.IsZero() {
		period += " --to " + a.Exclusion.To.UTC().Format(time.RFC3339Nano)
	}
	a.Summary += fmt.Sprintf(" If those events are bad, \"crmon exclude add --monitor %s %s --reason TEXT\" takes "+
		"them out.", a.Monitor, period)
}
