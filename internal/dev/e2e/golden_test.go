//go:build unix

package e2e

import (
	"encoding/json"
	"flag"
	"fmt"
	"maps"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"golang.org/x/sys/cpu"

	"crmon/accumulate"
	"crmon/analysis"
	"crmon/event"
	"crmon/internal/dev/testenv"
)

// The golden files hold what a released binary gave, one JSON value to a line.
// A result may gain fields, but each of these must stay, to 1e-9.
var writeGolden = flag.Bool("write-golden", false, "write testdata/golden from the binary that CRMON_TEST_BINARY names")

var (
	// unstable are the fields that differ from run to run, or from build to build.
	unstable = regexp.MustCompile(`^result\.time$|\.(version|commit|at|id)$`)
	// publicRows are the fields that would copy rows of public data into the project.
	publicRows = regexp.MustCompile(`\.points\.\d+\.(n|n_lo|n_hi|exposure|time)$|outliers\.`)
)

// flatten adds each value of a decoded JSON document to values, under its dotted path.
func flatten(values map[string]any, path string, document any) {
	switch node := document.(type) {
	case map[string]any:
		for key, child := range node {
			flatten(values, path+"."+key, child)
		}
	case []any:
		values[path+".length"] = float64(len(node))
		for i, child := range node {
			flatten(values, path+"."+strconv.Itoa(i), child)
		}
	default:
		values[path] = node
	}
}

func sameValue(got, want any) bool {
	g, isNumber := got.(float64)
	w, wantsNumber := want.(float64)
	if !isNumber || !wantsNumber {
		return got == want
	}
	return math.Abs(g-w) <= 1e-9*max(math.Abs(w), min(1, math.Abs(w)*1e3))
}

// matchesGolden compares a JSON result, and the verdict worded from it, with the golden file of that name.
func matchesGolden(t *testing.T, name, result string, public bool) {
	t.Helper()
	var document any
	must(t, json.Unmarshal([]byte(result), &document))
	got := map[string]any{}
	flatten(got, "result", document)
	var r analysis.Result
	must(t, json.Unmarshal([]byte(result), &r))
	got["verdict"], got["quote"] = r.Verdict(), r.Quote()

	file := filepath.Join("testdata", "golden", name+".txt")
	if *writeGolden {
		var text strings.Builder
		for _, path := range slices.Sorted(maps.Keys(got)) {
			if unstable.MatchString(path) || public && publicRows.MatchString(path) {
				continue
			}
			value, err := json.Marshal(got[path])
			must(t, err)
			fmt.Fprintf(&text, "%s %s\n", path, value)
		}
		must(t, os.WriteFile(file, []byte(text.String()), 0o600))
		return
	}
	text, err := os.ReadFile(file)
	must(t, err)
	for line := range strings.Lines(string(text)) {
		path, value, _ := strings.Cut(line, " ")
		var want any
		must(t, json.Unmarshal([]byte(value), &want))
		if found, present := got[path]; !present || !sameValue(found, want) {
			t.Errorf("%s: %s is %v, want %v", name, path, found, want)
		}
	}
}

func needsGoldenArithmetic(t *testing.T) {
	if !cpu.X86.HasAVX2 || !cpu.X86.HasFMA {
		t.Skip("the golden results were rounded by the AVX2 kernels")
	}
	t.Parallel()
}

func analyzeJSON(t *testing.T, args ...string) string {
	t.Helper()
	cmd := exec.Command(testenv.Binary(t), append([]string{"analyze", "--json"}, args...)...)
	var stderr strings.Builder
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("analyze: %v: %s", err, &stderr)
	}
	return string(out)
}

func TestGoldenResultsOfFiles(t *testing.T) {
	needsGoldenArithmetic(t)
	for settings, data := range map[string]string{
		"reference/auger-32eev":        "data/AugerApJS2022_Yr_JD_UTC_Th_Ph_RA_Dec_E_Expo.dat",
		"reference/auger-inclined":     "data/dataSummaryInclined.csv",
		"reference/toy-dp":             "reference/toy-dp.csv",
		"reference/toy-fp-ideal":       "reference/toy-fp-ideal.csv",
		"reference/turn-on-null":       "reference/turn-on-null.csv",
		"reference/varying-resolution": "reference/varying-resolution.csv",
		"breaks/auger2020":             "data/auger2020_counts.csv",
		"breaks/ta2019":                "data/ta2019_counts.csv",
	} {
		result := analyzeJSON(t, testenv.Shared(t, data), "--config", testenv.Shared(t, settings+".yaml"))
		matchesGolden(t, filepath.Base(settings), result, strings.HasPrefix(data, "data/"))
	}
}

func TestGoldenResultOfAJointFit(t *testing.T) {
	needsGoldenArithmetic(t)
	settings := writeFile(t, "crmon.yaml", `monitors:
- {name: low, subject: crmon.events.low, analysis: {emin: 10, resolution: {p1: 0.15}}}
- {name: high, subject: crmon.events.high, analysis: {emin: 20, resolution: {p1: 0.08}}}`)
	high := scaled(suppressed(3000)[2000:], 1.1)
	low := writeFile(t, "low.jsonl", string(event.AppendMessage(nil, daily(suppressed(2000), 40))))
	other := writeFile(t, "high.jsonl", string(event.AppendMessage(nil, daily(high, 20))))
	matchesGolden(t, "joint", analyzeJSON(t, "--joint", low, other, "--config", settings), false)
}

func TestGoldenResultsOfADaemon(t *testing.T) {
	needsGoldenArithmetic(t)
	c := newSite(t, `analysis: {resolution: {p1: 0.1}, exposure: {per_year: 1000}}
windows: [{name: recent, events: 1000}, {name: run, per_run: true}]`).start()
	publish(t, c.nats, daily(suppressed(4000), 40))
	c.result("default/all", 4000)
	c.exclude("default", accumulate.Exclusion{Period: accumulate.Period{From: day(20), To: day(30)}})
	for window, n := range map[string]int{"all": 3600, "recent": 1000, "run": 400} {
		c.searched("default/"+window, n)
		matchesGolden(t, "daemon-"+window, c.text("/api/v1/results/default/"+window), false)
	}
	matchesGolden(t, "daemon-period", c.text("/api/v1/results/default/all?from=2020-01-11&to=2020-03-01"), false)
}
