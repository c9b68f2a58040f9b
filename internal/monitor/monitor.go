package monitor

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"crmon/alerts"
	"crmon/config"
	"crmon/internal/base/quiet"
	"crmon/internal/monitor/logbook"
	"crmon/internal/monitor/state"
	"crmon/internal/monitor/status"
	"crmon/stream"
)

// Options are what the monitors of one daemon have in common.
type Options struct {
	Broker             *stream.Broker
	Log                *slog.Logger
	RefitInterval      time.Duration
	CheckpointInterval time.Duration
	Lease              time.Duration
	PageURL            string
	Recovery           state.Recovery
}

// Monitor is safe for concurrent use.
type Monitor struct {
	Options
	settings config.Monitor // but for Rules, which a reload replaces
	group    *group
	members  []*Monitor // those that it combines, if any
	uses     map[string]use
	phase    time.Duration // of its refits, so that monitors take turns
	lease    *stream.Lease
	logbook  *logbook.Book
	seldom   *slog.Logger // for what may repeat: it limits each message
	// predecessor is the holder that has answered this instance since it last held the monitor. Only Run uses it.
	predecessor string

	status atomic.Pointer[status.Monitor]
	ready  atomic.Bool
	holder atomic.Pointer[holder] // nil unless it runs here
	yield  chan struct{}          // asks the holder to hand over

	mu        sync.Mutex
	rules     []alerts.Rule
	receivers []alerts.Receiver
}

// New returns a daemon's monitors, in the order of their settings.
func New(settings []config.Monitor, receivers []alerts.Receiver, o Options) []*Monitor {
	shared := newGroup()
	turn := o.RefitInterval / time.Duration(max(len(settings), 1))
	monitors := make([]*Monitor, len(settings))
	byName := map[string]*Monitor{}
	for i, s := range settings {
		m := &Monitor{
			Options:   o,
			settings:  s,
			group:     shared,
			phase:     turn * time.Duration(len(settings)-i),
			lease:     o.Broker.Lease(s.Name),
			logbook:   logbook.Open(o.Broker, s.Name),
			yield:     make(chan struct{}, 1),
			rules:     s.Rules,
			receivers: receivers,
		}
		m.Log = o.Log.With("monitor", s.Name)
		m.seldom = quiet.Logger(m.Log)
		m.status.Store(new(Unstarted(s)))
		monitors[i] = m
		byName[s.Name] = m
	}
	for _, m := range monitors {
		for _, name := range m.settings.Combine { // the settings have checked the names
			m.members = append(m.members, byName[name])
		}
	}
	findUses(monitors)
	return monitors
}

// Unstarted returns the status of a monitor of which only the settings are known.
func Unstarted(s config.Monitor) status.Monitor {
	shown := status.Monitor{Name: s.Name, Subject: s.Subject, Combine: s.Combine}
	describeCut(&shown, s)
	for _, w := range s.Windows {
		shown.Windows = append(shown.Windows, status.Window{Name: w.Name})
	}
	return shown
}

// Name returns the monitor's name.
func (m *Monitor) Name() string { return m.settings.Name }

// Status returns the latest status, without waiting.
func (m *Monitor) Status() status.Monitor { return *m.status.Load() }

// Ready reports whether the monitor has results: its own, or its holder's.
func (m *Monitor) Ready() bool { return m.ready.Load() }

// Reload replaces the rules and the receivers.
func (m *Monitor) Reload(rules []alerts.Rule, receivers []alerts.Receiver) {
	m.mu.Lock()
	m.rules, m.receivers = rules, receivers
	m.mu.Unlock()
	if h := m.holder.Load(); h != nil {
		h.reload()
	}
}

func (m *Monitor) alerting() ([]alerts.Rule, []alerts.Receiver) {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.rules, m.receivers
}

var errHandedOver = errors.New("handed over to a less busy instance")

// Run stands by, and runs the monitor whenever it can take the lease, until ctx
// ends. It returns an error only if it takes a person to remove the cause.
func (m *Monitor) Run(ctx context.Context) error {
	// A lease in an embedded server that has just started is that of an earlier run.
	stale := m.Broker.Embedded()
	notBefore := time.Now()
	for m.standBy(ctx, notBefore, stale) {
		stale = false
		err := m.hold(ctx)
		var refused state.Refusal
		switch {
		case errors.As(err, &refused), errors.Is(err, stream.ErrUnusable):
			return fmt.Errorf("monitor %s: %w", m.Name(), err)
		case ctx.Err() != nil: // standBy ends the loop
		case errors.Is(err, errHandedOver):
			m.Log.Info("standing by", "reason", err)
			m.setInactive(nil)
			notBefore = time.Now().Add(m.Lease)
		default:
			m.seldom.Warn("standing by", "reason", err)
			m.setInactive(err)
			notBefore = time.Now().Add(standbyPoll)
		}
	}
	return nil
}

// setInactive keeps the last results, whose times show their age.
func (m *Monitor) setInactive(err error) {
	shown := m.Status()
	shown.Active = false
	shown.Holder = ""
	shown.Error = errorText(err)
	m.status.Store(&shown)
}

// hold runs the monitor for as long as the lease lasts.
func (m *Monitor) hold(ctx context.Context) error {
	m.group.held.Add(1)
	defer m.group.held.Add(-1)
	stopServing, err := m.lease.Serve(m.answer)
	if err != nil {
		return err
	}
	defer stopServing()
	select {
	case <-m.yield: // it was meant for an earlier holder
	default:
	}

	tasks, running := errgroup.WithContext(ctx)
	tasks.Go(func() error { return m.lease.Keep(running) })
	tasks.Go(func() error {
		h, err := m.newHolder(running)
		if err != nil {
			return err
		}
		return h.run(running)
	})
	err = tasks.Wait()
	if !errors.Is(err, stream.ErrFenced) {
		closing, cancel := context.WithTimeout(context.WithoutCancel(ctx), time.Second)
		defer cancel()
		m.lease.Release(closing)
	}
	return err
}

// errorText returns the text of the first error, or "".
func errorText(errs ...error) string {
	for _, err := range errs {
		if err != nil {
			return err.Error()
		}
	}
	return ""
}

// sleep waits for d, and reports false if ctx ended first.
func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
		return ctx.Err() == nil
	case <-ctx.Done():
		return false
	}
}

// signal wakes whoever waits on a channel with room for one.
func signal(c chan<- struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}
