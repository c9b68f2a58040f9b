package offline

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"crmon/accumulate"
	"crmon/analysis"
	"crmon/config"
	"crmon/internal/input/eventfile"
)

const plain = "analysis: {emin: 10, resolution: {p1: 0}, models: [P], errors: none, breaks: none%s}\n"

// day returns the midnight so many days after the start of 2020.
func day(n int) time.Time { return time.Date(2020, 1, 1+n, 0, 0, 0, 0, time.UTC) }

// hundredEvents has event i at noon of day i, with 10 + i EeV, and a zenith angle of 20° or, if i is odd, 70°.
func hundredEvents() string {
	text := "id,time,energy,zenith\n"
	for i := range 100 {
		text += fmt.Sprintf("e%d,%s,%d,%d\n", i, day(i).Add(12*time.Hour).Format(time.RFC3339), 10+i, 20+i%2*50)
	}
	return text
}

const fourBins = "e_low,e_high,count\n10,20,400\n20,40,100\n40,80,25\n80,160,6\n"

func parse(t *testing.T, settings string) *config.Config {
	t.Helper()
	c, err := config.Parse(settings)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func fileOf(t *testing.T, text, settings string) File {
	t.Helper()
	m := parse(t, settings).Monitors[0]
	reader := Reader{Stdin: strings.NewReader(text), Log: io.Discard}
	reader.Options = eventfile.FileOptions{NeedZenith: m.Zenith != accumulate.ZenithRange{}}
	sample, err := reader.Read(t.Context(), "-")
	if err != nil {
		t.Fatal(err)
	}
	return File{Sample: sample, Monitor: m}
}

func TestCutsKeepTheRightEvents(t *testing.T) {
	for _, c := range []struct {
		name, settings string
		options        Options
		n              int64
		highest, log   string
	}{
		{name: "no cut", n: 100, highest: "e99"},
		{name: "zenith", settings: "zenith: [0, 60]", n: 50, highest: "e98", log: "0° to 60° keeps 50 of 100 events"},
		{name: "period", options: Options{Period: accumulate.Period{From: day(10), To: day(40)}}, n: 30, highest: "e39", log: "keeps 30 of 100"},
		{name: "both", settings: "zenith: {min: 60}", options: Options{Period: accumulate.Period{To: day(40)}}, n: 20, highest: "e39", log: "keeps 20 of 50"},
		{
			name: "two periods overlap", settings: "monitors: [{name: m, period: {from: 2020-01-21, to: 2020-03-01}}]",
			options: Options{Period: accumulate.Period{From: day(10), To: day(40)}}, n: 20, highest: "e39",
		},
		{name: "above keeps its own energy", options: Options{Above: 59}, n: 50, highest: "e49"},
	} {
		var log strings.Builder
		c.options.Log = &log
		source, err := Analyze(fileOf(t, hundredEvents(), fmt.Sprintf(plain, "")+c.settings), c.options)
		if err != nil {
			t.Fatalf("%s: %v", c.name, err)
		}
		origin := source.Input.Origin
		if source.Result.N != c.n || origin.Top[0].ID != c.highest || !strings.Contains(log.String(), c.log) {
			t.Errorf("%s: %d events up to %s, and the log has %q", c.name, source.Result.N, origin.Top[0].ID, &log)
		}
		if c.options.Above > 0 && (origin.Excluded != 50 || origin.Unexcluded.CountFrom(0) != 100) {
			t.Errorf("%s: %d events are excluded", c.name, origin.Excluded)
		}
	}
}

func TestTheIndexIsTheClosedForm(t *testing.T) {
	var sum float64
	for i := range 100 {
		sum += math.Log(float64(10+i) / 10)
	}
	source, err := Analyze(fileOf(t, hundredEvents(), fmt.Sprintf(plain, "")), Options{Log: io.Discard})
	if err != nil {
		t.Fatal(err)
	}
	if got, want := source.Result.Fits[analysis.P].Params["gamma"].Value, 1+100/sum; math.Abs(got-want) > 1e-6 {
		t.Errorf("the index is %g, want %g", got, want)
	}
}

func TestExposureFollowsThePeriod(t *testing.T) {
	for _, c := range []struct {
		exposure string
		period   accumulate.Period
		want     float64
	}{
		{"total: 500", accumulate.Period{}, 500},
		{"per_year: 365.25", accumulate.Period{}, 99},
		{"per_year: 365.25", accumulate.Period{From: day(10), To: day(40)}, 30},
	} {
		file := fileOf(t, hundredEvents(), fmt.Sprintf(plain, ", exposure: {"+c.exposure+"}"))
		source, err := Analyze(file, Options{Period: c.period, Log: io.Discard})
		if err != nil || math.Abs(source.Input.Exposure-c.want) > 1 { // a day, which is the gap between events
			t.Errorf("%s in %v: the exposure is %g, want %g (%v)", c.exposure, c.period, source.Input.Exposure, c.want, err)
		}
	}
}

func TestCountsStartAtTheirFirstBinAndEndAtAbove(t *testing.T) {
	file := fileOf(t, fourBins, "analysis: {resolution: {p1: 0}, models: [P], breaks: none}")
	file.Monitor.Analysis.Emin = 30 // as a default, which was not given
	source, err := Analyze(file, Options{Above: 80, Log: io.Discard})
	if err != nil {
		t.Fatal(err)
	}
	r := source.Result
	if r.Emin != 10 || r.N != 525 || source.Input.Origin.Excluded != 6 {
		t.Errorf("%d events from %g EeV, and %d excluded", r.N, r.Emin, source.Input.Origin.Excluded)
	}
	if got := r.Fits[analysis.P].Params["gamma"].Value; math.Abs(got-3) > 1e-4 {
		t.Errorf("counts that fall to a quarter in each octave have the index %g, want 3", got)
	}
}

func TestWhatAFileCannotGiveIsRefused(t *testing.T) {
	simulate := func(*analysis.Result, analysis.DataSet) (*analysis.KSTest, error) { return nil, nil }
	for flag, o := range map[string]Options{
		"--since": {Period: accumulate.Period{From: day(1)}}, "--timeline": {Timeline: true},
		"--scan-emin": {Scan: &analysis.ScanOptions{}}, "--binned": {BinWidth: 0.1}, "--ks-sets": {KSTest: simulate},
	} {
		o.Log = io.Discard
		if _, err := Analyze(fileOf(t, fourBins, ""), o); !errors.Is(err, ErrNeedsEvents) || !strings.Contains(err.Error(), flag) {
			t.Errorf("%s on counts: %v", flag, err)
		}
	}
	undated := fileOf(t, "energy\n11\n12\n15\n30\n", fmt.Sprintf(plain, ""))
	if _, err := Analyze(undated, Options{Timeline: true, Log: io.Discard}); err == nil || !strings.Contains(err.Error(), "--time-field") {
		t.Errorf("a timeline without times: %v", err)
	}
	if source, err := Analyze(undated, Options{TimelineIfDated: true, Log: io.Discard}); err != nil || source.Result.Timeline != nil {
		t.Errorf("a report without times: %v", err)
	}
}

func TestJointFilesGetTheirMonitors(t *testing.T) {
	two := parse(t, "monitors: [{name: a, subject: crmon.events.a}, {name: both, combine: [a, b]}, {name: b, subject: crmon.events.b}]")
	paths := []string{"x/one.csv", "two.csv"}
	for c, want := range map[*config.Config][]string{two: {"a", "b"}, parse(t, ""): {"1:one.csv", "2:two.csv"}} {
		plan, err := JointPlan(c, paths)
		monitors := plan.Monitors
		if err != nil || !slices.EqualFunc(monitors, want, func(m config.Monitor, name string) bool { return m.Name == name }) {
			t.Errorf("got %v (%v), want %v", monitors, err, want)
		}
	}
	if _, err := JointPlan(two, append(paths, "three.csv")); err == nil {
		t.Error("three files for two monitors were taken")
	}
}

func TestAResultWithoutAFluxLeavesAnEarlierTableAlone(t *testing.T) {
	path := filepath.Join(t.TempDir(), "flux.csv")
	write := func(settings string) error {
		source, err := Analyze(fileOf(t, fourBins, settings), Options{Log: io.Discard})
		if err != nil {
			t.Fatal(err)
		}
		return Output{JSON: true, Flux: path, Out: io.Discard, Log: io.Discard}.Write(source)
	}
	if err := write("analysis: {exposure: {total: 100}, breaks: 0}"); err != nil {
		t.Fatal(err)
	}
	first, _ := os.ReadFile(path)
	err := write("analysis: {breaks: 0}")
	second, _ := os.ReadFile(path)
	if err == nil || !strings.Contains(err.Error(), "--exposure") || len(first) == 0 || !bytes.Equal(first, second) {
		t.Errorf("got %v, and the table went from %d to %d bytes", err, len(first), len(second))
	}
}
