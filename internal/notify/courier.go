package notify

import (
	"context"
	"errors"
	"math/rand/v2"
	"slices"
	"time"

	"crmon/internal/notice"
)

const (
	firstBackoff = 500 * time.Millisecond
	maxBackoff   = 30 * time.Second
	stopGrace    = time.Second // for an attempt in flight, which would otherwise be repeated
)

// courier empties a queue into a receiver.
type courier struct {
	*queue
	to      notifier
	backoff time.Duration

	tracker  tracker          // nil for most kinds, which need none of the rest
	told     map[string]*told // by rule
	resentAt time.Time
}

// tracker is a notifier whose receiver keeps the firing alerts, as Alertmanager does.
type tracker interface {
	repeat(ctx context.Context, alerts []notice.Alert) error
	shortestEpisode(ctx context.Context) time.Duration
}

func newCourier(q *queue, r Receiver) *courier {
	c := &courier{queue: q, to: r.notifier(), told: map[string]*told{}}
	c.tracker, _ = c.to.(tracker)
	return c
}

// told is what Alertmanager last heard of a rule.
type told struct {
	alert     notice.Alert
	since     time.Time // when it first heard of the episode's present state
	holdUntil time.Time // before which the episode must not end; zero until it is needed
}

func (c *courier) run(running context.Context) {
	ctx, cancel := context.WithCancel(context.WithoutCancel(running))
	defer cancel()
	context.AfterFunc(running, func() { time.AfterFunc(stopGrace, cancel) })
	for running.Err() == nil {
		wait, err := c.step(ctx)
		if saveErr := c.save(ctx); saveErr != nil {
			c.log.Debug("the queue will be saved later", "error", saveErr)
		}
		wake := c.wake
		if err != nil {
			wait, wake = c.nextBackoff(err), nil // a new notice doesn't cut a back-off short
		} else {
			c.backoff = 0
		}
		select {
		case <-running.Done():
		case <-wake:
		case <-time.After(wait):
		}
	}
}

func (c *courier) nextBackoff(err error) time.Duration {
	c.backoff = min(max(2*c.backoff, firstBackoff), maxBackoff)
	wait := c.backoff - rand.N(c.backoff/4)
	if refused, ok := errors.AsType[*refusal](err); ok {
		return max(wait, refused.retryAfter)
	}
	return wait
}

// step makes at most one attempt, and returns how long to wait for the next.
func (c *courier) step(ctx context.Context) (time.Duration, error) {
	c.mu.Lock()
	pending, firing := slices.Clone(c.state.Pending), slices.Clone(c.firing)
	c.mu.Unlock()

	wait := resendInterval
	held := map[string]bool{} // a rule's notices keep their order, but hold up no other rule's
	for _, a := range pending {
		if held[a.Rule] {
			continue
		}
		hold := c.hold(ctx, a)
		if hold <= 0 {
			return 0, c.deliver(ctx, a)
		}
		held[a.Rule], wait = true, min(wait, hold)
	}
	if c.tracker == nil {
		return wait, nil
	}
	if due := resendInterval - time.Since(c.resentAt); due > 0 {
		return min(wait, due), nil
	}
	return wait, c.resend(ctx, slices.DeleteFunc(firing, func(a notice.Alert) bool { return held[a.Rule] }))
}

// hold returns how long a resolution must wait so that Alertmanager doesn't swallow the episode.
func (c *courier) hold(ctx context.Context, a notice.Alert) time.Duration {
	t := c.told[a.Rule]
	if a.State != notice.Resolved || t == nil || t.alert.ID != a.ID || time.Since(t.since) > maxGroupWait {
		return 0
	}
	if t.holdUntil.IsZero() {
		t.holdUntil = t.since.Add(c.tracker.shortestEpisode(ctx))
	}
	return time.Until(t.holdUntil)
}

func (c *courier) deliver(ctx context.Context, a notice.Alert) error {
	err := c.to.notify(ctx, a)
	c.record(err)
	if refused, ok := errors.AsType[*refusal](err); err != nil && (!ok || !refused.final()) {
		return err
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.state.Pending = slices.DeleteFunc(c.state.Pending, func(p notice.Alert) bool { return p.Key() == a.Key() })
	c.changes++
	if err != nil {
		c.status.Dropped++
		c.log.Error("dropping a notice that the receiver will never take", "rule", a.Rule, "id", a.ID, "error", err)
	} else {
		c.status.Delivered++
		c.remember(a)
	}
	return nil
}

// resend repeats the firing alerts, and the latest resolutions too: a server
// whose clock is behind takes a resolution for an alert that is still to end.
func (c *courier) resend(ctx context.Context, alerts []notice.Alert) error {
	for rule, t := range c.told {
		switch {
		case t.alert.State != notice.Resolved:
		case time.Since(t.since) > maxGroupWait || slices.ContainsFunc(alerts, func(a notice.Alert) bool { return a.Rule == rule }):
			delete(c.told, rule)
		default:
			alerts = append(alerts, t.alert)
		}
	}
	if len(alerts) == 0 {
		return nil
	}
	err := c.tracker.repeat(ctx, alerts)
	if c.record(err); err != nil {
		return err
	}
	c.resentAt = time.Now()
	for _, a := range alerts {
		c.remember(a)
	}
	return nil
}

func (c *courier) remember(a notice.Alert) {
	if c.tracker == nil {
		return
	}
	if t := c.told[a.Rule]; t == nil || t.alert.ID != a.ID || t.alert.State != a.State {
		c.told[a.Rule] = &told{alert: a, since: time.Now()}
	}
}

// record counts an attempt, and logs when delivery starts or stops failing.
func (c *courier) record(err error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if err == nil {
		if c.status.Error != "" {
			c.log.Info("delivery works again")
		}
		c.status.Error, c.status.LastSent = "", time.Now().UTC()
		return
	}
	if c.status.Error == "" {
		c.log.Warn("delivery failed", "error", err, "queued", len(c.state.Pending))
	}
	c.status.Error = err.Error()
	c.status.Failures++
}
