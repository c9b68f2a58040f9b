package alerts

import (
	"cmp"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"

	"crmon/analysis"
)

const (
	keptGaps        = 100
	pauseMemory     = 10             // times its own length, a pause is remembered
	silenceOdds     = 1e-7           // that a healthy detector's gap passes the limit
	unlearntSilence = 24 * time.Hour // the limit while too few gaps are known
)

// rhythm learns how long the wait for something usually is. It is a stored format.
type rhythm struct {
	Silent float64   `json:"silent"`
	Gaps   []float64 `json:"gaps,omitempty"`
	Pauses []pause   `json:"pauses,omitempty"` // gaps again, each kept for a time that grows with its length
}

type pause struct {
	Length float64 `json:"length"`
	Age    float64 `json:"age"` // the time since it ended
}

func (s *rhythm) wait(dt float64) {
	s.Silent += dt
	for i := range s.Pauses {
		s.Pauses[i].Age += dt
	}
}

func (s *rhythm) addGap(gap float64) {
	s.Gaps = append(s.Gaps, gap)
	s.Gaps = s.Gaps[max(len(s.Gaps)-keptGaps, 0):]
	s.Pauses = slices.DeleteFunc(append(s.Pauses, pause{Length: gap}),
		func(p pause) bool { return p.Age > pauseMemory*p.Length })
	slices.SortFunc(s.Pauses, func(a, b pause) int { return cmp.Compare(b.Length, a.Length) })
}

// usualSilence returns the longest wait that the known gaps explain.
// After k gaps of a Poisson process that add up to T, the next one exceeds t with
// probability (1 + t/T)^-k. The longest gap covers producers that send in batches.
// A pause that has come twice is a rhythm, such as a night's or a spill's; once, it is an outage.
func (s *rhythm) usualSilence() float64 {
	if len(s.Gaps) == 0 {
		return unlearntSilence.Seconds()
	}
	poisson := floats.Sum(s.Gaps) * (math.Pow(silenceOdds, -1/float64(len(s.Gaps))) - 1)
	limit := max(min(poisson, unlearntSilence.Seconds()), 3*slices.Max(s.Gaps))
	if len(s.Pauses) > 1 {
		limit = max(limit, 1.5*s.Pauses[1].Length)
	}
	return limit
}

// intake notices that events come and none is accepted. It is a stored format.
//
// Its clock counts arrivals, the checks that found new events, so that neither
// an outage nor a file that is published again makes a long wait. The clock
// moves only at a refit, which shows whether any of them was accepted.
type intake struct {
	rhythm
	Emin       float64 `json:"emin"`
	Accepted   int64   `json:"accepted"`
	Unaccepted int64   `json:"unaccepted,omitempty"` // events since Accepted changed

	NewArrivals float64 `json:"new_arrivals,omitempty"` // since the last refit
	NewEvents   int64   `json:"new_events,omitempty"`
}

func (s *intake) arrived(events int64) {
	s.NewArrivals++
	s.NewEvents += events
}

// refitted takes the result of the window that holds every event.
func (s *intake) refitted(r *analysis.Result) {
	if r.Emin != s.Emin { // the usual share is that of another Emin
		*s = intake{Emin: r.Emin, Accepted: r.N}
		return
	}
	s.wait(s.NewArrivals)
	s.Unaccepted += s.NewEvents
	s.NewArrivals, s.NewEvents = 0, 0
	if r.N != s.Accepted {
		s.addGap(max(s.Silent, 1)) // a refit can see an event before a check does
		s.Accepted, s.Silent, s.Unaccepted = r.N, 0, 0
	}
}
