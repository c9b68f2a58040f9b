package offline

import (
	"fmt"
	"io"
	"strings"
	"testing"

	"crmon/analysis"
	"crmon/internal/input/eventfile"
)

// joinFiles fits texts jointly, as analyze --joint does.
func joinFiles(t *testing.T, settings string, texts ...string) (analysis.Result, error) {
	t.Helper()
	plan, err := JointPlan(parse(t, settings), make([]string, len(texts)))
	monitors := plan.Monitors
	if err != nil {
		t.Fatal(err)
	}
	var files []File
	for i, m := range monitors {
		reader := Reader{Stdin: strings.NewReader(texts[i]), Checksum: true, Log: io.Discard}
		reader.Options = eventfile.FileOptions{NeedZenith: m.Zenith.Max+m.Zenith.Min > 0}
		sample, err := reader.Read(t.Context(), "-")
		if err != nil {
			t.Fatal(err)
		}
		files = append(files, File{Sample: sample, Monitor: m})
	}
	source, err := AnalyzeJoint(files, Options{Log: io.Discard})
	return source.Result, err
}

func TestFilesThatShareEventsAreRefused(t *testing.T) {
	lines := strings.SplitAfter(hundredEvents(), "\n")
	part := func(from, to int) string { return lines[0] + strings.Join(lines[1+from:1+to], "") }
	sameIDs := "id,energy\n"
	for i := range 100 {
		sameIDs += fmt.Sprintf("e%d,%g\n", i, 10.5+float64(i*37%100))
	}
	for _, c := range []struct{ name, a, b, want string }{
		{"the same file", part(0, 100), part(0, 100), `100 events with the same id, time and energy, such as id "e99" of 109 EeV`},
		{"three in both", part(0, 50), part(47, 100), `3 events with the same id, time and energy, such as id "e49"`},
		{"the same counts", fourBins, fourBins, "531 events, with the same counts in 4 bins"},
		{"halves", part(0, 50), part(50, 100), ""},
		{"ids that coincide", part(0, 100), sameIDs, ""},
		{"other counts", fourBins, strings.Replace(fourBins, "25", "26", 1), ""},
		{"counts and events", fourBins, part(0, 100), ""},
	} {
		_, err := joinFiles(t, fmt.Sprintf(plain, ""), c.a, c.b)
		if (err == nil) != (c.want == "") || err != nil && !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got %v, want %q", c.name, err, c.want)
		}
	}
}

func TestBandsOfOneFileHoldEachEventOnceAndNotTheWholeExposure(t *testing.T) {
	events := strings.Replace(hundredEvents(), ",70\n", ",60\n", 2)
	settings := "analysis: {emin: 10, resolution: {p1: 0}, errors: none, breaks: 0, exposure: {total: 1000}}\n" +
		"monitors: [{name: a, zenith: {max: 60}%s}, {name: b, zenith: {min: 60}%s}]"
	own := ", analysis: {exposure: {total: 500}}"
	for given, exposure := range map[string]float64{"": 0, own: 500} {
		r, err := joinFiles(t, fmt.Sprintf(settings, given, given), events, events)
		if err != nil || r.N != 100 {
			t.Fatalf("%d events (%v), want 100", r.N, err)
		}
		for _, set := range r.Joint.Sets {
			warned := strings.Contains(fmt.Sprint(set.Result.Warnings), "exposure of its own")
			if got := set.Result; got.N != 50 || got.SpectrumFit.Exposure != exposure || warned != (exposure == 0) {
				t.Errorf("%s has %d events, an exposure of %g, and %v", set.Name, got.N, got.SpectrumFit.Exposure, got.Warnings)
			}
		}
	}
}
