package alerts

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"net/url"
	"slices"
	"strings"
	"time"

	"crmon/analysis"
	"crmon/internal/human"
)

// maxOutbox bounds the state while notices can't be published; the oldest give way.
const maxOutbox = 64

const stateVersion = 1

// Machine holds the alerts of one monitor. It is not safe for concurrent use.
//
// Each method that changes an alert returns the notices to send, and keeps them
// in the outbox until [Machine.Published]. The outbox is part of the JSON form,
// so a state that is stored before its notices go out gives, after a crash, the
// same notices with the same keys.
type Machine struct {
	monitor string
	pageURL string
	rules   []Rule
	state   machineState
}

// machineState is a stored format.
type machineState struct {
	Version  int                   `json:"version"`
	Episodes int64                 `json:"episodes"`
	Rules    map[string]*ruleState `json:"rules"`
	Outbox   []Alert               `json:"outbox,omitempty"`
	Health   healthState           `json:"health"`
}

type ruleState struct {
	Watches    string    `json:"watches"` // the statistic and window that the rest is about
	Streak     int       `json:"streak,omitempty"`
	AboveSince time.Time `json:"above_since,omitzero"`
	Alert      *Alert    `json:"alert,omitempty"` // while firing
	Reminders  int       `json:"reminders,omitempty"`

	last *reading // nil until the rule is first judged
}

// reading is one look at a rule's statistic.
type reading struct {
	value, above, clearBelow float64
	n                        int64
	run                      string
	unknown                  string // why there is no value
}

// NewMachine returns a machine with nothing firing. The rules must be valid and
// have different names. Alerts link to the status page at pageURL, if it is set.
func NewMachine(monitor string, rules []Rule, pageURL string) *Machine {
	m := &Machine{monitor: monitor, pageURL: pageURL}
	m.state = machineState{Version: stateVersion, Rules: map[string]*ruleState{}}
	m.SetRules(time.Time{}, rules)
	return m
}

// SetRules replaces the rules. An alert keeps its episode if its rule keeps its
// name, statistic and window; otherwise it is resolved, with the reason.
func (m *Machine) SetRules(now time.Time, rules []Rule) []Alert {
	m.rules = slices.Clone(rules)
	old := m.state.Rules
	m.state.Rules = make(map[string]*ruleState, len(rules))
	for _, rule := range rules {
		s := &ruleState{Watches: rule.Statistic + "/" + rule.Window}
		if kept := old[rule.Name]; kept != nil && kept.Watches == s.Watches {
			s = kept
			delete(old, rule.Name)
		}
		m.state.Rules[rule.Name] = s
	}
	var notices []Alert
	for _, name := range slices.Sorted(maps.Keys(old)) {
		if s := old[name]; s != nil && s.Alert != nil {
			s.Alert.Summary = "The rule was removed or changed, so this is no longer watched. It last said: " + s.Alert.Summary
			notices = append(notices, m.resolve(now, s))
		}
	}
	return notices
}

// Observe judges the rules on r.Window. Call it at each refit, with the previous
// result if no event has come.
func (m *Machine) Observe(now time.Time, r *analysis.Result) []Alert {
	m.state.Health.refitted(r)
	var notices []Alert
	for _, rule := range m.rules {
		if !rule.IsHealth() && rule.Window == r.Window {
			notices = append(notices, m.judge(now, rule, readResult(rule, r), func(in reading) string {
				return describeResult(analysis.Statistic(rule.Statistic), in, r)
			})...)
		}
	}
	return notices
}

func readResult(rule Rule, r *analysis.Result) reading {
	in := reading{above: rule.Above, clearBelow: rule.ClearBelow, n: r.N, run: human.Line(r.Run, 64)}
	value, known := r.Sigma(analysis.Statistic(rule.Statistic))
	switch {
	case known && !math.IsNaN(value) && !math.IsInf(value, 0):
		in.value = value // drift needs no fit, so it can be known when the rest is not
	case r.Status != analysis.StatusOK:
		in.unknown = "the result is unknown: " + r.Reason
	case rule.Statistic == string(analysis.StatDrift):
		in.unknown = "too few events in the window, or before it, to compare the two"
	default:
		in.unknown = "the result has no " + rule.Statistic
	}
	return in
}

// judge moves one rule on by one reading. describe is called only for an alert.
func (m *Machine) judge(now time.Time, rule Rule, in reading, describe func(reading) string) []Alert {
	if in.unknown == "" && in.n < rule.MinEvents {
		in.unknown = fmt.Sprintf("%d events, fewer than the %d that the rule needs", in.n, rule.MinEvents)
	}
	s := m.state.Rules[rule.Name]
	s.last = &in
	starts := s.Alert == nil
	if starts {
		if !s.sustained(now, rule, in) {
			return nil
		}
		s.Alert = m.newEpisode(now, rule)
	}
	a := s.Alert
	a.Instructions, a.URL = rule.instructions(), m.link(rule.Window)
	if a.Unknown = in.unknown; in.unknown != "" {
		return nil
	}
	a.Value, a.Threshold, a.N, a.Run, a.Summary = in.value, in.above, in.n, in.run, describe(in)
	switch {
	case starts:
		return []Alert{m.notify(now, a, NoticeFired)}
	case in.value < in.clearBelow:
		return []Alert{m.resolve(now, s)}
	}
	return nil
}

// sustained counts a reading, and reports whether the rule has been above for long enough.
func (s *ruleState) sustained(now time.Time, rule Rule, in reading) bool {
	if in.unknown != "" || in.value <= in.above {
		s.Streak, s.AboveSince = 0, time.Time{}
		return false
	}
	if s.Streak++; s.Streak == 1 || now.Before(s.AboveSince) {
		s.AboveSince = now
	}
	return s.Streak >= rule.ForRefits && now.Sub(s.AboveSince) >= rule.For
}

// newEpisode fixes the severity, which is part of an alert's identity in Alertmanager.
func (m *Machine) newEpisode(now time.Time, rule Rule) *Alert {
	m.state.Episodes++
	sum := sha256.Sum256(fmt.Append(nil, m.monitor, "/", rule.Name, "/", m.state.Episodes, now.UnixNano()))
	return &Alert{
		ID: fmt.Sprintf("%x", sum[:6]), Monitor: m.monitor, Rule: rule.Name, Window: rule.Window,
		Statistic: rule.Statistic, State: Firing, Severity: rule.Severity, StartsAt: now.UTC(),
	}
}

func (m *Machine) link(window string) string {
	if m.pageURL == "" {
		return ""
	}
	query := url.Values{"monitor": {m.monitor}}
	if window != "" {
		query.Set("window", window)
	}
	return strings.TrimSuffix(m.pageURL, "/") + "/?" + query.Encode()
}

func (m *Machine) resolve(now time.Time, s *ruleState) Alert {
	a := s.Alert
	a.State, a.EndsAt, a.Unknown = Resolved, now.UTC(), ""
	*s = ruleState{Watches: s.Watches, last: s.last}
	return m.notify(now, a, NoticeResolved)
}

func (m *Machine) notify(now time.Time, a *Alert, notice string) Alert {
	a.Notice, a.Time = notice, now.UTC()
	a.Revision++
	m.state.Outbox = append(m.state.Outbox, *a)
	if len(m.state.Outbox) > maxOutbox {
		m.state.Outbox = m.state.Outbox[1:]
	}
	return *a
}

// remind repeats the alerts that nobody has acknowledged.
func (m *Machine) remind(now time.Time) []Alert {
	var notices []Alert
	for _, rule := range m.rules {
		s := m.state.Rules[rule.Name]
		if a := s.Alert; a != nil && a.Acknowledged == nil && s.Reminders < rule.MaxReminders && now.Sub(a.Time) >= rule.RemindEvery {
			s.Reminders++
			notices = append(notices, m.notify(now, a, NoticeReminder))
		}
	}
	return notices
}

// Acknowledge stops the reminders of the firing alert with this episode id, and
// returns the alert. If it is acknowledged already, the first record stands.
// The error is ErrNotFiring, or that of [Ack.Validate].
func (m *Machine) Acknowledge(id string, ack Ack) (Alert, error) {
	if err := ack.Validate(); err != nil {
		return Alert{}, err
	}
	for _, s := range m.state.Rules {
		if a := s.Alert; a != nil && a.ID == id {
			if a.Acknowledged == nil {
				a.Acknowledged = new(ack.Clean())
				m.notify(ack.At, a, NoticeAcknowledged)
			}
			return *a, nil
		}
	}
	return Alert{}, ErrNotFiring
}

// Firing returns the alerts now firing, in the order of their rules.
func (m *Machine) Firing() []Alert {
	var firing []Alert
	for _, rule := range m.rules {
		if a := m.state.Rules[rule.Name].Alert; a != nil {
			firing = append(firing, *a)
		}
	}
	return firing
}

// Outbox returns the notices that are not yet published, oldest first.
func (m *Machine) Outbox() []Alert { return slices.Clone(m.state.Outbox) }

// Published takes a notice out of the outbox, with the earlier ones of its rule.
func (m *Machine) Published(notice Alert) {
	last := slices.IndexFunc(m.state.Outbox, func(a Alert) bool { return a.Key() == notice.Key() })
	var kept []Alert
	for i, a := range m.state.Outbox {
		if i > last || a.Rule != notice.Rule {
			kept = append(kept, a)
		}
	}
	m.state.Outbox = kept
}

// The values of RuleStatus.State, besides Firing.
const (
	Quiet   = "ok"
	Pending = "pending" // above the threshold, but not yet for long enough
	Unknown = "unknown"
)

// RuleStatus is a rule and how it stands.
type RuleStatus struct {
	Rule
	State     string   `json:"state"`
	Value     *float64 `json:"value,omitempty"`
	Threshold float64  `json:"threshold"`        // Above, or what the rule has learnt
	Reason    string   `json:"reason,omitempty"` // why there is no value
}

// Rules returns how each rule stands.
func (m *Machine) Rules() []RuleStatus {
	statuses := make([]RuleStatus, len(m.rules))
	for i, rule := range m.rules {
		s := m.state.Rules[rule.Name]
		status := RuleStatus{Rule: rule, State: Unknown, Threshold: rule.Above, Reason: "not judged yet"}
		status.Instructions = rule.instructions()
		if in := s.last; in != nil {
			status.Threshold, status.Reason = in.above, in.unknown
			if in.unknown == "" {
				status.State, status.Value = Quiet, new(in.value)
			}
		}
		switch {
		case s.Alert != nil:
			status.State = Firing
		case s.Streak > 0:
			status.State = Pending
		}
		statuses[i] = status
	}
	return statuses
}

// MarshalJSON returns the state, without the rules.
func (m *Machine) MarshalJSON() ([]byte, error) { return json.Marshal(m.state) }

// Restore replaces the state by one from MarshalJSON, and then applies the
// machine's rules to it as [Machine.SetRules] does. Empty data changes nothing.
func (m *Machine) Restore(now time.Time, data []byte) error {
	if len(data) == 0 {
		return nil
	}
	var state machineState
	if err := json.Unmarshal(data, &state); err != nil {
		return fmt.Errorf("reading the alert state: %w", err)
	}
	if state.Version != stateVersion {
		return fmt.Errorf("the alert state has version %d, and this crmon reads version %d", state.Version, stateVersion)
	}
	m.state = state
	m.SetRules(now, m.rules)
	return nil
}
