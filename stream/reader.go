package stream

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

const (
	// truncationRetries attempts to open a stream take about 5 s.
	truncationRetries = 15
	// usualFailures in a row are not reported, since a change of leader brings that many.
	usualFailures = 2
	// silentChecks without a message or a heartbeat mean that the consumer is gone.
	silentChecks = 3
	// A reader waits reopenStep longer after each failure, up to maxReopenSteps of them.
	reopenStep     = 50 * time.Millisecond
	maxReopenSteps = 10
)

// ErrStalled marks the error of a reader that reaches its stream, and yet gets nothing from it.
var ErrStalled = errors.New("reading makes no progress")

// Handler receives a reader's messages and losses, one at a time and in order. It may keep their data.
//
// If it also has the method Receipt() []byte, that is called after each message
// whose Publisher has asked for receipts, and the result is sent there.
type Handler interface {
	Message(subject string, data []byte, seq uint64, stored time.Time)
	Loss(Loss)
}

// Progress is a reader's state between two messages.
type Progress struct {
	Position Position
	Pending  uint64 // messages known to be waiting
	CaughtUp bool   // everything that was waiting when the reader started has been read
	Reading  bool   // the server has served the reader at least once
	Err      error  // why the stream can't be read now
}

// Reader hands each message on a subject to a handler exactly once, through
// reconnections and changes of leader, and reports what left the stream unread.
type Reader struct {
	broker    *Broker
	subject   string
	handler   Handler
	seenShort int  // how often in a row the stream has looked cut back
	opened    bool // at least once

	mu       sync.Mutex // held while the handler runs
	progress Progress
	pull     *pull
	broken   chan error // why pull has ended
	failures int        // since the server last served the reader
	heard    int        // messages and statuses since the last check
	whole    bool       // the subject covers the stream, so every jump in sequence is a gap
	backlog  uint64     // the stream's last sequence when it was opened

	*sharedState // a pointer, since Reader was released as comparable
}

// sharedState is what a reader keeps only for a stream that has other subjects too.
type sharedState struct {
	marks    marks
	jumps    []jump // since the last check
	checked  marks  // as they were then
	reported uint64 // jumps up to here were reported on opening
}

// NewReader returns a reader that goes on from a position.
func (b *Broker) NewReader(subject string, from Position, h Handler) *Reader {
	return &Reader{
		broker: b, subject: subject, handler: h,
		progress: Progress{Position: from}, sharedState: &sharedState{marks: parseMarks(from.Marks)},
	}
}

// Pause calls f between two messages, so that f sees the handler's state at exactly that position.
func (r *Reader) Pause(f func(Progress)) {
	r.mu.Lock()
	defer r.mu.Unlock()
	p := r.progress
	p.Position.Marks = r.marks.String()
	f(p)
}

// Run reads until ctx ends.
func (r *Reader) Run(ctx context.Context) {
	for {
		err := r.open(ctx)
		if err == nil {
			err = r.watch(ctx)
			if r.broker.Connected() {
				err = fmt.Errorf("%w: %w", ErrStalled, err)
			}
		}
		err = r.broker.plain(err)
		r.mu.Lock()
		if r.pull != nil {
			r.pull.stop()
			r.pull = nil
		}
		level := slog.LevelDebug
		r.failures++
		if r.failures > usualFailures {
			r.progress.Err, level = err, slog.LevelWarn
		}
		wait := time.Duration(min(r.failures, maxReopenSteps)) * reopenStep
		r.mu.Unlock()
		if !sleep(ctx, wait) {
			return
		}
		r.broker.limitedLog.Log(ctx, level, "reopening the event stream", "subject", r.subject, "error", err)
	}
}

// readsWhole reports whether subject matches every message that a stream can hold.
func readsWhole(config jetstream.StreamConfig, subject string) bool {
	return len(config.Subjects) > 0 && len(config.Sources) == 0 &&
		!slices.ContainsFunc(config.Subjects, func(held string) bool { return !covers(subject, held) })
}

// findPosition returns where to go on from, and the loss if the stream was cut back or replaced.
func (r *Reader) findPosition(ctx context.Context, s source) (Position, *Loss, error) {
	position, loss, err := locate(ctx, s, r.progress.Position)
	if err == nil && loss == nil && !r.opened && r.broker.daemon() {
		loss, err = r.cutBeyond(ctx, s, position)
	}
	if err != nil {
		return position, nil, err
	}
	// A cluster's new leader may not yet have stored all that another server has delivered.
	if loss != nil && loss.Kind == StreamTruncated && s.CachedInfo().Config.Replicas > 1 {
		r.seenShort++
		if r.seenShort <= truncationRetries {
			return position, nil, errors.New("the stream ends before what was read")
		}
	}
	r.seenShort = 0
	return position, loss, nil
}

// open starts a consumer at the position, and reports what has left the stream since the last one.
func (r *Reader) open(ctx context.Context) error {
	events, err := r.broker.eventStream(ctx, r.subject)
	if err != nil {
		return err
	}
	s := source{events, r.broker}
	info := s.CachedInfo()
	whole, filter := readsWhole(info.Config, r.subject), r.subject
	if whole {
		filter = ""
	}
	position, loss, err := r.findPosition(ctx, s)
	if err != nil {
		return err
	}
	if loss == nil {
		if err := r.checkJumps(ctx, s); err != nil { // those of the consumer before
			return err
		}
	}
	marks, reported := maps.Clone(r.marks), r.reported
	if loss != nil || whole {
		marks, reported = parseMarks(""), 0
	}
	// What went while no consumer was there is reported first, so that no checkpoint can pass it in silence.
	beforeFirst, unread := max(info.State.FirstSeq, 1)-1, max(position.Seq, reported)+1
	switch {
	case loss != nil || r.progress.Position.Stream == "":
	case whole && position.Seq < beforeFirst:
		loss = new(gap(position.Stream, position.Seq, info.State.FirstSeq))
	case !whole && unread <= info.State.LastSeq:
		unwatched := jump{first: unread, last: info.State.LastSeq, waiting: info.State.Msgs, unwatched: true}
		loss, unread, err = (removal{s, r.subject, []jump{unwatched}, marks}).find(ctx)
		if err != nil {
			return err
		}
		reported = max(reported, unread)
	}
	if position.Seq < beforeFirst {
		position.Seq, position.Time = beforeFirst, later(position.Time, info.State.FirstTime)
	}
	p, pending, err := s.startPull(ctx, startingAt(position.Seq+1, filter), r.receive)
	if err != nil {
		return err
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.opened, r.broken = true, make(chan error, 1)
	r.pull, r.whole, r.backlog = p, whole, info.State.LastSeq
	r.marks, r.checked, r.jumps, r.reported = marks, maps.Clone(marks), nil, reported
	r.progress.Position, r.progress.Pending = position, pending
	r.progress.CaughtUp = r.progress.CaughtUp || pending == 0
	if loss != nil {
		r.handler.Loss(*loss)
	}
	if pending == 0 { // nothing would show for a second that the server takes our pulls
		if err := p.probe(); err != nil {
			return err
		}
	}
	return p.refill()
}

func (r *Reader) receive(p *pull, m *nats.Msg) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if p != r.pull {
		return
	}
	r.heard++
	d, err := p.accept(m)
	position := &r.progress.Position
	if err == nil && d.seq != 0 && d.seq <= position.Seq {
		err = errors.New("the consumer went back")
	}
	if err != nil {
		p.stop()
		r.pull = nil
		r.broken <- err
		return
	}
	if d.seq == 0 {
		if r.progress.Pending == 0 {
			r.served()
		}
		return
	}
	r.jumpTo(d.seq, d.pending+1)
	r.handler.Message(m.Subject, m.Data, d.seq, d.stored)
	if m.Header != nil {
		r.broker.sendReceipt(r.handler, m)
	}
	if !r.whole {
		r.marks.note(m.Subject, d.seq)
	}
	position.Seq, position.Time = d.seq, d.stored
	r.progress.Pending = d.pending
	r.progress.CaughtUp = r.progress.CaughtUp || d.pending == 0 || d.seq >= r.backlog
	r.served()
}

func (r *Reader) served() { r.failures, r.progress.Reading, r.progress.Err = 0, true, nil }

// jumpTo accounts for the sequences between the position and seq.
func (r *Reader) jumpTo(seq, waiting uint64) {
	position := r.progress.Position
	switch first := max(position.Seq, r.reported) + 1; {
	case seq == position.Seq+1:
	case r.whole:
		r.handler.Loss(gap(position.Stream, position.Seq, seq))
	case seq > first:
		r.jumps = append(r.jumps, jump{first: first, last: seq - 1, waiting: waiting})
	}
}

// watch returns when the consumer must be made anew.
func (r *Reader) watch(ctx context.Context) error {
	ticker := time.NewTicker(pullExpiry)
	defer ticker.Stop()
	reconnects := r.broker.conn.Stats().Reconnects
	var previous Position
	for silent := 0; ; {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case err := <-r.broken:
			return err
		case <-ticker.C:
		}
		r.mu.Lock()
		p, position, jumped := r.pull, r.progress.Position, len(r.jumps) > 0
		silent++
		if r.heard > 0 {
			silent = 0
		}
		r.heard = 0
		if !jumped {
			r.checked = maps.Clone(r.marks)
		}
		r.mu.Unlock()
		switch idle := position == previous; {
		case p == nil:
			continue
		case r.broker.conn.Stats().Reconnects != reconnects:
			return errors.New("the connection was renewed")
		case silent >= silentChecks:
			return errors.New("the consumer fell silent")
		case idle || jumped:
			s, err := r.broker.openSource(ctx, position.Stream)
			if err == nil && idle {
				err = r.checkIdle(ctx, s, p, position)
			}
			if err == nil {
				err = r.checkJumps(ctx, s)
			}
			if err != nil {
				return err
			}
		}
		if position != previous {
			r.noteFurthest(ctx, position)
		}
		previous = position
	}
}

// checkIdle makes sure that a reader that gets nothing has nothing to read.
func (r *Reader) checkIdle(ctx context.Context, s source, p *pull, position Position) error {
	state := s.CachedInfo().State
	if state.LastSeq == position.Seq {
		return nil
	}
	next, err := s.peek(ctx, position.Seq+1, r.subject)
	r.mu.Lock()
	defer r.mu.Unlock()
	switch {
	case r.pull != p || r.progress.Position.Seq != position.Seq:
		return nil
	case err == nil:
		return fmt.Errorf("message %d of stream %s is not delivered", next.Sequence, position.Stream)
	case !errors.Is(err, jetstream.ErrMsgNotFound):
		return err
	case state.LastSeq < position.Seq || !s.CachedInfo().Created.Equal(position.Created):
		return errors.New("the stream was cut back or replaced")
	}
	// Nothing of ours is there. Passing the rest now keeps its later expiry from looking like a gap.
	r.jumpTo(state.LastSeq+1, 0)
	r.progress.Position.Seq, r.progress.Position.Time = state.LastSeq, later(position.Time, state.LastTime)
	r.progress.Pending, r.progress.CaughtUp = 0, true
	r.served()
	return nil
}

// checkJumps reports what of ours may have been in the jumps since the last check.
func (r *Reader) checkJumps(ctx context.Context, s source) error {
	r.mu.Lock()
	check, marks := removal{s, r.subject, r.jumps, maps.Clone(r.checked)}, maps.Clone(r.marks)
	r.mu.Unlock()
	loss, _, err := check.find(ctx)
	if err != nil {
		return err
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	for subject, seq := range r.checked {
		if check.marks[subject] == 0 && r.marks[subject] == seq { // it is gone, and is evidence only once
			delete(r.marks, subject)
			delete(marks, subject)
		}
	}
	r.jumps, r.checked = r.jumps[len(check.jumps):], marks
	if loss != nil {
		r.handler.Loss(*loss)
	}
	return nil
}
