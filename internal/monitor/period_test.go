package monitor_test

import (
	"context"
	"slices"
	"testing"

	"crmon/accumulate"
	"crmon/event"
)

func TestAPeriodsTimelineAndRateHoldItsEventsAlone(t *testing.T) {
	const settings = plain + `store: {events: 1000}
windows: []
monitors:
  - {name: north, subject: crmon.events.north}
  - {name: south, subject: crmon.events.south}
  - {name: both, combine: [north, south]}
`
	atSite(t, settings, func(t *testing.T, s *site) {
		ctx, first := context.Background(), s.start()
		north, south := sky(1, 4000, days(0, 40)), sky(2, 800, days(0, 40))
		s.publishOn("crmon.events.north", north)
		s.publishOn("crmon.events.south", south)
		pass(refit)
		first.exclude(accumulate.Exclusion{Period: days(14, 16)})
		counted := where(north, func(e event.Event) bool { return !days(14, 16).Contains(e.Time) })

		second := s.start()
		pass(3 * refit) // it is handed one of the monitors
		for _, in := range []*instance{first, second} {
			for _, p := range []accumulate.Period{days(10, 35), {From: date(38)}, days(50, 60)} {
				for name, events := range map[string][]event.Event{"north": counted, "both": slices.Concat(counted, south)} {
					events = where(events, func(e event.Event) bool { return p.Contains(e.Time) })
					timeline, err := in.named(name).TimelineIn(ctx, p)
					must(t, err)
					last := int64(0)
					for _, point := range timeline.Points {
						last = point.N
						want := len(within(events, accumulate.Period{To: point.Time}))
						if !point.Time.After(p.From) || point.N != int64(want) {
							t.Errorf("%s in %v has %d events at %v, want %d", name, p, point.N, point.Time, want)
						}
					}
					if last != int64(len(events)) {
						t.Errorf("%s in %v ends with %d events, want %d", name, p, last, len(events))
					}
				}

				rates, err := in.RatesIn(ctx, p)
				must(t, err)
				var sum int64
				for _, r := range rates {
					sum += r.N
				}
				inPeriod := func(e event.Event) bool { return p.Contains(e.Time) }
				input, _, err := in.EventsIn(ctx, p, false)
				if must(t, err); sum != int64(len(where(north, inPeriod))) || // the rate shows excluded events too
					input.Summary.CountFrom(0) != int64(len(where(counted, inPeriod))) {
					t.Errorf("in %v the rates hold %d events, and the input %d", p, sum, input.Summary.CountFrom(0))
				}
			}
		}
	})
}

func TestAPreviewCoversEveryBand(t *testing.T) {
	atSite(t, plain+"monitors: [{name: sky, bands: {field: zenith, edges: [0, 30, 90]}}]", func(t *testing.T, s *site) {
		in := s.start()
		s.publish(sky(1, 1000, days(0, 10)))
		pass(2 * refit)
		c, err := in.named("sky").Without(context.Background(), accumulate.Exclusion{Period: days(2, 5), Reason: "HV"})
		if must(t, err); c.Then.N != 700 || c.Now.N != 1000 || resultOf(in.named("sky"), accumulate.All).N != 1000 {
			t.Errorf("without 3 of 10 days there would be %d events", c.Then.N)
		}
	})
}
