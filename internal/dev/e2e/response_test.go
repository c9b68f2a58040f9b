//go:build unix && long

package e2e

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"syscall"
	"testing"
	"time"

	"crmon/analysis"
	"crmon/event"
)

func writePairs(t *testing.T, path string, width float64) {
	rng, text := rand.New(rand.NewPCG(1, 1)), []byte("energy_true,energy\n")
	for range 30_000 {
		energy := 2 * math.Pow(2000, rng.Float64())
		text = fmt.Appendf(text, "%.5g,%.5g\n", energy, energy*math.Exp(width*rng.NormFloat64()))
	}
	must(t, os.WriteFile(path, text, 0o600))
}

// steppedEvents come at 40 a day for a year, and then for 200 days with energies 10% higher. They carry the exposure.
func steppedEvents() (events []event.Event) {
	rng, start := rand.New(rand.NewPCG(2, 2)), time.Date(2020, 1, 1, 0, 0, 0, 0, time.UTC)
	for day := 0.0; day < 566; day += rng.ExpFloat64() / 40 / (100. / 36) {
		energy := 6 / math.Sqrt(1-rng.Float64()) * math.Exp(0.12*rng.NormFloat64())
		if day > 366 {
			energy *= 1.1
		}
		if energy > 9 {
			at := start.Add(time.Duration(day * 24 * float64(time.Hour))).Truncate(time.Second)
			events = append(events, event.Event{ID: fmt.Sprint(len(events)), Time: at, Energy: energy, Zenith: math.NaN(), Exposure: 15 * day})
		}
	}
	return events
}

func TestLongADaemonWithASimulatedResponseSeesItsScaleMove(t *testing.T) {
	t.Parallel()
	s := newSite(t, "analysis: {response: {file: mc.csv}, models: [P], breaks: none}\ninput: {exposure_field: exposure}\nwindows: []")
	pairs := filepath.Join(filepath.Dir(s.configFile), "mc.csv")
	writePairs(t, pairs, 0.12)
	events := steppedEvents()
	want := fieldsOf(t, analyzeJSON(t, writeFile(t, "events.jsonl", string(event.AppendMessage(nil, events))), "--config", s.configFile))
	c := s.start()
	publish(t, c.nats, events)
	c.read(len(events))
	c.result("default/all", int(want[".n"].(float64)))
	got := fieldsOf(t, c.text("/api/v1/results/default/all"))
	for path := range want {
		if path != ".fits.P.ks" && !nearlySame(got[path], want[path]) { // for so many events, the daemon takes that at bin edges
			t.Errorf("the daemon has %s = %v, and analyze %v", path, got[path], want[path])
		}
	}
	first := get[analysis.Result](c, "/api/v1/results/default/all")
	if h := first.Scale; math.Abs(*h.Shift-0.1) > 0.025 || h.Since.Sub(time.Date(2021, 1, 1, 0, 0, 0, 0, time.UTC)).Abs() > 30*24*time.Hour {
		t.Errorf("the scale moved by %g on %v", *h.Shift, h.Since)
	}
	contains(t, c.alert("energy-scale").Summary, "moved up by", "for the same exposure")
	contains(t, c.text("/metrics"), "crmon_energy_scale_ratio{", `statistic="scale"`)
	for _, path := range []string{"/", "/report/default/all"} {
		contains(t, c.text(path), "Energy scale against time", "Response: tails")
	}

	must(t, os.WriteFile(pairs, []byte("energy_true,energy\n1,"), 0o600))
	c.signal(syscall.SIGHUP)
	c.await("not reloaded.*mc.csv")
	contains(t, c.text("/api/v1/status"), "mc.csv")

	writePairs(t, pairs, 0.2)
	c.signal(syscall.SIGHUP)
	c.await("wait for a restart.*analysis of monitor default")
	if now := get[analysis.Result](c, "/api/v1/results/default/all"); now.SettingsHash != first.SettingsHash {
		t.Error("a reload has changed the response in force")
	}
	c.stop()
	c = s.start()
	c.await("settings have changed.*analysis.response from pairs")
	if now := c.result("default/all", int(first.N)); now.SettingsHash == first.SettingsHash {
		t.Error("another response has the same hash")
	}
}
