package alerts

import (
	"fmt"

	"crmon/analysis"
	"crmon/internal/human"
)

func describeDrift(s sighting, a *Alert) {
	d := s.r.Drift
	how := fmt.Sprintf("It is %s: %s events above %s", d.Direction, human.Count(d.Observed), s.energy(d.Energy))
	if d.Direction == analysis.PileUp {
		how = fmt.Sprintf("Events pile up near %s, as if energies saturate: %s", s.energy(d.Energy), human.Count(d.Observed))
	}
	a.Summary = fmt.Sprintf("The spectrum has changed: %s differ from the %s before them by %.1f sigma. %s where %.1f were expected.",
		s.sample(), human.Count(d.NBefore), s.value, how, d.Expected)
}

func describeRate(s sighting, a *Alert) {
	a.Summary = fmt.Sprintf("The rate has changed to %.2f times what it was. %s.", s.r.Rate.Ratio, s.statement())
}
