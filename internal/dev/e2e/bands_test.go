//go:build unix

package e2e

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"testing"

	"crmon/analysis"
	"crmon/internal/dev/testenv"
)

func TestAugersBandsAddUpAndEachIsAFileCutBeforehand(t *testing.T) {
	t.Parallel()
	file := testenv.Shared(t, "data/AugerApJS2022_Yr_JD_UTC_Th_Ph_RA_Dec_E_Expo.dat")
	const detector = "analysis: {emin: 32, resolution: {p1: 0.08}, models: [P, DP], errors: none, breaks: none}\nwindows: []\n"
	s := newSite(t, detector+"monitors: [{name: sky, bands: {field: dec, edges: [-90, -42.5, -17.3, 44.8]}}]")
	var fromFile, byFlag analysis.Result
	must(t, json.Unmarshal([]byte(analyzeJSON(t, file, "--config", s.configFile)), &fromFile))
	plain := writeFile(t, "plain.yaml", detector)
	must(t, json.Unmarshal([]byte(analyzeJSON(t, file, "--config", plain, "--bands", "Dec=-90,-42.5,-17.3,44.8")), &byFlag))
	c := s.start()
	must(t, spawn(t, exec.Command(testenv.Binary(t), "publish", "--nats-url", c.nats, file)).wait())
	fromDaemon := c.result("sky/all", 2635)

	text, err := os.ReadFile(file)
	must(t, err)
	lines := strings.Split(strings.TrimSpace(string(text)), "\n")
	for i, edges := range [][2]float64{{-90, -42.5}, {-42.5, -17.3}, {-17.3, 90}} {
		part := lines[0] + "\n"
		for _, line := range lines[1:] {
			if dec, _ := strconv.ParseFloat(strings.Fields(line)[6], 64); dec >= edges[0] && dec < edges[1] {
				part += line + "\n"
			}
		}
		var want analysis.Result
		must(t, json.Unmarshal([]byte(analyzeJSON(t, writeFile(t, "part.dat", part), "--config", plain)), &want))
		for way, r := range map[string]analysis.Result{"the settings": fromFile, "--bands": byFlag, "the daemon": fromDaemon} {
			got := r.Joint.Sets[i].Result
			if r.N != 2635 || got.N != want.N || !nearlySame(got.LR[analysis.DP].R, want.LR[analysis.DP].R) || !nearlySame(got.TP.Tau, want.TP.Tau) {
				t.Errorf("%s: band %d has %d of %d events and R = %v, want %d and %v", way, i+1, got.N, r.N, got.LR[analysis.DP].R, want.N, want.LR[analysis.DP].R)
			}
		}
	}
}

func TestABandWhoseSuppressionLiesHigherIsFound(t *testing.T) {
	t.Parallel()
	for factor, differs := range map[float64]bool{1: false, 1.3: true} {
		text := []byte("energy,dec\n")
		for band, cutOff := range []float64{45, 45, 45 * factor} {
			detector := analysis.Detector{Resolution: analysis.Resolution{P1: 0.15}}
			for _, e := range drawn(t, 20_000, analysis.NewSpectrum(analysis.DP, 2.7, cutOff, 5), detector, 10, uint64(band+1)) {
				text = fmt.Appendf(text, "%g,%d\n", e.Energy, band)
			}
		}
		var r analysis.Result
		must(t, json.Unmarshal([]byte(analyzeJSON(t, writeFile(t, "sky.csv", string(text)), "--bands", "dec=0,1,2,3", "--errors", "none")), &r))
		t.Logf("%+v", *r.Joint.Agreement)
		if r.Joint.Agreement.Agree == differs {
			t.Errorf("with one suppression %g times as high: %+v", factor, r.Joint.Agreement)
		}
	}
}
