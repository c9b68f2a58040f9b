package alerts

import (
	"encoding/json"
	"fmt"
	"time"
)

const stateVersion = 2

// machineState is a stored format.
type machineState struct {
	Version  int                   `json:"version"`
	Episodes int64                 `json:"episodes"`
	Rules    map[string]*ruleState `json:"rules"`
	Outbox   []Alert               `json:"outbox,omitempty"`
	Health   healthState           `json:"health"`
	Silences []Silence             `json:"silences,omitempty"`
}

type ruleState struct {
	Watches    string    `json:"watches"` // the rule's identity, which the rest is about
	Streak     int       `json:"streak,omitempty"`
	AboveSince time.Time `json:"above_since,omitzero"`
	WasClear   bool      `json:"was_clear,omitempty"` // ever, which ends Rule.GraceEvents
	EndedAt    time.Time `json:"ended_at,omitzero"`   // of the previous episode

	// While firing:
	Alert     *Alert `json:"alert,omitempty"`
	Reminders int    `json:"reminders,omitempty"`
	Withheld  bool   `json:"withheld,omitempty"` // it began in a silence, and no receiver has heard of it
	Cause     string `json:"cause,omitempty"`    // what people have changed since the last result
	Swapped   bool   `json:"swapped,omitempty"`  // and all of that only put other events in the place of some

	last *reading // nil until the rule is first judged
}

// MarshalJSON returns the state, without the rules.
func (m *Machine) MarshalJSON() ([]byte, error) { return json.Marshal(m.state) }

// Restore replaces the state by one from MarshalJSON, and then applies the
// machine's rules to it as [Machine.SetRules] does. Empty data changes nothing.
func (m *Machine) Restore(now time.Time, data []byte) error { return m.restore(now, data, false) }

// RestoreBackup is Restore for a state after which more notices may have gone out.
// The firing alerts' revisions jump past those, so that no two notices share a key.
//
// Deprecated: This is crmon's own plumbing. It keeps working, but other programs should not need it.
func (m *Machine) RestoreBackup(now time.Time, data []byte) error { return m.restore(now, data, true) }

// revisionTime is less than the mean time between an episode's notices can be. So the episode's
// age gives a revision that no copy of its state has reached, whichever backups were restored before.
const revisionTime = 100 * time.Millisecond

func (m *Machine) restore(now time.Time, data []byte, backup bool) error {
	if len(data) == 0 {
		return nil
	}
	var state machineState
	err := json.Unmarshal(data, &state)
	if err == nil && state.Version == 1 {
		err = state.upgrade(data)
	}
	if err != nil {
		return fmt.Errorf("reading the alert state: %w", err)
	}
	if state.Version != stateVersion {
		return fmt.Errorf("the alert state has version %d, and this crmon reads versions 1 to %d",
			state.Version, stateVersion)
	}
	for _, s := range state.Rules {
		if backup && s != nil && s.Alert != nil {
			const firstNotices = 100
			s.Alert.Revision = max(s.Alert.Revision, int(now.Sub(s.Alert.StartsAt)/revisionTime)) + firstNotices
		}
	}
	m.state = state
	m.SetRules(now, m.rules)
	return nil
}

// upgrade reads what version 1 kept under other keys.
func (s *machineState) upgrade(data []byte) error {
	var old struct {
		Health struct {
			Total int64   `json:"losses"`
			New   int64   `json:"new_losses"`
			Since float64 `json:"since_loss"`
			Last  string  `json:"last_loss"`
		}
	}
	err := json.Unmarshal(data, &old)
	s.Version, s.Health.Losses = stateVersion, incidents(old.Health)
	return err
}
