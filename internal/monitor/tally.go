package monitor

import (
	"encoding/json"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"time"

	"crmon/accumulate"
	"crmon/alerts"
	"crmon/internal/base/quiet"
	"crmon/internal/input/message"
	"crmon/internal/monitor/status"
	"crmon/internal/present/human"
	"crmon/stream"
)

const (
	rejectedKept     = 20
	maxSubjectLength = 256
	// largeMessage bytes take ten times as long to decode as to hand to another core.
	largeMessage   = 32 << 10
	messagesAtOnce = 6
)

// counts says what became of every message. It is a stored format.
type counts struct {
	Outcomes   accumulate.Outcomes `json:"outcomes"`
	RejectedBy map[string]int64    `json:"rejected_by,omitempty"`
	Rejected   []status.Rejected   `json:"rejected,omitempty"` // the last few
	BadTimes   int64               `json:"bad_times,omitempty"`
	Losses     int64               `json:"losses,omitempty"`
	LastLoss   string              `json:"last_loss,omitempty"`
	LastEvent  time.Time           `json:"last_event,omitzero"`

	LastEventTime time.Time  `json:"last_event_time,omitzero"` // its own
	LastBadTime   string     `json:"last_bad_time,omitempty"`  // as it was written
	LastBadTimeAt time.Time  `json:"last_bad_time_at,omitzero"`
	SmallZeniths  int        `json:"small_zeniths,omitempty"` // the latest angles in a row that are under π
	Thresholds    thresholds `json:"thresholds,omitzero"`
}

func (c counts) clone() counts {
	c.RejectedBy, c.Rejected = maps.Clone(c.RejectedBy), slices.Clone(c.Rejected)
	c.Thresholds.Subjects = slices.Clone(c.Thresholds.Subjects)
	return c
}

func (c counts) events() status.EventCounts {
	n := c.Outcomes
	return status.EventCounts{
		Accepted: n[accumulate.Accepted], BelowEmin: n[accumulate.BelowEmin], Cut: n[accumulate.Cut],
		Duplicate: n[accumulate.Duplicate], Rejected: n[accumulate.Rejected],
	}
}

// tally turns messages into counts. It is its reader's handler, so it is safe
// to look at only within the reader's Pause, and after settle.
type tally struct {
	counts
	intake  intake
	ledger  *accumulate.Ledger
	decoder *message.Decoder
	// Large messages are decoded side by side, each by a spare decoder, and then counted in order.
	spares  chan *message.Decoder
	counted chan struct{} // closed once the latest of them is counted, or nil
	// Each has its own limit, so that a flood of one kind hides no other.
	rejectLog, timeLog, lossLog *slog.Logger

	// For a receipt: the monitor, the latest message, and the counts before it.
	monitor         string
	seq             uint64
	before          accumulate.Outcomes
	conflictsBefore accumulate.Conflicts
}

func newTally(monitor string, from state, in intake, log *slog.Logger) (*tally, error) {
	decoder, err := message.NewDecoder(in.Input)
	t := &tally{
		monitor: monitor, counts: from.Counts, intake: in, ledger: from.ledger, decoder: decoder, spares: make(chan *message.Decoder, messagesAtOnce),
		rejectLog: quiet.Logger(log), timeLog: quiet.Logger(log), lossLog: quiet.Logger(log),
	}
	for range messagesAtOnce {
		spare, _ := message.NewDecoder(in.Input)
		t.spares <- spare
	}
	if t.Thresholds.Emin != in.Emin {
		t.Thresholds = thresholds{Emin: in.Emin}
	}
	if from.Intake.Input.ZenithUnit != in.Input.ZenithUnit {
		t.SmallZeniths = 0
	}
	return t, err
}

// Message counts a message's events.
func (t *tally) Message(subject string, data []byte, seq uint64, stored time.Time) {
	if len(data) < largeMessage {
		t.settle()
		t.count(t.decoder.Decode(data), subject, seq, stored)
		return
	}
	decoder, earlier, counted := <-t.spares, t.counted, make(chan struct{})
	t.counted = counted
	go func() {
		batch := decoder.Decode(data)
		if earlier != nil {
			<-earlier
		}
		t.count(batch, subject, seq, stored)
		t.spares <- decoder
		close(counted)
	}()
}

// settle returns once the latest message is counted.
func (t *tally) settle() {
	if t.counted != nil {
		<-t.counted
		t.counted = nil
	}
}

func (t *tally) count(batch *message.Batch, subject string, seq uint64, stored time.Time) {
	t.seq, t.before, t.conflictsBefore = seq, t.Outcomes, t.ledger.Conflicts()
	batch.Reconcile(subject, t.ledger.Find)
	t.ledger.AddFrom(subject, batch.Events, stored, &t.Outcomes)
	if n := len(batch.Events); n > 0 {
		t.LastEvent = stored
		t.watchZeniths(batch.Events)
		if t.Outcomes[accumulate.Accepted] > t.before[accumulate.Accepted] {
			t.Thresholds.add(subject, batch.Events, &t.intake, stored)
			if last := batch.Events[n-1].Time; !last.IsZero() && !last.After(stored) {
				t.LastEventTime = last
			} else {
				t.LastEventTime = stored
			}
		}
	}
	if batch.BadTimes > 0 {
		t.BadTimes += int64(batch.BadTimes)
		t.LastBadTime, t.LastBadTimeAt = human.Line(string(batch.BadTimeText), 80), stored
		t.timeLog.Warn("events have a time that can't be read, so their arrival stands for it; check input.time_format",
			"events", batch.BadTimes, "seq", seq, "time", t.LastBadTime)
	}
	if len(batch.Rejected) > 0 {
		t.reject(batch.Rejected, subject[:min(len(subject), maxSubjectLength)], seq, stored)
	}
}

// Receipt says what became of the latest message.
func (t *tally) Receipt() []byte {
	t.settle()
	rise := func(o accumulate.Outcome) int64 { return t.Outcomes[o] - t.before[o] }
	c := t.ledger.Conflicts()
	r := status.Receipt{
		Monitor: t.monitor, Seq: t.seq, New: rise(accumulate.Accepted), BelowEmin: rise(accumulate.BelowEmin),
		Conflict: c.Count - t.conflictsBefore.Count, Revised: c.Revised - t.conflictsBefore.Revised,
		Cut: rise(accumulate.Cut), Rejected: rise(accumulate.Rejected),
	}
	r.Duplicate = rise(accumulate.Duplicate) - r.Conflict - r.Revised
	data, _ := json.Marshal(r) // nothing in it can fail
	return data
}

// report fills in the counts of a status, and returns those of the monitor's health.
func (t *tally) report(shown *status.Monitor) alerts.Health {
	e, conflicts := t.events(), t.ledger.Conflicts()
	shown.Events, shown.RejectedBy, shown.Rejected = e, maps.Clone(t.RejectedBy), slices.Clone(t.Rejected)
	shown.BadTimes, shown.Losses, shown.LastEvent = t.BadTimes, t.Losses, t.LastEvent.UTC()
	shown.StoreEvents, shown.Conflicts, shown.Revised = t.ledger.Stored(), conflicts.Count, conflicts.Revised
	shown.Exclusions = t.ledger.Exclusions()
	health := alerts.Health{
		Events: e.Accepted + e.BelowEmin + e.Cut + e.Duplicate, Rejected: e.Rejected,
		Losses: t.Losses, LastLoss: t.LastLoss, Conflicts: conflicts.Count,
	}
	if n := len(t.Rejected); n > 0 {
		health.LastRejection = message.Reason(t.Rejected[n-1].Reason).Text()
	}
	for _, c := range conflicts.Examples {
		shown.ConflictExamples = append(shown.ConflictExamples, status.Conflict{Time: c.Time, Subject: c.Subject, Run: c.Run, ID: c.ID, Energy: c.Energy, Counted: c.Known})
	}
	if n := len(conflicts.Examples); n > 0 {
		health.LastConflict = describeConflict(conflicts.Examples[n-1])
	}
	return health
}

func describeConflict(c accumulate.Conflict) string {
	who, unit := fmt.Sprintf("id %q", c.ID), human.UnitFor(c.Known)
	if c.Run != "" {
		who += fmt.Sprintf(" of run %q", c.Run)
	}
	return fmt.Sprintf("%s had %s and came again with %s", who, unit.Round(c.Known, 7), unit.Round(c.Energy, 7))
}

func (t *tally) reject(parts []message.Rejection, subject string, seq uint64, stored time.Time) {
	if t.RejectedBy == nil {
		t.RejectedBy = map[string]int64{}
	}
	t.Outcomes[accumulate.Rejected] += int64(len(parts))
	for i, part := range parts {
		t.RejectedBy[string(part.Reason)]++
		if i >= len(parts)-rejectedKept {
			t.Rejected = append(t.Rejected, status.Rejected{Time: stored.UTC(), Subject: subject, Reason: string(part.Reason), Excerpt: part.Excerpt()})
		}
	}
	t.Rejected = t.Rejected[max(0, len(t.Rejected)-rejectedKept):]
	last := t.Rejected[len(t.Rejected)-1]
	t.rejectLog.Warn("rejected events", "events", len(parts), "reason", last.Reason, "subject", subject, "seq", seq, "excerpt", last.Excerpt)
}

// Loss counts a loss.
func (t *tally) Loss(loss stream.Loss) {
	t.settle()
	t.Losses++
	t.LastLoss = loss.Text
	t.lossLog.Error("events may be lost", "kind", loss.Kind, "detail", loss.Text)
}
