package monitor_test

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"testing"
	"time"

	"crmon/accumulate"
	"crmon/analysis"
	"crmon/event"
	"crmon/internal/monitor/status"
)

func TestEachWindowHoldsItsEvents(t *testing.T) {
	settings := plain + `zenith: {max: 60}
windows: [{name: recent, events: 200}, {name: day, duration: 48h}, {name: run, per_run: true}]`
	atSite(t, settings, func(t *testing.T, s *site) {
		in := s.start()
		events := sky(1, 1200, days(0, 10))
		for i := range events {
			events[i].Run = fmt.Sprint(1 + i/500)
		}
		low := event.Event{ID: "low", Time: events[1199].Time, Energy: 5, Zenith: 30, Run: "3"}
		s.publish(append(slices.Clone(events), low))
		kept := where(events, func(e event.Event) bool { return e.Zenith <= 60 })
		s.publish(kept[:7])
		s.send(subject, []byte("no event"))
		pass(refit)

		holds(t, in.result(), kept)
		holds(t, resultOf(in.Monitor, "recent"), kept[len(kept)-200:])
		holds(t, resultOf(in.Monitor, "run"), where(kept, func(e event.Event) bool { return e.Run == "3" }))
		holds(t, resultOf(in.Monitor, "day"), where(kept, func(e event.Event) bool { return low.Time.Sub(e.Time) < 48*time.Hour }))
		if r := resultOf(in.Monitor, "run"); r.Run != "3" || r.Monitor != "default" || r.Window != "run" || r.Version == "" {
			t.Errorf("the result is of run %q, monitor %q, window %q and version %q", r.Run, r.Monitor, r.Window, r.Version)
		}
		shown, n := in.Status(), int64(len(kept))
		want := status.EventCounts{Accepted: n, BelowEmin: 1, Cut: 1200 - n, Duplicate: 7, Rejected: 1}
		if shown.Events != want || shown.StoreEvents != n+1 || len(shown.Rejected) != 1 || shown.LastEvent.IsZero() {
			t.Errorf("the counts are %+v with %d in the store, want %+v", shown.Events, shown.StoreEvents, want)
		}
		if !shown.Active || shown.Holder != in.broker.Instance() || shown.Error != "" || shown.Lag != 0 {
			t.Errorf("the status is %+v", shown)
		}
	})
}

func TestAWindowOfTimeEmptiesWithoutNewEvents(t *testing.T) {
	atSite(t, plain+"windows: [{name: short, duration: 12s}]", func(t *testing.T, s *site) {
		in := s.start()
		events := sky(1, 150, accumulate.Period{From: time.Now().Add(-time.Second), To: time.Now()})
		s.publish(events)
		pass(refit)
		holds(t, resultOf(in.Monitor, "short"), events)
		pass(2 * refit)
		holds(t, resultOf(in.Monitor, "short"), nil)
		holds(t, in.result(), events)
	})
}

func TestOnlyNewEventsCostAFitAndJoinTheHistory(t *testing.T) {
	atSite(t, plain, func(t *testing.T, s *site) {
		in := s.start()
		history := func() (n []int64) {
			kept, err := in.broker.History(context.Background(), "default", accumulate.All, 0)
			must(t, err)
			for _, r := range stored[analysis.Result](s, "CRMON_RESULTS", "crmon.results.default.all") {
				n = append(n, r.N)
			}
			if len(kept) != len(n) {
				t.Errorf("the history has %d results, and the stream %v", len(kept), n)
			}
			return n
		}
		heard, err := s.JS.Conn().SubscribeSync("crmon.results.default.all")
		must(t, err)
		s.publish(sky(1, 300, days(0, 3)))
		pass(refit)
		first := in.Status().Windows[0]
		pass(10 * time.Second)
		later := in.Status().Windows[0]
		if first.Refits != 2 || later.Refits != 2 || later.LastRefit.Sub(first.LastRefit) != 10*time.Second {
			t.Errorf("%d fits by %v, and %d by %v", first.Refits, first.LastRefit, later.Refits, later.LastRefit)
		}
		if !later.Result.Time.Equal(later.LastRefit) {
			t.Errorf("a result that is current at %v has the time %v", later.LastRefit, later.Result.Time)
		}
		if n, _, _ := heard.Pending(); n != 3 {
			t.Errorf("a subscriber heard %d results of 3 refits", n)
		}
		s.publish(sky(2, 100, days(3, 4)))
		pass(refit)
		if got := history(); !slices.Equal(got, []int64{0, 300, 400}) {
			t.Errorf("the kept results have %v events", got)
		}
	})
}

func TestMonitorsTakeTurnsToRefit(t *testing.T) {
	atSite(t, plain+"refit: {interval: 4s}\nmonitors: [{name: a}, {name: b}]", func(t *testing.T, s *site) {
		in := s.start()
		pass(9 * time.Second)
		a, b := in.named("a").Status().Windows[0].LastRefit, in.named("b").Status().Windows[0].LastRefit
		if apart := a.Sub(b).Abs(); apart.Round(time.Second) != 2*time.Second {
			t.Errorf("their refits are %v apart", apart)
		}
	})
}

func TestWarningsAboutTheEventsReachEveryResult(t *testing.T) {
	atSite(t, plain+"store: {events: 250}\nwindows: [{name: recent, events: 250}]", func(t *testing.T, s *site) {
		in := s.start()
		events := sky(1, 300, days(0, 3))
		for i := range events {
			events[i].Zenith = 1.1
		}
		events[299].Energy = 5
		s.publish(events)
		pass(refit)
		past, err := in.Period(context.Background(), days(0, 2))
		must(t, err)
		for _, warnings := range [][]string{in.Status().Warnings, in.result().Warnings, past.Warnings} {
			contains(t, fmt.Sprint(warnings), "may be radians")
		}
		contains(t, fmt.Sprint(resultOf(in.Monitor, "recent").Warnings), "may be radians", "does not cover this window")
	})
}

func TestBreaksAreFoundBesideTheRefitsAndDroppedWithTheirEvents(t *testing.T) {
	atSite(t, "analysis: {resolution: {p1: 0}, models: [P], breaks: {count: 1}}\nwindows: []", func(t *testing.T, s *site) {
		in := s.start()
		s.publish(suppressed(1, 1000, days(0, 10)))
		pass(refit)
		if r := in.result(); r.SpectrumFit == nil || len(r.SpectrumFit.Features) != 1 {
			t.Fatalf("the spectrum is %+v", r.SpectrumFit)
		}
		past, err := in.Period(context.Background(), days(0, 5))
		if must(t, err); past.SpectrumFit == nil {
			t.Error("a period has no search for breaks")
		}
		before := *in.result().SpectrumFit
		in.exclude(accumulate.Exclusion{Period: days(0, 5)})
		if r := in.result(); r.SpectrumFit != nil && reflect.DeepEqual(*r.SpectrumFit, before) {
			t.Error("the result keeps the breaks of events that are excluded")
		}
		pass(refit)
		if r := in.result(); r.SpectrumFit == nil || reflect.DeepEqual(*r.SpectrumFit, before) {
			t.Errorf("the spectrum is not found again: %+v", r.SpectrumFit)
		}
	})
}

func TestThePastIsAnsweredFromStoreAndSlices(t *testing.T) {
	atSite(t, plain+"store: {events: 500}\nwindows: [{name: recent, events: 100}]", func(t *testing.T, s *site) {
		ctx, in := context.Background(), s.start()
		events := sky(1, 6000, days(0, 20))
		s.publish(events)
		pass(refit)
		r, err := in.Period(ctx, days(3, 17))
		must(t, err)
		holds(t, r, within(events, days(3, 17)))
		if r.Window != accumulate.All || r.Monitor != "default" || !r.Time.Equal(time.Now()) {
			t.Errorf("the result is of window %q, monitor %q and %v", r.Window, r.Monitor, r.Time)
		}
		if _, err := in.Period(ctx, days(5, 3)); !errors.Is(err, status.ErrInvalid) {
			t.Errorf("a period that ends before it starts gives %v", err)
		}

		rates, err := in.Rates(ctx)
		must(t, err)
		var n int64
		for _, point := range rates {
			n += point.N
		}
		if n != 6000 || rates[3].PerDay != 300 {
			t.Errorf("the rates count %d events, and %g a day", n, rates[3].PerDay)
		}

		lastN := func() int64 {
			timeline, err := in.Timeline(ctx)
			must(t, err)
			return timeline.Points[len(timeline.Points)-1].N
		}
		first, _ := in.Timeline(ctx)
		if again, _ := in.Timeline(ctx); again != first || lastN() != 6000 {
			t.Errorf("the timeline was computed again, or ends with %d events", lastN())
		}
		s.publish(sky(2, 300, days(20, 21)))
		if pass(refit); lastN() != 6300 {
			t.Errorf("after a refit the timeline ends with %d events", lastN())
		}
		if in.exclude(accumulate.Exclusion{Period: days(0, 1)}); lastN() != 6000 {
			t.Errorf("after an exclusion the timeline ends with %d events", lastN())
		}

		input, settings, err := in.Window(ctx, "recent", true)
		if must(t, err); len(input.Energies) != 100 || settings.Emin != emin {
			t.Errorf("the window gives %d energies and Emin %g", len(input.Energies), settings.Emin)
		}
		if _, _, err := in.Window(ctx, "other", false); !errors.Is(err, status.ErrNotFound) {
			t.Errorf("an unknown window gives %v", err)
		}
	})
}

const twoDetectors = plain + `monitors:
  - {name: north, subject: crmon.events.north}
  - {name: south, subject: crmon.events.south, analysis: {emin: 20}}
  - {name: both, combine: [north, south]}
`

func TestACombinationFollowsItsMembers(t *testing.T) {
	atSite(t, twoDetectors, func(t *testing.T, s *site) {
		ctx, in := context.Background(), s.start()
		north, south := sky(1, 400, days(0, 10)), sky(2, 1500, days(0, 10))
		for i := range north {
			north[i].Zenith = 1
		}
		s.publishOn("crmon.events.north", north)
		s.publishOn("crmon.events.south", south)
		south = where(south, func(e event.Event) bool { return e.Energy >= 20 })
		both := in.named("both")
		check := func(r *analysis.Result, north, south []event.Event) {
			t.Helper()
			if r.N != int64(len(north)+len(south)) || r.Joint == nil {
				t.Fatalf("the combination holds %d events, want %d and %d (%s)", r.N, len(north), len(south), r.Reason)
			}
			holds(t, r.Joint.Sets[0].Result, north)
			if set := r.Joint.Sets[1]; set.Name != "south" || set.Result.Emin != 20 || set.Result.N != int64(len(south)) {
				t.Errorf("the second set is %s, with Emin %g and %d events", set.Name, set.Result.Emin, set.Result.N)
			}
		}
		pass(refit)
		check(resultOf(both, "all"), north, south)
		contains(t, fmt.Sprint(resultOf(both, "all").Warnings), "north: the latest zenith angles")
		fits := both.Status().Windows[0].Refits
		if pass(refit); both.Status().Windows[0].Refits != fits {
			t.Error("the same events were fitted again")
		}

		past, err := both.Period(ctx, days(2, 9))
		must(t, err)
		check(past, within(north, days(2, 9)), within(south, days(2, 9)))
		timeline, err := both.Timeline(ctx)
		if must(t, err); timeline.Points[len(timeline.Points)-1].N != int64(len(north)+len(south)) {
			t.Errorf("the timeline ends with %+v", timeline.Points[len(timeline.Points)-1])
		}

		in.exclude(accumulate.Exclusion{Period: days(0, 2)})
		pass(refit)
		check(resultOf(both, "all"), within(north, days(2, 10)), south)

		_, excluding := both.Exclude(ctx, accumulate.Exclusion{Run: "1", Reason: "a test"}, false)
		_, rates := both.Rates(ctx)
		_, _, window := both.Window(ctx, "all", false)
		for _, err := range []error{excluding, rates, window} {
			if !errors.Is(err, status.ErrInvalid) {
				t.Errorf("asking a combination for events of its own gives %v", err)
			}
		}
	})
}

func TestRejectionsConflictsAndAStuckWindowRaiseAlerts(t *testing.T) {
	atSite(t, plain+"windows: [{name: run, per_run: true}]", func(t *testing.T, s *site) {
		in := s.start()
		events := sky(1, 60, days(0, 1))
		events[0].Run = "7"
		s.publish(events)
		events[3].Energy *= 2
		s.publish(events[3:4])
		for range 30 {
			s.send(subject, []byte(`{"energy": -1}`))
		}
		pass(2 * refit)
		for rule, part := range map[string]string{"many-rejected": "zero or negative", "id-conflicts": `"1.3"`, "window-stuck": "window run"} {
			if a := in.firing(rule); a == nil {
				t.Errorf("%s does not fire", rule)
			} else {
				contains(t, a.Summary, part)
			}
		}
		if shown := in.Status(); shown.Conflicts != 1 || shown.ConflictExamples[0].Energy != 2*shown.ConflictExamples[0].Counted {
			t.Errorf("%d conflicts: %+v", shown.Conflicts, shown.ConflictExamples)
		}
	})
}
