package monitor

import (
	"log/slog"
	"maps"
	"slices"
	"time"

	"crmon/accumulate"
	"crmon/internal/decode"
	"crmon/internal/quiet"
	"crmon/internal/status"
	"crmon/stream"
)

const (
	rejectedKept     = 20
	maxSubjectLength = 256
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
}

func (c counts) clone() counts {
	c.RejectedBy, c.Rejected = maps.Clone(c.RejectedBy), slices.Clone(c.Rejected)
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
// to look at only within the reader's Pause.
type tally struct {
	counts
	ledger  *accumulate.Ledger
	decoder *decode.Decoder
	// Each has its own limit, so that a flood of one kind hides no other.
	rejectLog, timeLog, lossLog *slog.Logger
}

func newTally(from state, input decode.Options, log *slog.Logger) (*tally, error) {
	decoder, err := decode.NewDecoder(input)
	return &tally{
		counts: from.Counts, ledger: from.ledger, decoder: decoder,
		rejectLog: quiet.Logger(log), timeLog: quiet.Logger(log), lossLog: quiet.Logger(log),
	}, err
}

// Message counts a message's events.
func (t *tally) Message(subject string, data []byte, seq uint64, stored time.Time) {
	batch := t.decoder.Decode(data)
	t.ledger.AddAll(batch.Events, stored, &t.Outcomes)
	if len(batch.Events) > 0 {
		t.LastEvent = stored
	}
	if batch.BadTimes > 0 {
		t.BadTimes += int64(batch.BadTimes)
		t.timeLog.Warn("events have a time that can't be read, so their arrival stands for it; check input.time_format",
			"events", batch.BadTimes, "seq", seq)
	}
	if len(batch.Rejected) > 0 {
		t.reject(batch.Rejected, subject[:min(len(subject), maxSubjectLength)], seq, stored)
	}
}

func (t *tally) reject(parts []decode.Rejection, subject string, seq uint64, stored time.Time) {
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
	t.Losses++
	t.LastLoss = loss.Text
	t.lossLog.Error("events may be lost", "kind", loss.Kind, "detail", loss.Text)
}
