//go:build long

package stability

import (
	"flag"
	"math"
	"os"
	"strconv"
	"strings"
	"testing"
	"time"

	"crmon/accumulate"
	"crmon/event"
	"crmon/internal/dev/testenv"
)

var stabilityScale = flag.Int("stability", 1, "multiplies the sizes of the studies of rate and drift")

func TestLongRateDelays(t *testing.T) { measureRateDelays(t, 11**stabilityScale|1) }

func TestLongRateOfSteadyDetectors(t *testing.T) {
	watchSteadyDetectors(t, 10_000**stabilityScale, 20)
}

// A look a week, since only a change that lasts can come of weather.
func TestLongRateInWeather(t *testing.T) {
	defer func(all int) { steadyDetectors = steadyDetectors[:all] }(len(steadyDetectors))
	steadyDetectors = steadyDetectors[:1]
	watchSteadyDetectors(t, 10*14_610**stabilityScale, 280)
}

func TestLongDriftLadderOnSteadyStreams(t *testing.T) {
	const looksPerWindow, windowsPerStream = 20, 10
	var looks, below1 float64
	highest := 0.0
	for stream := range uint64(2 * *stabilityScale) {
		w, rng := newWatched(time.Hour), newRand(100+stream)
		for range looksPerWindow * windowsPerStream {
			w.take(draw(t, rng, brokenLaw, smeared, 10_000/looksPerWindow), math.Inf(1))
			d := w.drift()
			looks, below1, highest = looks+1, below1+oneIf(d.Log10P < -2), max(highest, d.Sigma)
		}
	}
	t.Logf("in %.0f window lengths: at most %.1fσ, and p < 0.01 at %.2f%% of the looks", looks/looksPerWindow, highest, 100*below1/looks)
	if highest > 5 || below1/looks > 0.025 {
		t.Error("the ladder is not paid for")
	}
}

func TestLongStabilityOfAugersEvents(t *testing.T) {
	text, err := os.ReadFile(testenv.Shared(t, "data/AugerApJS2022_Yr_JD_UTC_Th_Ph_RA_Dec_E_Expo.dat"))
	if err != nil {
		t.Fatal(err)
	}
	for _, byExposure := range []bool{true, false} {
		w := &watched{Ledger: accumulate.NewLedger(accumulate.Options{Emin: 32})}
		var memory RateMemory
		var live *Rate
		var highestRate, highestDrift float64
		for line := range strings.Lines(strings.TrimSpace(string(text))) {
			fields := strings.Fields(line)
			if strings.HasPrefix(line, "#") {
				continue
			}
			number := func(i int) float64 { v, _ := strconv.ParseFloat(fields[i], 64); return v }
			w.now = time.Unix(int64(number(2)), 0).UTC()
			w.Add(&event.Event{Time: w.now, Energy: number(7), Exposure: number(8) * oneIf(byExposure)}, w.now)
			if w.Stored()%5 != 0 {
				continue
			}
			live, memory = memory.Test(w.Snapshot().View(accumulate.Window{}, w.now, 0).Recent)
			if live != nil {
				if live.Sigma > 5 && highestRate <= 5 {
					t.Logf("on %s it fires: %+v", w.now.Format(time.DateOnly), live)
				}
				highestRate = max(highestRate, live.Sigma)
			}
			if d := w.drift(); d != nil {
				highestDrift = max(highestDrift, d.Sigma)
			}
		}
		atOnce, _ := RateMemory{}.Test(w.Snapshot().View(accumulate.Window{}, w.now, 0).Recent)
		t.Logf("by exposure %v: rate at most %.1fσ, at the end %.1fσ, published at once %+v; drift at most %.1fσ, at the end %+v",
			byExposure, highestRate, live.Sigma, atOnce, highestDrift, w.drift())
		if w.drift() == nil || highestDrift > 5 || byExposure && highestRate > 5 {
			t.Error("drift is unknown, or a steady detector raises an alarm")
		}
	}
}
