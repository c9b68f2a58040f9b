package main

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"crmon/analysis"
	"crmon/internal/cli/study"
)

// piped runs a command on the given standard input, and returns its standard output.
func piped(t *testing.T, stdin, line string) string {
	t.Helper()
	var out, log strings.Builder
	root := newRootCommand()
	root.SetArgs(strings.Fields(line))
	root.SetIn(strings.NewReader(stdin))
	root.SetOut(&out)
	root.SetErr(&log)
	if err := root.ExecuteContext(t.Context()); err != nil {
		t.Fatalf("%s: %v\n%s", line, err, log.String())
	}
	return out.String()
}

func pipedJSON[T any](t *testing.T, stdin, line string) (value T) {
	t.Helper()
	if err := json.Unmarshal([]byte(piped(t, stdin, line+" --json")), &value); err != nil {
		t.Fatalf("%s: %v", line, err)
	}
	return value
}

func TestAnalyzeRecoversWhatSimulateDrew(t *testing.T) {
	settings := crew{T: t}.file("crmon.yaml", `
input: {energy_unit: PeV}
analysis: {emin: 3 PeV, resolution: {p1: 0.2}, acceptance: {table: [[0.001, 0.2], [0.006, 1]]}}`)
	events := piped(t, "", "simulate -n 2e4 --gamma 2.6 --e-cut 20PeV --w-c 0.12 --config "+settings)
	result := pipedJSON[analysis.Result](t, events, "analyze - --contours --binned --config "+settings)
	if result.N != 20000 || result.Emin != 0.003 || len(result.Warnings) > 0 {
		t.Fatalf("n = %d, Emin = %g, warnings %q", result.N, result.Emin, result.Warnings)
	}
	fit := result.Fits[analysis.FP]
	for name, truth := range map[string]float64{"gamma": 2.6, "e_half": 0.02, "w_c": 0.12} {
		if p := fit.Params[name]; math.Abs(p.Value-truth) > 3**p.ErrHi {
			t.Errorf("%s = %g + %g, want %g", name, p.Value, *p.ErrHi, truth)
		}
	}
	if len(fit.Contours) != 3 || fit.Binned == nil {
		t.Errorf("%d contours, binned fit %v", len(fit.Contours), fit.Binned)
	}
	if text := piped(t, events, "analyze - --config "+settings); !strings.HasPrefix(text, "Flux suppression") || !strings.Contains(text, "20,000 at or above 3 PeV") {
		t.Errorf("the verdict is missing from\n%s", text)
	}
}

func TestSimulateRepeatsItselfOnlyForTheSameSeedAndSettings(t *testing.T) {
	first := piped(t, "", "simulate -n 50 --seed 3")
	if first != piped(t, "", "simulate -n 50 --seed 3") {
		t.Error("the same seed gave other events")
	}
	mixed := first + first + piped(t, "", "simulate -n 50 --seed 4") + piped(t, "", "simulate -n 50 --seed 3 --gamma 3")
	if n := pipedJSON[analysis.Result](t, mixed, "analyze -").N; n != 150 {
		t.Errorf("three different sets of 50 and a repeat count as %d events", n)
	}
}

func TestScanTakesTheWholeFileUnlessEminIsGiven(t *testing.T) {
	// Flat from 1 to 2, then the exact quantiles of a power law.
	var values strings.Builder
	for i := range 1000 {
		fmt.Fprintf(&values, "%.9f\n%.9f\n", 1+float64(i)/1000, 2*math.Pow((float64(i)+0.5)/1000, -1/1.5))
	}
	const line = "analyze - --scan-emin --resolution 0 --models p --ks-sets 9"
	whole := pipedJSON[analysis.Result](t, values.String(), line)
	if gamma := whole.Fits[analysis.P].Params["gamma"].Value; math.Abs(whole.Emin-2) > 0.02 || math.Abs(gamma-2.5) > 0.02 || len(whole.Fits) != 1 {
		t.Errorf("Emin = %g and gamma = %g in %d fits, want 2 and 2.5 in one", whole.Emin, gamma, len(whole.Fits))
	}
	if p := *whole.Fits[analysis.P].KSP; p != 1 {
		t.Errorf("no random set fits better than exact quantiles, but p = %g", p)
	}
	if floored := pipedJSON[analysis.Result](t, values.String(), line+" --emin 5"); floored.Emin < 5 || floored.Scan.Points[0].Emin < 5 {
		t.Errorf("with a floor of 5, Emin = %g", floored.Emin)
	}
	if few := pipedJSON[analysis.Result](t, "1\n2\n3\n4\n", line); few.Status != analysis.StatusUnknown || !strings.Contains(few.Reason, "50 events") {
		t.Errorf("a scan of 4 events gave %+v", few)
	}
}

func TestAnalyzeTakesAMonitorsSettings(t *testing.T) {
	settings := crew{T: t}.file("crmon.yaml", `
monitors:
  - {name: vertical, subject: crmon.events.v, zenith: {max: 60}, analysis: {emin: 2}}
  - {name: inclined, subject: crmon.events.i, zenith: {min: 60}}`)
	const events = "energy,zenith\n1,10\n2,20\n3,59\n30,70\n40,\n"
	for flags, want := range map[string]int64{"": 2, "--monitor vertical": 2, "--monitor vertical --emin 1": 3, "--monitor inclined": 1} {
		if result := pipedJSON[analysis.Result](t, events, "analyze - --config "+settings+" "+flags); result.N != want {
			t.Errorf("%q: n = %d, want %d", flags, result.N, want)
		}
	}
}

func TestReportsAndPlotsAreWritten(t *testing.T) {
	dir := t.TempDir()
	to := fmt.Sprintf(" --report %s/report.html --plots %s", dir, dir)
	for line, plot := range map[string]string{
		"analyze - --resolution 0":                          "spectrum.svg",
		"study power --sets 2 -n 100,300 --plot-format pdf": "power-1-dp.pdf",
	} {
		piped(t, piped(t, "", "simulate -n 300"), line+to)
		if html, err := os.ReadFile(filepath.Join(dir, "report.html")); err != nil || !strings.Contains(string(html), "<svg") {
			t.Errorf("%s: no plot in the report: %v", line, err)
		}
		if _, err := os.Stat(filepath.Join(dir, plot)); err != nil {
			t.Error(err)
		}
	}
}

func TestStudiesFromTheCommandLine(t *testing.T) {
	paper := pipedJSON[study.Power](t, "", "study power --sets 2")
	if len(paper.Curves) != 6 || len(paper.Curves[0].Points) != 4 || paper.Emin != 1 || paper.Detector.Resolution.P1 != 0 {
		t.Errorf("the paper has 3 cut-offs and 4 sizes for each model, on an ideal detector; got %+v", paper)
	}
	c := crew{T: t}
	c.sees("study power --e-cut 30 --resolution 0 --sets 4 --rate 40/day", true, "DP, γ = 2.75, break at 30 EeV", "5σ 90% of sets", "days")
	c.sees("study bias -n 300 --sets 3", true, "un-binned, folded", "binned, unfolded", "COVERAGE")
	c.sees("study null -n 100 --sets 3 --streams 1 --stream-events 300 --rate 1/h", true, "lr_paper_dp", "suppression-evidence anytime on all > 3σ", "A YEAR")
}

func TestWrongFlagsAreNamed(t *testing.T) {
	c := crew{T: t}
	events := c.file("events.csv", "energy\n11\n12\n13\n")
	for line, part := range map[string]string{
		"analyze " + events + " --models P,XP":         `--models: "XP"`,
		"analyze " + events + " --errors hesse":        "--errors",
		"analyze " + events + " --ks-sets -1":          "--ks-sets",
		"analyze " + events + " --monitor none":        "--monitor",
		"analyze " + events + " --report /no/such/dir": "--report",
		"analyze " + events + " --resolution 15":       "--resolution",
		"simulate --model P --e-cut 30":                "--e-cut",
		"simulate --gamma 1":                           "gamma",
		"simulate -n 1.5":                              "whole number",
		"study power --rate 40":                        "40/day",
		"study bias --sets 1":                          "--sets",
		"study null --rules typo":                      `"typo" is not one of suppression-tp`,
		"study nil":                                    "nil",
	} {
		c.sees(line, false, part)
	}
}
