//go:build unix && long

package e2e

import (
	"fmt"
	"html"
	"math"
	"os/exec"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"crmon/alerts"
	"crmon/analysis"
	"crmon/event"
	"crmon/internal/dev/testenv"
)

// wording reads a finding back from a sentence, as a person would.
var wording = regexp.MustCompile(`(Flux suppression, an observation|Evidence of flux suppression,|A softening, an observation|` +
	`Evidence of a softening,|No significant flux suppression) (?:at |\()(−?[0-9.]+)σ`)

var meanings = map[string]string{
	"Flux suppression, an observation": "suppression observation", "Evidence of flux suppression,": "suppression evidence",
	"A softening, an observation": "softening observation", "Evidence of a softening,": "softening evidence",
	"No significant flux suppression": "none ",
}

// tenths rounds as the manual says: to the nearest tenth, but never up to 3 or 5.
func tenths(sigma float64) float64 {
	rounded := math.Round(10*sigma) / 10
	if (rounded == 3 || rounded == 5) && sigma < rounded {
		rounded = (10*rounded - 1) / 10
	}
	return rounded + 0
}

func TestLongEverySkyReadsTheSameEverywhere(t *testing.T) {
	t.Parallel()
	of := analysis.NewSpectrum
	const p, dp, fp, b = analysis.P, analysis.DP, analysis.FP, analysis.B
	skies := []struct {
		spectrum analysis.Spectrum
		n        int
		kind     string // where the truth leaves no doubt
	}{
		{of(p, 2.7), 300, "none"},
		{of(p, 3.3), 8000, "none"},
		{of(dp, 2.7, 40, 4.7), 500, ""},
		{of(dp, 2.7, 40, 4.7), 800, ""},
		{of(dp, 2.7, 40, 4.7), 5000, "suppression"},
		{of(fp, 2.7, 60, 0.1), 5000, "suppression"},
		{of(b, 2.7, 25, 3.2, 0.05), 5000, ""},
		{of(b, 2.7, 25, 3.2, 0.05), 30_000, "softening"},
		{of(b, 3.3, 20, 2.5, 0.05), 15_000, "none"},
		{of(b, 3.3, 20, 2.5, 0.05, 100, 5, 0.05), 20_000, "suppression"},
		{of(b, 3.3, 18, 2.3, 0.05, 60, 2.9, 0.05), 40_000, "softening"},
		{of(b, 2.2, 20, 2.9, 0.05, 100, 5, 0.05), 20_000, "suppression"},
	}
	// Each monitor's one rule always fires, so that every sky has an alert to read.
	settings := "analysis: {resolution: {p1: 0}}\nwindows: []\n" +
		"alerts: {rules: [{name: always, statistic: tp, robust: true, above: -1000}]}\nmonitors:\n"
	for i := range skies {
		settings += fmt.Sprintf("- {name: sky%d, subject: crmon.events.sky%[1]d}\n", i)
	}
	s := newSite(t, settings)
	c := s.start()
	seen := map[string]bool{}
	for i, sky := range skies {
		name := fmt.Sprint("sky", i)
		events := drawn(t, sky.n, sky.spectrum, analysis.Detector{}, emin, uint64(i))
		c.publishOn("crmon.events."+name, events)
		finding := c.searched(name+"/all", sky.n).Finding
		if finding.Sigma == nil || sky.kind != "" && string(finding.Kind) != sky.kind {
			t.Errorf("%s is no %s: %s", name, sky.kind, finding.Text)
			continue
		}
		meaning := string(finding.Kind) + " " + string(finding.Strength)
		seen[meaning+" by "+string(finding.Test)] = true

		var alert alerts.Alert
		eventually(t, func() error {
			for _, a := range c.firing() {
				if a.Monitor == name && a.Rule == "always" {
					alert = a
				}
			}
			return expect(alert.N == int64(sky.n) && strings.HasPrefix(alert.Summary, finding.Text), "the alert says %s", alert.Summary)
		})
		file := writeFile(t, "events.jsonl", string(event.AppendMessage(nil, events)))
		screen, err := exec.Command(testenv.Binary(t), "analyze", file, "--config", s.configFile).Output()
		must(t, err)
		report, _, _ := strings.Cut(c.text("/report/"+name+"/all"), `<pre id="record">`)
		for where, text := range map[string]string{
			"JSON": finding.Text, "analyze": string(screen), "the alert": alert.Summary, "the report": report,
			"the page": withoutAlerts(c.text("/?monitor=" + name)),
		} {
			text = strings.Join(strings.Fields(html.UnescapeString(text)), " ")
			said := wording.FindStringSubmatch(text)
			if said == nil {
				t.Errorf("%s: %s has no finding", name, where)
				continue
			}
			sigma, _ := strconv.ParseFloat(strings.Replace(said[2], "−", "-", 1), 64)
			if meanings[said[1]] != meaning || sigma != tenths(*finding.Sigma) {
				t.Errorf("%s: %s says %q of %s at %gσ", name, where, said[0], meaning, *finding.Sigma)
			}
			quoted := regexp.MustCompile(`Quote (the limit|\S+σ)`).FindAllStringSubmatch(text, -1)
			if where != "JSON" && (len(quoted) != 1 || quoted[0][1] != said[2]+"σ" && (quoted[0][1] != "the limit" || meaning != "none ")) {
				t.Errorf("%s: %s says to quote %v", name, where, quoted)
			}
		}

		want := *finding.Sigma
		if finding.Kind == analysis.FoundSoftening {
			want = 0
		}
		series := regexp.MustCompile(`(?m)^crmon_significance_sigma\{monitor="` + name + `",statistic="finding",window="all"\} (\S+)$`)
		if metric := series.FindStringSubmatch(c.text("/metrics")); metric == nil || metric[1] != strconv.FormatFloat(want, 'g', -1, 64) {
			t.Errorf("%s: the metric is %v, want %g", name, metric, want)
		}
	}
	if len(seen) < 7 {
		t.Errorf("the skies give only %v", seen)
	}
}

// withoutAlerts leaves a page's tiles and notes, since its banner and cards speak of every monitor.
func withoutAlerts(page string) string {
	return regexp.MustCompile(`(?s)<section id="(verdict|alerts)".*?</section>`).ReplaceAllString(page, "")
}
