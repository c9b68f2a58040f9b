package monitor

import (
	"context"
	"errors"
	"fmt"
	"slices"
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

// lastCheckpointTime bounds the last checkpoint of a holder.
const lastCheckpointTime = 10 * time.Second

// holder is a monitor while this instance holds its lease.
type holder struct {
	*Monitor
	since       time.Time
	counter     *intake.Counter
	reader      *stream.Reader // nil for a monitor that combines others,
	unread      sync.Mutex     // whose empty counter this guards
	checkpoints *stream.Checkpoints
	parts       *state.PartReader
	dispatcher  *alerts.Dispatcher
	// These are set before the loops start.
	epochs       map[string]state.Epoch
	edgeWarnings []analysis.Warning

	flushes            chan chan error    // asks for a checkpoint now
	refits             chan chan struct{} // and for a refit
	refitted, searches chan struct{}      // wake the result loop and the search loop
	newReceivers       atomic.Bool
	fitted             atomic.Bool                         // every window has a result
	rate               atomic.Pointer[analysis.RateMemory] // as the latest refit left it

	cachedTimeline derived[*analysis.Timeline]
	// the last one of a period, whose fits the next can use; the answering slot guards it
	periodTimeline *analysis.Timeline
	cachedRates    derived[[]status.RatePoint]

	mu         sync.Mutex // taken before pause, never within it
	machine    *alerts.Machine
	operations state.Operations
	decided    int64 // the decisions that this holder has taken in
	windows    []windowState
	warnings   []analysis.Warning // about the events as a whole, as of the latest refit
	saving     savingState
}

// newHolder restores the monitor, and saves a checkpoint that shuts out any former holder.
func (m *Monitor) newHolder(ctx context.Context) (*holder, error) {
	rules, receivers := m.alerting()
	h := &holder{
		Monitor:     m,
		checkpoints: m.Broker.Checkpoints(m.Name()),
		machine:     alerts.NewMachine(m.Name(), rules, m.PageURL),
		dispatcher:  alerts.NewDispatcher(m.Name(), queues{m.lease}, m.Log),
		flushes:     make(chan chan error),
		refits:      make(chan chan struct{}),
		refitted:    make(chan struct{}, 1),
		searches:    make(chan struct{}, 1),
		saving:      savingState{unsaved: map[string]bool{}},
	}
	if err := h.resume(ctx); err != nil {
		return nil, err
	}
	if err := h.openWindows(ctx); err != nil {
		return nil, err
	}
	h.recordRestore()
	h.recordStart(time.Now())
	if _, err := h.checkpoint(ctx, true); err != nil {
		return nil, fmt.Errorf("saving the first checkpoint: %w", err)
	}
	h.predecessor = ""
	h.writeLogbook(ctx)
	if err := h.dispatcher.SetReceivers(ctx, receivers); err != nil {
		return nil, err
	}
	if len(h.machine.Outbox()) == 0 { // a new receiver hears of what is firing before it hears of its end
		h.dispatcher.SetFiring(h.machine.Firing())
	}
	return h, nil
}

// resume takes up the stored state.
func (h *holder) resume(ctx context.Context) error {
	loader := state.Loader{
		Broker:   h.Broker,
		Monitor:  h.Name(),
		Intake:   intake.SettingsOf(h.settings),
		Pool:     h.group.pool,
		Recovery: h.Recovery,
		Log:      h.Log,
	}
	from, err := loader.Load(ctx, h.checkpoints)
	if err != nil {
		return err
	}
	restoreAlerts := h.machine.Restore
	if from.Operations.Restore != nil {
		restoreAlerts = h.machine.RestoreBackup
	}
	if err := restoreAlerts(time.Now(), from.Alerts); err != nil {
		return state.Refusal(err.Error())
	}
	h.counter, err = intake.NewCounter(h.Name(), from.Intake, from.Ledger, from.Counts, h.Log)
	if err != nil {
		return state.Refusal("input." + err.Error())
	}
	h.since = from.Since
	h.parts = from.Parts
	h.operations = from.Operations
	h.openEpochs(time.Now())
	h.edgeWarnings = edgeWarnings(from.Ledger, from.Intake)
	h.rate.Store(new(from.Operations.Rate))
	if h.members != nil {
		return nil
	}
	// A checkpoint without a position could not tell that the stream's first messages are gone.
	if from.Position.Stream == "" {
		from.Position, err = h.Broker.Beginning(ctx, h.settings.Subject)
		if err != nil {
			return err
		}
	}
	h.reader = h.Broker.NewReader(h.settings.Subject, from.Position, h.counter)
	return nil
}

// openWindows goes on from where each window's history ends.
func (h *holder) openWindows(ctx context.Context) error {
	for _, w := range h.settings.Windows {
		_, newest, err := h.Broker.ResultTimes(ctx, h.Name(), w.Name)
		if err != nil {
			return err
		}
		h.windows = append(h.windows, windowState{
			Window: w, keptAt: newest, cache: new(analysis.Cache), status: status.Window{Name: w.Name},
		})
	}
	return nil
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
func (h *holder) run(ctx context.Context) error {
	defer h.dispatcher.Close()
	h.holder.Store(h)
	defer h.holder.Store(nil)
	h.reload() // in case one came while the monitor was restored
	h.Log.Info("running",
		"subject", h.settings.Subject, "emin", h.settings.Analysis.Emin, "instance", h.Broker.Instance())

	loops, running := errgroup.WithContext(ctx)
	for _, loop := range []func(context.Context){
		h.readLoop, h.refitLoop, h.searchLoop, h.resultLoop, h.announceLoop, h.healthLoop, h.auditLoop,
		h.passageLoop,
	} {
		loops.Go(func() error {
			loop(running)
			return nil
		})
	}
	loops.Go(func() error { return h.saveLoop(running) })
	err := loops.Wait()
	if errors.Is(err, stream.ErrFenced) || errors.Is(context.Cause(ctx), stream.ErrFenced) {
		return stream.ErrFenced
	}
	closing, cancel := context.WithTimeout(context.WithoutCancel(ctx), lastCheckpointTime)
	defer cancel()
	h.recordStop(err)
	if err := h.commit(closing, true); err != nil {
		h.Log.Warn("the last checkpoint was not saved, so the next start replays from the one before", "error", err)
	} else {
		h.publishResults(closing)
	}
	return err
}

func (h *holder) reload() {
	h.newReceivers.Store(true) // first, so that they are in use before the notices of this change go out
	h.stepAlerts(func(now time.Time) []alerts.Alert {
		rules, _ := h.alerting()
		h.noteSettings(now, rules)
		return h.machine.SetRules(now, rules)
	})
}

// stepAlerts makes a step of the alert machine, and reports whether it gave notices.
func (h *holder) stepAlerts(step func(now time.Time) []alerts.Alert) bool {
	h.mu.Lock()
	defer h.mu.Unlock()
	before, undecided := h.machine.Firing(), len(h.operations.Unjudged)
	notices := step(time.Now())
	if len(h.operations.Unjudged) < undecided { // what a person's decision ends leaves no fault to exclude
		before = nil
	}
	h.recordNotices(notices, before)
	for _, notice := range notices {
		h.saving.urgent = true
		if notice.Notice == alerts.NoticeFired {
			h.saving.unsaved[notice.ID] = true
		}
	}
	return len(notices) > 0
}

func (h *holder) readLoop(ctx context.Context) {
	if h.reader != nil {
		h.reader.Run(ctx)
	}
}

// pause calls f between two messages, the only time at which the counter may be used.
func (h *holder) pause(f func(stream.Progress)) {
	if h.reader != nil {
		h.reader.Pause(func(p stream.Progress) {
			h.counter.Wait()
			if p.CaughtUp {
				h.counter.Ledger.CaughtUp()
			}
			f(p)
		})
		return
	}
	h.unread.Lock()
	defer h.unread.Unlock()
	f(stream.Progress{CaughtUp: true, Reading: true})
}

func (h *holder) progress() (progress stream.Progress) {
	h.pause(func(p stream.Progress) { progress = p })
	return progress
}

// snapshot returns the events as they are now.
func (h *holder) snapshot() snapshot {
	at := snapshot{streamTime: time.Now(), rate: *h.rate.Load()}
	at.uses, at.epochs = h.uses, h.epochs
	at.shared, at.period, at.band = h.settings.Shared, h.settings.Period, h.settings.Band
	h.pause(func(p stream.Progress) {
		at.ledger = h.counter.Ledger.Snapshot()
		at.cut = h.settings.Stated(h.counter.Cut.Counts)
		at.warnings = append(h.counter.Warnings(), h.edgeWarnings...)
		at.counts = intake.Counts{Outcomes: h.counter.Outcomes, Arrivals: slices.Clone(h.counter.Arrivals)}
		if p.Pending > 0 && !p.Position.Time.IsZero() {
			at.streamTime = p.Position.Time
		}
	})
	return at
}
