package notify

import (
	"context"
	"slices"
	"time"

	"crmon/alerts/internal/notice"
)

const (
	// A tracker keeps alerts only in memory, so it is told again this often.
	resendInterval = 15 * time.Second
	// resendEnded is how long a resolution is repeated: a server whose clock is
	// behind takes it for an alert that is still to end.
	resendEnded = 10 * time.Minute
)

// tracker is a notifier whose receiver keeps the firing alerts and decides when
// to tell people, as Alertmanager does.
type tracker interface {
	// repeat sends alerts as they stand.
	repeat(ctx context.Context, alerts []notice.Alert) error
	// shortestEpisode is how long it must see an alert firing, to be sure of telling anyone.
	shortestEpisode(ctx context.Context) time.Duration
	// mute keeps these alerts of a monitor, and no others, from people until their silences end.
	mute(ctx context.Context, monitor string, alerts []notice.Alert) error
}

// identity is what a tracker tells alerts apart by.
func identity(a notice.Alert) string {
	if a.Repeat {
		return a.Rule + "/" + a.ID
	}
	return a.Rule
}

// tracking keeps a tracker up to date. Only its courier uses it. A nil one holds and hears nothing.
type tracking struct {
	*queue
	to       tracker
	ended    map[string]ending // by identity
	resentAt time.Time
	muted    []notice.Alert
	mutedAt  time.Time // when the tracker was last known to have just those silences
}

type ending struct {
	alert notice.Alert
	at    time.Time
}

// hold returns how long a resolution must wait so that the tracker doesn't swallow the episode.
func (t *tracking) hold(ctx context.Context, a notice.Alert) time.Duration {
	if t == nil || a.State != notice.Resolved {
		return 0
	}
	var heardAt time.Time
	t.locked(func() {
		if e := t.state.episode(a.ID); e != nil {
			heardAt = e.HeardAt
		}
	})
	if age := time.Since(heardAt); age < 0 || age > maxHold { // the clock was set back, or the episode is old enough
		return 0
	}
	return time.Until(heardAt.Add(t.to.shortestEpisode(ctx)))
}

// heard records that the tracker has taken an alert.
func (t *tracking) heard(a notice.Alert) {
	if t == nil {
		return
	}
	delete(t.ended, identity(a))
	if a.State == notice.Resolved {
		t.ended[identity(a)] = ending{a, time.Now()}
	}
	t.locked(func() {
		switch e := t.state.episode(a.ID); {
		case e == nil:
		case a.State == notice.Resolved:
			e.HeardAt = time.Time{}
		case e.HeardAt.IsZero():
			e.HeardAt = time.Now().UTC()
			t.changes++
		}
	})
}

// refresh repeats the firing alerts and the latest resolutions if that is due, and returns when it is due next.
func (t *tracking) refresh(ctx context.Context, record func(error)) (time.Duration, error) {
	var firing []notice.Alert
	t.locked(func() {
		// What is still queued goes first.
		firing = slices.DeleteFunc(slices.Clone(t.firing), func(a notice.Alert) bool {
			return slices.ContainsFunc(t.state.Pending, func(p notice.Alert) bool { return identity(p) == identity(a) })
		})
	})
	due := resendInterval - time.Since(t.resentAt)
	muted := t.mute(ctx, firing, due <= 0)
	if due > 0 {
		return due, nil
	}
	if !muted && time.Since(t.mutedAt) < maxHold {
		// A tracker that has just started again would tell people of them. One that has not keeps them for this long.
		firing = slices.DeleteFunc(firing, func(a notice.Alert) bool {
			return slices.ContainsFunc(t.muted, func(known notice.Alert) bool { return sameStanding(a, known) })
		})
	}
	alerts := slices.Clone(firing)
	for key, e := range t.ended {
		firesAgain := slices.ContainsFunc(firing, func(a notice.Alert) bool { return identity(a) == key })
		if firesAgain || time.Since(e.at) > resendEnded {
			delete(t.ended, key)
		} else {
			alerts = append(alerts, e.alert)
		}
	}
	if len(alerts) == 0 {
		return resendInterval, nil
	}
	err := t.to.repeat(ctx, alerts)
	record(err)
	if err != nil && !isRejection(err) {
		return 0, err
	}
	t.resentAt = time.Now()
	for i := 0; i < len(firing) && err == nil; i++ {
		t.heard(firing[i])
	}
	return resendInterval, nil
}

// mute passes silences on for the alerts that the tracker has already. It would
// go on reminding people of them, and to stop sending them would read as their end.
// A tracker without storage forgets them when it starts again, so they are checked
// before each resend. It reports whether the tracker has them.
func (t *tracking) mute(ctx context.Context, firing []notice.Alert, resending bool) bool {
	silenced := slices.DeleteFunc(slices.Clone(firing), func(a notice.Alert) bool { return !a.Silenced })
	if slices.EqualFunc(silenced, t.muted, sameStanding) && (!resending || len(silenced) == 0) {
		return true
	}
	if err := t.to.mute(ctx, t.monitor, silenced); err != nil {
		t.log.Warn("a silence was not passed on, so the receiver may repeat an alert that it has", "error", err)
		return false
	}
	t.muted, t.mutedAt = silenced, time.Now()
	return true
}
