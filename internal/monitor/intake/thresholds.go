package intake

import (
	"fmt"
	"math"
	"slices"
	"time"

	"crmon/accumulate"
	"crmon/internal/input/cut"
	"crmon/internal/present/human"
)

const (
	// A subject's energies are counted in 32 steps to the octave, up to 64 Emin.
	stepBits    = 5
	energySteps = 6 << stepBits
	// subjectsFollowed bounds the cost of a site that has a subject for each run.
	subjectsFollowed = 16

	// Two thresholds plainly differ if one subject has a quarter of its events below an energy
	// under which the other has a twentieth: on E^-2.75, thresholds a factor 1.15 apart. With
	// 200 events each, that lies more than 5σ from equal shares.
	lowShare, highShare = 0.05, 0.25
	leastSubjectEvents  = 200
	// A subject with a smaller share of the events bends the spectrum less than a usual tolerance.
	leastSubjectShare = 0.01
)

// subjectSpectrum is a coarse spectrum of one subject's events at or above Emin. It is a stored format.
type subjectSpectrum struct {
	Subject string                 `json:"subject"`
	Heard   time.Time              `json:"heard"`
	Counts  [energySteps + 1]int64 `json:"counts"` // the last holds all above the others
}

// stepOf reads the step of energy/Emin ≥ 1 from its exponent and first bits, which spares a logarithm.
func stepOf(ratio float64) int {
	return int(min((math.Float64bits(ratio)-math.Float64bits(1))>>(52-stepBits), energySteps))
}

// stepEdge returns the least energy/Emin of a step.
func stepEdge(step int) float64 {
	return math.Float64frombits(math.Float64bits(1) + uint64(step)<<(52-stepBits))
}

// thresholds finds subjects that begin at different energies. Pooled, they make a
// step in the spectrum, which reads as a suppression however many events there are.
type thresholds struct {
	Emin     float64           `json:"emin"`
	Subjects []subjectSpectrum `json:"subjects,omitempty"`
}

func (t *thresholds) add(subject string, batch *cut.Batch, in *Settings, stored time.Time) {
	s := t.spectrumOf(subject)
	s.Heard = stored
	cuts := in.cuts()
	for k := range batch.Events {
		if e := &batch.Events[k]; e.Energy >= in.Emin &&
			cuts.Keeps(e, accumulate.VerdictOn(batch.Verdicts, k), stored) {
			s.Counts[stepOf(e.Energy/in.Emin)]++
		}
	}
}

// spectrumOf gives a new subject the place of the one that has been silent longest, if all are taken.
func (t *thresholds) spectrumOf(subject string) *subjectSpectrum {
	for i := range t.Subjects {
		if t.Subjects[i].Subject == subject {
			return &t.Subjects[i]
		}
	}
	if len(t.Subjects) >= subjectsFollowed {
		slices.SortFunc(t.Subjects, func(a, b subjectSpectrum) int { return b.Heard.Compare(a.Heard) })
		t.Subjects = t.Subjects[:subjectsFollowed-1]
	}
	t.Subjects = append(t.Subjects, subjectSpectrum{Subject: subject})
	return &t.Subjects[len(t.Subjects)-1]
}

// below returns the events under a step.
func (s *subjectSpectrum) below(step int) (n float64) {
	for _, count := range s.Counts[:step] {
		n += float64(count)
	}
	return n
}

func (s *subjectSpectrum) total() float64 { return s.below(len(s.Counts)) }

// threshold returns the highest step under which lies at most lowShare of the events.
func (s *subjectSpectrum) threshold() int {
	left := lowShare * s.total()
	for step, count := range s.Counts {
		left -= float64(count)
		if left < 0 {
			return step
		}
	}
	return 0
}

// warning names two subjects whose thresholds plainly differ, if there are any.
func (t thresholds) warning() string {
	var pooled float64
	for i := range t.Subjects {
		pooled += t.Subjects[i].total()
	}
	least := max(leastSubjectEvents, leastSubjectShare*pooled)
	for i := range t.Subjects {
		high := &t.Subjects[i]
		step := high.threshold()
		for k := range t.Subjects {
			low := &t.Subjects[k]
			if min(high.total(), low.total()) < least || low.below(step) < highShare*low.total() {
				continue
			}
			energy := human.UnitFor(t.Emin).Round(t.Emin*stepEdge(step), 3)
			return fmt.Sprintf("this monitor pools subjects whose thresholds differ, which fakes a suppression: "+
				"%s has almost no events below %s, where %s has %s of its own. "+
				"Raise Emin above both thresholds, or give each subject a monitor and combine them",
				high.Subject, energy, low.Subject, human.Percent(low.below(step)/low.total()))
		}
	}
	return ""
}
