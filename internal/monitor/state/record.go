// Package state is what a monitor resumes from, and the way back to it after a stop.
//
// A checkpoint holds a [Record] and a ledger as they were between the same two messages:
//
//	head    the record as one line of JSON, then the ledger's own head
//	chunks  the rolling store
//	parts   the slices of time, which are read when a view needs them
//
// A [Loader] resumes from the newest checkpoint that is whole. Where that would
// give a wrong count, as after a change of a cut, it refuses and names the ways
// to recover. [ReadStore] reads the same state for an export or a backup,
// and [PlanRestore] prepares the way back from one.
package state

import (
	"bytes"
	"encoding/json"
	"fmt"
	"time"

	"crmon/accumulate"
	"crmon/event"
	"crmon/internal/monitor/intake"
	"crmon/stream"
)

// The formats of a record. The earliest that serves is written.
const (
	recordVersion = 2 // has a ledger with slices of time, and Operations
	partsVersion  = 3 // has had a published replacement, whose events an earlier crmon would count beside the old
)

// Record is a checkpoint's head, less the ledger. It is a stored format.
type Record struct {
	Version    int             `json:"version"`
	Since      time.Time       `json:"since"` // when the event stream that the count began on was created
	Intake     intake.Settings `json:"intake"`
	Position   stream.Position `json:"position"`
	Counts     intake.Counts   `json:"counts"`
	Operations Operations      `json:"journal,omitzero"`
	Alerts     json.RawMessage `json:"alerts,omitempty"`
}

// State is all that a monitor resumes from.
type State struct {
	Record
	Ledger *accumulate.Ledger
	Parts  *PartReader // the ledger's
}

// contents is a state on its way into a checkpoint.
type contents struct {
	*accumulate.Snapshot
	line []byte
}

// Contents returns what a checkpoint of the record and a ledger holds.
func (r Record) Contents(ledger *accumulate.Snapshot) (stream.Contents, error) {
	r.Version = recordVersion
	if r.Counts.Parts > 0 {
		r.Version = partsVersion
	}
	line, err := json.Marshal(r)
	return contents{ledger, append(line, '\n')}, err
}

// AppendHead appends the record and the ledger's head.
func (c contents) AppendHead(b []byte) []byte { return c.Snapshot.AppendHead(append(b, c.line...)) }

// decodeHead splits a checkpoint's head. Its error is stream.ErrDamaged or stream.ErrTooNew.
func decodeHead(head []byte) (r Record, ledgerHead []byte, err error) {
	line, ledgerHead, _ := bytes.Cut(head, []byte{'\n'})
	err = json.Unmarshal(line, &r)
	if r.Version > partsVersion {
		return r, nil, fmt.Errorf("its record has format %d, %w", r.Version, stream.ErrTooNew)
	}
	hasEmin := r.Intake.Emin >= event.MinEnergy && r.Intake.Emin <= event.MaxEnergy
	if err != nil || r.Version < 1 || !hasEmin {
		return r, nil, fmt.Errorf("its record is %w", stream.ErrDamaged)
	}
	return r, ledgerHead, nil
}
