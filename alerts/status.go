package alerts

import "encoding/json"

// The values of RuleStatus.State, besides Firing.
const (
	Quiet   = "ok"
	Pending = "pending" // past the threshold, but not yet for long enough
	Unknown = "unknown"
)

// RuleStatus is a rule and how it stands.
type RuleStatus struct {
	Rule
	State     string   `json:"state"`
	Value     *float64 `json:"value,omitempty"`
	Threshold float64  `json:"threshold"`        // Above or Below, or what the rule has learnt
	Reason    string   `json:"reason,omitempty"` // why there is no value
}

// MarshalJSON leaves out the levels that a rule with Below doesn't use.
func (s RuleStatus) MarshalJSON() ([]byte, error) {
	type fields RuleStatus
	if s.Below == nil {
		return json.Marshal(fields(s))
	}
	return json.Marshal(struct {
		fields
		Above      *float64 `json:"above,omitempty"`
		ClearBelow *float64 `json:"clear_below,omitempty"`
	}{fields: fields(s)})
}

// Rules returns how each rule stands.
func (m *Machine) Rules() []RuleStatus {
	statuses := make([]RuleStatus, len(m.rules))
	for i, rule := range m.rules {
		s := m.state.Rules[rule.Name]
		status := RuleStatus{Rule: rule, State: Unknown, Reason: "not judged yet"}
		status.Threshold, _ = rule.Levels()
		status.Instructions = rule.instructions(rule.Severity)
		if in := s.last; in != nil {
			status.Threshold, status.Reason = in.fire, in.unknown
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
