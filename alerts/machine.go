package alerts

import (
	"crypto/sha256"
	"fmt"
	"maps"
	"net/url"
	"slices"
	"strings"
	"time"

	"crmon/analysis"
	"crmon/internal/present/human"
)

// repeatWithin is how soon after one episode the next counts as a repeat.
const repeatWithin = 24 * time.Hour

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

// reading is one look at a rule's statistic.
type reading struct {
	value       float64
	fire, clear float64 // the levels
	falls       bool    // the rule fires on a low value
	n           int64
	run         string
	unknown     string // why there is no value
	misled      bool   // there is one, but outliers have moved it
}

func newReading(rule Rule, n int64) reading {
	fire, resolve := rule.Levels()
	return reading{fire: fire, clear: resolve, falls: rule.Below != nil, n: n}
}

func (in reading) fires() bool {
	return in.falls && in.value < in.fire || !in.falls && in.value > in.fire
}

func (in reading) clears() bool {
	return in.falls && in.value > in.clear || !in.falls && in.value < in.clear
}

// NewMachine returns a machine with nothing firing. The rules must be valid and
// have different names. Alerts link to the status page at pageURL, if it is set.
func NewMachine(monitor string, rules []Rule, pageURL string) *Machine {
	m := &Machine{monitor: monitor, pageURL: pageURL}
	m.state = machineState{Version: stateVersion, Rules: map[string]*ruleState{}}
	m.SetRules(time.Time{}, rules)
	return m
}

// SetRules replaces the rules. An alert keeps its episode if its rule keeps its name,
// statistic, window, range and direction; otherwise it is resolved, with the reason.
func (m *Machine) SetRules(now time.Time, rules []Rule) []Alert {
	m.rules = slices.Clone(rules)
	old := m.state.Rules
	m.state.Rules = make(map[string]*ruleState, len(rules))
	for _, rule := range rules {
		s := &ruleState{Watches: rule.identity()}
		if kept := old[rule.Name]; kept != nil && kept.Watches == s.Watches {
			s = kept
			delete(old, rule.Name)
		}
		m.state.Rules[rule.Name] = s
	}
	var notices []Alert
	for _, name := range slices.Sorted(maps.Keys(old)) {
		if s := old[name]; s != nil && s.Alert != nil {
			why := "The rule was removed or changed, so this is no longer watched."
			if isSuppressionRule(name, s.Alert.Statistic) && m.state.Rules[suppressionLost] != nil {
				why = "Suppression is marked as established, so from here on its loss is the news."
			}
			s.Alert.Summary = why + " It last said: " + s.Alert.Summary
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
		if rule.IsHealth() || rule.Window != r.Window {
			continue
		}
		if r.Robust == nil && r.Status == analysis.StatusOK && rule.info().Finds == analysis.FindsSuppression {
			rule.Robust = false // a result stored without robust values is judged as it was then
		}
		s := m.state.Rules[rule.Name]
		in := s.readResult(rule, r)
		notices = append(notices, m.judge(now, rule, in, func(a *Alert) { describeResult(a, rule, in, r) })...)
		s.Cause, s.Swapped = "", false
	}
	return notices
}

// Excluded tells the machine that the next results differ because of an exclusion.
// An alert that they resolve says "Resolved by" what, such as "the exclusion of run 7".
func (m *Machine) Excluded(_ time.Time, what string) {
	m.setCause(func(r Rule) bool { return !r.IsHealth() }, what, false)
}

// Replaced is Excluded for events that others have taken the place of. The data
// are still there, so an alert that the next results can't judge keeps firing.
func (m *Machine) Replaced(_ time.Time, what string) {
	m.setCause(func(r Rule) bool { return !r.IsHealth() }, what, true)
}

// RateAccepted tells the machine that in the next results the present rate is the normal one.
func (m *Machine) RateAccepted(_ time.Time, by string) {
	ofRate := func(r Rule) bool {
		return r.Statistic == string(analysis.StatRate) || r.Statistic == string(analysis.StatScale)
	}
	m.setCause(ofRate, by+", who accepted the new rate as normal", false)
}

func (m *Machine) setCause(affects func(Rule) bool, cause string, swap bool) {
	for _, rule := range m.rules {
		if s := m.state.Rules[rule.Name]; s.Alert != nil && affects(rule) {
			s.Swapped = swap && (s.Swapped || s.Cause == "")
			if s.Cause != "" {
				s.Cause += " and "
			}
			s.Cause = human.Line(s.Cause+cause, maxDetail)
		}
	}
}

// judge moves one rule on by one reading. describe is called only for an alert with a value.
func (m *Machine) judge(now time.Time, rule Rule, in reading, describe func(*Alert)) []Alert {
	tooFew := in.n < rule.MinEvents
	if in.unknown == "" && tooFew {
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
	a.Instructions = rule.instructions(a.Severity)
	a.URL = m.link(rule.Window)
	a.Runbook = runbookLink(m.pageURL, rule.Runbook())
	if in.unknown == "" || a.Finding == "" {
		a.Finding = rule.finding()
	}
	if in.unknown != "" {
		// The events behind the alert are gone, so it is taken back and doesn't wait for a value.
		if s.Cause != "" && !s.Swapped && !in.misled && (tooFew || a.Unknown == "") {
			a.Summary = fmt.Sprintf("Resolved by %s. What remains can't be judged: %s.", s.Cause, in.unknown)
			return []Alert{m.resolve(now, s)}
		}
		a.Unknown = in.unknown
		return nil
	}
	a.Value, a.Threshold = in.value, in.fire
	a.N, a.Run = in.n, in.run
	a.Robust = rule.isRobust()
	a.Unknown = ""
	describe(a)
	switch {
	case starts:
		return []Alert{m.notify(now, s, NoticeFired)}
	case in.clears():
		if s.Cause != "" {
			a.Summary = fmt.Sprintf("Resolved by %s. %s", s.Cause, a.Summary)
		}
		return []Alert{m.resolve(now, s)}
	}
	return nil
}

// sustained counts a reading, and reports whether the rule has been past its level for long enough.
func (s *ruleState) sustained(now time.Time, rule Rule, in reading) bool {
	if in.unknown != "" || !in.fires() {
		s.Streak, s.AboveSince = 0, time.Time{}
		return false
	}
	s.Streak++
	if s.Streak == 1 || now.Before(s.AboveSince) {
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
		Repeat: now.Sub(m.state.Rules[rule.Name].EndedAt) < repeatWithin,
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

func runbookLink(pageURL, entry string) string {
	if pageURL == "" {
		return ""
	}
	return strings.TrimSuffix(pageURL, "/") + "/runbook#" + entry
}

func (m *Machine) resolve(now time.Time, s *ruleState) Alert {
	a := s.Alert
	a.State = Resolved
	a.EndsAt = now.UTC()
	a.Unknown = ""
	a.Exclusion = Offer{}
	resolution := m.notify(now, s, NoticeResolved)
	*s = ruleState{Watches: s.Watches, WasClear: s.WasClear, EndedAt: now.UTC(), last: s.last}
	return resolution
}

// notify makes the next notice of a rule's alert, and puts it in the outbox.
func (m *Machine) notify(now time.Time, s *ruleState, notice string) Alert {
	a := s.Alert
	m.markSilenced(now, a)
	switch notice {
	case NoticeFired:
		s.Withheld = a.Silenced
	case NoticeResolved:
		// Receivers hear of the end if, and only if, they heard of the beginning.
		a.Silenced, a.SilencedUntil = s.Withheld, time.Time{}
	default:
		a.Silenced = a.Silenced || s.Withheld
	}
	a.Notice, a.Time = notice, now.UTC()
	a.Revision++
	m.state.enqueue(*a)
	return *a
}

// remind announces the alerts that have outlasted a silence, and repeats those that nobody has acknowledged.
func (m *Machine) remind(now time.Time) []Alert {
	var notices []Alert
	for _, rule := range m.rules {
		s := m.state.Rules[rule.Name]
		a := s.Alert
		if a == nil {
			continue
		}
		wasSilenced := a.Silenced
		m.markSilenced(now, a)
		switch {
		case a.Silenced:
		case s.Withheld:
			notices = append(notices, m.notify(now, s, NoticeFired))
		case a.Acknowledged != nil:
		case wasSilenced:
			notices = append(notices, m.notify(now, s, NoticeReminder))
		case s.Reminders < rule.MaxReminders && now.Sub(a.Time) >= rule.RemindEvery:
			s.Reminders++
			notices = append(notices, m.notify(now, s, NoticeReminder))
		}
	}
	return notices
}

// Acknowledge stops the reminders of the firing alert with this episode id, and
// returns the alert. If it is acknowledged already, the first record stands.
// The error is ErrNotFiring, or that of the Ack's Validate.
func (m *Machine) Acknowledge(id string, ack Ack) (Alert, error) {
	if err := ack.Validate(); err != nil {
		return Alert{}, err
	}
	for _, s := range m.state.Rules {
		if a := s.Alert; a != nil && a.ID == id {
			if a.Acknowledged == nil {
				a.Acknowledged = new(ack.Clean())
				m.notify(ack.At, s, NoticeAcknowledged)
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
