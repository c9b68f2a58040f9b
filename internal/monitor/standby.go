package monitor

import (
	"context"
	"errors"
	"time"

	"crmon/internal/monitor/status"
	"crmon/stream"
)

const standbyPoll = 500 * time.Millisecond

// standBy shows the holder's status until it has taken the lease, which it
// leaves to others until notBefore, and takes at once if holderGone. It reports false if ctx ended first.
func (m *Monitor) standBy(ctx context.Context, notBefore time.Time, holderGone bool) bool {
	var known string            // the holder
	lastConnected := time.Now() // when it last was, as far as is known
	for ctx.Err() == nil {
		if !time.Now().Before(notBefore) {
			now, err := m.lease.Acquire(ctx, holderGone || time.Since(lastConnected) > m.Lease/3)
			switch {
			case now == m.Broker.Instance():
				return true
			case err != nil && ctx.Err() == nil:
				m.seldom.Warn("the monitor's lease can't be taken or read", "error", errorText(m.Broker.Err(), err))
				m.setInactive(errors.New(errorText(m.Broker.Err(), err)))
			case now != known && now != "":
				m.Log.Info("standing by", "holder", now)
				known = now
				lastConnected = time.Now()
			}
		}
		if err := m.mirror(ctx); !errors.Is(err, stream.ErrNoHolder) {
			lastConnected = time.Now()
		}
		sleep(ctx, standbyPoll)
	}
	return false
}

type statusQuestion struct {
	Holds int64 `json:"holds"` // monitors, on the asking instance
}

type statusAnswer struct {
	Status   status.Monitor    `json:"status"`
	Rejected []status.Rejected `json:"rejected,omitempty"`
}

var statusCall = newCall("status", 2*standbyPoll, (*holder).tellStatus)

// tellStatus also hands the monitor over, if the instance that asks is less busy.
func (h *holder) tellStatus(_ context.Context, q statusQuestion) (statusAnswer, error) {
	if h.group.handsOver(q.Holds) {
		signal(h.yield)
	}
	shown := h.Status()
	return statusAnswer{shown, shown.Rejected}, nil
}

// mirror takes over the holder's status.
func (m *Monitor) mirror(ctx context.Context) error {
	answer, err := statusCall.ask(ctx, m, statusQuestion{m.group.held.Load()})
	if err != nil {
		return err
	}
	m.predecessor = answer.Status.Holder
	answer.Status.Active = false
	answer.Status.Rejected = answer.Rejected
	m.status.Store(&answer.Status)
	m.ready.Store(true)
	return nil
}
