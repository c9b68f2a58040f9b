package notify

import (
	"context"
	"errors"
	"math/rand/v2"
	"slices"
	"time"

	"crmon/alerts/internal/notice"
)

const (
	firstBackoff = 500 * time.Millisecond
	maxBackoff   = 30 * time.Second
	stopGrace    = time.Second // for an attempt in flight, which would otherwise be repeated
	// keepRejected is how long a notice is tried while the receiver rejects it and takes others.
	keepRejected = 24 * time.Hour
)

// errCorrected ends a round early, because the receiver has begun to take what it rejected.
var errCorrected = errors.New("the receiver was corrected")

// courier empties a queue into a receiver.
type courier struct {
	*queue
	to       notifier
	tracking *tracking // nil unless to is a tracker
	backoff  time.Duration
	rejected map[string]time.Time // since when, by the key of each queued notice that the receiver has rejected
}

func newCourier(q *queue, r Receiver) *courier {
	c := &courier{queue: q, to: r.notifier(), rejected: map[string]time.Time{}}
	if t, ok := c.to.(tracker); ok {
		c.tracking = &tracking{queue: q, to: t, ended: map[string]ending{}}
	}
	return c
}

func (c *courier) run(running context.Context) {
	ctx, cancel := context.WithCancel(context.WithoutCancel(running))
	defer cancel()
	context.AfterFunc(running, func() { time.AfterFunc(stopGrace, cancel) })
	for running.Err() == nil {
		wait, err := c.round(ctx, running)
		c.trySave(ctx)
		wake := c.wake
		switch {
		case errors.Is(err, errCorrected):
			continue
		case err != nil:
			wait, wake = c.nextBackoff(err), nil // a new notice doesn't cut a back-off short
		case len(c.rejected) > 0:
			wait = min(wait, c.nextBackoff(nil))
		default:
			c.backoff = 0
		}
		select {
		case <-running.Done():
		case <-wake:
		case <-time.After(wait):
		}
	}
}

func (c *courier) trySave(ctx context.Context) {
	if err := c.save(ctx); err != nil {
		c.log.Debug("the queue will be saved later", "error", err)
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

// round tries the queued notices in order, and returns how long to wait for the next round.
// A failure of the receiver ends the round. A rejected notice stays queued, and holds up no other.
func (c *courier) round(ctx, running context.Context) (time.Duration, error) {
	var pending []notice.Alert
	c.locked(func() { pending = slices.Clone(c.state.Pending) })
	c.forgetRejected(pending)

	wait := maxBackoff
	held := map[string]bool{}             // by identity
	behind := map[string][]notice.Alert{} // what this round has had rejected, by episode
	for _, a := range pending {
		if err := running.Err(); err != nil {
			return 0, err
		}
		if held[identity(a)] {
			continue
		}
		if hold := c.tracking.hold(ctx, a); hold > 0 {
			held[identity(a)] = true
			wait = min(wait, hold)
			continue
		}
		switch err := c.attempt(ctx, a); {
		case isRejection(err):
			behind[a.ID] = append(behind[a.ID], a)
			continue
		case err != nil:
			return 0, err
		}
		if err := c.retryEarlier(ctx, behind[a.ID]); err != nil {
			return 0, err
		}
		delete(behind, a.ID)
		c.delivered(ctx, a)
	}
	if c.tracking == nil {
		return wait, nil
	}
	due, err := c.tracking.refresh(ctx, c.record)
	return min(wait, due), err
}

// retryEarlier deals with the rejected notices of an episode, once the receiver has taken a later
// one. If it has just been corrected, they all go again in order. If not, they are out of date.
func (c *courier) retryEarlier(ctx context.Context, earlier []notice.Alert) error {
	if len(earlier) == 0 {
		return nil
	}
	switch err := c.attempt(ctx, earlier[0]); {
	case err == nil:
		c.delivered(ctx, earlier[0])
		return errCorrected
	case !isRejection(err):
		return err
	}
	for _, a := range earlier {
		c.drop(a, "a later notice of the same alert has been delivered")
	}
	return nil
}

// forgetRejected forgets the rejected notices that a full queue has pushed out.
func (c *courier) forgetRejected(pending []notice.Alert) {
	queued := map[string]time.Time{}
	for _, a := range pending {
		if since, ok := c.rejected[a.Key()]; ok {
			queued[a.Key()] = since
		}
	}
	c.rejected = queued
}

func (c *courier) attempt(ctx context.Context, a notice.Alert) error {
	err := c.to.notify(ctx, a)
	since, again := c.rejected[a.Key()]
	switch {
	case err == nil:
		delete(c.rejected, a.Key())
	case isRejection(err) && !again:
		c.rejected[a.Key()] = time.Now()
	}
	c.record(err)
	if isRejection(err) && again && time.Since(since) > keepRejected && c.snapshot().LastSent.After(since) {
		c.drop(a, "it has been rejected for a day, while others were taken")
	}
	return err
}

func (c *courier) delivered(ctx context.Context, a notice.Alert) {
	c.remove(a, &c.status.Delivered)
	c.tracking.heard(a)
	c.trySave(ctx)
}

func (c *courier) drop(a notice.Alert, why string) {
	if _, queued := c.rejected[a.Key()]; !queued {
		return
	}
	c.log.Error("dropping a notice that the receiver rejects", "rule", a.Rule, "id", a.ID, "notice", a.Notice,
		"because", why)
	delete(c.rejected, a.Key())
	c.remove(a, &c.status.Dropped)
}

// remove takes a notice out of the queue, and counts it.
func (c *courier) remove(a notice.Alert, count *int64) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.state.Pending = slices.DeleteFunc(c.state.Pending,
		func(p notice.Alert) bool { return p.ID == a.ID && p.Revision == a.Revision })
	c.changes++
	*count++
	c.recovered()
}

// record counts an attempt, and logs when delivery starts to fail.
func (c *courier) record(err error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if err == nil {
		c.status.LastSent = time.Now().UTC()
		c.recovered()
		return
	}
	if c.status.Error == "" {
		c.log.Warn("delivery failed", "error", err, "queued", len(c.state.Pending))
	}
	c.status.Error = err.Error()
	c.status.Failures++
}

// recovered clears the receiver's error, unless it still rejects a notice. The lock is held.
func (c *courier) recovered() {
	if c.status.Error != "" && len(c.rejected) == 0 {
		c.log.Info("delivery works again")
		c.status.Error = ""
	}
}
