package monitor

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"crmon/alerts"
	"crmon/internal/monitor/status"
	"crmon/stream"
)

const (
	refreshInterval   = 250 * time.Millisecond
	refreshesPerCheck = 4
)

// healthLoop keeps the status fresh, and judges the health rules once a second.
func (h *holder) healthLoop(ctx context.Context) {
	drops := h.Broker.RelayDrops()
	for tick := 1; sleep(ctx, refreshInterval); tick++ {
		if n := h.Broker.RelayDrops() - drops; n > 0 && h.members == nil {
			drops += n
			text := fmt.Sprintf("%d messages from core NATS could not be stored", n)
			h.pause(func(stream.Progress) { h.counter.Loss(stream.Loss{Kind: stream.RelayDrop, Text: text}) })
		}
		health := h.refresh()
		if tick%refreshesPerCheck == 0 {
			h.stepAlerts(func(now time.Time) []alerts.Alert { return h.machine.Check(now, health) })
		}
	}
}

// refresh renews the monitor's status, and returns its health.
func (h *holder) refresh() alerts.Health {
	shown := status.Monitor{
		Name:      h.Name(),
		Subject:   h.settings.Subject,
		Combine:   h.settings.Combine,
		Active:    true,
		Holder:    h.Broker.Instance(),
		Receivers: h.dispatcher.Receivers(),
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	var health alerts.Health
	var progress stream.Progress
	h.pause(func(p stream.Progress) {
		progress = p
		health = h.counter.Health()
		h.counter.Show(&shown)
		shown.Warnings = append(shown.Warnings, h.counter.Unfinished(time.Now())...)
	})
	h.showState(&shown)
	describeCut(&shown, h.settings)
	if h.settings.Banded {
		shown.Exclusions = h.commonExclusions()
	}
	showReader(&shown, progress)
	health.Behind = shown.Behind
	health.StuckWindow = h.stuckWindow()
	health.ExcludingAll = shown.ExcludingAll
	health.PruneError = errorText(h.saving.pruneErr)
	shown.Error = h.diagnose(&health, progress.Err)
	h.status.Store(&shown)
	if h.fitted.Load() && progress.Reading {
		h.ready.Store(true)
	}
	return health
}

// showState fills in what the holder's lock guards.
func (h *holder) showState(shown *status.Monitor) {
	shown.LastCheckpoint = h.saving.at.UTC()
	shown.CheckpointFailures = h.saving.failures
	shown.Changes = slices.Clip(h.operations.Changes)
	shown.Silences = h.machine.Silences()
	shown.Rules, shown.Alerts = h.savedAlerts()
	shown.Excluded = h.windows[0].latest.result.Excluded
	for _, w := range h.warnings {
		shown.Warnings = append(shown.Warnings, w.Text)
	}
	for i := range h.windows {
		shown.Windows = append(shown.Windows, h.windows[i].status)
	}
}

func showReader(shown *status.Monitor, p stream.Progress) {
	shown.Stalled = errorText(p.Err)
	shown.Lag = int64(p.Pending)
	if shown.Lag > 0 && !p.Position.Time.IsZero() {
		shown.Behind = max(time.Since(p.Position.Time), 0)
	}
}

// stuckWindow names the first window that takes none of the arriving events, and says why.
func (h *holder) stuckWindow() string {
	for i := range h.windows {
		if w := &h.windows[i]; w.latest.stuck != "" {
			return "window " + w.Name + ": " + w.latest.stuck
		}
	}
	return ""
}

// diagnose lays each error at one door, so that one fault raises one alert. It returns the error to show.
func (h *holder) diagnose(health *alerts.Health, readerErr error) string {
	brokerErr, connected := h.Broker.Err(), h.Broker.Connected()
	switch {
	case !connected:
		health.Disconnected = true
	case errors.Is(readerErr, stream.ErrStalled):
		health.Stalled = readerErr.Error()
	case readerErr != nil && brokerErr == nil: // the server answers, but its JetStream does not
		health.Disconnected = true
	}
	if connected {
		errs := []error{brokerErr, h.saving.checkpointErr, h.saving.alertErr, h.saving.resultErr, h.saving.logbookErr}
		for i := range h.windows {
			errs = append(errs, h.windows[i].latest.err)
		}
		health.StorageError = errorText(errs...)
	}
	return cmp.Or(errorText(brokerErr, readerErr), health.StorageError)
}

// savedAlerts returns the rules and what is firing, with an episode that no checkpoint holds yet as pending.
func (h *holder) savedAlerts() (rules []alerts.RuleStatus, firing []alerts.Alert) {
	rules = h.machine.Rules()
	for _, a := range h.machine.Firing() {
		if !h.saving.unsaved[a.ID] {
			firing = append(firing, a)
			continue
		}
		i := slices.IndexFunc(rules, func(r alerts.RuleStatus) bool { return r.Name == a.Rule })
		rules[i].State = alerts.Pending
	}
	return rules, firing
}
