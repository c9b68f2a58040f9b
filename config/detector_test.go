package config

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/pflag"

	"crmon/analysis"
	"crmon/internal/input/simulation"
)

// site is a folder with settings, and the files that they name.
type site struct {
	*testing.T
	folder string
}

func newSite(t *testing.T) site {
	s := site{t, t.TempDir()}
	s.simulate("mc.csv", 0.1)
	s.write("table.csv", "energy,value\n1,0.25\n10,0.5\n")
	return s
}

func (s site) write(name, text string) string {
	path := filepath.Join(s.folder, name)
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		s.Fatal(err)
	}
	return path
}

// simulate writes pairs from 1 to 100 EeV.
func (s site) simulate(name string, width float64) string {
	rng, text := rand.New(rand.NewPCG(1, 1)), "energy_true,energy\n"
	for range 500 {
		t := math.Pow(100, rng.Float64())
		text += fmt.Sprintf("%g,%g\n", t, t*math.Exp(width*rng.NormFloat64()))
	}
	return s.write(name, text)
}

func (s site) flags(settings string, args ...string) *pflag.FlagSet {
	set := pflag.NewFlagSet("", pflag.ContinueOnError)
	AddDaemonFlags(set)
	if err := set.Parse(append(args, "--config", s.write("crmon.yaml", settings))); err != nil {
		s.Fatal(err)
	}
	return set
}

func (s site) load(settings string, args ...string) *Config {
	s.Helper()
	c, err := Load(s.flags(settings, args...))
	if err != nil {
		s.Fatal(err)
	}
	return c
}

func TestTablesAreFoundBesideTheSettings(t *testing.T) {
	c := newSite(t).load("analysis: {resolution: {file: table.csv, shape: Log-Normal}, bias: {file: table.csv}}\n" +
		"monitors: [{name: a, analysis: {acceptance: {file: table.csv}}}]")
	d, want := c.Monitors[0].Analysis.Detector, analysis.Table{{1, 0.25}, {10, 0.5}}
	if !slices.Equal(d.Resolution.Table, want) || !slices.Equal(d.Bias, want) || !slices.Equal(d.Acceptance, want) ||
		d.Resolution.Shape != analysis.LogNormal || d.Resolution.P1 != 0 {
		t.Errorf("got %+v", d)
	}
}

func TestAResponseAndAResolutionReplaceEachOther(t *testing.T) {
	s := newSite(t)
	const response, formula = "response: {file: mc.csv}", "resolution: {p1: 0.2}, bias: {file: table.csv}"
	within := func(top, own string) string {
		return fmt.Sprintf("analysis: {%s}\nmonitors: [{name: a, analysis: {%s}}]", top, own)
	}
	t.Chdir(filepath.Dir(s.folder))
	fromHere := filepath.Join(filepath.Base(s.folder), "mc.csv") // a flag's path is not relative to the settings
	for _, c := range []struct {
		settings string
		args     []string
		p1       float64 // 0 for the response
	}{
		{within(formula, response), nil, 0},
		{within(response, formula), nil, 0.2},
		{within(response, "response: none"), nil, 0.15},
		{within(response, "resolution: {shape: lognormal}"), nil, 0.15},
		{within("resolution: {p1: 0.2}", "resolution: {shape: lognormal}"), nil, 0.2},
		{within(response+", emin: 1000", "emin: 3"), nil, 0},
		{within(formula, ""), []string{"--response", fromHere}, 0},
		{within("", formula), []string{"--response", fromHere}, 0},
		{within(response, ""), []string{"--resolution", "0.3"}, 0.3},
		{within("", response), []string{"--resolution", "0.3"}, 0.3},
	} {
		loaded := s.load(c.settings, c.args...)
		a := loaded.WithFlags(loaded.Monitors[0]).Analysis
		if err := a.Validate(); err != nil || a.Detector.Resolution.P1 != c.p1 || (a.Detector.Response == nil) != (c.p1 > 0) {
			t.Errorf("%s %v: got %+v (%v)", c.settings, c.args, a.Detector, err)
		}
	}
}

func TestWrongDetectorsAreNamed(t *testing.T) {
	s := newSite(t)
	for settings, cause := range map[string]string{
		"response: {file: none.csv}":                      "analysis.response.file: open",
		"response: {unit: eV}":                            "analysis.response.file: name",
		"response: {file: mc.csv}, resolution: {p1: 0.1}": "analysis.response: it takes the place",
		"response: {file: mc.csv}, emin: 0.5":             "analysis.response: its true energies, from 1",
		"response: {file: mc.csv, unit: PeV}":             "don't cover the fitted range",
		"response: {file: table.csv}":                     "table.csv: no column is named like the true energy",
		"acceptance: {file: table.csv, table: [[1, 1]]}":  "analysis.acceptance.file: give table or file",
		"resolution: {shape: landau}":                     "analysis.resolution.shape",
	} {
		if _, err := Load(s.flags("analysis: {" + settings + "}")); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("%s: got %v, want %q", settings, err, cause)
		}
	}
}

func TestAFileCountsByItsContent(t *testing.T) {
	s := newSite(t)
	const settings = "analysis: {response: {file: mc.csv}}"
	hash := func(c *Config) string { return c.Monitors[0].SettingsHash("all") }
	first := s.load(settings)
	if _, waiting, err := first.Reload(s.load(settings)); err != nil || waiting != nil {
		t.Errorf("the same file changes %v (%v)", waiting, err)
	}
	s.simulate("copy.csv", 0.1)
	if hash(s.load("analysis: {response: {file: copy.csv}}")) != hash(first) {
		t.Error("another name gives another hash")
	}
	s.simulate("mc.csv", 0.101)
	changed := s.load(settings)
	applied, waiting, err := first.Reload(changed)
	if err != nil || !slices.Equal(waiting, []string{"analysis of monitor default"}) || hash(changed) == hash(first) || hash(applied) != hash(first) {
		t.Errorf("a changed file changes %v (%v), and the hash from %s to %s", waiting, err, hash(first), hash(changed))
	}
}

func TestACommandWithoutAnalysisNeedsNoFiles(t *testing.T) {
	set := newSite(t).flags("analysis: {response: {file: gone.csv}, acceptance: {file: gone.csv}}")
	set.Lookup("config").Annotations = map[string][]string{simulation.Unneeded: nil}
	if _, err := Load(set); err != nil {
		t.Error(err)
	}
}
