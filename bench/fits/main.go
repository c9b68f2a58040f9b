// Command fits times crmon's analysis beside its peers, and prints rows of a
// Markdown table. bench/run starts it, from the top of the checkout.
package main

import (
	"cmp"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"log"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"

	"crmon/analysis"
	"crmon/internal/cli/study"
)

var (
	only = flag.String("parts", "refit,python,baseline,breaks,timeline,report",
		"what to measure; also million, cost and scan")
	crmon   = flag.String("crmon", "./crmon", "the crmon binary")
	minuit2 = flag.String("minuit2", "./minuit2", "the program that bench/peer/build-minuit2 built")
	python  = flag.String("python", "/usr/bin/python3", "a Python with iminuit, SciPy and PyYAML")
	counts  = flag.String("counts", "analysis/testdata/breaks/four-breaks.csv",
		"the counts in which to search for breaks")
	detector = flag.String("settings", "analysis/testdata/breaks/four-breaks.yaml", "their settings")
	flares   = flag.String("flares", "",
		"flares.txt of Clauset, Shalizi and Newman; without it the KS p-value is left out")
	limit   = flag.Duration("plfit-limit", 3*time.Minute, "stop plfit after this long, and report a lower limit")
	rounds  = flag.Int("rounds", 7, "turns that crmon and a fast peer take, of which the median ratio counts")
	samples = flag.Int("samples", 16, "sets of events for the refit, of which the median ratio counts")
)

// parts each get a folder for their files.
var parts = map[string]func(dir string) error{
	"refit": againstBinned, "python": againstPython, "baseline": againstBaseline,
	"million": millionEvents, "cost": flatCost,
	"breaks": againstOracle, "timeline": timelineCost, "report": reportCost, "scan": againstPlfit,
}

func main() {
	log.SetFlags(0)
	flag.Parse()
	runtime.GOMAXPROCS(1)
	dir, err := os.MkdirTemp("", "crmon-bench")
	if err != nil {
		log.Fatal(err)
	}
	for name := range strings.SplitSeq(*only, ",") {
		if parts[name] == nil {
			err = errors.Join(err, fmt.Errorf("-parts: there is no %q", name))
		} else if failed := parts[name](dir); failed != nil {
			err = errors.Join(err, fmt.Errorf("%s: %w", name, failed))
		}
	}
	err = errors.Join(err, os.RemoveAll(dir))
	if err != nil {
		log.Fatal(err)
	}
}

// timing is crmon's time for some work, and the time that it is compared with.
type timing struct{ ours, peer time.Duration }

func (t timing) speedup() float64 { return float64(t.peer) / float64(t.ours) }

// threeDigits writes a positive number without an exponent.
func threeDigits(x float64) string {
	return strconv.FormatFloat(x, 'f', int(max(0, 2-math.Floor(math.Log10(x)))), 64)
}

func (t timing) faster() string {
	if t.ours > t.peer {
		return threeDigits(1/t.speedup()) + "× slower"
	}
	return threeDigits(t.speedup()) + "× faster"
}

func (t timing) cost() string { return threeDigits(1/t.speedup()) + "× the cost" }

func row(what string, t timing, ratio string) {
	format := func(d time.Duration) string {
		if d < time.Second {
			return threeDigits(d.Seconds()*1000) + " ms"
		}
		return threeDigits(d.Seconds()) + " s"
	}
	fmt.Printf("| %s | %s | %s | %s |\n", what, format(t.ours), format(t.peer), ratio)
}

// timer does some work and returns its time.
type timer func() (time.Duration, error)

// inTurns runs the two in turn, so that a change in the machine's speed hits both,
// and returns the turn with the median ratio.
func inTurns(turns int, ours, peer timer) (timing, error) {
	timings := make([]timing, max(turns, 1))
	for i := range timings {
		var oursErr, peerErr error
		timings[i].peer, peerErr = peer()
		timings[i].ours, oursErr = ours()
		if err := errors.Join(peerErr, oursErr); err != nil {
			return timing{}, err
		}
	}
	return median(timings), nil
}

// median sorts the timings by their ratio, and returns the middle one.
func median(timings []timing) timing {
	slices.SortFunc(timings, func(a, b timing) int { return cmp.Compare(a.speedup(), b.speedup()) })
	return timings[len(timings)/2]
}

// meanCPU returns this process's mean CPU time for a call, garbage collection included.
func meanCPU(calls int, call func(i int) error) (time.Duration, error) {
	var before, after syscall.Rusage
	err := syscall.Getrusage(syscall.RUSAGE_SELF, &before)
	for i := 0; i < calls && err == nil; i++ {
		err = call(i)
	}
	err = errors.Join(err, syscall.Getrusage(syscall.RUSAGE_SELF, &after))
	used := after.Utime.Nano() + after.Stime.Nano() - before.Utime.Nano() - before.Stime.Nano()
	return time.Duration(used) / time.Duration(calls), err
}

// process returns the median time that the crmon binary takes, from its start to its end.
func process(calls int, args ...string) (time.Duration, error) {
	times := make([]time.Duration, calls)
	for i := range times {
		start := time.Now()
		if out, err := exec.Command(*crmon, args...).CombinedOutput(); err != nil {
			return 0, fmt.Errorf("crmon %v: %w: %s", args, err, out)
		}
		times[i] = time.Since(start)
	}
	slices.Sort(times)
	return times[calls/2], nil
}

// runPeer runs a peer on one core, decodes the JSON that it prints into answer, and returns its standard error.
func runPeer(answer any, command ...string) (string, error) {
	var stderr strings.Builder
	peer := exec.Command(command[0], command[1:]...)
	// By default glibc hands NumPy's temporaries back to the kernel, which can slow a peer tenfold.
	peer.Env = append(os.Environ(), "OPENBLAS_NUM_THREADS=1",
		"MALLOC_MMAP_THRESHOLD_=1073741824", "MALLOC_TRIM_THRESHOLD_=1073741824")
	peer.Stderr = &stderr
	out, err := peer.Output()
	if err != nil {
		return "", fmt.Errorf("%v: %w: %s", command, err, stderr.String())
	}
	return stderr.String(), json.Unmarshal(out, answer)
}

func seconds(s float64) time.Duration { return time.Duration(s * float64(time.Second)) }

// simulate writes n events to path, with six digits each, and returns them as written.
func simulate(path, header string, sp analysis.Spectrum, s analysis.Settings, n int, seed uint64) ([]float64, error) {
	source, err := study.NewSource(sp, s)
	if err != nil {
		return nil, err
	}
	energies, text := source.Energies(rand.New(rand.NewPCG(seed, 1)), n), []byte(header)
	for i, energy := range energies {
		written := strconv.FormatFloat(energy, 'g', 6, 64)
		energies[i], err = strconv.ParseFloat(written, 64)
		if err != nil {
			return nil, err
		}
		text = append(append(text, written...), '\n')
	}
	return energies, os.WriteFile(path, text, 0o600)
}
