package config

import (
	"os"
	"strings"
	"testing"
	"time"

	"github.com/spf13/pflag"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"crmon/analysis"
)

func write(t *testing.T, path, text string) string {
	t.Helper()
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func load(t *testing.T, args ...string) (*Config, error) {
	t.Helper()
	set := pflag.NewFlagSet("", pflag.ContinueOnError)
	AddDaemonFlags(set)
	if err := set.Parse(args); err != nil {
		t.Fatal(err)
	}
	return Load(set)
}

func mustLoad(t *testing.T, args ...string) *Config {
	t.Helper()
	c, err := load(t, args...)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func TestFlagsBeatVariablesWhichBeatTheFile(t *testing.T) {
	t.Chdir(t.TempDir())
	t.Setenv("CRMON_CONFIG", write(t, "c.yaml", "analysis: {emin: 1, resolution: {table: [[1, 0.2], [2, 0.1]]}}\nmonitors: [{name: a}, {name: b, analysis: {emin: 7}}]"))
	emin := func(args ...string) float64 { return mustLoad(t, args...).Monitors[0].Analysis.Emin }
	equal(t, "file", emin(), 1)
	t.Setenv("CRMON_EMIN", "2")
	equal(t, "short variable", emin(), 2)
	t.Setenv("CRMON_ANALYSIS_EMIN", "3 PeV")
	equal(t, "variable", emin(), 0.003)
	equal(t, "flag", emin("--emin", "4"), 4)

	c := mustLoad(t, "--emin=4", "--resolution=0")
	equal(t, "a monitor's own", c.Monitors[1].Analysis.Emin, 7)
	equal(t, "warnings", c.Warnings, []string{"--emin does not apply to monitor b, which sets its own emin"})
	equal(t, "resolution", c.Top.Analysis.Detector.Resolution, analysis.Resolution{})
}

func TestVariables(t *testing.T) {
	for name, value := range map[string]string{
		"CRMON_NATS": "x", "CRMON_PORT": "tcp://10.0.0.1:9417", "CRMON_SERVICE_HOST": "10.0.0.1",
		"CRMON_NATS_TOKEN": "0123", "CRMON_ANALYSIS_SYSTEMATIC_P1": "0.1", "CRMON_ANALYSIS_MODELS": "P, fp", "CRMON_ZENITH_MAX": "60",
	} {
		t.Setenv(name, value)
	}
	c := mustLoad(t)
	equal(t, "nats", c.NATS.Listen+" "+string(c.NATS.Token), "127.0.0.1:4222 0123")
	equal(t, "keys without a default", c.Top.Analysis.Systematic.P1+c.Top.Zenith.Max, 60.1)
	equal(t, "models", c.Top.Analysis.Models, []analysis.Model{"P", "FP"})
	equal(t, "warnings", c.Warnings, []string{"the variable CRMON_NATS is not a setting, and is ignored"})
}

func TestAnErrorNamesWhereTheValueCameFrom(t *testing.T) {
	t.Chdir(t.TempDir())
	expect := func(want string, args ...string) {
		t.Helper()
		if _, err := load(t, args...); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("%v gives %v, want %q", args, err, want)
		}
	}
	expect("reading the settings: open absent.yaml", "--config=absent.yaml")
	expect("c.yaml: refit.interval:", "--config", write(t, "c.yaml", "refit: {interval: 30}"))
	expect("c.json: line 2:", "--config", write(t, "c.json", "{\n\"data_dir\": a}"))
	expect("c.yaml: line 1 is not UTF-8", "--config", write(t, "c.yaml", "data_dir: donn\xe9es"))
	expect("c.yaml: analysis: expected a section", "--emin=3", "--config", write(t, "c.yaml", "analysis: 3"))
	expect("--refit-interval: refit.interval:", "--refit-interval=30")
	expect("--resolution: analysis.resolution.p1:", "--resolution=15")
	t.Setenv("CRMON_EMIN", "high")
	expect("CRMON_EMIN: analysis.emin:")
}

func TestFilesAsEditorsSaveThem(t *testing.T) {
	t.Chdir(t.TempDir())
	for name, text := range map[string]string{
		"c.yaml": "# Réglages\nanalysis:\n  emin: 2.5 # déjà vu\nrefit:\n  interval: 7d\n",
		"c.json": "{\"analysis\": {\"emin\": 2.5},\n\"refit\": {\"interval\": \"7d\"}}\n",
		"c.toml": "# Réglages\n[analysis]\nemin = 2.5\n[refit]\ninterval = \"7d\"\n",
	} {
		for _, e := range []encoding.Encoding{
			unicode.UTF8, unicode.UTF8BOM, charmap.Windows1252,
			unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), unicode.UTF16(unicode.BigEndian, unicode.UseBOM), unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM),
		} {
			for _, ending := range []string{"\n", "\r\n", "\r"} {
				saved, _ := e.NewEncoder().String(strings.ReplaceAll(text, "\n", ending))
				if c, err := load(t, "--config", write(t, name, saved)); err != nil || c.Top.Analysis.Emin != 2.5 || c.RefitInterval != 168*time.Hour {
					t.Errorf("%s in %v with %q: %v", name, e, ending, err)
				}
			}
		}
	}
}
