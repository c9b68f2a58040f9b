package stability

import (
	"math"
	"slices"
	"testing"
	"time"

	"crmon/accumulate"
	"crmon/analysis/internal/model"
	"crmon/event"
)

func drift(window, before *accumulate.Summary, recent *accumulate.Recent) *Drift {
	d, err := CompareSpectra(window, before, recent, 0)
	if err != nil {
		panic(err)
	}
	return d
}

func TestHypergeometricTailHasItsClosedForm(t *testing.T) {
	// 3 drawn from 4 marked and 6 not: P(0..3) = 20, 60, 36, 4 in 120.
	for k, want := range map[float64]float64{0: 10.0 / 120, 1: 50.0 / 120, 2: 22.0 / 120, 3: 2.0 / 120} {
		near(t, "mid-p", math.Exp(logHypergeometricTail(pooledBin{window: k, all: 3}, pooledBin{window: 4, all: 10})), want, 1e-12)
	}
}

func TestDriftIsCalibratedOnSteadyEvents(t *testing.T) {
	const sets = 1500
	sampler, err := model.NewSampler(brokenLaw, smeared, 1)
	if err != nil {
		t.Fatal(err)
	}
	rng := newRand(16)
	for _, sizes := range [][2]int{{1000, 10000}, {3000, 300}} {
		var below5, below1 float64
		for range sets {
			var both [2]*accumulate.Summary
			for i, n := range sizes {
				both[i] = accumulate.NewSummary(1)
				for range n {
					both[i].Add(sampler.Draw(rng))
				}
			}
			switch p := math.Pow(10, drift(both[0], both[1], nil).Log10P); {
			case p < 0.01:
				below1++
				fallthrough
			case p < 0.05:
				below5++
			}
		}
		t.Logf("%d events against %d: p < 0.05 in %.1f%%, p < 0.01 in %.2f%%", sizes[0], sizes[1], 100*below5/sets, 100*below1/sets)
		if below5/sets < 0.02 || below5/sets > 0.06 || below1/sets > 0.015 {
			t.Error("want 2 to 6%, and at most 1.5%")
		}
	}
}

// watched is a monitor's default sliding window, over events that come at a steady pace.
type watched struct {
	*accumulate.Ledger
	now time.Time
	gap time.Duration
}

func newWatched(gap time.Duration) *watched {
	return &watched{accumulate.NewLedger(accumulate.Options{Emin: 1}), firstNight, gap}
}

func (w *watched) take(energies []float64, highest float64) {
	for _, energy := range energies {
		w.now = w.now.Add(w.gap)
		w.Add(&event.Event{Time: w.now, Energy: min(energy, highest)}, w.now)
	}
}

func (w *watched) drift() *Drift {
	v := w.Snapshot().View(accumulate.Window{Events: 10_000}, w.now, 0)
	return drift(v.Summary, v.Before, v.Recent)
}

func TestTheLadderFindsAndDatesDriftAtAnyRate(t *testing.T) {
	for name, c := range map[string]struct {
		gap            time.Duration
		steady, faulty int
		saturation     float64
		rung           int64
	}{
		"150 a year":      {365 * 24 * time.Hour / 150, 2000, 300, 4, 300},
		"50,000 a second": {20 * time.Microsecond, 57 * 4096, 24 * 4096, 60, 24 * 4096},
	} {
		w, rng := newWatched(c.gap), newRand(19)
		w.take(draw(t, rng, pureLaw, smeared, c.steady), math.Inf(1))
		if d := w.drift(); d == nil || d.Sigma > 3 || !d.Since.IsZero() {
			t.Errorf("at %s, steady events give %+v", name, d)
		}
		began := w.now
		w.take(draw(t, rng, pureLaw, smeared, c.faulty), c.saturation)
		d := w.drift()
		if d.Sigma < 5 || d.Events != c.rung || d.Events+d.NBefore != int64(c.steady+c.faulty) || d.Since.Sub(began).Abs() > w.now.Sub(began)/2 {
			t.Errorf("at %s, a fault since %v gives %+v", name, began, d)
		}
		if _, err := w.Exclude(accumulate.Exclusion{Period: d.Exclude, Reason: "drift"}); err != nil || w.drift().Sigma > 3 {
			t.Errorf("at %s, excluding %v leaves %+v (%v)", name, d.Exclude, w.drift(), err)
		}
	}
}

func TestTheLadderIsPaidFor(t *testing.T) {
	rng := newRand(20)
	before, window := accumulate.Summarize(1, draw(t, rng, pureLaw, smeared, 5000)), draw(t, rng, model.Spectrum{Model: model.P, Gamma: 5}, smeared, 1000)
	all := accumulate.Summarize(1, window)
	alone := drift(all, before, nil).Log10P
	for want, ladder := range map[float64][]*accumulate.Summary{
		-math.Log10(0.9): {accumulate.Summarize(1, window[:100]), accumulate.Summarize(1, window[:300])},
		0:                {accumulate.Summarize(1, window[:99])},
	} {
		d := drift(all, before, &accumulate.Recent{Ladder: ladder})
		near(t, "the window's price", d.Log10P-alone, want, 1e-9)
	}
	whole := all.Clone()
	if err := whole.Merge(before); err != nil {
		t.Fatal(err)
	}
	d := drift(whole, accumulate.NewSummary(1), &accumulate.Recent{Ladder: []*accumulate.Summary{all, all, all}})
	near(t, "the price of one of three rungs", d.Log10P-alone, math.Log10(3), 1e-9)

	// Beside a window that is tested too, the rungs have only a tenth of the chance. This window dilutes the change.
	steady := draw(t, rng, pureLaw, smeared, 5000)
	diluted, both := accumulate.Summarize(1, slices.Concat(steady, window)), accumulate.Summarize(1, steady)
	if err := both.Merge(before); err != nil {
		t.Fatal(err)
	}
	d = drift(diluted, before, &accumulate.Recent{Ladder: []*accumulate.Summary{all, all, all}})
	near(t, "the price of one of three rungs beside a window", d.Log10P-drift(all, both, nil).Log10P, math.Log10(30), 1e-9)
}
