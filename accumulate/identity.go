package accumulate

import (
	"fmt"
	"time"
)

// IDScope says among which events an id is unique.
type IDScope string

// The scopes. The empty one is ScopeRun.
const (
	ScopeRun     IDScope = "run"     // an event is its run and id
	ScopeSubject IDScope = "subject" // its subject, run and id
	ScopeGlobal  IDScope = "global"  // its id alone
)

// Validate reports whether the scope is unknown.
func (s IDScope) Validate() error {
	if s != "" && s != ScopeRun && s != ScopeSubject && s != ScopeGlobal {
		return fmt.Errorf("%q is not run, subject or global", string(s))
	}
	return nil
}

// Conflict is an event that came with a known id and another energy.
type Conflict struct {
	ID      string    `json:"id"`
	Run     string    `json:"run,omitempty"`
	Subject string    `json:"subject,omitempty"`
	Energy  float64   `json:"energy"` // of the copy that was not counted
	Known   float64   `json:"known"`  // of the one that stands
	Time    time.Time `json:"time"`   // when the copy arrived
}

// Conflicts counts the copies that differed from a stored event. Each is also a Duplicate.
type Conflicts struct {
	Count    int64      `json:"count,omitempty"`    // copies that were dropped
	Revised  int64      `json:"revised,omitempty"`  // copies that replaced the event, under Options.Revisions
	Examples []Conflict `json:"examples,omitempty"` // the latest few that were dropped
}
