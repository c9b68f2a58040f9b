package alerts

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"time"

	"crmon/accumulate"
	"crmon/analysis"
)

// Health is what a monitor knows of itself at one time. The counters only
// rise; one that falls is taken as the start of a new count.
type Health struct {
	Events    int64 // decoded, whatever became of them
	Rejected  int64 // that could not be decoded
	Losses    int64 // retention gaps, and re-created or truncated streams
	Conflicts int64 // events with a known id and another energy

	LastRejection string        // why the latest event was rejected
	LastLoss      string        // the latest loss, in plain words
	LastConflict  string        // the latest conflict, likewise
	Stalled       string        // why the reader makes no progress; empty while it does
	StuckWindow   string        // a sentence on a window that takes none of the arriving events
	ExcludingAll  string        // a sentence on the exclusion that takes all new events
	Repeats       string        // on which days events are counted twice
	PruneError    string        // why old checkpoints can't be removed
	Behind        time.Duration // the age of the oldest unread message; 0 if there is none
	Disconnected  bool          // from NATS
	StorageError  string        // why the latest checkpoint or publish failed, until one succeeds
}

// The units of rules' values.
const (
	UnitSigma    = "sigma"
	UnitSeconds  = "seconds"
	UnitFraction = "fraction"
	UnitCount    = "count"
)

// The statistics of the health rules.
const (
	signalSilence      = "silence"
	signalUnaccepted   = "unaccepted_arrivals"
	signalRejected     = "rejected_fraction"
	signalFailedRefits = "failed_refits"
	signalRefitAge     = "refit_age"
	signalBehind       = "behind"
	signalLosses       = "losses"
	signalStorage      = "storage_failing"
	signalDisconnected = "disconnected"
	signalConflicts    = "id_conflicts"
	signalRepeats      = "counted_twice"
	signalStuckWindow  = "window_stuck"
	signalStalled      = "reader_stalled"
	signalLostNotices  = "notices_lost"
	signalExcludingAll = "excluding_all"
	signalUnpruned     = "state_unpruned"
)

const (
	// A longer step between two checks means that the process or its clock was
	// stopped, and no more than this counts as time spent watching.
	maxCheckStep = time.Minute

	rejectedMemory   = 5 * time.Minute // long enough to ride out one bad batch
	rejectedAtLeast  = 100             // events stay in the rejected fraction however old they are
	failureMinEvents = 100             // with fewer, a fit may well fail
)

// healthState is a stored format. Its times are seconds spent watching, so that
// crmon's own downtime is never held against the detector or the broker.
type healthState struct {
	Events   int64 `json:"events"`
	Rejected int64 `json:"rejected"`

	rhythm        // of arrivals
	Intake intake `json:"intake,omitzero"`

	RecentAll      float64 `json:"recent_all"` // fading counts
	RecentRejected float64 `json:"recent_rejected"`

	Losses      incidents `json:"lost_events,omitzero"`
	Conflicts   incidents `json:"conflicts,omitzero"`
	LostNotices incidents `json:"lost_notices,omitzero"`

	FailedRefits map[string]failedRefits `json:"failed_refits,omitempty"` // by window
	RefitAge     float64                 `json:"refit_age"`
	Storage      float64                 `json:"storage,omitempty"`
	Disconnected float64                 `json:"disconnected,omitempty"`
	Stalled      float64                 `json:"stalled,omitempty"`
	Unpruned     float64                 `json:"unpruned,omitempty"`

	checkedAt time.Time
	current   Health
}

type failedRefits struct {
	Count  int     `json:"count"` // in a row
	Reason string  `json:"reason"`
	Age    float64 `json:"age"` // the time since the latest
}

// Check judges the health rules and sends the reminders that are due, and the
// alerts that have outlasted a silence. Call it about once a second.
func (m *Machine) Check(now time.Time, h Health) []Alert {
	s := &m.state.Health
	s.advance(now, h)
	var notices []Alert
	for _, rule := range m.rules {
		if !rule.IsHealth() {
			continue
		}
		signal := signals[rule.Statistic]
		in := newReading(rule, h.Events)
		signal.read(s, &in, m.state.Rules[rule.Name].Alert)
		in.clear = max(in.clear, math.SmallestNonzeroFloat64) // 0 is always healthy
		notices = append(notices, m.judge(now, rule, in, func(a *Alert) { a.Summary = signal.describe(s, in) })...)
	}
	return append(notices, m.remind(now)...)
}

// advance takes the health at one check.
func (s *healthState) advance(now time.Time, h Health) {
	var dt float64 // seconds spent watching since the last check
	if !s.checkedAt.IsZero() {
		dt = min(max(now.Sub(s.checkedAt), 0), maxCheckStep).Seconds()
	}
	s.checkedAt = now
	s.current = h

	s.Disconnected = lasting(h.Disconnected, s.Disconnected, dt)
	if h.Disconnected {
		dt = 0 // without a broker no events come and no results go, and one alert says it all
	}
	s.Stalled = lasting(h.Stalled != "", s.Stalled, dt)
	if h.Stalled == "" { // a stalled reader is not the detector's silence
		s.wait(dt)
	}
	s.Storage = lasting(h.StorageError != "", s.Storage, dt)
	s.Unpruned = lasting(h.PruneError != "", s.Unpruned, dt)

	first := s.Events == 0
	events := rise(&s.Events, h.Events)
	rejected := rise(&s.Rejected, h.Rejected)
	if events > 0 {
		s.endSilence(events, first)
	}
	s.countRejected(dt, events, rejected)
	s.Losses.advance(dt, h.Losses, h.LastLoss)
	s.Conflicts.advance(dt, h.Conflicts, h.LastConflict)
	s.LostNotices.Since += dt
	s.ageRefits(dt)
}

// lasting returns how long a condition has held without a break, dt seconds on.
func lasting(holds bool, seconds, dt float64) float64 {
	if !holds {
		return 0
	}
	return seconds + dt
}

// endSilence records that events have come. The wait for the first of all says nothing of the rate.
func (s *healthState) endSilence(events int64, first bool) {
	s.Intake.arrived(events)
	if !first && s.Silent > 0 {
		s.addGap(math.Round(s.Silent*1e3) / 1e3)
	}
	s.Silent = 0
}

// countRejected fades the recent counts by exp(-dt/rejectedMemory), but not to fewer than rejectedAtLeast events.
func (s *healthState) countRejected(dt float64, events, rejected int64) {
	arrived := float64(events + rejected)
	keep := math.Exp(-dt / rejectedMemory.Seconds())
	if s.RecentAll > 0 {
		keep = min(max(keep, (rejectedAtLeast-arrived)/s.RecentAll), 1)
	}
	s.RecentAll = keep*s.RecentAll + arrived
	s.RecentRejected = keep*s.RecentRejected + float64(rejected)
}

func (s *healthState) ageRefits(dt float64) {
	s.RefitAge += dt
	for window, failed := range s.FailedRefits {
		failed.Age += dt
		s.FailedRefits[window] = failed
		// Other windows are refitted and this one is not, so it has been removed.
		if failed.Age > s.RefitAge+maxCheckStep.Seconds() {
			delete(s.FailedRefits, window)
		}
	}
}

// rise records a counter and returns how much it has risen.
func rise(last *int64, now int64) int64 {
	delta := max(now-*last, 0)
	*last = now
	return delta
}

func (s *healthState) refitted(r *analysis.Result) {
	s.RefitAge = 0
	if r.Window == accumulate.All {
		s.Intake.refitted(r)
	}
	reason, failed := refitFailure(r), s.FailedRefits[r.Window]
	if r.N >= failureMinEvents { // with fewer, a result without a fit is no failure, and no recovery either
		failed.Count++
		failed.Reason = reason
	}
	if reason == "" || failed.Count == 0 {
		delete(s.FailedRefits, r.Window)
		return
	}
	if s.FailedRefits == nil {
		s.FailedRefits = map[string]failedRefits{}
	}
	failed.Age = 0
	s.FailedRefits[r.Window] = failed
}

// refitFailure says why a result leaves a suppression rule blind.
func refitFailure(r *analysis.Result) string {
	if r.Status != analysis.StatusOK {
		return r.Reason
	}
	if r.NoVerdict != "" {
		return "" // the refit worked, and the rules say why they have no value
	}
	if _, known := r.Sigma(analysis.StatTP); !known {
		return "the tail power could not be computed"
	}
	for _, model := range slices.Sorted(maps.Keys(r.Fits)) {
		if fit := r.Fits[model]; fit != nil && !fit.Converged {
			return fmt.Sprintf("the %s fit did not converge", model)
		}
	}
	return ""
}

// worstWindow returns the window whose refits have failed most often in a row.
func (s *healthState) worstWindow() (worst string) {
	for _, window := range slices.Sorted(maps.Keys(s.FailedRefits)) {
		if s.FailedRefits[window].Count > s.FailedRefits[worst].Count {
			worst = window
		}
	}
	return worst
}
