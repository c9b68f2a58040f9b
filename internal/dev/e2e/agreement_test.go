//go:build unix

package e2e

import (
	"encoding/json"
	"fmt"
	"html"
	"maps"
	"math"
	"math/rand/v2"
	"regexp"
	"strings"
	"testing"

	"crmon/analysis"
	"crmon/event"
)

// randomSite returns the settings of a detector, and events of some sky as it sees them.
func randomSite(t *testing.T, seed uint64) (string, []event.Event) {
	rng := rand.New(rand.NewPCG(seed, 21))
	pick := func(choices ...string) string { return choices[rng.IntN(len(choices))] }
	resolution := []float64{0, 0.08, 0.2}[rng.IntN(3)]
	settings := fmt.Sprintf("analysis: {emin: 10, resolution: {p1: %g}, tolerance: %s%s%s%s%s}\nwindows: []\n%s", resolution,
		pick("0", "0.02", "0.05"), pick("", ", exposure: {per_year: 5000}", ", exposure: {total: 800}"),
		pick("", ", systematic: {p1: 0.1}"), pick("", ", models: [P, FP]"), pick("", ", errors: conditional"),
		pick("", "zenith: {max: 60}", "zenith: {min: 20, max: 70}"))
	sky := []analysis.Spectrum{
		analysis.NewSpectrum(analysis.P, 2.7),
		analysis.NewSpectrum(analysis.DP, 2.7, 40, 5),
		analysis.NewSpectrum(analysis.FP, 2.6, 60, 0.1),
		analysis.NewSpectrum(analysis.DP, 3.6, 18, 2.3),
	}[seed%4]
	events := drawn(t, 800+rng.IntN(4000), sky, analysis.Detector{Resolution: analysis.Resolution{P1: resolution}}, 9, seed)
	if rng.IntN(3) == 0 {
		events[len(events)/2].Energy = 1e7
	}
	return settings, events
}

// fieldsOf returns each value of a JSON result but its time.
func fieldsOf(t *testing.T, result string) map[string]any {
	var document any
	must(t, json.Unmarshal([]byte(result), &document))
	fields := map[string]any{}
	flatten(fields, "", document)
	maps.DeleteFunc(fields, func(path string, _ any) bool {
		// A file has no time of arrival.
		return path == ".time" || strings.HasSuffix(path, ".settings_since") || strings.HasSuffix(path, ".events_since_settings")
	})
	return fields
}

var reportRecord = regexp.MustCompile(`(?s)<pre id="record">(.*?)</pre>`)

// resultOfReport returns the JSON in a report, without the contours and the timeline that its plots need.
func resultOfReport(t *testing.T, page string) string {
	var record struct{ Result analysis.Result }
	must(t, json.Unmarshal([]byte(html.UnescapeString(reportRecord.FindStringSubmatch(page)[1])), &record))
	record.Result.Timeline = nil
	for _, fit := range record.Result.Fits {
		fit.Contours = nil
	}
	text, err := json.Marshal(record.Result)
	must(t, err)
	return string(text)
}

func TestTheDaemonAPeriodAReportAndAnalyzeAgree(t *testing.T) {
	t.Parallel()
	for seed := range uint64(6) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			settings, events := randomSite(t, seed)
			s := newSite(t, settings)
			file := writeFile(t, "events.jsonl", string(event.AppendMessage(nil, events)))
			want := fieldsOf(t, analyzeJSON(t, file, "--config", s.configFile))
			c := s.start()
			publish(t, c.nats, events)
			c.read(len(events))
			c.searched("default/all", int(want[".n"].(float64)))
			for way, result := range map[string]string{
				"the window all":   c.text("/api/v1/results/default/all"),
				"the whole period": c.text("/api/v1/results/default/all?from=2019-01-01&to=2025-01-01"),
				"the report":       resultOfReport(t, c.text("/report/default/all")),
			} {
				got := fieldsOf(t, result)
				paths := maps.Clone(got)
				maps.Copy(paths, want)
				for path := range paths {
					if !nearlySame(got[path], want[path]) {
						t.Errorf("%s has %s = %v, and analyze %v, with\n%s", way, path, got[path], want[path], settings)
					}
				}
			}
		})
	}
}

// nearlySame allows for the order in which a monitor's slices and a file's rows are summed, as a fit magnifies it.
func nearlySame(got, want any) bool {
	g, isNumber := got.(float64)
	w, wantsNumber := want.(float64)
	if isNumber && wantsNumber {
		return math.Abs(g-w) <= 1e-6*math.Abs(w)+1e-9
	}
	return got == want
}
