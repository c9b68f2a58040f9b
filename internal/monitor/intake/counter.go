package intake

import (
	"encoding/json"
	"log/slog"
	"time"

	"crmon/accumulate"
	"crmon/event"
	"crmon/internal/base/quiet"
	"crmon/internal/input/cut"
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
	// A smallMessage has so few events that looking up their ids is mostly waiting for memory.
	smallMessage = 1 << 10
	smallAtOnce  = 8
)

// Counter turns messages into counts. It is a stream reader's handler, so it
// may be looked at only within the reader's Pause, and after Wait.
type Counter struct {
	Counts
	Ledger *accumulate.Ledger

	monitor  string
	settings Settings
	// Small messages wait, each with its decoder, until the ledger can look up the ids of several at once.
	small   [smallAtOnce]decoded
	waiting int
	// Large messages are decoded side by side, each by a spare decoder, and then counted in order.
	spares  chan *cut.Decoder
	counted chan struct{} // closed once the latest of them is counted, or nil
	// Each has its own limit, so that a flood of one kind hides no other.
	rejectLog, timeLog, lossLog, replaceLog, needLog *slog.Logger

	needs []need

	// For a receipt: the latest message, and the counts before it.
	seq             uint64
	before          accumulate.Outcomes
	conflictsBefore accumulate.Conflicts
	lacking         []status.Lacking
	replacing       *accumulate.Reconstruction // if it was a part of one
	hadExposure     bool                       // and the first, of a period whose events carry one
}

// NewCounter returns a counter that goes on from a ledger and its counts.
func NewCounter(
	monitor string, s Settings, ledger *accumulate.Ledger, from Counts, log *slog.Logger,
) (*Counter, error) {
	c := &Counter{
		Counts:     from,
		Ledger:     ledger,
		monitor:    monitor,
		settings:   s,
		spares:     make(chan *cut.Decoder, messagesAtOnce),
		rejectLog:  quiet.Logger(log),
		timeLog:    quiet.Logger(log),
		lossLog:    quiet.Logger(log),
		needLog:    quiet.Logger(log),
		needs:      s.needs(),
		replaceLog: quiet.Logger(log),
	}
	for i := range smallAtOnce + messagesAtOnce {
		decoder, err := cut.NewDecoder(s.Input, s.Cut)
		switch {
		case err != nil:
			return nil, err
		case i < smallAtOnce:
			c.small[i].decoder = decoder
		default:
			c.spares <- decoder
		}
	}
	return c, nil
}

// envelope is what is known of a message, apart from its events.
type envelope struct {
	subject string
	seq     uint64
	stored  time.Time
	part    *Part // of a replacement, if it is one
}

// decoded is a message that is yet to be counted.
type decoded struct {
	decoder *cut.Decoder
	batch   *cut.Batch
	from    envelope
}

// Message counts a message's events.
func (c *Counter) Message(subject string, data []byte, seq uint64, stored time.Time) {
	part, data := unwrap(data)
	from := envelope{subject, seq, stored, part}
	if len(data) < largeMessage {
		c.awaitLarge()
		next := &c.small[c.waiting]
		next.batch, next.from = next.decoder.Decode(data), from
		c.waiting++
		if c.waiting == smallAtOnce || len(data) >= smallMessage {
			c.countSmall()
		}
		return
	}
	c.countSmall()
	decoder := <-c.spares
	earlier, counted := c.counted, make(chan struct{})
	c.counted = counted
	go func() {
		batch := decoder.Decode(data)
		if earlier != nil {
			<-earlier
		}
		c.count(batch, from)
		c.spares <- decoder
		close(counted)
	}()
}

// Wait returns once the latest message is counted.
func (c *Counter) Wait() {
	c.awaitLarge()
	c.countSmall()
}

// countSmall counts the messages that wait. There are none while a large one is being counted.
func (c *Counter) countSmall() {
	waiting := c.small[:c.waiting]
	c.waiting = 0
	if len(waiting) > 1 {
		c.Ledger.Expect(func(yield func(string, []event.Event) bool) {
			for i := range waiting {
				if !yield(waiting[i].from.subject, waiting[i].batch.Events) {
					return
				}
			}
		})
	}
	for i := range waiting {
		c.count(waiting[i].batch, waiting[i].from)
	}
}

func (c *Counter) awaitLarge() {
	if c.counted != nil {
		<-c.counted
		c.counted = nil
	}
}

func (c *Counter) count(batch *cut.Batch, from envelope) {
	c.seq = from.seq
	c.before = c.Outcomes
	c.conflictsBefore = c.Ledger.Conflicts()
	c.replacing = nil
	c.hadExposure = false
	c.lacking = nil
	if from.part != nil {
		c.countPart(from.part, batch, from)
		return
	}
	c.add(batch, from)
	if len(batch.Events) > 0 {
		c.watch(batch, from)
	}
}

// add gives a message's events to the ledger, and counts what could not be read.
func (c *Counter) add(batch *cut.Batch, from envelope) {
	c.watchNeeds(batch.Events)
	batch.Reconcile(from.subject, c.Ledger.Find)
	c.Ledger.AddJudged(from.subject, batch.Events, batch.Verdicts, from.stored, &c.Outcomes)
	if len(batch.Verdicts) > 0 {
		c.countVerdicts(batch, from)
	}
	if batch.BadTimes > 0 {
		c.countBadTimes(batch, from)
	}
	if len(batch.Rejected) > 0 {
		c.countRejections(batch.Rejected, from)
	}
}

// watch notes the time of a message's events, and what the warnings need.
func (c *Counter) watch(batch *cut.Batch, from envelope) {
	events := batch.Events
	c.LastEvent = from.stored
	c.watchZeniths(events)
	if c.rise(accumulate.Accepted) == 0 {
		return
	}
	c.Arrivals.add(c.rise(accumulate.Accepted), from.stored)
	c.Thresholds.add(from.subject, batch, &c.settings, from.stored)
	c.LastEventTime = events[len(events)-1].Time
	if c.LastEventTime.IsZero() || c.LastEventTime.After(from.stored) {
		c.LastEventTime = from.stored
	}
}

// rise returns how many of the latest message's events had an outcome.
func (c *Counter) rise(o accumulate.Outcome) int64 { return c.Outcomes[o] - c.before[o] }

func (c *Counter) countBadTimes(batch *cut.Batch, from envelope) {
	c.BadTimes += int64(batch.BadTimes)
	c.LastBadTime = human.Line(string(batch.BadTimeText), 80)
	c.LastBadTimeAt = from.stored
	c.timeLog.Warn("events have a time that can't be read, so their arrival stands for it; check input.time_format",
		"events", batch.BadTimes, "seq", from.seq, "time", c.LastBadTime)
}

func (c *Counter) countRejections(parts []message.Rejection, from envelope) {
	if c.RejectedBy == nil {
		c.RejectedBy = map[string]int64{}
	}
	c.Outcomes[accumulate.Rejected] += int64(len(parts))
	for _, part := range parts {
		c.RejectedBy[string(part.Reason)]++
	}
	subject := from.subject[:min(len(from.subject), maxSubjectLength)]
	for _, part := range parts[max(0, len(parts)-rejectedKept):] {
		c.Rejected = append(c.Rejected, status.Rejected{
			Time: from.stored.UTC(), Subject: subject, Reason: string(part.Reason), Excerpt: part.Excerpt(),
		})
	}
	c.Rejected = c.Rejected[max(0, len(c.Rejected)-rejectedKept):]
	last := c.Rejected[len(c.Rejected)-1]
	c.rejectLog.Warn("rejected events",
		"events", len(parts), "reason", last.Reason, "subject", subject, "seq", from.seq, "excerpt", last.Excerpt)
}

// Receipt says what became of the latest message.
func (c *Counter) Receipt() []byte {
	c.Wait()
	conflicts := c.Ledger.Conflicts()
	r := status.Receipt{
		Monitor:   c.monitor,
		Seq:       c.seq,
		New:       c.rise(accumulate.Accepted),
		BelowEmin: c.rise(accumulate.BelowEmin),
		Conflict:  conflicts.Count - c.conflictsBefore.Count,
		Revised:   conflicts.Revised - c.conflictsBefore.Revised,
		Cut:       c.rise(accumulate.Cut),
		Rejected:  c.rise(accumulate.Rejected),
		Lacking:   c.lacking,
	}
	r.Duplicate = c.rise(accumulate.Duplicate) - r.Conflict - r.Revised
	c.describeReplacement(&r)
	data, _ := json.Marshal(r) // nothing in it can fail
	return data
}

// Loss counts messages that may never be read.
func (c *Counter) Loss(loss stream.Loss) {
	c.Wait()
	c.Losses++
	c.LastLoss = loss.Text
	c.lossLog.Error("events may be lost", "kind", loss.Kind, "detail", loss.Text)
}
