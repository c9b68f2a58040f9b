package monitor_test

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"crmon/accumulate"
	"crmon/analysis"
	"crmon/event"
	"crmon/internal/monitor/state"
)

func arrivedSince(t *testing.T, r *analysis.Result, since time.Time, n int64) {
	t.Helper()
	if r.EventsSince == nil || *r.EventsSince != n || r.SettingsSince.Sub(since).Abs() > time.Second || len(r.SettingsHash) != 12 {
		t.Errorf("%s of %s has %s, want %d events since %s", r.Window, r.Monitor, asJSON(r.Provenance), n, since)
	}
}

func TestSettingsKeepTheirDateUntilTheyChange(t *testing.T) {
	const window = "windows: [{name: recent, events: 250}]\n"
	atSite(t, plain+window, func(t *testing.T, s *site) {
		first, in := time.Now(), s.start()
		s.publish(sky(1, 300, days(0, 10)))
		pass(time.Hour / 60)
		hash := in.result().SettingsHash
		arrivedSince(t, in.result(), first, 300)

		// These are read again after the crash, and the rules change no number.
		s.publish(sky(2, 100, days(10, 20)))
		in.kill()
		s.settings += "alerts: {established: true}\n"
		in = s.start()
		pass(refit)
		arrivedSince(t, in.result(), first, 400)
		if in.result().SettingsHash != hash {
			t.Error("the hash has changed with the rules")
		}

		// These arrive before the change, though they are read after it.
		must(t, in.stop())
		s.publish(sky(3, 50, days(20, 30)))
		pass(time.Minute)
		s.settings = strings.Replace(plain, "emin: 10", "emin: 10, tolerance: 0.05", 1) + window
		second := time.Now()
		in = s.start()
		s.publish(sky(4, 200, days(30, 40)))
		pass(refit)
		arrivedSince(t, in.result(), second, 200)
		arrivedSince(t, resultOf(in.Monitor, "recent"), second, 200)
		if in.result().SettingsHash == hash || in.result().N != 650 {
			t.Errorf("the hash is still %s, or there are not 650 events", hash)
		}
		past, err := in.Period(context.Background(), days(0, 20))
		must(t, err)
		arrivedSince(t, past, second, 0)

		in.exclude(accumulate.Exclusion{Period: days(30, 35), Reason: "storm"})
		arrivedSince(t, in.result(), second, 100)

		must(t, in.stop())
		in = s.recover(state.Rebuild)
		pass(refit)
		arrivedSince(t, in.result(), second, 100)
	})
}

const twoSites = plain + `monitors:
  - {name: a, subject: crmon.events.a}
  - {name: b, subject: crmon.events.b}
  - {name: both, combine: [a, b]%s}
`

func TestACombinationDatesFromItsOwnSettings(t *testing.T) {
	atSite(t, fmt.Sprintf(twoSites, ""), func(t *testing.T, s *site) {
		first, in := time.Now(), s.start()
		s.publishOn("crmon.events.a", sky(1, 300, days(0, 10)))
		s.publishOn("crmon.events.b", sky(2, 200, days(0, 10)))
		pass(time.Minute)
		arrivedSince(t, resultOf(in.named("both"), "all"), first, 500)

		must(t, in.stop())
		s.settings = fmt.Sprintf(twoSites, ", analysis: {tolerance: 0.05}")
		second := time.Now()
		in = s.start()
		s.publishOn("crmon.events.b", sky(3, 70, days(10, 20)))
		pass(2 * refit)
		arrivedSince(t, resultOf(in.named("both"), "all"), second, 70)
		arrivedSince(t, resultOf(in.named("b"), "all"), first, 270)
	})
}

func TestACombinationRefusesEventsThatBothMembersCount(t *testing.T) {
	atSite(t, fmt.Sprintf(twoSites, ""), func(t *testing.T, s *site) {
		in := s.start()
		both := in.named("both")
		a, b := sky(1, 3000, days(0, 10)), sky(2, 3000, days(0, 10))
		for i := range b {
			b[i].ID = a[i].ID // they merely coincide, as the times do
		}
		s.publishOn("crmon.events.a", a)
		s.publishOn("crmon.events.b", b)
		pass(2 * refit)
		if r := resultOf(both, "all"); r.N != 6000 {
			t.Fatalf("%d events: %s", r.N, r.Reason)
		}

		shared := where(sky(3, 20, days(10, 11)), func(e event.Event) bool { return e.Energy < 30 })
		s.publishOn("crmon.events.a", shared)
		s.publishOn("crmon.events.b", shared)
		pass(2 * refit)
		contains(t, resultOf(both, "all").Reason, "monitors a and b overlap", fmt.Sprint(len(shared), " events with the same time and energy"))
		if _, err := both.Timeline(context.Background()); err == nil {
			t.Error("the timeline counts them twice")
		}

		in.Monitor = in.named("b")
		in.exclude(accumulate.Exclusion{Period: days(10, 11), Reason: "they are a's"})
		pass(2 * refit)
		if r := resultOf(both, "all"); r.N != int64(6000+len(shared)) {
			t.Errorf("%d events: %s", r.N, r.Reason)
		}
	})
}

func TestZenithBandsCountAnEventOnTheirEdgeOnce(t *testing.T) {
	const bands = plain + "monitors: [{name: low, zenith: {max: 60}}, {name: high, zenith: {min: 60}}"
	events := sky(1, 600, days(0, 10))
	for i := range events {
		events[i].Exposure = float64(i + 1)
		if i%100 == 0 {
			events[i].Zenith = 60
		}
	}
	atSite(t, bands+"]", func(t *testing.T, s *site) {
		in := s.start()
		s.publish(events[:200])
		pass(refit)
		must(t, in.stop())

		// Two events on the edge were counted by both before they were combined.
		s.settings = bands + ", {name: both, combine: [low, high]}]"
		in = s.start()
		s.publish(events[200:])
		pass(2 * refit)
		contains(t, fmt.Sprint(in.result().Warnings), "also counts 2 events at exactly 60°", "an analysis.exposure of its own")

		must(t, in.stop())
		in = s.recover(state.Rebuild)
		pass(2 * refit)
		r := resultOf(in.named("both"), "all")
		if r.N != 600 || slices.ContainsFunc(r.Warnings, func(w string) bool { return strings.Contains(w, "exactly 60°") }) {
			t.Errorf("%d events of 600: %s %v", r.N, r.Reason, r.Warnings)
		}
	})
}

func asJSON(v any) []byte {
	data, _ := json.Marshal(v)
	return data
}

func TestAPeriodThatIsOverHasNoForecast(t *testing.T) {
	atSite(t, "analysis: {emin: 10, resolution: {p1: 0}, errors: none, breaks: none}\n", func(t *testing.T, s *site) {
		in := s.start()
		s.publish(suppressed(1, 60, days(0, 10)))
		pass(refit)
		for _, over := range []bool{false, true} {
			r, err := in.Period(context.Background(), days(0, 10))
			if must(t, err); r.N != 60 || (r.Forecast == nil) != over {
				t.Errorf("over: %t, but %d events have the forecast %+v", over, r.N, r.Forecast)
			}
			s.publish(sky(2, 1, days(10, 11)))
			pass(refit)
		}
	})
}

func TestATakeoverKeepsTheDateOfTheSettings(t *testing.T) {
	atSite(t, plain, func(t *testing.T, s *site) {
		first, holder := time.Now(), s.start()
		s.publish(sky(1, 300, days(0, 10)))
		pass(time.Minute)
		standby := s.start()
		s.publish(sky(2, 100, days(10, 20)))
		holder.kill()
		standby.await("the takeover", time.Minute, func() bool { return standby.Status().Active })
		pass(refit)
		arrivedSince(t, standby.result(), first, 400)
	})
}
