package stream

import (
	"context"
	"errors"
	"log/slog"
	"slices"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// truncationDoubts attempts to open a stream take about 5 s.
const truncationDoubts = 15

// Handler receives a reader's messages and losses, one at a time and in order.
type Handler interface {
	Message(subject string, data []byte, seq uint64, stored time.Time)
	Loss(Loss)
}

// Progress is a reader's state between two messages.
type Progress struct {
	Position Position
	Pending  uint64 // messages known to be waiting
	CaughtUp bool   // everything that was waiting when the reader started has been read
	Err      error  // why the stream can't be read now
}

// Reader hands each message on a subject to a handler exactly once, through
// reconnections and changes of leader, and reports what left the stream unread.
type Reader struct {
	broker  *Broker
	subject string
	handler Handler
	doubts  int // how often in a row the stream has looked cut back

	mu       sync.Mutex // held while the handler runs
	progress Progress
	pull     *pull
	broken   chan error // why pull has ended
	heard    int        // messages and statuses since the last check
	whole    bool       // the subject covers the stream, so every jump in sequence is a gap
	skipped  uint64     // otherwise, the first sequence jumped over since the last check
	backlog  uint64     // the stream's last sequence at the start
}

// NewReader returns a reader that goes on from a position.
func (b *Broker) NewReader(subject string, from Position, h Handler) *Reader {
	return &Reader{broker: b, subject: subject, handler: h, progress: Progress{Position: from}}
}

// Pause calls f between two messages, so that f sees the handler's state at exactly that position.
func (r *Reader) Pause(f func(Progress)) {
	r.mu.Lock()
	defer r.mu.Unlock()
	f(r.progress)
}

// Run reads until ctx ends.
func (r *Reader) Run(ctx context.Context) {
	for failures := 0; ; failures++ {
		err := r.open(ctx)
		if err == nil {
			failures = 0
			err = r.watch(ctx)
		}
		err = r.broker.plain(err)
		r.mu.Lock()
		if r.pull != nil {
			r.pull.stop()
			r.pull = nil
		}
		level := slog.LevelDebug // a consumer is lost at every change of leader
		if failures > 1 {
			r.progress.Err, level = err, slog.LevelWarn
		}
		r.mu.Unlock()
		if !sleep(ctx, time.Duration(min(failures+1, 10))*50*time.Millisecond) {
			return
		}
		r.broker.noise.Log(ctx, level, "reopening the event stream", "subject", r.subject, "error", err)
	}
}

func (r *Reader) open(ctx context.Context) error {
	s, err := r.broker.eventStream(ctx, r.subject)
	if err != nil {
		return err
	}
	info := s.CachedInfo()
	whole := len(info.Config.Subjects) > 0 && len(info.Config.Sources) == 0 &&
		!slices.ContainsFunc(info.Config.Subjects, func(held string) bool { return !covers(r.subject, held) })
	filter := r.subject
	if whole {
		filter = ""
	}
	position, loss, err := locate(ctx, s, r.progress.Position, whole)
	if err != nil {
		return err
	}
	// A cluster's new leader may not yet have stored all that another server has delivered.
	if loss != nil && loss.Kind == StreamTruncated && info.Config.Replicas > 1 {
		if r.doubts++; r.doubts <= truncationDoubts {
			return errors.New("the stream ends before what was read")
		}
	}
	r.doubts = 0
	p, pending, err := r.broker.startPull(ctx, s, filter, position.Seq, r.receive)
	if err != nil {
		return err
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.broken = make(chan error, 1)
	r.pull, r.whole, r.backlog = p, whole, info.State.LastSeq
	r.progress = Progress{Position: position, Pending: pending, CaughtUp: r.progress.CaughtUp || pending == 0}
	if loss != nil {
		r.skipped = 0
		r.handler.Loss(*loss)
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
	switch {
	case d.seq == 0:
		return
	case d.seq == position.Seq+1:
	case r.whole:
		r.handler.Loss(gap(position.Stream, position.Seq, d.seq, true))
	case r.skipped == 0:
		r.skipped = position.Seq + 1
	}
	r.handler.Message(m.Subject, m.Data, d.seq, d.stored)
	position.Seq, position.Time = d.seq, d.stored
	r.progress.Pending = d.pending
	r.progress.CaughtUp = r.progress.CaughtUp || d.pending == 0 || d.seq >= r.backlog
}

// watch returns when the consumer must be made anew.
func (r *Reader) watch(ctx context.Context) error {
	ticker := time.NewTicker(pullExpiry)
	defer ticker.Stop()
	reconnects := r.broker.conn.Stats().Reconnects
	var previous uint64
	for silent := 0; ; {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case err := <-r.broken:
			return err
		case <-ticker.C:
		}
		r.mu.Lock()
		p, position, skipped := r.pull, r.progress.Position, r.skipped
		if silent++; r.heard > 0 {
			silent = 0
		}
		r.heard, r.skipped = 0, 0
		r.mu.Unlock()
		switch {
		case p == nil:
			continue
		case r.broker.conn.Stats().Reconnects != reconnects:
			return errors.New("the connection was renewed")
		case silent >= 3:
			return errors.New("the consumer fell silent")
		}
		if err := r.check(ctx, p, position, skipped, position.Seq == previous); err != nil {
			return err
		}
		previous = position.Seq
	}
}

// check finds what the messages alone don't show: whether a jump in a shared stream
// may have been a gap, and whether an idle reader has really nothing to read.
func (r *Reader) check(ctx context.Context, p *pull, position Position, skipped uint64, idle bool) error {
	if skipped == 0 && !idle {
		return nil
	}
	s, err := r.broker.js.Stream(ctx, position.Stream)
	if err != nil {
		return err
	}
	state := s.CachedInfo().State
	if skipped != 0 && state.FirstSeq > skipped {
		r.Pause(func(Progress) {
			r.handler.Loss(gap(position.Stream, skipped-1, min(state.FirstSeq, position.Seq), false))
		})
	}
	if !idle || state.LastSeq == position.Seq {
		return nil
	}
	_, err = s.GetMsg(ctx, position.Seq+1, jetstream.WithGetMsgSubject(r.subject))
	r.mu.Lock()
	defer r.mu.Unlock()
	switch {
	case r.pull != p || r.progress.Position.Seq != position.Seq:
		return nil
	case !errors.Is(err, jetstream.ErrMsgNotFound) || state.FirstSeq > position.Seq+1 || state.LastSeq < position.Seq:
		return errors.Join(errors.New("the stream moved on without the consumer"), err)
	}
	// Only other subjects arrived. Passing them now keeps their later expiry from looking like a gap.
	r.progress.Position.Seq, r.progress.Position.Time = state.LastSeq, later(position.Time, state.LastTime)
	r.progress.Pending, r.progress.CaughtUp = 0, true
	return nil
}
