package propose

import (
	"flag"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"crmon/config"
	"crmon/internal/input/eventfile"
	"crmon/internal/input/guess"
	"crmon/internal/input/message"
)

var samples = flag.Int("samples", 5, "how many samples to draw for each detector")

// draw returns n events of index 2.75 from lowest up, each kept with the chance that keep gives.
func draw(rng *rand.Rand, n int, lowest float64, keep func(e float64) float64) []float64 {
	var energies []float64
	for len(energies) < n {
		if e := lowest * math.Pow(1-rng.Float64(), -1/1.75); rng.Float64() < keep(e) {
			energies = append(energies, e)
		}
	}
	return energies
}

func errorFunction(half, width float64) func(float64) float64 {
	return func(e float64) float64 { return math.Erfc(-math.Log(e/half)/width/math.Sqrt2) / 2 }
}

// ramp rises from first at 1 EeV to 1 at full, as an acceptance table does.
func ramp(first, full float64) func(float64) float64 {
	return func(e float64) float64 { return min(first+(1-first)*math.Log(e)/math.Log(full), 1) }
}

func TestEminClearsATurnOn(t *testing.T) {
	for name, efficiency := range map[string]func(float64) float64{
		"sharp":          errorFunction(2, 0.1),
		"usual":          errorFunction(2, 0.3),
		"slow":           errorFunction(2, 0.5),
		"logistic":       func(e float64) float64 { return 1 / (1 + math.Pow(e/2, -5)) },
		"ramp from 20%":  ramp(0.2, 4),
		"ramp from half": ramp(0.5, 3),
	} {
		var short int
		var emins []float64
		for seed := range *samples {
			found := findThreshold(draw(rand.New(rand.NewPCG(uint64(seed), 1)), 20_000, 1, efficiency))
			if efficiency(found.Emin) < 0.96 { // what the default tolerance covers
				short++
			}
			emins = append(emins, found.Emin)
		}
		slices.Sort(emins)
		median := emins[len(emins)/2]
		t.Logf("%s: the efficiency at Emin is under 96%% in %d of %d samples; the median Emin is %g", name, short, *samples, median)
		if short > *samples/5 || efficiency(median/2.5) > 0.99 {
			t.Errorf("%s: %d fall short, among %v", name, short, emins)
		}
	}
}

func TestACutSampleKeepsItsCut(t *testing.T) {
	for name, shape := range map[string]func(float64) float64{
		"a power law":            func(float64) float64 { return 1 },
		"a suppression far up":   func(e float64) float64 { return min(math.Pow(e/320, -2), 1) },
		"a suppression close by": func(e float64) float64 { return min(math.Pow(e/46, -2.3), 1) },
	} {
		kept := 0
		for seed := range *samples {
			energies := draw(rand.New(rand.NewPCG(uint64(seed), 2)), 5000, 32, shape)
			if found := findThreshold(append(energies, 0.001, 5e19)); found.Emin >= 32 && found.Emin < 32.2 && found.TurnOn == 0 {
				kept++
			}
		}
		if t.Logf("%s: kept in %d of %d samples", name, kept, *samples); kept < *samples*4/5 {
			t.Errorf("%s: the cut is kept too seldom", name)
		}
	}
}

func TestSettingsRepeatHowTheSampleWasRead(t *testing.T) {
	input := message.Options{EnergyField: "lg #E: [a]", EnergyUnit: "GeV", EnergyLog10: true, TimeField: "2", TimeFormat: "gps", IDField: "no", RunField: "a\nb"}
	energies := draw(rand.New(rand.NewPCG(1, 3)), 500, 0.003, func(float64) float64 { return 1 })
	text, err := Settings(&eventfile.Sample{Summary: eventfile.Summary{Name: "a\nnats: {url: b}", Understood: input}, Energies: energies}, nil)
	if err != nil {
		t.Fatal(err)
	}
	c, err := config.Parse(text)
	if err != nil || c.Top.Input != input || math.Abs(c.Top.Analysis.Emin/0.003-1) > 1e-9 || c.NATS.URL != "" || len(c.Warnings) > 0 {
		t.Errorf("%+v, %v, from\n%s", c, err, text)
	}
	for _, part := range []string{"emin: 3 PeV", "NOT measured", "too few to rule out", "# exposure_field:"} {
		if !strings.Contains(text, part) {
			t.Errorf("%q is not in\n%s", part, text)
		}
	}
}

func TestOddSamples(t *testing.T) {
	for want, sample := range map[string]*eventfile.Sample{
		"has 2 events":    {Energies: []float64{1, 2}},
		"table of counts": {Bins: []guess.Bin{{}}},
		"--energy-unit":   {Summary: eventfile.Summary{UnitInDoubt: true}},
	} {
		if _, err := Settings(sample, nil); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("want %q, got %v", want, err)
		}
	}
	for _, values := range [][]float64{{7}, {1, 1e9}, {1, 2, 2, 2, 3}} {
		if text, err := Settings(&eventfile.Sample{Energies: slices.Repeat(values, 200)}, nil); err != nil {
			t.Errorf("%v give %v, %s", values, err, text)
		}
	}
}
