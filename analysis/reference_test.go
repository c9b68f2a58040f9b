package analysis

import (
	"encoding/json"
	"math"
	"os"
	"strconv"
	"strings"
	"testing"
)

// The expected values come from an event-by-event MINUIT fit; see testdata/README.md.
func TestAgreesWithMinuit(t *testing.T) {
	paper := Systematic{P1: 0.05, P2: 0.1}
	for name, settings := range map[string]Settings{
		"toy-dp":             {Emin: 6.31, Detector: smeared, Systematic: paper},
		"toy-fp-ideal":       {Emin: 6.31, Systematic: paper},
		"turn-on-null":       {Emin: 2.5, Detector: Detector{Resolution: Resolution{P1: 0.15}, Acceptance: Table{{1, 0.2}, {2, 0.7}, {3, 0.95}, {4, 1}}}},
		"varying-resolution": {Emin: 4, Detector: Detector{Resolution: Resolution{P1: 0.22, P2: -0.06}}},
	} {
		t.Run(name, func(t *testing.T) { checkAgainstMinuit(t, name, settings, exactly) })
	}
}

// exactly has the tolerances, by key, for a kernel that is given by its formula.
var exactly = map[string]float64{"n": 0, "tau": 2e-6, "sigma": 1e-4, "sigma_ideal": 1e-4, "loglik": 2e-3, "r": 2e-3, "ks": 5e-5}

func checkAgainstMinuit(t *testing.T, name string, settings Settings, tolerances map[string]float64) {
	var want struct{ Expect map[string]any }
	if err := json.Unmarshal(readFile(t, name+".json"), &want); err != nil {
		t.Fatal(err)
	}
	text, err := json.Marshal(Analyze(inputOf(readEnergies(t, name), settings.Emin), settings))
	if err != nil {
		t.Fatal(err)
	}
	var got map[string]any
	if err := json.Unmarshal(text, &got); err != nil {
		t.Fatal(err)
	}
	compareTrees(t, name+": ", got, want.Expect, tolerances)
}

func compareTrees(t *testing.T, path string, got, want map[string]any, tolerances map[string]float64) {
	for key, value := range want {
		switch value := value.(type) {
		case map[string]any:
			branch, _ := got[key].(map[string]any)
			compareTrees(t, path+key+".", branch, value, tolerances)
		case float64:
			found, ok := got[key].(float64)
			if !ok {
				found = math.NaN()
			}
			tolerance, fixed := tolerances[key]
			if !fixed {
				tolerance = 0.005 * math.Abs(value)
			}
			if spread, ok := want["err_lo"].(float64); ok {
				tolerance = 0.01 * spread
			}
			near(t, path+key, found, value, tolerance)
		}
	}
}

func readFile(t testing.TB, name string) []byte {
	t.Helper()
	text, err := os.ReadFile("testdata/" + name)
	if err != nil {
		t.Fatal(err)
	}
	return text
}

func readEnergies(t testing.TB, name string) []float64 {
	t.Helper()
	var energies []float64
	for _, field := range strings.Fields(string(readFile(t, name+".csv")))[1:] {
		energy, err := strconv.ParseFloat(field, 64)
		if err != nil {
			t.Fatal(err)
		}
		energies = append(energies, energy)
	}
	return energies
}
