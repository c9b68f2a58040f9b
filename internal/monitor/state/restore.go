package state

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"crmon/accumulate"
	"crmon/alerts"
	"crmon/internal/monitor/status"
	"crmon/internal/present/human"
	"crmon/stream"
)

// Backup is one monitor's checkpoint in a backup.
type Backup struct {
	Monitor string
	Taken   time.Time
	Head    []byte
	Chunk   func(k int64) ([]byte, error)
	Parts   accumulate.PartReader
}

// Restore is what putting a backup in a monitor's place would do.
type Restore struct {
	// Head takes the place of the backup's. It points at the event stream that is there now.
	Head   []byte
	Undone []string // what has happened since the backup, and no longer holds
	Kept   []string // and what still does
}

// PlanRestore changes nothing. by is who restores.
//
// The events since the backup are read again, those of later reconstructions among them. So the
// replacements since then are kept: without them, both reconstructions would count.
func PlanRestore(ctx context.Context, broker *stream.Broker, b Backup, by string) (*Restore, error) {
	then, err := decoder{}.decode(b.Head, b.Parts, b.Chunk)
	if err != nil {
		return nil, err
	}
	if then.Intake.Subject != "" {
		then.Position, err = broker.Relocate(ctx, then.Intake.Subject, then.Position)
		if err != nil {
			return nil, err
		}
	}
	r := new(Restore)
	if err := r.compare(ctx, broker, b.Monitor, then); err != nil {
		return nil, err
	}
	text := "restored the backup of " + human.Time(b.Taken)
	if len(r.Undone) > 0 {
		text += ": " + strings.Join(r.Undone, "; ")
	}
	then.Operations.Restore = &status.Change{Time: time.Now().UTC(), Text: human.Line(text, 2000), By: by}
	contents, err := then.Contents(then.Ledger.Snapshot())
	if err != nil {
		return nil, err
	}
	r.Head = contents.AppendHead(nil)
	return r, nil
}

// compare lists how the monitor's present state differs from the backup's, and gives that the later replacements.
func (r *Restore) compare(ctx context.Context, broker *stream.Broker, monitor string, then State) error {
	list, err := broker.Checkpoints(monitor).List(ctx)
	if err != nil || len(list) == 0 {
		return err
	}
	now, _, err := decoder{partial: true}.newest(ctx, list)
	if err != nil && !errors.Is(err, stream.ErrTooNew) {
		return err
	}
	if now == nil {
		r.undo("the present state can't be read, so any exclusion, replacement or silence since the backup is dropped")
		return nil
	}
	r.compareExclusions(then.Ledger, now.Ledger)
	r.compareSilences(silencesOf(monitor, then.Record), silencesOf(monitor, now.Record))
	r.compareAcknowledgements(acknowledgedIn(then.Record), acknowledgedIn(now.Record))
	for _, c := range now.Operations.Changes {
		same := func(other status.Change) bool { return other.Kind == c.Kind && other.Time.Equal(c.Time) }
		if c.Kind == status.RateAccepted && !slices.ContainsFunc(then.Operations.Changes, same) {
			r.undo("it is forgotten that %s %s", c.By, c.Text)
		}
	}
	if changes := now.Intake.Conflicts(then.Intake); len(changes) > 0 {
		r.undo("the count goes back to before %s, so crmon will ask how to go on", strings.Join(changes, ", "))
	}
	return r.compareEvents(ctx, broker, then, now.State)
}

func (r *Restore) undo(format string, values ...any) {
	r.Undone = append(r.Undone, human.Line(fmt.Sprintf(format, values...), 500))
}

func (r *Restore) keep(format string, values ...any) {
	r.Kept = append(r.Kept, human.Line(fmt.Sprintf(format, values...), 500))
}

func (r *Restore) compareExclusions(then, now *accumulate.Ledger) {
	has := func(list []accumulate.Exclusion, x accumulate.Exclusion) bool {
		return slices.ContainsFunc(list, func(y accumulate.Exclusion) bool { return y.ID == x.ID && y.At.Equal(x.At) })
	}
	name := func(x accumulate.Exclusion) string {
		return fmt.Sprintf("exclusion %s of %v (%.200q)", x.ID, x, x.Reason)
	}
	old, present := then.Exclusions(), now.Exclusions()
	passed := then.InheritReplacements(now.Snapshot())
	for _, x := range present {
		switch {
		case has(old, x):
		case !x.Replace || has(passed, x):
			r.undo("%s is dropped", name(x))
		case x.Published > 0:
			r.keep("%s comes back with its events, if the event stream still holds them", name(x))
		default:
			r.keep("%s stays, since the events that replace them are read again", name(x))
		}
	}
	for _, x := range old {
		switch {
		case has(present, x):
		case x.Published > 0:
			r.keep("%s ends again where it did", name(x))
		default:
			r.undo("%s, which was taken back, holds again", name(x))
		}
	}
}

// silencesOf returns none if the alerts' state can't be read. The daemon says so when it starts.
func silencesOf(monitor string, r Record) []alerts.Silence {
	machine := alerts.NewMachine(monitor, nil, "")
	_ = machine.Restore(time.Now(), r.Alerts)
	return machine.Silences()
}

// acknowledgedIn returns the firing alerts that are acknowledged, by rule. A machine would need the rules to keep them.
func acknowledgedIn(r Record) map[string]alerts.Alert {
	var stored struct {
		Rules map[string]struct{ Alert alerts.Alert }
	}
	_ = json.Unmarshal(r.Alerts, &stored) // as in silencesOf
	acknowledged := map[string]alerts.Alert{}
	for rule, s := range stored.Rules {
		if s.Alert.Acknowledged != nil {
			acknowledged[rule] = s.Alert
		}
	}
	return acknowledged
}

func (r *Restore) compareAcknowledgements(old, present map[string]alerts.Alert) {
	for _, rule := range slices.Sorted(maps.Keys(present)) {
		if a := present[rule]; old[rule].ID != a.ID {
			r.undo("the acknowledgement of %s by %s is dropped", rule, a.Acknowledged.By)
		}
	}
}

// compareSilences passes over those that would have ended by now in either case.
func (r *Restore) compareSilences(old, present []alerts.Silence) {
	lasts := func(list []alerts.Silence, id string) bool {
		return slices.ContainsFunc(list, func(s alerts.Silence) bool { return s.ID == id && s.To.After(time.Now()) })
	}
	name := func(s alerts.Silence) string {
		rule := "every rule"
		if s.Rule != "" {
			rule = s.Rule
		}
		return fmt.Sprintf("silence %s of %s until %s (%.200q)", s.ID, rule, human.Time(s.To), s.Comment)
	}
	for _, s := range old {
		if lasts(old, s.ID) && !lasts(present, s.ID) {
			r.undo("%s, which was lifted, holds again", name(s))
		}
	}
	for _, s := range present {
		if lasts(present, s.ID) && !lasts(old, s.ID) {
			r.undo("%s is dropped", name(s))
		}
	}
}

func (r *Restore) compareEvents(ctx context.Context, broker *stream.Broker, then, now State) error {
	since := now.Ledger.Snapshot().Count() - then.Ledger.Snapshot().Count()
	if since <= 0 || then.Intake.Subject == "" {
		return nil
	}
	beginning, err := broker.Beginning(ctx, then.Intake.Subject)
	recreated := !then.Position.Time.IsZero() && beginning.Created.After(then.Position.Time)
	switch {
	case err != nil:
		return err
	case recreated || beginning.Seq > then.Position.Seq:
		r.undo("of the %s counted since, those that have left the event stream are lost", human.Events(since))
	default:
		r.keep("the %s counted since are read again from the event stream", human.Events(since))
	}
	return nil
}
