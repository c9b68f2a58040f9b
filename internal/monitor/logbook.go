package monitor

import (
	"context"
	"fmt"
	"slices"
	"time"

	"crmon/accumulate"
	"crmon/alerts"
	"crmon/analysis"
	"crmon/internal/base/version"
	"crmon/internal/monitor/logbook"
)

const (
	// maxUnlogged bounds a checkpoint while the logbook can't be written. The oldest entries give way.
	maxUnlogged = 2000
	// logbookPause is how long the logbook is left alone after a failure, so that it holds up no alert.
	logbookPause = 10 * time.Second
)

// Logbook returns the monitor's logbook, which any instance can read and write.
func (m *Monitor) Logbook() *logbook.Book { return m.logbook }

// record makes an entry about this monitor, to be saved with the next checkpoint. The holder's lock is held.
func (h *holder) record(now time.Time, kind logbook.Kind, by, text string) {
	h.enter(logbook.New(now, kind, h.Name(), by, text))
}

// enter is record for an entry that is made already.
func (h *holder) enter(e logbook.Entry) {
	waiting := h.operations.Unlogged
	h.operations.Unlogged = append(waiting[max(0, len(waiting)+1-maxUnlogged):], e)
	h.saving.urgent = true
}

// writeLogbook copies the entries that the last checkpoint holds into the logbook. Only who saves may call it.
func (h *holder) writeLogbook(ctx context.Context) {
	if len(h.saving.loggable) == 0 || time.Now().Before(h.saving.logbookRetry) {
		return
	}
	var err error
	written := map[string]bool{}
	for _, e := range h.saving.loggable {
		err = h.logbook.Write(ctx, e)
		if err != nil {
			break
		}
		written[e.ID] = true
	}
	unwritten := func(entries []logbook.Entry) []logbook.Entry {
		return slices.DeleteFunc(slices.Clone(entries), func(e logbook.Entry) bool { return written[e.ID] })
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	h.saving.loggable = unwritten(h.saving.loggable)
	h.operations.Unlogged = unwritten(h.operations.Unlogged)
	if ctx.Err() != nil {
		return
	}
	h.saving.logbookErr = err
	if err != nil {
		h.saving.logbookRetry = time.Now().Add(logbookPause)
		h.seldom.Warn("entries wait for the logbook", "error", err)
	}
}

// recordNotices records the alerts that began or ended. One that ends keeps the span of its fault, from what was
// firing before: those events may still be bad. The holder's lock is held.
func (h *holder) recordNotices(notices, before []alerts.Alert) {
	for _, notice := range notices {
		e, ok := logbook.OfNotice(notice)
		if !ok {
			continue
		}
		if i := slices.IndexFunc(before, func(a alerts.Alert) bool { return a.ID == notice.ID }); i >= 0 {
			e.Fault = h.faultOf(before[i])
		}
		h.enter(e)
	}
}

// faultOf returns what an alert last offered for exclusion. The test of the rate knows better when that ended,
// since the refit that finds the rate normal again may have had many events.
func (h *holder) faultOf(a alerts.Alert) accumulate.Period {
	fault, ended := accumulate.Period(a.Exclusion), h.operations.Rate.Faults
	if a.Statistic == string(analysis.StatRate) && !fault.IsZero() && len(ended) > 0 {
		if end := time.Unix(0, ended[len(ended)-1][1]).UTC(); end.After(fault.From) {
			fault.To = end.Truncate(time.Second).Add(time.Second)
		}
	}
	return fault
}

// recordStart tells a start from a takeover, and says how the run before ended. No loop runs yet.
func (h *holder) recordStart(now time.Time) {
	if !h.operations.HasLogbook {
		h.recordThePast()
		h.operations.HasLogbook = true
	}
	instance, cutOff := h.Broker.Instance(), h.operations.Holder
	kind, text := logbook.Started, "started as "+instance
	if h.predecessor != "" {
		kind, text = logbook.Takeover, instance+" took over from "+h.predecessor
	}
	text += fmt.Sprintf(" (crmon %s).", version.Version())
	switch cutOff {
	case "":
	case instance:
		text += " It had lost its hold on the monitor."
	case h.predecessor:
		text += " That instance did not stop in order: it crashed, was killed or lost NATS."
	default:
		text += " The run before, " + cutOff + ", did not stop in order: it crashed, was killed or lost NATS."
	}
	h.operations.Holder = instance
	h.record(now, kind, "", text)
	h.recordNotices(h.machine.Outbox(), nil) // the restoring has ended the alerts of rules that are gone
}

// recordThePast begins the logbook with what a version without one has kept.
func (h *holder) recordThePast() {
	for _, x := range h.counter.Ledger.Exclusions() {
		h.enter(logbook.OfExclusion(h.Name(), x))
	}
	for _, s := range h.machine.Silences() {
		h.enter(logbook.OfSilences([]alerts.Silence{s}))
	}
	for _, c := range h.operations.Changes {
		h.record(c.Time, logbook.Kind(c.Kind), c.By, c.Text)
	}
}

// recordStop goes into the last checkpoint. reason is nil if the daemon was told to stop.
func (h *holder) recordStop(reason error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	text := h.Broker.Instance() + " stopped."
	if reason != nil {
		text = fmt.Sprintf("%s: %v.", h.Broker.Instance(), reason)
	}
	h.operations.Holder = ""
	h.record(time.Now(), logbook.Stopped, "", text)
}
