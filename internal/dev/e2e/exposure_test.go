//go:build unix

package e2e

import (
	"crmon/analysis"
	"crmon/event"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

func TestTheFluxIsNotBentByARestartAUnitOrAStop(t *testing.T) {
	t.Parallel()
	const settings = "input: {exposure_field: exposure}\nstore: {events: 500}\nwindows: []\nanalysis: {models: [P], exposure: {per_year: 365.25}}"
	for name, c := range map[string]struct {
		exposure func(i int) float64
		want     float64
		warns    string
	}{
		"each run starts from zero": {func(i int) float64 { return float64(1 + i%1000) }, 5000, ""},
		// The setting takes the field's place: 50 days, of the 80 from the first event to the last.
		"another unit": {func(i int) float64 { return float64(1+i) * math.Pow(1000, float64(i/3000)) }, 50, "unit had changed"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s, events := newSite(t, settings), daily(suppressed(5000), 100)
			for i := range events {
				events[i].Exposure = c.exposure(i)
				events[i].Time = events[i].Time.AddDate(0, 0, 30*(i/3000))
			}
			daemon := s.start()
			publish(t, daemon.nats, events)
			for source, r := range map[string]analysis.Result{"the daemon": daemon.searched("default/all", 5000), "analyze": s.analyze(events)} {
				warnings := strings.Join(r.Warnings, "\n")
				if math.Abs(r.SpectrumFit.Exposure-c.want) > 0.02 || !strings.Contains(warnings, c.warns) {
					t.Errorf("%s has the exposure %v, want %v, and warns:\n%s", source, r.SpectrumFit.Exposure, c.want, warnings)
				}
				if c.warns != "" {
					contains(t, warnings, "leaves out 30 days")
				}
			}
		})
	}
}

func TestWhatASettingReliesOnAndTheEventsLackIsSaidByBoth(t *testing.T) {
	t.Parallel()
	// The array doubles in size two thirds of the way through, which only its exposure explains.
	rows, rng, at := []string{"t,energy,expo"}, rand.New(rand.NewPCG(1, 1)), 1.6e9
	for i, e := range suppressed(3000) {
		at += rng.ExpFloat64() * 1000 / float64(1+i/2000)
		rows = append(rows, fmt.Sprintf("%.0f,%g,%d", at, e.Energy, i+1))
	}
	file := writeFile(t, "events.csv", strings.Join(rows, "\n"))

	c := newSite(t, "windows: [{name: run, per_run: true}]").start("--exposure-field", "expo")
	contains(t, c.publishFiles(file, "--time-field", "t"), "3,000 events came with no exposure", "--exposure-field", "no run, which a window with per_run")
	r := c.result("default/all", 3000)
	contains(t, strings.Join(r.Warnings, "\n"), "have no exposure, which input.exposure_field relies on")
	contains(t, c.output(), "events lack a field")
	if r.Rate != nil {
		t.Errorf("the rate is tested by time: %+v", r.Rate)
	}

	// The remedy that it names works.
	if out := c.publishFiles(file, "--time-field", "t", "--exposure-field", "expo", "--replace"); strings.Contains(out, "no exposure") {
		t.Errorf("with the flag, publish says: %s", out)
	}
	eventually(t, func() error {
		r = c.result("default/all", 3000)
		return expect(r.Rate != nil && r.Rate.ByExposure && !r.Warned("no_exposure"), "the rate is %+v, with %q", r.Rate, r.Warnings)
	})
}

func TestAFirstPassageOutlivesItsEventsAndARestart(t *testing.T) {
	t.Parallel()
	s, events := newSite(t, "store: {events: 3000}\nwindows: []"), daily(suppressed(13_000), 500)
	c := s.start()
	publish(t, c.nats, events[:3000])
	c.result("default/all", 3000)
	first := c.timeline("default").First5Sigma["tp"]
	n := slices.IndexFunc(events, func(e event.Event) bool { return !e.Time.Before(first) })
	for i := 100; i <= n; i++ {
		if passes := tailPower(events[:i], emin) >= 5; passes != (i == n) {
			t.Fatalf("the passage is at event %d (%v), and TP after %d is %v", n, first, i, tailPower(events[:i], emin))
		}
	}
	publish(t, c.nats, events[3000:])
	c.result("default/all", len(events))
	c.stop()
	if kept := s.start().timeline("default").First5Sigma["tp"]; !kept.Equal(first) {
		t.Errorf("it moved from %v to %v", first, kept)
	}
}
