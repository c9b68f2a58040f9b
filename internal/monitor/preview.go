package monitor

import (
	"context"
	"time"

	"crmon/accumulate"
	"crmon/analysis"
)

var withoutCall = newCall("without", computeTimeout, (*holder).without)

// Without returns the result that all events would give with one more exclusion. It changes nothing.
func (m *Monitor) Without(ctx context.Context, x accumulate.Exclusion) (*analysis.Result, error) {
	if err := m.ownsEvents(); err != nil {
		return nil, err
	}
	return withoutCall.ask(ctx, m, x)
}

func (h *holder) without(ctx context.Context, x accumulate.Exclusion) (*analysis.Result, error) {
	at := h.snapshot()
	ledger, err := at.ledger.Without(x)
	if err != nil {
		return nil, err
	}
	at.ledger = ledger
	return h.answerWith(ctx, h.choose(ctx, at, scope{Window: h.settings.Windows[0]}))
}

// answerWith analyses events that somebody has asked about, once no other such analysis runs.
func (h *holder) answerWith(ctx context.Context, events selection) (*analysis.Result, error) {
	if events.err != nil {
		return nil, events.err
	}
	if !h.group.answering.take(ctx) {
		return nil, ctx.Err()
	}
	defer h.group.answering.release()
	return h.analyze(h.request(accumulate.All, events), events, time.Now()), nil
}
