// Package quiet limits the rate of a log that outside events can flood.
package quiet

import (
	"context"
	"log/slog"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"
)

// Logger passes a burst of 5 records on to log, then one every 10 s. A record
// that follows dropped ones gives their number as "suppressed".
func Logger(log *slog.Logger) *slog.Logger {
	return slog.New(handler{log.Handler(), rate.NewLimiter(rate.Every(10*time.Second), 5), new(atomic.Int64)})
}

type handler struct {
	slog.Handler
	limiter *rate.Limiter
	dropped *atomic.Int64
}

func (h handler) Handle(ctx context.Context, r slog.Record) error {
	if !h.limiter.AllowN(r.Time, 1) {
		h.dropped.Add(1)
		return nil
	}
	if n := h.dropped.Swap(0); n > 0 {
		r.AddAttrs(slog.Int64("suppressed", n))
	}
	return h.Handler.Handle(ctx, r)
}

func (h handler) WithAttrs(attrs []slog.Attr) slog.Handler {
	h.Handler = h.Handler.WithAttrs(attrs)
	return h
}

func (h handler) WithGroup(name string) slog.Handler {
	h.Handler = h.Handler.WithGroup(name)
	return h
}
