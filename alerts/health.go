package alerts

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"time"

	"crmon/accumulate"
	"crmon/analysis"
	"crmon/internal/human"
)

// Health is what a monitor knows of itself at one moment. The counters only
// rise; one that falls is taken as the start of a new count.
type Health struct {
	Events   int64 // decoded, whatever became of them
	Rejected int64 // that could not be decoded
	Losses   int64 // retention gaps, and re-created or truncated streams

	LastRejection string        // why the latest event was rejected
	LastLoss      string        // the latest loss, in plain words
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
)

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
	}
}

const (
	// A longer step between two checks means that the process or its clock was
	// stopped, and no more than this counts as time spent watching.
	maxCheckStep = time.Minute

	rejectedMemory   = 5 * time.Minute
	rejectedAtLeast  = 100 // events stay in the rejected fraction however old they are
	lossMemory       = 24 * time.Hour
	failureMinEvents = 100
)

// healthState is a stored format. Its times are seconds spent watching, so that
// crmon's own downtime is never held against the detector or the broker.
type healthState struct {
	Events   int64 `json:"events"`
	Rejected int64 `json:"rejected"`
	Losses   int64 `json:"losses"`

	rhythm        // of arrivals
	Intake intake `json:"intake,omitzero"`

	RecentAll      float64 `json:"recent_all"` // fading counts
	RecentRejected float64 `json:"recent_rejected"`

	NewLosses int64   `json:"new_losses,omitempty"`
	SinceLoss float64 `json:"since_loss,omitempty"`
	LastLoss  string  `json:"last_loss,omitempty"`

	FailedRefits map[string]failedRefits `json:"failed_refits,omitempty"` // by window
	RefitAge     float64                 `json:"refit_age"`
	Storage      float64                 `json:"storage,omitempty"`
	Disconnected float64                 `json:"disconnected,omitempty"`

	checkedAt time.Time
	current   Health
}

type failedRefits struct {
	Count  int     `json:"count"` // in a row
	Reason string  `json:"reason"`
	Age    float64 `json:"age"` // the time since the latest
}

// Check judges the health rules and sends the reminders that are due. Call it
// about once a second.
func (m *Machine) Check(now time.Time, h Health) []Alert {
	s := &m.state.Health
	s.advance(now, h)
	var notices []Alert
	for _, rule := range m.rules {
		if !rule.IsHealth() {
			continue
		}
		signal := signals[rule.Statistic]
		in := reading{above: rule.Above, clearBelow: rule.ClearBelow, n: h.Events}
		signal.read(s, &in, m.state.Rules[rule.Name].Alert)
		in.clearBelow = max(in.clearBelow, math.SmallestNonzeroFloat64) // 0 is always healthy
		notices = append(notices, m.judge(now, rule, in, func(in reading) string { return signal.describe(s, in) })...)
	}
	return append(notices, m.remind(now)...)
}

func (s *healthState) advance(now time.Time, h Health) {
	var dt float64
	if !s.checkedAt.IsZero() {
		dt = min(max(now.Sub(s.checkedAt), 0), maxCheckStep).Seconds()
	}
	first := s.Events == 0
	events, rejected, losses := rise(&s.Events, h.Events), rise(&s.Rejected, h.Rejected), rise(&s.Losses, h.Losses)
	s.checkedAt, s.current = now, h

	// Without a broker no events come and no results go, and one alert says it all.
	if h.Disconnected {
		s.Disconnected += dt
		dt = 0
	} else {
		s.Disconnected = 0
	}
	s.wait(dt)
	if events > 0 {
		s.Intake.arrived(events)
		if !first && s.Silent > 0 {
			s.addGap(math.Round(s.Silent*1e3) / 1e3)
		}
		s.Silent = 0
	}

	arrived := float64(events + rejected)
	keep := math.Exp(-dt / rejectedMemory.Seconds())
	if s.RecentAll > 0 {
		keep = min(max(keep, (rejectedAtLeast-arrived)/s.RecentAll), 1)
	}
	s.RecentAll = keep*s.RecentAll + arrived
	s.RecentRejected = keep*s.RecentRejected + float64(rejected)

	s.SinceLoss += dt
	if losses > 0 {
		s.NewLosses, s.SinceLoss, s.LastLoss = s.NewLosses+losses, 0, human.Line(h.LastLoss, 300)
	}
	s.RefitAge += dt
	for window, failed := range s.FailedRefits {
		failed.Age += dt
		s.FailedRefits[window] = failed
		// Other windows are refitted and this one is not, so it has been removed.
		if failed.Age > s.RefitAge+maxCheckStep.Seconds() {
			delete(s.FailedRefits, window)
		}
	}
	if s.Storage += dt; h.StorageError == "" {
		s.Storage = 0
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
		failed.Count, failed.Reason = failed.Count+1, reason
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
	if _, known := r.Sigma(analysis.StatTP); !known {
		return "the tail power could not be computed"
	}
	for _, model := range []analysis.Model{analysis.P, analysis.DP, analysis.FP} {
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
