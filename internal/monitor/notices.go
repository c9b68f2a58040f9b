package monitor

import (
	"context"
	"encoding/json"
	"log/slog"

	"crmon/alerts"
)

// updateReceivers gives the dispatcher those of the latest reload.
func (h *holder) updateReceivers(ctx context.Context) {
	if !h.newReceivers.Swap(false) {
		return
	}
	_, receivers := h.alerting()
	if err := h.dispatcher.SetReceivers(ctx, receivers); err != nil {
		h.seldom.Warn("the new receivers are not in use yet", "error", err)
		h.newReceivers.Store(true)
	}
}

// release sends the notices, and reports whether it has emptied the outbox of them.
func (h *holder) release(ctx context.Context, b batch) bool {
	h.updateReceivers(ctx)
	h.disclose(ctx, b.outbox)
	if len(b.outbox) == 0 {
		h.dispatcher.SetFiring(b.firing)
		return false
	}
	err := h.dispatcher.Send(ctx, b.outbox)
	h.dispatcher.SetFiring(b.firing)
	if err == nil {
		err = h.publishNotices(ctx, b.outbox)
	}
	h.mu.Lock()
	h.saving.alertErr = err
	h.mu.Unlock()
	if err != nil && ctx.Err() == nil {
		h.seldom.Warn("alerts are not published yet", "error", err)
	}
	return err == nil
}

// disclose lets the status show the notices' episodes, and logs each notice once.
func (h *holder) disclose(ctx context.Context, outbox []alerts.Alert) {
	h.mu.Lock()
	defer h.mu.Unlock()
	logged := map[string]bool{}
	for _, notice := range outbox {
		delete(h.saving.unsaved, notice.ID)
		logged[notice.Key()] = true
		if !h.saving.logged[notice.Key()] {
			h.logNotice(ctx, notice)
		}
	}
	h.saving.logged = logged
}

// publishNotices publishes in order, and takes each notice out of the outbox once it is stored.
func (h *holder) publishNotices(ctx context.Context, outbox []alerts.Alert) error {
	for _, notice := range outbox {
		data, err := json.Marshal(notice)
		if err != nil {
			return err
		}
		if err := h.Broker.PublishAlert(ctx, notice.Monitor, notice.Rule, notice.Key(), data); err != nil {
			return err
		}
		h.mu.Lock()
		h.machine.Published(notice)
		h.mu.Unlock()
	}
	return nil
}

func (h *holder) logNotice(ctx context.Context, a alerts.Alert) {
	level := slog.LevelWarn
	details := []any{"summary", a.Summary}
	switch a.Notice {
	case alerts.NoticeAcknowledged:
		level = slog.LevelInfo
		details = []any{"by", a.Acknowledged.By, "comment", a.Acknowledged.Comment}
	case alerts.NoticeResolved:
		level = slog.LevelInfo
	}
	common := []any{"rule", a.Rule, "id", a.ID, "severity", a.Severity, "value", a.Value}
	h.Log.Log(ctx, level, "alert "+a.Notice, append(common, details...)...)
}
