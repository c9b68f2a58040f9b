package monitor_test

import (
	"context"
	"fmt"
	"log/slog"
	"slices"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"crmon/accumulate"
	"crmon/alerts"
	"crmon/event"
	"crmon/internal/monitor/state"
	"crmon/internal/monitor/status"
)

const (
	eventStream = "CRMON_EVENTS"
	zenithCut   = "zenith: {max: 60}\n"
)

func passingCut(events []event.Event) []event.Event {
	return where(events, func(e event.Event) bool { return e.Zenith <= 60 })
}

func TestCheckpointsFollowTheIntervalWhileMessagesComeAndEachMinuteOtherwise(t *testing.T) {
	atSite(t, plain+"checkpoint: {interval: 4s}\nalerts: {health: {no-events: {enabled: false}}}", func(t *testing.T, s *site) {
		start, in := time.Now(), s.start()
		saved := func(want time.Duration) {
			t.Helper()
			if got := in.Status().LastCheckpoint.Sub(start); got != want {
				t.Errorf("at %v the last checkpoint is of %v, want %v", time.Since(start), got, want)
			}
		}
		s.publish(sky(1, 10, days(0, 1)))
		pass(3 * time.Second)
		saved(0)
		pass(2 * time.Second)
		saved(4 * time.Second)
		pass(58 * time.Second)
		saved(4 * time.Second)
		pass(2 * time.Second)
		saved(64 * time.Second)
	})
}

func TestACrashReplaysAndAStopNeedsNoStream(t *testing.T) {
	atSite(t, plain+"store: {events: 1000}\nwindows: []\ncheckpoint: {interval: 2s}", func(t *testing.T, s *site) {
		in := s.start()
		events := sky(1, 9000, days(0, 30))
		s.publish(events[:6000])
		pass(3 * time.Second)
		s.publish(events[6000:8000])
		pass(0)
		in.kill()

		in = s.start()
		holds(t, in.result(), events[:8000])
		s.publish(events[7500:])
		pass(0)
		must(t, in.stop())
		s.purge(eventStream)

		start := time.Now()
		in = s.start()
		holds(t, in.result(), events)
		if shown := in.Status(); shown.Losses != 0 || shown.Events.Duplicate != 500 || time.Since(start) > time.Second {
			t.Errorf("after %v, %d losses and %+v", time.Since(start), shown.Losses, shown.Events)
		}
		past, err := in.Period(context.Background(), days(2, 4))
		must(t, err)
		holds(t, past, within(events, days(2, 4)))
	})
}

func TestEventsThatLeftTheStreamUnreadAreAlerted(t *testing.T) {
	atSite(t, plain, func(t *testing.T, s *site) {
		s.start().kill() // its only checkpoint is from before any message
		s.publish(sky(1, 100, days(0, 1)))
		s.purge(eventStream)
		in := s.start()
		if pass(2 * time.Second); in.Status().Losses != 1 || in.firing("events-lost") == nil {
			t.Errorf("%d losses, and the alerts %v", in.Status().Losses, in.Status().Alerts)
		}
	})
}

func TestAnOutageIsShownAlertedAndMadeUpFor(t *testing.T) {
	atSite(t, plain+"alerts: {health: {broker-down: {above: 5s}}}", func(t *testing.T, s *site) {
		in := s.start()
		pass(time.Second)
		in.link.Cut()
		events := sky(1, 300, days(0, 3))
		s.publish(events)
		pass(20 * time.Second)
		contains(t, in.Status().Error, "not connected")
		in.link.Mend()
		pass(2 * refit)
		holds(t, in.result(), events)
		wantNotices(t, s, "broker-down", alerts.NoticeFired, alerts.NoticeResolved)
		wantNotices(t, s, "storage-failing")
		if shown := in.Status(); shown.Error != "" || shown.Stalled != "" {
			t.Errorf("the error %q or %q stays", shown.Error, shown.Stalled)
		}
	})
}

// counted leaves a stopped monitor with events and an exclusion, and returns the events that count.
func counted(s *site) []event.Event {
	in := s.start()
	events := sky(1, 1000, days(0, 10))
	s.publish(events)
	pass(time.Second)
	in.exclude(accumulate.Exclusion{Period: days(0, 2)})
	must(s.t, in.stop())
	return within(events, days(2, 10))
}

func TestANewCutIsRefusedUntilAWayIsChosen(t *testing.T) {
	later := sky(2, 400, days(10, 14))
	for name, c := range map[string]struct {
		how    state.Recovery
		purged bool
		want   func(old []event.Event) []event.Event
	}{
		"rebuild":      {state.Rebuild, false, passingCut},
		"keep history": {state.KeepHistory, false, slices.Clone[[]event.Event]},
		"start afresh": {state.StartAfresh, true, func([]event.Event) []event.Event { return nil }},
	} {
		t.Run(name, func(t *testing.T) {
			atSite(t, plain, func(t *testing.T, s *site) {
				old := counted(s)
				s.settings += zenithCut
				if c.purged {
					s.purge(eventStream)
					contains(t, s.refusal(state.Rebuild), "--start-afresh", "too little for --rebuild")
				} else {
					contains(t, s.refusal(state.Refuse), "zenith changed from no cut to [0, 60] degrees", "--rebuild ", "--keep-history")
				}
				s.publish(later)
				in := s.recover(c.how)
				want := slices.Concat(c.want(old), passingCut(later))
				holds(t, in.result(), want)
				pass(time.Second)
				shown := in.Status()
				if len(shown.Exclusions) != 1 || len(shown.Changes) != 1 || shown.Changes[0].Kind != status.ChangeOfSettings {
					t.Errorf("the exclusions are %v, and the changes %v", shown.Exclusions, shown.Changes)
				}
				must(t, in.stop())
				holds(t, s.recover(state.StartAfresh).result(), want) // with no obstacle, a way changes nothing
			})
		})
	}
}

func TestARebuildKeepsAFiringAlertsEpisode(t *testing.T) {
	atSite(t, oneRule, func(t *testing.T, s *site) {
		in := s.start()
		s.publish(suppressed(1, 4000, days(0, 10)))
		pass(refit)
		must(t, in.stop())
		s.settings += zenithCut
		s.recover(state.Rebuild)
		pass(refit)
		wantNotices(t, s, "tp", alerts.NoticeFired)
	})
}

func TestSettingsThatASummaryCanFollowNeedNoDecision(t *testing.T) {
	atSite(t, plain, func(t *testing.T, s *site) {
		old := counted(s)
		s.settings = `analysis: {emin: 20, resolution: {p1: 0}, models: [P], breaks: {count: none}}
input: {revisions: true}
windows: [{name: day, duration: 24h}, {name: recent, events: 50}, {name: run, per_run: true}]`
		in := s.start()
		pass(time.Second)
		if n := len(where(old, func(e event.Event) bool { return e.Energy >= 20 })); in.result().N != int64(n) {
			t.Errorf("%d events are above the new Emin, want %d", in.result().N, n)
		}
		contains(t, fmt.Sprint(in.Status().Changes), "analysis.emin from 10 to 20", "input.revisions", "window day set to", "to 50 events", "window run set to per run")
	})
}

// drop removes the newest n messages of one kind from the stored state.
func (s *site) drop(kind string, n int) {
	ctx := context.Background()
	held, err := s.JS.Stream(ctx, "CRMON_STATE")
	must(s.t, err)
	for range n {
		var last *jetstream.RawStreamMsg
		last, err = held.GetLastMsgForSubject(ctx, "_crmon.state.default."+kind)
		if err != nil {
			return
		}
		must(s.t, held.DeleteMsg(ctx, last.Sequence))
	}
}

func TestDamageIsPassedOverOrRefused(t *testing.T) {
	atSite(t, plain+"windows: []", func(t *testing.T, s *site) {
		in := s.start()
		events := sky(1, 5000, days(0, 10))
		s.publish(events)
		pass(2 * refit)
		must(t, in.stop())

		s.drop("head", 1)
		in = s.start()
		holds(t, in.result(), events)
		contains(t, in.log.String(), "passing over the checkpoint")
		must(t, in.stop())

		s.drop("chunk", 9)
		contains(t, s.refusal(state.Refuse), "the rolling store is damaged in every checkpoint", "only the last 904 events")
		in = s.recover(state.KeepHistory)
		holds(t, in.result(), events)
		must(t, in.stop())

		s.drop("head", 99)
		contains(t, s.refusal(state.KeepHistory), "every checkpoint is damaged")
		s.purge("CRMON_STATE")
		contains(t, s.refusal(state.Refuse), "it has results, but its checkpoints are gone")
		holds(t, s.recover(state.Rebuild).result(), events)
	})
}

func TestTheStoreIsReadWithTheEventsSinceItsCheckpoint(t *testing.T) {
	atSite(t, plain+zenithCut, func(t *testing.T, s *site) {
		want, later := passingCut(counted(s)), sky(2, 100, days(10, 11))
		s.publish(later)
		ctx, log := context.Background(), slog.New(slog.DiscardHandler)
		broker := s.attach()
		store, err := state.ReadStore(ctx, broker, "default", log)
		must(t, err)
		if got := slices.Collect(store.Events()); !slices.Equal(got, slices.Concat(want, passingCut(later))) {
			t.Errorf("the store has %d events", len(got))
		}
		_, err = state.ReadStore(ctx, broker, "other", log)
		contains(t, fmt.Sprint(err), `nothing is stored for a monitor named "other"`)
	})
}
