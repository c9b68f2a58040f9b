package state

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"strings"
	"time"

	"crmon/accumulate"
	"crmon/analysis"
	"crmon/internal/monitor/intake"
	"crmon/stream"
)

// Recovery says what to do with a monitor whose stored state can't be resumed.
// It has no effect on any other.
type Recovery int

// The ways to recover.
const (
	Refuse      Recovery = iota
	Rebuild              // count the stream again, if it still holds every event
	KeepHistory          // go on from what was accumulated
	StartAfresh          // count whatever the stream still holds
)

// Refusal is a state that only a person's decision gets past.
type Refusal string

func (r Refusal) Error() string { return string(r) }

// Loader finds the state that a monitor goes on from.
type Loader struct {
	Broker   *stream.Broker
	Monitor  string
	Intake   intake.Settings // the present ones
	Pool     *accumulate.Pool
	Recovery Recovery
	Log      *slog.Logger
}

// obstacle is why the stored state can't be resumed as it is.
type obstacle struct {
	cause   string
	since   time.Time // when the count began
	keep    *readable // what KeepHistory goes on from, if anything
	keeping string    // and what that means
}

// Load returns the state to go on from, fitted to the present settings, and readies
// the checkpoints for saving. Its error is a Refusal if trying again can't help.
func (l Loader) Load(ctx context.Context, checkpoints *stream.Checkpoints) (State, error) {
	s, err := l.choose(ctx, checkpoints)
	s.Counts = s.Counts.Carried(s.Intake, l.Intake)
	s.Intake = l.Intake
	return s, err
}

func (l Loader) choose(ctx context.Context, checkpoints *stream.Checkpoints) (State, error) {
	list, err := checkpoints.List(ctx)
	if err != nil {
		return State{}, err
	}
	found, o, err := l.inspect(ctx, list)
	switch {
	case errors.Is(err, stream.ErrTooNew):
		return State{}, Refusal(fmt.Sprintf(
			"the checkpoint can't be read: %v. Run that version, or restore a backup from before the upgrade", err))
	case err != nil:
		return State{}, err
	case o != nil && o.keep != nil && l.Recovery == KeepHistory:
		l.Log.Warn("keeping the history, as --keep-history asks", "cause", o.cause)
		found = o.keep
	case o != nil:
		return l.recount(ctx, o)
	case found == nil:
		return l.empty(ctx)
	}
	checkpoints.Resume(found.from)
	ledger := found.Ledger.Snapshot()
	l.Log.Info("restored", "checkpoint", found.from.Time.UTC(), "events", ledger.Count(), "in_store", ledger.Stored())
	if math.Abs(ledger.Emin()/l.Intake.Emin-1) > 1e-11 {
		l.Log.Warn("Emin moved to the nearest bin edge of the accumulated summary",
			"asked", l.Intake.Emin, "used", ledger.Emin())
	}
	return found.State, nil
}

// inspect returns the checkpoint to resume, or the obstacle, or neither for a new monitor.
func (l Loader) inspect(ctx context.Context, list []stream.Checkpoint) (*readable, *obstacle, error) {
	found, faults, err := decoder{intake: &l.Intake, pool: l.Pool}.newest(ctx, list)
	if err != nil {
		return nil, nil, err
	}
	for _, fault := range faults {
		l.Log.Error("passing over the checkpoint " + fault)
	}
	if found == nil {
		o, err := l.inspectRemains(ctx, list)
		return nil, o, err
	}
	changes := l.Intake.Conflicts(found.Intake)
	if l.Recovery == Rebuild && l.Intake.CountedOnEdge(found.Ledger) > 0 {
		changes = append(changes, "the upper edge of the zenith range has gone to the next range")
	}
	if l.Recovery == Rebuild && len(changes) == 0 && found.Counts.Cut.Earlier != nil {
		changes = append(changes, "the cut has changed since the count began")
	}
	if len(changes) == 0 {
		return found, nil, nil
	}
	return nil, &obstacle{
		cause:   strings.Join(changes, ", ") + ", which can't be applied to the events already counted",
		since:   found.Since,
		keep:    found,
		keeping: "applies the change to new events only",
	}, nil
}

// inspectRemains says what is left of a monitor that has no whole checkpoint. It returns nil if there never was one.
func (l Loader) inspectRemains(ctx context.Context, list []stream.Checkpoint) (*obstacle, error) {
	found, _, err := decoder{intake: &l.Intake, pool: l.Pool, partial: true}.newest(ctx, list)
	if err != nil {
		return nil, err
	}
	if found != nil {
		causes := []string{"the rolling store is damaged in every checkpoint"}
		causes = append(causes, l.Intake.Conflicts(found.Intake)...)
		return &obstacle{
			cause: strings.Join(causes, ", "),
			since: found.Since,
			keep:  found,
			keeping: fmt.Sprintf("keeps every count, but only the last %d events for sliding windows and repeated ids",
				found.Ledger.Stored()),
		}, nil
	}
	// No result is stored before the first checkpoint, so results show that there was one.
	oldest, _, err := l.Broker.ResultTimes(ctx, l.Monitor, accumulate.All)
	const lost = "its history can't be recovered: "
	switch {
	case err != nil:
		return nil, err
	case len(list) > 0:
		return &obstacle{cause: lost + "every checkpoint is damaged", since: oldest}, nil
	case !oldest.IsZero():
		return &obstacle{cause: lost + "it has results, but its checkpoints are gone", since: oldest}, nil
	}
	return nil, nil
}

// recount starts from the beginning of the stream if that was asked for, and else says what can be done.
func (l Loader) recount(ctx context.Context, o *obstacle) (State, error) {
	created, uncut, err := l.origin(ctx)
	if err != nil {
		return State{}, err
	}
	whole := uncut && !created.After(o.since)
	asked := l.Recovery == StartAfresh || l.Recovery == Rebuild && whole
	if !asked {
		return State{}, o.refusal(whole)
	}
	l.Log.Warn("counting the retained stream again", "cause", o.cause, "stream_is_whole", whole)
	s, err := l.empty(ctx)
	if err == nil && o.keep != nil {
		err = carryOver(o.keep.State, &s)
	}
	return s, err
}

// refusal names the ways past the obstacle.
func (o *obstacle) refusal(streamIsWhole bool) Refusal {
	lines := []string{
		o.cause + ".",
		"Nothing has been changed. Go back to the earlier settings or a backup, or run once with one of:",
	}
	if streamIsWhole {
		lines = append(lines, "  --rebuild       counts the stream again, which still holds every event")
	} else {
		lines = append(lines,
			"  --start-afresh  drops the history and counts what the stream still holds (too little for --rebuild)")
	}
	if o.keep != nil {
		lines = append(lines, "  --keep-history  "+o.keeping)
	}
	return Refusal(strings.Join(lines, "\n"))
}

// carryOver keeps what people decided through a new count: the exclusions, and the
// alerts, so that what is firing keeps its episode or is resolved.
func carryOver(from State, to *State) error {
	to.Alerts = from.Alerts
	to.Operations = from.Operations
	to.Operations.Rate = analysis.RateMemory{}
	for _, x := range from.Ledger.Exclusions() {
		if x.Replace {
			continue
		}
		if _, err := to.Ledger.Exclude(x); err != nil {
			return Refusal(fmt.Sprintf("%s can't be applied to a new count: %v", DescribeExclusion(x), err))
		}
	}
	to.Ledger.InheritReplacements(from.Ledger.Snapshot()) // an empty ledger has passed none
	return nil
}

// origin returns when the monitor's stream was created, and whether it still holds every message since.
func (l Loader) origin(ctx context.Context) (created time.Time, uncut bool, err error) {
	if l.Intake.Subject == "" {
		return created, true, nil
	}
	return l.Broker.Origin(ctx, l.Intake.Subject)
}

// empty returns the state of a monitor that has counted nothing.
func (l Loader) empty(ctx context.Context) (State, error) {
	created, _, err := l.origin(ctx)
	parts := new(PartReader)
	o := l.Intake.LedgerOptions()
	o.Parts = parts
	o.Pool = l.Pool
	return State{Record{Since: created, Intake: l.Intake}, accumulate.NewLedger(o), parts}, err
}
