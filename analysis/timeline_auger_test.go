package analysis

import (
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"crmon/accumulate"
	"crmon/event"
	"crmon/internal/dev/testenv"
)

var augerSettings = Settings{Emin: 32, Detector: Detector{Resolution: Resolution{P1: 0.08}}}

// augersEvents are the 2,635 of the Pierre Auger Collaboration, ApJ 935, 170.
func augersEvents(t testing.TB) (events []event.Event) {
	text, err := os.ReadFile(testenv.Shared(t, "data/AugerApJS2022_Yr_JD_UTC_Th_Ph_RA_Dec_E_Expo.dat"))
	if err != nil {
		t.Fatal(err)
	}
	for _, line := range strings.Split(strings.TrimSpace(string(text)), "\n")[1:] {
		fields := strings.Fields(line)
		seconds, _ := strconv.ParseInt(fields[2], 10, 64)
		energy, _ := strconv.ParseFloat(fields[7], 64)
		events = append(events, event.Event{Energy: energy, Time: time.Unix(seconds, 0)})
	}
	return events
}

func inputUntil(events []event.Event, emin float64, until time.Time) Input {
	summary := accumulate.NewSummary(emin)
	for _, e := range events {
		if e.Time.Before(until) {
			summary.Add(e.Energy)
		}
	}
	return Input{Summary: summary}
}

func TestAugersSuppressionIsRobustAndHasItsDates(t *testing.T) {
	events := augersEvents(t)
	timeline := timelineOf(t, nil, TimelineSet{accumulate.Collect(32, slices.Values(events)), augerSettings})
	t.Logf("%d points from %d fits; first at 5σ: %v", len(timeline.Points), len(timeline.fitted), timeline.First5Sigma)
	// An analysis after each of the 2,635 events gave these. Anytime is at 5σ for one event in June 2018, and then not until July.
	for name, at := range map[string]string{
		"lr": "2013-05-29 00:44:42", "lr_robust": "2013-11-29 19:59:40", "tp": "2017-05-10 01:31:51", "tp_robust": "2018-06-14 08:31:37",
		"anytime": "2018-06-14 08:31:37", "anytime_robust": "2019-10-31 04:10:41",
	} {
		want, _ := time.Parse(time.DateTime, at)
		if p := timeline.Passages[name]; !p.After.Equal(want) || !p.Time.Equal(want.Add(time.Second)) || !timeline.First5Sigma[name].Equal(p.Time) {
			t.Errorf("%s first passes at %+v, want the second after %s", name, p, at)
		}
	}
	var r Result
	for i, p := range timeline.Points {
		if i%10 != 0 && i < len(timeline.Points)-1 {
			continue
		}
		r = Analyze(inputUntil(events, 32, p.Time), augerSettings)
		for _, track := range timelineTracks {
			sigma, _ := r.Read(track.Query)
			near(t, track.name()+" on "+p.Time.String(), track.of(p), sigma, 1e-6)
		}
	}
	if r.N != 2635 || *r.Robust.LR < 6 || *r.Robust.TP < 5 || *r.Robust.Margin < 0.1 || r.Outliers.Flagged() {
		t.Errorf("all events: %s Margin %g, outliers %+v", r.Verdict(), *r.Robust.Margin, r.Outliers)
	}
	for energy, flagged := range map[float64]bool{244: false, 3000: true} {
		in := inputUntil(events, 32, time.Now())
		if in.Summary.Add(energy); Analyze(in, augerSettings).Outliers.Flagged() != flagged {
			t.Errorf("an event at %g EeV is flagged: %t", energy, !flagged)
		}
	}
}

// BenchmarkTimeline gives the cost of 200 points over 20 years, in cold refits of all the events.
func BenchmarkTimeline(b *testing.B) {
	s := Settings{Emin: 1, Detector: smeared, Systematic: Systematic{P1: 0.05, P2: 0.1}}
	for name, sp := range map[string]Spectrum{"suppressed": {Model: DP, Gamma: 2.75, ECut: 10, Delta: 4.75}, "pure": pureLaw} {
		var events []event.Event
		rng := rand.New(rand.NewPCG(1, 1))
		for i, energy := range draw(b, rng, sp, smeared, 14600) {
			events = append(events, event.Event{Energy: energy, Time: firstDay.Add(time.Duration(i) * 12 * time.Hour)})
		}
		history, all := accumulate.Collect(1, slices.Values(events)), inputUntil(events, 1, firstDay.AddDate(30, 0, 0))
		b.Run(name+"/timeline", func(b *testing.B) {
			for b.Loop() {
				timeline, err := NewTimeline(nil, TimelineSet{history, s})
				if err != nil {
					b.Fatal(err)
				}
				b.ReportMetric(float64(len(timeline.fitted)), "fits")
			}
		})
		b.Run(name+"/100-refits", func(b *testing.B) {
			for b.Loop() {
				for range 100 {
					Analyze(all, s)
				}
			}
		})
	}
}
