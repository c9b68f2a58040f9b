//go:build unix

package e2e

import (
	"math"
	"os"
	"testing"

	"crmon/accumulate"
)

func TestADataFolderOpensOnAnotherArchitecture(t *testing.T) {
	foreign := os.Getenv("CRMON_TEST_FOREIGN")
	if foreign == "" {
		t.Skip("CRMON_TEST_FOREIGN names no crmon of another architecture; .ci/arm64 --all does")
	}
	s := newSite(t, "analysis: {resolution: {p1: 0.1}}\nwindows: [{name: recent, events: 1000}]")
	events := daily(suppressed(4000), 40)
	c := s.start()
	publish(t, c.nats, events[:2000])
	c.result("default/all", 2000)
	c.exclude("default", accumulate.Exclusion{Period: accumulate.Period{From: day(20), To: day(30)}})

	// Each in turn opens what the other wrote, and adds to it.
	for i, binary := range []string{foreign, ""} {
		n := 1600 + 1000*i
		want := c.searched("default/all", n).Finding
		c.stop()
		s.binary = binary
		c = s.start()
		got := c.searched("default/all", n).Finding
		if got.Kind != want.Kind || math.Abs(*got.Sigma-*want.Sigma) > 1e-3 || math.Abs(got.Energy.Value/want.Energy.Value-1) > 1e-3 {
			t.Errorf("%q became %q", want.Text, got.Text)
		}
		publish(t, c.nats, events[1500+1000*i:3000+1000*i]) // the first 500 are known by their ids
	}
	c.holds("default/all", append(events[:800:800], events[1200:]...))
	c.holds("default/recent", events[3000:])
}
