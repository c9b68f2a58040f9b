//go:build unix && long

package e2e

import (
	"math"
	"os"
	"slices"
	"testing"
	"time"

	"crmon/alerts"
	"crmon/analysis"
	"crmon/config"
	"crmon/internal/dev/testenv"
)

func TestLongAugersTimelinePassesFiveSigmaWhenItDid(t *testing.T) {
	t.Parallel()
	settings, err := os.ReadFile(testenv.Shared(t, "reference/auger-32eev.yaml"))
	must(t, err)
	s, file := newSite(t, string(settings)), testenv.Shared(t, "data/AugerApJS2022_Yr_JD_UTC_Th_Ph_RA_Dec_E_Expo.dat")
	c := s.start()
	c.publishFiles(file)
	c.result("default/all", 2635)
	timeline := c.timeline("default")
	t.Log(timeline.First5Sigma)
	for statistic, month := range map[analysis.Statistic]string{analysis.StatLR: "2013-06", analysis.StatTP: "2017-05", analysis.StatAnytime: "2018-06"} {
		first := timeline.First5Sigma[string(statistic)]
		if off := first.Sub(value(time.Parse("2006-01-02", month+"-15"))).Abs(); off > 60*24*time.Hour {
			t.Fatalf("%s first passes 5σ on %v, want about %s", statistic, first, month)
		}
		p := timeline.Points[slices.IndexFunc(timeline.Points, func(p analysis.TimelinePoint) bool { return p.Time.Equal(first) })]
		r := s.analyzeFile(file, "--until", first.Format(time.RFC3339), "--breaks", "none")
		got, _ := p.Sigma(statistic)
		if want, _ := r.Sigma(statistic); p.N != r.N || math.Abs(got-want) > 1e-6 {
			t.Errorf("on %v the timeline has %s %v from %d events, and analyze %v from %d", first, statistic, got, p.N, want, r.N)
		}
	}
}

func TestLongTodaysSkyShowsItsThreeFeaturesLive(t *testing.T) {
	t.Parallel()
	const n = 215_030
	detector, err := os.ReadFile(testenv.Shared(t, "breaks/auger2020.yaml"))
	must(t, err)
	settings := string(detector) + `
  exposure: {total: 60400}
refit: {interval: 500ms}
alerts: {rules: [{name: gzk, statistic: softening, between: [30, 200], above: 5, robust: true}]}
monitors: [{name: sky, subject: crmon.events.sky}, {name: endless, subject: crmon.events.endless}]`
	described := value(config.Parse(settings)).Top.Analysis
	truth := []float64{3.29, 5.0, 2.51, 0.05, 13, 3.05, 0.05, 46, 5.1, 0.05} // Phys. Rev. D 102, 062005
	c := newSite(t, settings).start()
	c.publishOn("crmon.events.sky", drawn(t, n, analysis.NewSpectrum(analysis.B, truth...), described.Detector, described.Emin, 1))
	c.publishOn("crmon.events.endless", drawn(t, n, analysis.NewSpectrum(analysis.B, truth[:7]...), described.Detector, described.Emin, 2))

	fit := c.searched("sky/all", n).SpectrumFit
	if len(fit.Features) != 3 || fit.Exposure != 60400 || fit.Points[0].Flux == nil {
		t.Fatalf("the spectrum is %+v", fit)
	}
	for i, f := range fit.Features {
		want, e := truth[1+3*i], f.Energy
		t.Logf("%s at %.2f -%.2f +%.2f EeV, %.1fσ", f.Kind, e.Value, *e.ErrLo, *e.ErrHi, f.SigmaRobust)
		if want < e.Value-3**e.ErrLo || want > e.Value+3**e.ErrHi || (f.Kind == analysis.Hardening) != (i == 0) {
			t.Errorf("the break at %g EeV is not found", want)
		}
	}
	c.alert("gzk")
	since := c.searched("endless/all", n).Time
	eventually(t, func() error {
		return expect(c.result("endless/all", n).Time.After(since), "the rule is not judged yet")
	})
	if slices.ContainsFunc(c.firing(), func(a alerts.Alert) bool { return a.Monitor == "endless" && a.Rule == "gzk" }) {
		t.Error("a sky without the suppression raised the alert")
	}
}
