package monitor_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"crmon/accumulate"
	"crmon/analysis"
	"crmon/event"
	"crmon/internal/input/message"
	"crmon/internal/monitor/state"
)

// publishWith sends each event with the members that others gives it, such as `,"dec":3`.
func (s *site) publishWith(events []event.Event, others func(event.Event) string) {
	var out []message.Outgoing
	for _, e := range events {
		out = append(out, message.Outgoing{Event: e, Others: []byte(others(e))})
	}
	s.send(subject, message.AppendMessage(nil, out, nil))
}

// declination is from -90 to 70, by the zenith angle.
func declination(e event.Event) float64 { return math.Floor(2*e.Zenith) - 90 }

func withDeclination(e event.Event) string { return fmt.Sprintf(`,"dec":%g`, declination(e)) }

func TestACutIsStatedWithWhatItRemovedAndWhatItCouldNotJudge(t *testing.T) {
	atSite(t, plain+"where: dec < -15\ninput: {revisions: true}", func(t *testing.T, s *site) {
		in, events := s.start(), sky(1, 400, days(0, 4))
		south := where(events, func(e event.Event) bool { return declination(e) < -15 })
		s.publishWith(events, withDeclination)
		pass(refit)
		s.publishWith(sky(2, 7, days(4, 5)), func(event.Event) string { return `,"decl":-40` })
		pass(refit)
		holds(t, in.result(), south)
		want := analysis.CutCounts{Where: "dec < -15", Read: 407, Removed: int64(400 - len(south)), Missing: 7}
		if got := in.result().Cut; got == nil || *got != want || in.Status().Events.Cut != want.Removed+7 {
			t.Errorf("the result states %+v, want %+v", got, want)
		}
		contains(t, fmt.Sprint(in.result().Warnings), "7 events are left out", "lacked dec, and had the fields id, time, energy, zenith, decl")

		// A revision that fails the cut takes its event out, and one that does not give the field leaves it as it was.
		s.publishWith(south[:3], func(event.Event) string { return `,"dec":10` })
		s.publish(south[2:5])
		pass(refit)
		holds(t, in.result(), south[3:])
	})
}

func TestAChangedCutIsNeverMixedUnsaid(t *testing.T) {
	atSite(t, plain+"where: dec < -15", func(t *testing.T, s *site) {
		in, events := s.start(), sky(1, 400, days(0, 4))
		below := func(limit float64, events []event.Event) []event.Event {
			return where(events, func(e event.Event) bool { return declination(e) < limit })
		}
		s.publishWith(events[:200], withDeclination)
		pass(refit)
		must(t, in.stop())
		s.settings = plain + "where: (dec<-15)"
		must(t, s.start().stop())

		s.settings = plain + "where: dec < 0"
		contains(t, s.refusal(state.Refuse), `changed from "(dec<-15)" to "dec < 0"`, "--rebuild", "--keep-history")
		in = s.recover(state.KeepHistory)
		s.publishWith(events[200:], withDeclination)
		pass(refit)
		must(t, in.stop())
		in = s.start()
		holds(t, in.result(), append(below(-15, events[:200]), below(0, events[200:])...))
		contains(t, fmt.Sprint(in.result().Warnings), "not all cut alike", `had "(dec<-15)"`)
		must(t, in.stop())

		in = s.recover(state.Rebuild)
		pass(refit)
		holds(t, in.result(), below(0, events))
		if r := in.result(); strings.Contains(fmt.Sprint(r.Warnings), "alike") || r.Cut.Read != 400 {
			t.Errorf("after a rebuild the result has %+v and %q", r.Cut, r.Warnings)
		}
	})
}

func TestBandsDivideTheEventsAndTheExposure(t *testing.T) {
	settings := "analysis: {emin: 10, resolution: {p1: 0}, models: [P], breaks: {count: 0}, exposure: {total: 1000}}\n" +
		"monitors: [{name: sky, bands: {field: dec, edges: [-90, -40, 0, 50], shares: [0.3, 0.25, 0.3]}}]"
	atSite(t, settings, func(t *testing.T, s *site) {
		in, events := s.start(), sky(1, 900, days(0, 9))
		check := func(events []event.Event) {
			t.Helper()
			pass(3 * refit)
			for i, band := range [][3]float64{{-90, -41, 300}, {-40, -1, 250}, {0, 50, 300}} {
				r := resultOf(in.named(fmt.Sprint("sky-", i+1)), accumulate.All)
				holds(t, r, where(events, func(e event.Event) bool { return declination(e) >= band[0] && declination(e) <= band[1] }))
				if len(events) == 900 && math.Abs(r.SpectrumFit.Exposure-band[2]) > 1e-9 {
					t.Errorf("band %d has the exposure %g, want %g", i+1, r.SpectrumFit.Exposure, band[2])
				}
			}
			if want := len(where(events, func(e event.Event) bool { return declination(e) <= 50 })); in.result().N != int64(want) {
				t.Errorf("the bands add up to %d, want %d", in.result().N, want)
			}
		}
		s.publishWith(events, withDeclination)
		check(events)
		if r := in.result(); r.Cut == nil || r.Cut.InNoBand != 900-r.N || r.Cut.Bands != "-90 ≤ dec ≤ 50" {
			t.Errorf("%d events are in bands, and the result states %+v", r.N, r.Cut)
		}

		x := in.exclude(accumulate.Exclusion{Period: days(0, 2)})
		check(within(events, days(2, 9)))
		if shown := in.Status().Exclusions; len(shown) != 1 || shown[0].Events != x.Events || x.Events != in.result().Excluded {
			t.Errorf("the exclusion %+v is shown as %+v, and removes %d", x, shown, in.result().Excluded)
		}
		in.takeBack(x.ID)
		check(events)
	})
}
