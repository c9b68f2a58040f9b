package main

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"crmon/analysis"
	"crmon/internal/dev/testenv"
)

// initialised runs crmon init on a file, and analyses the file with the settings that it wrote.
func initialised(t *testing.T, file string) (settings string, result analysis.Result) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "crmon.yaml")
	settings = piped(t, "", "init "+file+" --output "+path)
	if written, err := os.ReadFile(path); err != nil || string(written) != settings {
		t.Fatalf("the file is %q (%v), and %q was printed", written, err, settings)
	}
	piped(t, "", "config check "+path)
	return settings, pipedJSON[analysis.Result](t, "", "analyze "+file+" --breaks none --config "+path)
}

func TestInitKeepsATurnOnFromReadingAsSuppression(t *testing.T) {
	dir := t.TempDir()
	detector, file := filepath.Join(dir, "detector.yaml"), filepath.Join(dir, "events.csv")
	if err := os.WriteFile(detector, []byte("analysis: {emin: 1, acceptance: {table: [[1, 0.2], [4, 1]]}}"), 0o600); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(file, []byte(piped(t, "", "simulate -n 5e4 --model P --seed 1 --config "+detector)), 0o600); err != nil {
		t.Fatal(err)
	}
	settings, result := initialised(t, file)
	if sigma, known := result.RobustSigma(analysis.StatLR); !known || sigma > 3 || result.Emin < 4 || result.N < 1000 {
		t.Errorf("%d events give %g sigma with\n%s", result.N, sigma, settings)
	}

	root := newRootCommand()
	root.SetArgs([]string{"init", file, "-o", detector})
	if err := root.Execute(); err == nil || !strings.Contains(err.Error(), "--force") {
		t.Errorf("writing over a file gives %v", err)
	}
}

func TestInitOnAugersEvents(t *testing.T) {
	settings, result := initialised(t, testenv.Shared(t, "data/AugerApJS2022_Yr_JD_UTC_Th_Ph_RA_Dec_E_Expo.dat"))
	if result.N != 2635 || result.Emin != 32 || !strings.Contains(settings, "time_field: UTC") {
		t.Errorf("%d events with\n%s", result.N, settings)
	}
}

func TestInitTakesEminAndTheDetectorFromAResponse(t *testing.T) {
	t.Chdir(t.TempDir())
	rng, pairs := rand.New(rand.NewPCG(1, 1)), []byte("energy_true,energy\n")
	for range 50_000 {
		energy := 0.3 * math.Pow(1000, rng.Float64())
		observed := fmt.Sprint(energy * math.Exp(0.2*rng.NormFloat64()))
		if rng.Float64() > 1-math.Exp(-energy) { // 96% are seen at 3.22 EeV
			observed = ""
		}
		pairs = fmt.Appendf(pairs, "%g,%s\n", energy, observed)
	}
	if err := errors.Join(os.WriteFile("mc.csv", pairs, 0o600), os.Mkdir("site", 0o700)); err != nil {
		t.Fatal(err)
	}
	settings := piped(t, "", "init --response mc.csv --output site/crmon.yaml")
	events := piped(t, "", "simulate -n 20000 --gamma 3 --config site/crmon.yaml")
	result := pipedJSON[analysis.Result](t, events, "analyze - --config site/crmon.yaml")
	if gamma := result.Fits[analysis.P].Params["gamma"].Value; math.Abs(result.Emin-3.25) > 0.2 || math.Abs(gamma-3) > 0.05 || result.Warned(analysis.WarnResponse) {
		t.Errorf("the index is %g, with the warnings %q, from\n%s", gamma, result.Warnings, settings)
	}
	cut := piped(t, "", "simulate -n 2000 --emin 20 --response mc.csv")
	if settings := piped(t, cut, "init - --response mc.csv -o -"); !strings.Contains(settings, "emin: 20 EeV") {
		t.Errorf("a sample that was cut at 20 EeV gives\n%s", settings)
	}
}
