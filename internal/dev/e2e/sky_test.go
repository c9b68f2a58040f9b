//go:build unix

package e2e

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"crmon/accumulate"
	"crmon/analysis"
	"crmon/event"
	"crmon/internal/monitor/status"
)

// drawn returns n events of a spectrum as a detector sees them, 40 a day.
func drawn(t *testing.T, n int, spectrum analysis.Spectrum, d analysis.Detector, emin float64, seed uint64) []event.Event {
	sampler, err := analysis.NewSampler(spectrum, d, emin)
	must(t, err)
	rng, events := rand.New(rand.NewPCG(seed, 0)), daily(suppressed(n), 40)
	for i := range events {
		events[i].Energy = sampler.Draw(rng)
	}
	return events
}

func TestTwoThresholdsAreJoinedAndNotPooled(t *testing.T) {
	t.Parallel()
	url := newServer(t, true, "").start().url
	s := newSite(t, "nats: {url: "+url+`}
analysis: {models: [P, DP]}
windows: []
monitors:
- {name: both, combine: [low, high]}
- {name: low, subject: crmon.events.low, analysis: {emin: 10, resolution: {p1: 0.15}}}
- {name: high, subject: crmon.events.high, analysis: {emin: 20, resolution: {p1: 0.08}}}
- {name: pooled, input: {id_scope: subject}}`)
	first, pure := s.start(), analysis.NewSpectrum(analysis.P, 2.75)
	second := s.start()
	eventually(t, func() error {
		held := slices.DeleteFunc(second.monitors(), func(m status.Monitor) bool { return !m.Active })
		return expect(len(held) == 2, "the monitors are not shared yet")
	})
	first.publishOn("crmon.events.low", drawn(t, 3000, pure, analysis.Detector{Resolution: analysis.Resolution{P1: 0.15}}, 10, 1))
	first.publishOn("crmon.events.high", drawn(t, 2000, pure, analysis.Detector{Resolution: analysis.Resolution{P1: 0.08}}, 20, 2))

	contains(t, strings.Join(first.result("pooled/all", 5000).Warnings, "\n"), "thresholds differ", "crmon.events.high has almost no events below 20")
	for _, c := range []*crmon{first, second} {
		r := c.searched("both/all", 5000)
		gamma := r.Fits[analysis.P].Params["gamma"].Value
		if sigma, known := r.Sigma(analysis.StatLR); !known || sigma > 3 || math.Abs(gamma-2.75) > 0.075 || len(r.SpectrumFit.Features) != 0 || !r.Joint.Agreement.Agree {
			t.Errorf("the joint fit has the index %v, LR %v and %+v", gamma, sigma, r.SpectrumFit.Features)
		}
		c.result("both/all?to=2020-01-11", 800)
	}
	second.exclude("high", accumulate.Exclusion{Run: "1"})
	if r := first.result("both/all", 4600); r.Excluded != 400 {
		t.Errorf("the joint result leaves out %d events", r.Excluded)
	}
	if points := second.timeline("both").Points; points[len(points)-1].N != 4600 {
		t.Errorf("the joint timeline ends with %+v", points[len(points)-1])
	}
	first.text("/?monitor=both")
	first.stop()
	second.until("the takeover", active)
	second.result("both/all", 4600)
}

func TestMonitorsOfPeriodsSplitOneDetector(t *testing.T) {
	t.Parallel()
	settings := func(upgrade string) string {
		return "monitors: [{name: old, period: {to: " + upgrade + "}}, {name: new, period: {from: 2020-01-11}, analysis: {resolution: {p1: 0.1}}}, {name: both, combine: [old, new]}]\n" +
			"analysis: {models: [P], exposure: {per_year: 365.25}}"
	}
	s, events := newSite(t, settings("2020-01-11")), daily(suppressed(3000), 100)
	c := s.start()
	publish(t, c.nats, events)
	c.holds("old/all", events[:1000])
	c.holds("new/all", events[1000:])
	c.result("both/all", 3000)
	if exposure := c.searched("new/all", 2000).SpectrumFit.Exposure; math.Abs(exposure-20) > 0.1 {
		t.Errorf("20 days have the exposure %v", exposure)
	}
	c.stop()

	s.configure(settings("2020-01-06"))
	c = s.start()
	c.holds("old/all", events[:500])
	c.stop()
	s.configure(settings("2020-01-11"))
	contains(t, s.launch().refusal(), "period changed", "--rebuild")
}
