package monitor

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"crmon/alerts"
	"crmon/analysis"
	"crmon/internal/monitor/intake"
	"crmon/internal/monitor/state"
	"crmon/internal/monitor/status"
	"crmon/stream"
)

// lastCheckpointTime bounds the last checkpoint of a session.
const lastCheckpointTime = 10 * time.Second

// session is a monitor while this instance holds it. Its loops read, refit, search
// for breaks, publish, watch health and save; none waits long for another.
type session struct {
	*Monitor
	since       time.Time
	tally       *intake.Counter
	reader      *stream.Reader // nil for a monitor that combines others,
	unread      sync.Mutex     // whose empty tally this guards
	checkpoints *stream.Checkpoints
	parts       *state.PartReader
	dispatcher  *alerts.Dispatcher

	flushes            chan chan error    // asks for a checkpoint now
	refits             chan chan struct{} // and for a refit
	refitted, searches chan struct{}      // wake the result loop and the search loop
	newReceivers       atomic.Bool
	fitted             atomic.Bool                         // every window has a result
	rate               atomic.Pointer[analysis.RateMemory] // as the latest refit left it

	cachedTimeline derived[*analysis.Timeline]
	cachedRates    derived[[]status.RatePoint]

	mu      sync.Mutex // taken before pause, never within it
	machine *alerts.Machine
	journal state.Operations
	decided int64 // the decisions of this session
	windows []windowState
	doubts  []analysis.Warning // as of the latest refit
	saving  savingState
}

// openSession restores the monitor, and saves a checkpoint that shuts out any former holder.
func (m *Monitor) openSession(ctx context.Context) (*session, error) {
	rules, receivers := m.alerting()
	s := &session{
		Monitor: m, checkpoints: m.Broker.Checkpoints(m.Name()),
		machine:    alerts.NewMachine(m.Name(), rules, m.PageURL),
		dispatcher: alerts.NewDispatcher(m.Name(), queues{m.lease}, m.Log),
		flushes:    make(chan chan error), refits: make(chan chan struct{}),
		refitted: make(chan struct{}, 1), searches: make(chan struct{}, 1),
		saving: savingState{unsaved: map[string]bool{}},
	}
	loader := state.Loader{
		Broker: m.Broker, Monitor: m.Name(), Intake: intake.SettingsOf(m.settings),
		Pool: m.group.pool, Recovery: m.Recovery, Log: m.Log,
	}
	from, err := loader.Load(ctx, s.checkpoints)
	if err != nil {
		return nil, err
	}
	if err := s.machine.Restore(time.Now(), from.Alerts); err != nil {
		return nil, state.Refusal(err.Error())
	}
	if s.tally, err = intake.NewCounter(m.Name(), from.Intake, from.Ledger, from.Counts, m.Log); err != nil {
		return nil, state.Refusal("input." + err.Error())
	}
	s.since, s.parts, s.journal = from.Since, from.Parts, from.Operations
	s.rate.Store(&from.Operations.Rate)
	if m.members == nil {
		// A checkpoint without a position could not tell that the stream's first messages are gone.
		if from.Position.Stream == "" {
			if from.Position, err = m.Broker.Beginning(ctx, m.settings.Subject); err != nil {
				return nil, err
			}
		}
		s.reader = m.Broker.NewReader(m.settings.Subject, from.Position, s.tally)
	}
	for _, w := range m.settings.Windows {
		_, newest, err := m.Broker.ResultTimes(ctx, m.Name(), w.Name)
		if err != nil {
			return nil, err
		}
		s.windows = append(s.windows, windowState{Window: w, keptAt: newest, cache: new(analysis.Cache), status: status.Window{Name: w.Name}})
	}
	if _, err := s.checkpoint(ctx, true); err != nil {
		return nil, fmt.Errorf("saving the first checkpoint: %w", err)
	}
	if err := s.dispatcher.SetReceivers(ctx, receivers); err != nil {
		return nil, err
	}
	if len(s.machine.Outbox()) == 0 { // a new receiver hears of what is firing before it hears of its end
		s.dispatcher.SetFiring(s.machine.Firing())
	}
	return s, nil
}

// queues stores the receivers' queues with the lease.
type queues struct{ *stream.Lease }

// Load hands a damaged queue on as an unreadable one, which the dispatcher reports and drops.
func (q queues) Load(ctx context.Context, key string) ([]byte, error) {
	value, err := q.Lease.Load(ctx, key)
	if errors.Is(err, stream.ErrDamaged) {
		return []byte("damaged"), nil
	}
	return value, err
}

// run returns nil if ctx ends, and otherwise why the monitor is no longer held.
func (s *session) run(ctx context.Context) error {
	defer s.dispatcher.Close()
	s.session.Store(s)
	defer s.session.Store(nil)
	s.reload() // in case one came while the monitor was restored
	s.Log.Info("running", "subject", s.settings.Subject, "emin", s.settings.Analysis.Emin, "instance", s.Broker.Instance())

	loops, running := errgroup.WithContext(ctx)
	for _, loop := range []func(context.Context){s.readLoop, s.refitLoop, s.searchLoop, s.resultLoop, s.announceLoop, s.healthLoop} {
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
		s.noteSettings(now, rules)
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

func (s *session) readLoop(ctx context.Context) {
	if s.reader != nil {
		s.reader.Run(ctx)
	}
}

// pause calls f between two messages, the only time at which the tally may be used.
func (s *session) pause(f func(stream.Progress)) {
	if s.reader != nil {
		s.reader.Pause(func(p stream.Progress) { s.tally.Wait(); f(p) })
		return
	}
	s.unread.Lock()
	defer s.unread.Unlock()
	f(stream.Progress{CaughtUp: true, Reading: true})
}

func (s *session) progress() (progress stream.Progress) {
	s.pause(func(p stream.Progress) { progress = p })
	return progress
}

// look returns the events as they are now.
func (s *session) look() moment {
	at := moment{streamTime: time.Now(), rate: *s.rate.Load()}
	s.pause(func(p stream.Progress) {
		at.ledger = s.tally.Ledger.Snapshot()
		at.doubts = s.tally.Warnings()
		if p.Pending > 0 && !p.Position.Time.IsZero() {
			at.streamTime = p.Position.Time
		}
	})
	return at
}
