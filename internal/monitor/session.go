package monitor

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"crmon/accumulate"
	"crmon/alerts"
	"crmon/stream"
)

// lastCheckpointTime bounds the last checkpoint of a session.
const lastCheckpointTime = 10 * time.Second

// session is a monitor while this instance holds it. Its loops read, refit,
// publish results, watch health and save; none waits long for another.
type session struct {
	*Monitor
	since       time.Time
	tally       *tally
	reader      *stream.Reader
	checkpoints *stream.Checkpoints
	dispatcher  *alerts.Dispatcher

	flushes      chan chan error // asks for a checkpoint now
	refitted     chan struct{}
	newReceivers atomic.Bool
	fitted       atomic.Bool // every window has a result

	mu      sync.Mutex // taken before the reader's Pause, never within it
	machine *alerts.Machine
	windows []windowState
	saving  savingState
}

// openSession restores the monitor, and saves a checkpoint that shuts out any former holder.
func (m *Monitor) openSession(ctx context.Context) (*session, error) {
	rules, receivers := m.alerting()
	s := &session{
		Monitor: m, checkpoints: m.Broker.Checkpoints(m.Name()),
		machine:    alerts.NewMachine(m.Name(), rules, m.PageURL),
		dispatcher: alerts.NewDispatcher(m.Name(), m.lease, m.Log),
		flushes:    make(chan chan error), refitted: make(chan struct{}, 1),
		saving: savingState{unsaved: map[string]bool{}},
	}
	from, err := m.restore(ctx, s.checkpoints)
	if err != nil {
		return nil, err
	}
	if err := s.machine.Restore(time.Now(), from.Alerts); err != nil {
		return nil, refusal(err.Error())
	}
	if s.tally, err = newTally(from, m.settings.Input, m.Log); err != nil {
		return nil, refusal("input." + err.Error())
	}
	// A checkpoint without a position could not tell that the stream's first messages are gone.
	if from.Position.Stream == "" {
		if from.Position, err = m.Broker.Beginning(ctx, m.settings.Subject); err != nil {
			return nil, err
		}
	}
	s.since, s.reader = from.Since, m.Broker.NewReader(m.settings.Subject, from.Position, s.tally)
	for _, w := range m.settings.Windows {
		_, newest, err := m.Broker.ResultTimes(ctx, m.Name(), w.Name)
		if err != nil {
			return nil, err
		}
		s.windows = append(s.windows, windowState{Window: w, keptAt: newest})
	}
	if _, err := s.checkpoint(ctx, true); err != nil {
		return nil, fmt.Errorf("saving the first checkpoint: %w", err)
	}
	return s, s.dispatcher.SetReceivers(ctx, receivers)
}

// run returns nil if ctx ends, and otherwise why the monitor is no longer held.
func (s *session) run(ctx context.Context) error {
	defer s.dispatcher.Close()
	s.session.Store(s)
	defer s.session.Store(nil)
	s.reload() // in case one came while the monitor was restored
	s.Log.Info("running", "subject", s.settings.Subject, "emin", s.settings.Analysis.Emin, "instance", s.Broker.Instance())

	loops, running := errgroup.WithContext(ctx)
	for _, loop := range []func(context.Context){s.reader.Run, s.refitLoop, s.resultLoop, s.healthLoop} {
		loops.Go(func() error { loop(running); return nil })
	}
	loops.Go(func() error { return s.saveLoop(running) })
	err := loops.Wait()
	if errors.Is(err, stream.ErrFenced) || errors.Is(context.Cause(ctx), stream.ErrFenced) {
		return stream.ErrFenced
	}
	closing, cancel := context.WithTimeout(context.WithoutCancel(ctx), lastCheckpointTime)
	defer cancel()
	if err := s.commit(closing, true); err != nil {
		s.Log.Warn("the last checkpoint was not saved, so the next start replays from the one before", "error", err)
	} else {
		s.publishResults(closing)
	}
	return err
}

func (s *session) reload() {
	s.drive(func(now time.Time) []alerts.Alert {
		rules, _ := s.alerting()
		return s.machine.SetRules(now, rules)
	})
	s.newReceivers.Store(true)
}

// drive makes a step of the alert machine, and reports whether it gave notices.
func (s *session) drive(step func(now time.Time) []alerts.Alert) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	notices := step(time.Now())
	for _, notice := range notices {
		s.saving.urgent = true
		if notice.Notice == alerts.NoticeFired {
			s.saving.unsaved[notice.ID] = true
		}
	}
	return len(notices) > 0
}

// look returns the ledger, and the stream's time at that point.
func (s *session) look() (ledger *accumulate.Snapshot, now time.Time) {
	now = time.Now()
	s.reader.Pause(func(p stream.Progress) {
		if ledger = s.tally.ledger.Snapshot(); p.Pending > 0 && !p.Position.Time.IsZero() {
			now = p.Position.Time
		}
	})
	return ledger, now
}
