package main

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"crmon/analysis"
	"crmon/internal/dev/testenv"
)

func date(year int, month time.Month, day int) time.Time {
	return time.Date(year, month, day, 0, 0, 0, 0, time.UTC)
}

func TestAnalyzeTakesAPeriod(t *testing.T) {
	const events = `id,time,energy,Expo
a,2020-01-01T00:00:00Z,11,100
b,2020-06-30T23:59:59Z,12,200
c,2020-07-01T00:00:00Z,13,300
d,2020-08-01T00:00:00Z,9,400
e,2020-09-01T00:00:00Z,25,500
f,2020-10-01T00:00:00Z,17,600
g,2021-01-01T00:00:00Z,14,700
`
	settings := crew{T: t}.file("crmon.yaml", "monitors: [{name: late, subject: crmon.events.a, period: {from: 2020-08-15}}]")
	for flags, want := range map[string]struct {
		n        int64
		from, to time.Time
	}{
		"":                                      {6, date(2020, 1, 1), date(2021, 1, 1)},
		"--since 2020-07-01 --until 2021-01-01": {3, date(2020, 7, 1), date(2020, 10, 1)},
		"--since 2020-07-01 --config " + settings: {3, date(2020, 9, 1), date(2021, 1, 1)},
	} {
		if r := pipedJSON[analysis.Result](t, events, "analyze - "+flags); r.N != want.n || !r.Period.From.Equal(want.from) || !r.Period.To.Equal(want.to) || r.Timeline != nil {
			t.Errorf("%q: %d events in %v, want %v", flags, r.N, r.Period, want)
		}
	}
	for flags, want := range map[string]float64{"--exposure-field Expo": 700, "--exposure 50": 50, "--exposure 366 --since 2020-07-01": 184} {
		if got := pipedJSON[analysis.Result](t, events, "analyze - "+flags).SpectrumFit.Exposure; math.Abs(got/want-1) > 0.01 {
			t.Errorf("%s: the exposure is %g, want %g", flags, got, want)
		}
	}
}

func TestTimelinePointsEqualAnalyzeUntil(t *testing.T) {
	events := piped(t, "", "simulate -n 3000 --e-cut 40 --since 2020-01-01 --until 2020-01-21 --csv")
	points := pipedJSON[analysis.Result](t, events, "analyze - --timeline --breaks none --above 200 --since 2020-01-03").Timeline.Points
	for _, p := range []analysis.TimelinePoint{points[len(points)/4], points[len(points)-1]} {
		r := pipedJSON[analysis.Result](t, events, "analyze - --breaks none --above 200 --since 2020-01-03 --until "+p.Time.Format(time.RFC3339))
		if p.N != r.N || math.Abs(*p.LR-r.LRBest.Sigma) > 1e-6 || math.Abs(*p.TP-*r.TP.Sigma) > 1e-6 {
			t.Errorf("at %v the timeline has %d events and LR %g, and analyze %d and %g", p.Time, p.N, *p.LR, r.N, r.LRBest.Sigma)
		}
		if want := 150 * p.Time.Sub(date(2020, 1, 3)).Hours() / 24; math.Abs(float64(p.N)-want) > 4*math.Sqrt(want) {
			t.Errorf("%d events until %v, at 150 a day", p.N, p.Time)
		}
	}
}

func TestCuttingByEnergyFakesNoSuppression(t *testing.T) {
	events := piped(t, "", "simulate -n 2e4") + `{"id": "in-eV", "energy": 3e19}` + "\n"
	if r := pipedJSON[analysis.Result](t, events, "analyze - --breaks none"); !r.Outliers.Flagged() || r.Outliers.Events[0].ID != "in-eV" {
		t.Errorf("outliers: %+v", r.Outliers)
	}
	r := pipedJSON[analysis.Result](t, events, "analyze - --above 60")
	// An index of 2.75 puts 6^-1.75 of the events above 6 Emin.
	if want := 2e4 * math.Pow(6, -1.75); r.N+r.Excluded != 20001 || math.Abs(float64(r.Excluded)-want) > 4*math.Sqrt(want) || r.Unexcluded.N != 20001 {
		t.Errorf("%d events, and %d left out", r.N, r.Excluded)
	}
	if r.LRBest.Sigma > 3 || math.Abs(*r.TP.Sigma) > 3 || len(r.SpectrumFit.Features) > 0 {
		t.Error(r.Verdict())
	}
}

func TestAnalyzeFindsTheBreaksThatSimulateDrew(t *testing.T) {
	flux := filepath.Join(t.TempDir(), "flux.csv")
	events := piped(t, "", "simulate -n 6e4 --emin 2.5 --indices 3.3,2.5,4.5 --break-energies 5,3e19eV --break-width 0.1")
	fit := pipedJSON[analysis.Result](t, events, "analyze - --emin 2.5 --break-width 0.1 --exposure 1e4 --flux "+flux).SpectrumFit
	if len(fit.Features) != 2 {
		t.Fatalf("%+v", fit.Features)
	}
	for i, truth := range []float64{5, 30} {
		if e := fit.Features[i].Energy; math.Abs(e.Value-truth) > 3**e.ErrHi {
			t.Errorf("a break at %g + %g, want %g", e.Value, *e.ErrHi, truth)
		}
	}
	if table, err := os.ReadFile(flux); err != nil || strings.Count(string(table), "\n") != len(fit.Points)+1 {
		t.Errorf("%v: %s", err, table)
	}
}

// powerLawCounts is a table of the counts that an index of 3 gives, from 10^18 eV up.
func powerLawCounts() string {
	table := "lg_e_low,lg_e_high,count\n"
	for i := range 25 {
		table += fmt.Sprintf("%.1f,%.1f,%.0f\n", 18+0.1*float64(i), 18.1+0.1*float64(i), 1e6*math.Pow(10, -0.2*float64(i)))
	}
	return table
}

func TestAnalyzeTakesCounts(t *testing.T) {
	for flags, want := range map[string][2]float64{"": {1, 25}, "--emin 10": {10, 15}, "--above 10": {1, 10}} {
		r := pipedJSON[analysis.Result](t, powerLawCounts(), "analyze - "+flags)
		if gamma := r.Fits[analysis.P].Params["gamma"].Value; math.Abs(r.Emin/want[0]-1) > 1e-9 || len(r.SpectrumFit.Points) != int(want[1]) || math.Abs(gamma-3) > 1e-3 {
			t.Errorf("%q: Emin %g, %d bins, index %g", flags, r.Emin, len(r.SpectrumFit.Points), gamma)
		}
	}
	c := crew{T: t}
	table := c.file("counts.csv", powerLawCounts())
	c.sees("analyze "+table, true, "Not defined for counts: outliers")
	for _, flag := range []string{"--timeline", "--scan-emin", "--binned", "--since 2020-01-01", "--ks-sets 5"} {
		c.sees("analyze "+table+" "+flag, false, strings.Fields(flag)[0], "table of counts")
	}
}

func TestAnalyzeGivesAugersPublishedBreaks(t *testing.T) {
	text := piped(t, "", "analyze "+testenv.Shared(t, "data/auger2020_counts.csv")+" --config "+testenv.Shared(t, "breaks/auger2020.yaml"))
	verdict, _, _ := strings.Cut(strings.Join(strings.Fields(text), " "), "Read the warnings")
	for _, part := range []string{"hardening at 5.01 ", "softening at 13.4", "softening at 45.7 "} {
		if !strings.Contains(verdict, part) {
			t.Errorf("%q is not in %s", part, verdict)
		}
	}
}

func TestJointFilesTakeTheirOwnMonitors(t *testing.T) {
	c := crew{T: t}
	settings := c.file("crmon.yaml", `
monitors:
  - {name: dense, subject: crmon.events.a}
  - {name: both, combine: [dense, sparse]}
  - {name: sparse, subject: crmon.events.b, analysis: {emin: 20, resolution: {p1: 0.08}}}`)
	var files string
	for _, name := range []string{"dense", "sparse"} {
		files += " " + c.file(name+".jsonl", piped(t, "", "simulate -n 5000 --config "+settings+" --monitor "+name))
	}
	r := pipedJSON[analysis.Result](t, "", "analyze --joint --config "+settings+files)
	if sets := r.Joint.Sets; r.N != 10000 || r.LRBest.Sigma > 3 || !r.Joint.Agreement.Agree || sets[1].Name != "sparse" || sets[1].Result.Emin != 20 || sets[1].Result.SpectrumFit == nil {
		t.Errorf("%s %+v", r.Verdict(), r.Joint)
	}
	c.sees("analyze --joint"+files, true, "2:sparse.jsonl", "no event between Emin")
	c.sees("analyze"+files, false, "add --joint")
	c.sees("analyze --joint --config "+settings+files+files, false, "4 files", "2 monitors")
}

func TestWrongPeriodsAndBreaksAreNamed(t *testing.T) {
	c := crew{T: t}
	analyze := "analyze " + c.file("events.csv", "energy\n11\n12\n13\n")
	for line, part := range map[string]string{
		analyze + " --timeline":                            "--time-field",
		analyze + " --since yesterday":                     "--since",
		analyze + " --since 2020-01-01 --until 2019-01-01": "--until",
		analyze + " --above much":                          "--above",
		analyze + " --models B":                            "--breaks",
		analyze + " --flux " + c.file("flux.csv", ""):      "exposure",
		"simulate --indices 3,2 --break-energies 5,9":      "--indices",
		"simulate --indices 3,2,4 --break-energies 9,5":    "must rise",
		"simulate --indices 3 --delta 4":                   "--delta",
		"simulate --model FP --params 2.7,50":              "3 parameters",
		"simulate --since 2020-01-01":                      "until",
		"demo --sky mars":                                  "toy or auger",
		"demo --sky auger --emin 4":                        "its own Emin",
	} {
		c.sees(line, false, part)
	}
}
