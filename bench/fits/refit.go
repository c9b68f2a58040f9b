package main

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"crmon/accumulate"
	"crmon/analysis"
	"crmon/internal/cli/study"
)

var (
	suppressed = analysis.Spectrum{Model: analysis.DP, Gamma: 2.75, ECut: 63.1, Delta: 4.75}
	pure       = analysis.Spectrum{Model: analysis.P, Gamma: 2.75}
	// folded are the settings that the peers have: the binned ones have its systematic error built in.
	folded = analysis.Settings{
		Emin:       6.31,
		Detector:   analysis.Detector{Resolution: analysis.Resolution{P1: 0.15}},
		Systematic: analysis.Systematic{P1: 0.05, P2: 0.1},
	}
)

const (
	foldedYAML               = "analysis: {emin: 6.31, resolution: {p1: 0.15}, systematic: {p1: 0.05, p2: 0.1}}\n"
	peerEmin, peerResolution = "6.31", "0.15"
	// toyEvents has 5,000 events of DP for those settings.
	toyEvents = "analysis/testdata/toy-dp.csv"
	// A turn has so many refits, and each live one has so many new events.
	refitsInTurn, newEvents = 25, 5
)

func readEnergies(path string) (energies []float64, err error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	_, rows, _ := strings.Cut(string(text), "\n")
	for field := range strings.FieldsSeq(rows) {
		energy, err := strconv.ParseFloat(field, 64)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", path, err)
		}
		energies = append(energies, energy)
	}
	return energies, nil
}

// refit is one whole refit, which fails if it leaves anything out.
func refit(in analysis.Input) error {
	if r := analysis.Analyze(in, folded); len(r.Fits) != len(analysis.Models()) || r.Anytime == nil || r.Robust == nil {
		return fmt.Errorf("a refit of %d events is not whole: %s", r.N, r.Reason)
	}
	return nil
}

func coldRefits(energies []float64) timer {
	in := analysis.Input{Summary: accumulate.Summarize(folded.Emin, energies)}
	return func() (time.Duration, error) {
		return meanCPU(refitsInTurn, func(int) error { return refit(in) })
	}
}

// liveRefits adds the last events a few at a time, as a monitor does.
func liveRefits(energies []float64) timer {
	return func() (time.Duration, error) {
		old := len(energies) - refitsInTurn*newEvents
		in := analysis.Input{Summary: accumulate.Summarize(folded.Emin, energies[:old]), Cache: new(analysis.Cache)}
		if err := refit(in); err != nil {
			return 0, err
		}
		return meanCPU(refitsInTurn, func(i int) error {
			for _, energy := range energies[old+i*newEvents:][:newEvents] {
				in.Summary.Add(energy)
			}
			return refit(in)
		})
	}
}

// binnedPeer times one of the binned fits on the file that holds energies. Its R may
// be lower than crmon's, since its search is local, but no higher than its bins explain.
func binnedPeer(energies []float64, command ...string) timer {
	const binningError = 0.3
	ours := analysis.Analyze(analysis.Input{Summary: accumulate.Summarize(folded.Emin, energies)}, folded)
	return func() (time.Duration, error) {
		var peer struct {
			Seconds float64
			R       map[analysis.Model]float64
		}
		_, err := runPeer(&peer, append(command, peerEmin, peerResolution)...)
		for model, r := range peer.R {
			// The peer's DP may also harden, which can gain more than a fall where there is none.
			mayHarden := model == analysis.DP && ours.LRBest.Sigma < 3
			if lr := ours.LR[model]; lr == nil || lr.R < r-binningError && !mayHarden {
				return 0, fmt.Errorf("the ratio of %s is %+v, but %v has R = %g", model, lr, command, r)
			}
		}
		return seconds(peer.Seconds), err
	}
}

// defaultRefits are cold, and add the search for breaks and the finding, as users get them.
func defaultRefits(energies []float64) timer {
	set := analysis.DataSet{Input: analysis.Input{Summary: accumulate.Summarize(folded.Emin, energies)}, Settings: folded}
	return func() (time.Duration, error) {
		return meanCPU(refitsInTurn, func(int) error {
			if r := analysis.Run(analysis.Request{Sets: []analysis.DataSet{set}}); r.SpectrumFit == nil {
				return fmt.Errorf("a refit of %d events has no model B: %s", r.N, r.Reason)
			}
			return nil
		})
	}
}

// againstBinned times the refits of many samples, since the cost of either search depends on the events.
func againstBinned(dir string) error {
	const events, turns = 5000, 3
	path := filepath.Join(dir, "sample.csv")
	for _, sky := range []struct {
		name string
		analysis.Spectrum
	}{{"with a break", suppressed}, {"of a pure power law", pure}} {
		var cold, live, whole []timing
		for seed := range uint64(max(*samples, 1)) {
			energies, err := simulate(path, "energy\n", sky.Spectrum, folded, events, seed+1)
			if err != nil {
				return err
			}
			peer := binnedPeer(energies, *minuit2, path)
			c, coldErr := inTurns(turns, coldRefits(energies), peer)
			l, liveErr := inTurns(turns, liveRefits(energies), peer)
			w, wholeErr := inTurns(turns, defaultRefits(energies), coldRefits(energies))
			if err := errors.Join(coldErr, liveErr, wholeErr); err != nil {
				return err
			}
			cold = append(cold, c)
			live = append(live, l)
			whole = append(whole, w)
		}
		c, l, w := median(cold), median(live), median(whole)
		row("Cold refit, 5,000 events "+sky.name+", against Minuit2", c, c.faster()+span(cold))
		row("Live refit after 5 new events, against the same", l, l.faster()+span(live))
		row("The default refit, with model B, against the cold one", w, w.cost())
	}
	return nil
}

// span gives the range of the ratios of sorted timings.
func span(timings []timing) string {
	return fmt.Sprintf(" (%.1f to %.1f)", timings[0].speedup(), timings[len(timings)-1].speedup())
}

func againstPython(string) error {
	toy, err := readEnergies(toyEvents)
	if err != nil {
		return err
	}
	t, err := inTurns(3, coldRefits(toy), binnedPeer(toy, *python, "bench/peer/binned.py", toyEvents))
	if err == nil {
		row("Cold refit with a break, against binned iminuit", t, t.faster())
	}
	return err
}

// besideBaseline times a cold refit and the event-by-event fit of the file that holds energies.
func besideBaseline(path string, energies []float64) (timing, error) {
	const sameR = 0.02
	return inTurns(1, coldRefits(energies), func() (time.Duration, error) {
		var peer struct {
			Seconds float64
			Result  analysis.Result
		}
		_, err := runPeer(&peer, *python, "bench/peer/baseline.py", path, peerEmin, peerResolution, "0.05", "0.1")
		ours := analysis.Analyze(analysis.Input{Summary: accumulate.Summarize(folded.Emin, energies)}, folded)
		for model, want := range peer.Result.LR {
			if got := ours.LR[model]; got == nil || math.Abs(got.R-want.R) > sameR {
				return 0, fmt.Errorf("the ratio of %s is %+v, but the baseline has R = %g", model, got, want.R)
			}
		}
		return seconds(peer.Seconds), err
	})
}

func againstBaseline(string) error {
	toy, err := readEnergies(toyEvents)
	if err != nil {
		return err
	}
	t, err := besideBaseline(toyEvents, toy)
	if err == nil {
		row("Cold refit with a break, against event-by-event iminuit", t, t.faster())
	}
	return err
}

func millionEvents(dir string) error {
	path, config := filepath.Join(dir, "events.csv"), filepath.Join(dir, "crmon.yaml")
	energies, err := simulate(path, "energy\n", suppressed, folded, 1e6, 1)
	err = errors.Join(err, os.WriteFile(config, []byte(foldedYAML), 0o600))
	if err != nil {
		return err
	}
	t, err := besideBaseline(path, energies)
	if err != nil {
		return err
	}
	row("Cold refit, 10^6 events, against event-by-event iminuit", t, t.faster())
	t.ours, err = process(11, "analyze", path, "--config", config, "--json")
	if err == nil {
		row("`crmon analyze`, 10^6 events, whole process, against the same", t, t.faster())
	}
	return err
}

func flatCost(string) error {
	for _, sp := range []analysis.Spectrum{suppressed, pure} {
		source, err := study.NewSource(sp, folded)
		if err != nil {
			return err
		}
		refits := func(n int64) timer {
			inputs := make([]analysis.Input, refitsInTurn)
			for i := range inputs {
				inputs[i].Summary = source.Summary(rand.New(rand.NewPCG(uint64(i), 2)), n)
			}
			return func() (time.Duration, error) {
				return meanCPU(len(inputs), func(i int) error { return refit(inputs[i]) })
			}
		}
		t, err := inTurns(3, refits(1e9), refits(1e4))
		if err != nil {
			return err
		}
		row(fmt.Sprintf("Cold refit, 10^9 events of %s, against 10^4", sp.Model), t, t.cost())
	}
	return nil
}
