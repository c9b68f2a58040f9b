package monitor

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"slices"
	"time"

	"crmon/accumulate"
	"crmon/config"
	"crmon/event"
	"crmon/internal/input/message"
	"crmon/stream"
)

// recordVersion 2 has a ledger with slices of time, and a journal.
const recordVersion = 2

// record is a checkpoint's head, less the ledger. It is stored as one line of
// JSON, and the ledger's own head follows it.
type record struct {
	Version  int             `json:"version"`
	Since    time.Time       `json:"since"` // when the event stream that the count began on was created
	Intake   intake          `json:"intake"`
	Position stream.Position `json:"position"`
	Counts   counts          `json:"counts"`
	Journal  journal         `json:"journal,omitzero"`
	Alerts   json.RawMessage `json:"alerts,omitempty"`
}

// intake is the settings by which messages became the ledger.
type intake struct {
	Subject  string                 `json:"subject"`
	Input    message.Options        `json:"input"`
	Zenith   accumulate.ZenithRange `json:"zenith"`
	Period   accumulate.Period      `json:"period,omitzero"`
	Emin     float64                `json:"emin"`
	Capacity int                    `json:"capacity"`
}

func intakeOf(s config.Monitor) intake {
	return intake{Subject: s.Subject, Input: s.Input.Normalized(), Zenith: s.Zenith, Period: s.Period, Emin: s.Analysis.Emin, Capacity: s.StoreEvents}
}

func (in intake) ledgerOptions() accumulate.Options {
	return accumulate.Options{
		Emin: in.Emin, Capacity: in.Capacity, Zenith: in.Zenith, Period: in.Period,
		IDScope: accumulate.IDScope(in.Input.IDScope), Revisions: in.Input.Revisions,
	}
}

func (in *intake) cuts() accumulate.Cuts {
	return accumulate.Cuts{Zenith: in.Zenith, Period: in.Period}
}

// conflicts lists the changes that a summary made with the old settings can't honour.
func (in intake) conflicts(old intake) []string {
	var changes []string
	compare := func(key string, before, after any) {
		if before != after {
			changes = append(changes, fmt.Sprintf("%s changed from %v to %v", key, before, after))
		}
	}
	compare("subject", old.Subject, in.Subject)
	compare("input.energy_field", old.Input.EnergyField, in.Input.EnergyField)
	compare("input.energy_unit", old.Input.EnergyUnit, in.Input.EnergyUnit)
	compare("input.energy_log10", old.Input.EnergyLog10, in.Input.EnergyLog10)
	compare("zenith", describeCut(old.Zenith), describeCut(in.Zenith))
	if in.Zenith != (accumulate.ZenithRange{}) {
		compare("input.zenith_field", old.Input.ZenithField, in.Input.ZenithField)
		compare("input.zenith_unit", cmp.Or(old.Input.ZenithUnit, "degrees"), cmp.Or(in.Input.ZenithUnit, "degrees"))
	}
	// A period may narrow, but the events outside the old one were never kept.
	if was, is := old.Period, in.Period; !was.From.IsZero() && is.From.Before(was.From) || !was.To.IsZero() && (is.To.IsZero() || is.To.After(was.To)) {
		compare("period", was.String(), is.String())
	}
	return changes
}

func describeCut(z accumulate.ZenithRange) string {
	if z == (accumulate.ZenithRange{}) {
		return "no cut"
	}
	if z.Max == 0 {
		z.Max = 180
	}
	return fmt.Sprintf("[%g, %g] degrees", z.Min, z.Max)
}

// state is all that a monitor resumes from.
type state struct {
	record
	ledger *accumulate.Ledger
	parts  *partReader // the ledger's
}

// contents is a state on its way into a checkpoint.
type contents struct {
	*accumulate.Snapshot
	line []byte
}

func newContents(r record, ledger *accumulate.Snapshot) (contents, error) {
	r.Version = recordVersion
	line, err := json.Marshal(r)
	return contents{ledger, append(line, '\n')}, err
}

// AppendHead appends the record and the ledger's head.
func (c contents) AppendHead(b []byte) []byte { return c.Snapshot.AppendHead(append(b, c.line...)) }

// Reposition returns a checkpoint's head with the place in the event stream that move gives.
func Reposition(head []byte, move func(subject string, p stream.Position) (stream.Position, error)) ([]byte, error) {
	r, ledgerHead, err := decodeHead(head)
	if err == nil && r.Intake.Subject != "" {
		r.Position, err = move(r.Intake.Subject, r.Position)
	}
	if err != nil {
		return nil, err
	}
	line, err := json.Marshal(r)
	return slices.Concat(line, []byte{'\n'}, ledgerHead), err
}

// decodeHead splits a checkpoint's head. Its error is stream.ErrDamaged or stream.ErrTooNew.
func decodeHead(head []byte) (r record, ledgerHead []byte, err error) {
	line, ledgerHead, _ := bytes.Cut(head, []byte{'\n'})
	err = json.Unmarshal(line, &r)
	switch in := r.Intake; {
	case r.Version > recordVersion:
		return r, nil, fmt.Errorf("its record has format %d, %w", r.Version, stream.ErrTooNew)
	case err != nil, r.Version < 1, !(in.Emin >= event.MinEnergy && in.Emin <= event.MaxEnergy):
		return r, nil, fmt.Errorf("its record is %w", stream.ErrDamaged)
	}
	return r, ledgerHead, nil
}
