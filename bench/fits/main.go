// Command fits times crmon's analysis beside iminuit and plfit, and prints rows of a Markdown table.
package main

import (
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"log"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"time"

	"crmon/accumulate"
	"crmon/analysis"
	"crmon/internal/human"
	"crmon/internal/study"
)

var (
	crmon  = flag.String("crmon", "./crmon", "the crmon binary")
	python = flag.String("python", "/usr/bin/python3", "a Python with iminuit and SciPy")
	flares = flag.String("flares", "", "flares.txt of Clauset, Shalizi and Newman; without it the KS p-value is left out")
	limit  = flag.Duration("plfit-limit", 3*time.Minute, "stop plfit after this long, and report a lower limit")
)

var (
	suppressed = analysis.Spectrum{Model: analysis.DP, Gamma: 2.75, ECut: 10, Delta: 4.75}
	pure       = analysis.Spectrum{Model: analysis.P, Gamma: 2.75}
	folded     = analysis.Settings{
		Emin:       1,
		Detector:   analysis.Detector{Resolution: analysis.Resolution{P1: 0.15}},
		Systematic: analysis.Systematic{P1: 0.05, P2: 0.1},
	}
)

const foldedYAML = "analysis: {emin: 1, resolution: {p1: 0.15}, systematic: {p1: 0.05, p2: 0.1}}\n"

func main() {
	flag.Parse()
	dir, err := os.MkdirTemp("", "crmon-bench")
	if err != nil {
		log.Fatal(err)
	}
	err = errors.Join(againstMinuit(dir, 5000, 50), againstMinuit(dir, 1e6, 500), flatCost(), againstPlfit(dir))
	if err = errors.Join(err, os.RemoveAll(dir)); err != nil {
		log.Fatal(err)
	}
}

func row(what string, ours, peer time.Duration, ratio, goal string) {
	fmt.Printf("| %s | %.3g s | %.3g s | %s | %s |\n", what, ours.Seconds(), peer.Seconds(), ratio, goal)
}

func faster(ours, peer time.Duration) string {
	ratio := float64(peer) / float64(ours)
	return strconv.FormatFloat(ratio, 'f', int(max(0, 2-math.Floor(math.Log10(ratio)))), 64) + "× faster"
}

// median returns the median time of several calls.
func median(calls int, call func(i int) error) (time.Duration, error) {
	times := make([]time.Duration, calls)
	for i := range times {
		start := time.Now()
		if err := call(i); err != nil {
			return 0, err
		}
		times[i] = time.Since(start)
	}
	slices.Sort(times)
	return times[calls/2], nil
}

func process(calls int, args ...string) (time.Duration, error) {
	return median(calls, func(int) error {
		if out, err := exec.Command(*crmon, args...).CombinedOutput(); err != nil {
			return fmt.Errorf("crmon %v: %w: %s", args, err, out)
		}
		return nil
	})
}

// simulate writes n events to path, with six digits each, and returns them as written.
func simulate(path, header string, sp analysis.Spectrum, s analysis.Settings, n int) ([]float64, error) {
	source, err := study.NewSource(sp, s)
	if err != nil {
		return nil, err
	}
	energies, text := source.Energies(rand.New(rand.NewPCG(1, 1)), n), []byte(header)
	for i, energy := range energies {
		written := strconv.FormatFloat(energy, 'g', 6, 64)
		if energies[i], err = strconv.ParseFloat(written, 64); err != nil {
			return nil, err
		}
		text = append(append(text, written...), '\n')
	}
	return energies, os.WriteFile(path, text, 0o600)
}

func againstMinuit(dir string, n, goal int) error {
	path, config := filepath.Join(dir, "events.csv"), filepath.Join(dir, "crmon.yaml")
	energies, err := simulate(path, "energy\n", suppressed, folded, n)
	if err = errors.Join(err, os.WriteFile(config, []byte(foldedYAML), 0o600)); err != nil {
		return err
	}
	baseline := exec.Command(*python, "bench/peer/baseline.py", path, "1", "0.15", "0.05", "0.1")
	baseline.Stderr = os.Stderr
	// By default glibc hands NumPy's temporaries back to the kernel, which can slow the baseline tenfold.
	baseline.Env = append(os.Environ(), "MALLOC_MMAP_THRESHOLD_=1073741824", "MALLOC_TRIM_THRESHOLD_=1073741824")
	out, err := baseline.Output()
	if err != nil {
		return fmt.Errorf("the baseline: %w", err)
	}
	var peer struct {
		Seconds float64
		Result  analysis.Result
	}
	if err := json.Unmarshal(out, &peer); err != nil {
		return err
	}
	peerTime, in := time.Duration(peer.Seconds*1e9), analysis.Input{Summary: accumulate.Summarize(1, energies)}
	ours, err := median(21, func(int) error {
		result := analysis.Analyze(in, folded)
		for model, want := range peer.Result.LR {
			if got := result.LR[model]; got == nil || math.Abs(got.R-want.R) > 0.02 {
				return fmt.Errorf("the ratio of %s is %+v, but the baseline has R = %g", model, got, want.R)
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	row("Full refit, "+human.Count(int64(n))+" events, against iminuit", ours, peerTime, faster(ours, peerTime), fmt.Sprintf("%d×", goal))
	if n < 1e6 {
		return nil
	}
	if ours, err = process(11, "analyze", path, "--config", config, "--json"); err == nil {
		row("`crmon analyze`, 10^6 events, whole process, against iminuit", ours, peerTime, faster(ours, peerTime), "200×")
	}
	return err
}

func flatCost() error {
	for _, sp := range []analysis.Spectrum{suppressed, pure} {
		source, err := study.NewSource(sp, folded)
		if err != nil {
			return err
		}
		var times [2]time.Duration
		for k, n := range []int64{1e9, 1e4} {
			inputs := make([]analysis.Input, 41)
			for i := range inputs {
				inputs[i].Summary = source.Summary(rand.New(rand.NewPCG(uint64(i), 2)), n)
			}
			times[k], err = median(len(inputs), func(i int) error {
				if result := analysis.Analyze(inputs[i], folded); result.LRBest == nil {
					return fmt.Errorf("a refit of %d events failed: %s", n, result.Reason)
				}
				return nil
			})
			if err != nil {
				return err
			}
		}
		row(fmt.Sprintf("Full refit, 10^9 events of %s, against 10^4", sp.Model), times[0], times[1], fmt.Sprintf("%.2f× the cost", float64(times[0])/float64(times[1])), "at most 2×")
	}
	return nil
}
