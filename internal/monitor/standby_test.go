package monitor_test

import (
	"context"
	"errors"
	"slices"
	"testing"
	"time"

	"crmon/accumulate"
	"crmon/alerts"
	"crmon/internal/monitor/status"
)

func TestAStandbyShowsAndAsksTheHolder(t *testing.T) {
	atSite(t, plain+"windows: [{name: recent, events: 200}]", func(t *testing.T, s *site) {
		ctx, holder, standby := context.Background(), s.start(), s.start()
		events := sky(1, 1000, days(0, 10))
		s.publish(events)
		s.send(subject, []byte("no event"))
		pass(refit + time.Second)
		shown := standby.Status()
		if shown.Active || shown.Holder != holder.broker.Instance() || len(shown.Rejected) != 1 {
			t.Errorf("the standby shows %+v", shown)
		}
		holds(t, standby.result(), events)

		x := standby.exclude(accumulate.Exclusion{Period: days(0, 2)})
		holds(t, holder.result(), within(events, days(2, 10)))
		past, err := standby.Period(ctx, days(1, 5))
		must(t, err)
		holds(t, past, within(events, days(2, 5)))
		input, settings, err := standby.Window(ctx, "recent", false)
		must(t, err)
		if !input.Sliding || input.Summary.Count() != 200 || input.Before.Count() != 600 || settings.Emin != emin {
			t.Errorf("the window is %+v", input)
		}
		input, _, err = standby.Window(ctx, "all", false)
		if must(t, err); input.Sliding || input.Origin.Unexcluded.Count() != 1000 {
			t.Errorf("the window all is %+v", input)
		}
		standby.takeBack(x.ID)

		_, notFound := standby.TakeBack(ctx, x.ID, "expert")
		_, notFiring := standby.Acknowledge(ctx, "none", alerts.Ack{By: "Ada"})
		_, invalid := standby.AcceptRate(ctx, alerts.Ack{By: "Ada"})
		if !errors.Is(notFound, status.ErrNotFound) || !errors.Is(notFiring, alerts.ErrNotFiring) || !errors.Is(invalid, status.ErrInvalid) {
			t.Errorf("the errors lose their kinds: %v; %v; %v", notFound, notFiring, invalid)
		}
		answer, err := standby.broker.Lease("default").Call(ctx, []byte(`{"of_a_later_version": {}}`))
		must(t, err)
		contains(t, string(answer), "runs a version of crmon that can't do this")
	})
}

func TestAStandbyTakesOverAndTheFormerHolderIsShutOut(t *testing.T) {
	atSite(t, oneRule, func(t *testing.T, s *site) {
		first, second := s.start(), s.start()
		events := suppressed(1, 4000, days(0, 10))
		s.publish(events[:3000])
		pass(refit + 8*time.Second)
		if second.Status().Active {
			t.Fatal("the standby took a monitor that is held")
		}
		first.link.Cut()
		s.publish(events[3000:])
		if pass(time.Second); second.Status().Active {
			t.Error("the standby did not wait a third of the lease")
		}
		second.await("the standby runs", 3*time.Second, func() bool { return second.Status().Active })
		pass(refit)
		holds(t, second.result(), events)

		first.link.Mend()
		pass(2 * refit)
		if shown := first.Status(); shown.Active || shown.Holder != second.broker.Instance() || !second.Status().Active {
			t.Errorf("the former holder shows %+v", shown)
		}
		wantNotices(t, s, "tp", alerts.NoticeFired)

		must(t, second.stop()) // which frees the lease
		first.await("the first runs again", time.Second, func() bool { return first.Status().Active })
		pass(time.Second)
		holds(t, first.result(), events)
	})
}

func TestInstancesShareTheMonitorsAndACombinationReachesBoth(t *testing.T) {
	atSite(t, twoDetectors+"  - {name: east, subject: crmon.events.east}", func(t *testing.T, s *site) {
		first := s.start()
		north, south := sky(1, 400, days(0, 10)), sky(2, 400, days(0, 10))
		for i := range south {
			south[i].Energy *= 2
		}
		s.publishOn("crmon.events.north", north)
		s.publishOn("crmon.events.south", south)
		second := s.start()
		held := func(in *instance) (names []string) {
			for _, m := range in.monitors {
				if m.Status().Active {
					names = append(names, m.Name())
				}
			}
			return names
		}
		if pass(2 * time.Second); len(held(second)) != 1 {
			t.Errorf("at first it takes %v", held(second))
		}
		pass(15 * time.Second)
		shared := held(second)
		if pass(8 * time.Second); len(shared) != 2 || len(held(first)) != 2 || !slices.Equal(held(second), shared) {
			t.Errorf("they hold %v and %v, and before that %v", held(first), held(second), shared)
		}
		for _, in := range []*instance{first, second} {
			timeline, err := in.named("both").Timeline(context.Background())
			must(t, err)
			if r := resultOf(in.named("both"), "all"); r.N != 800 || timeline.Points[len(timeline.Points)-1].N != 800 {
				t.Errorf("the combination holds %d events (%s)", r.N, r.Reason)
			}
		}
	})
}
