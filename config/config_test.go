package config

import (
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"crmon/accumulate"
	"crmon/alerts"
	"crmon/analysis"
	"crmon/internal/dev/testenv"
)

func mustParse(t *testing.T, text string) *Config {
	t.Helper()
	c, err := Parse(text)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func equal[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("%s: got %+v, want %+v", what, got, want)
	}
}

func spectrumRules(m Monitor) (text []string) {
	for _, r := range m.Rules {
		if !r.IsHealth() {
			text = append(text, fmt.Sprint(r.Name, " ", r.Watches(), " ", fmt.Sprintf("%.3g %.3g ", r.Above, r.ClearBelow), r.Severity))
		}
	}
	return text
}

func rule(m Monitor, name string) alerts.Rule {
	if i := slices.IndexFunc(m.Rules, func(r alerts.Rule) bool { return r.Name == name }); i >= 0 {
		return m.Rules[i]
	}
	return alerts.Rule{}
}

func TestDefaults(t *testing.T) {
	c := mustParse(t, "")
	m := c.Monitors[0]
	equal(t, "daemon", fmt.Sprintln(c.DataDir, c.NATS.Listen, c.HTTP.Listen, c.RefitInterval), "crmon-data 127.0.0.1:4222 127.0.0.1:9417 5s\n")
	equal(t, "monitor", fmt.Sprintln(m.Name, m.Subject, m.Analysis.Emin, m.Analysis.Detector.Resolution.P1, m.StoreEvents), "default crmon.events.> 10 0.15 1000000\n")
	equal(t, "windows", m.Windows, []accumulate.Window{{Name: "all"}, {Name: "recent", Events: 10_000}})
	equal(t, "rules", spectrumRules(m), []string{
		"suppression-tp tp (robust) in all 5 4 critical", "suppression-lr lr (robust) in all 5 4 critical",
		"suppression-evidence anytime (robust) in all 3 2 warning", "spectrum-drift drift in recent 5 3 critical",
		"rate-change rate in all 5 3 critical", "energy-scale scale in all 4 3 warning", "outlier outlier in all 3.72 2.72 warning",
		"suppression finding in all 5 4 critical",
	})
}

func TestTheExampleFile(t *testing.T) {
	data, err := os.ReadFile(filepath.Join(testenv.Root(), "crmon.example.yaml"))
	if err != nil {
		t.Fatal(err)
	}
	example, defaults := mustParse(t, string(data)), mustParse(t, "")
	for _, c := range []*Config{example, defaults} {
		c.Top.Input, c.Top.EminSet = c.Top.Input.Normalized(), false
		c.Top.Analysis.Tolerance = new(c.Top.Analysis.Tolerated())
		c.Monitors = nil
	}
	equal(t, "as it is", example, defaults)

	t.Chdir(t.TempDir())
	write(t, "logbook.token", "key\n")
	write(t, "slack.url", "https://chat.example.org/hook\r\n")
	t.Setenv("CRMON_NATS_PRODUCER_PASSWORD", "word")
	_, body, _ := strings.Cut(string(data), "\n\n")
	c, err := load(t, "--config", write(t, "all.yaml", strings.NewReplacer("\n# ", "\n", "\n  # ", "\n  ", "\n      # ", "\n      ").Replace(body)))
	if err != nil {
		t.Fatal(err)
	}
	equal(t, "with every option", fmt.Sprint(len(c.Monitors), len(c.Top.Windows), c.Warnings), "6 4 []")
	equal(t, "the default rules, written out", spectrumRules(c.Top)[:8], spectrumRules(defaults.Top))
	equal(t, "secrets from files", string(c.Receivers[1].Token+c.Receivers[2].URL), "keyhttps://chat.example.org/hook")
}

func TestEveryKeyIsInTheManual(t *testing.T) {
	manual, err := os.ReadFile(filepath.Join(testenv.Root(), "docs", "configuration.md"))
	if err != nil {
		t.Fatal(err)
	}
	keys := leafKeys(reflect.TypeFor[fileSchema](), "")
	for _, entry := range []any{ruleSchema{}, healthSchema{}, receiverSchema{}, accumulate.Window{}} {
		keys = append(keys, keysOf(reflect.TypeOf(entry))...)
	}
	for _, key := range keys {
		if !strings.Contains(string(manual), "`"+key+"`") {
			t.Errorf("docs/configuration.md lacks %s", key)
		}
	}
}

func TestMonitorsInherit(t *testing.T) {
	c := mustParse(t, `
input: {energy_field: sd.energy, energy_unit: PeV}
analysis: {emin: 3 PeV, resolution: {table: [[1 PeV, 0.3], [1, 0.1]]}, systematic: {p1: 0.05}}
zenith: [0, 60]
windows: [{name: day, duration: 1d}]
alerts: {health: {no-events: {above: 16h}, reader-behind: {enabled: no}}}
monitors:
  - {name: same}
  - name: own
    subject: site.inclined
    input: {energy_unit: eV}
    analysis: {emin: 4, resolution: {p1: 0}, systematic: none, models: [p, dp]}
    zenith: none
    windows: []
    rules: [{name: low, statistic: TP, above: 1}]
    alerts: {health: {reader-behind: {enabled: true}}}
`)
	same, own := c.Monitors[0], c.Monitors[1]
	equal(t, "inherited analysis", same.Analysis, analysis.Settings{
		Emin: 0.003, Systematic: analysis.Systematic{P1: 0.05},
		Detector: analysis.Detector{Resolution: analysis.Resolution{Table: analysis.Table{{0.001, 0.3}, {1, 0.1}}}},
	})
	equal(t, "own analysis", own.Analysis, analysis.Settings{Emin: 4, Models: []analysis.Model{"P", "DP"}})
	equal(t, "input", same.Input.EnergyUnit+" "+own.Input.EnergyField+" "+own.Input.EnergyUnit, "PeV sd.energy eV")
	equal(t, "zenith", fmt.Sprint(same.Zenith, own.Zenith), "{0 60} {0 0}")
	equal(t, "windows", own.Windows, []accumulate.Window{{Name: "all"}})
	equal(t, "drift's window", rule(same, "spectrum-drift").Window, "day")
	equal(t, "own rules", spectrumRules(own), []string{"low tp in all 1 0.5 warning"})
	equal(t, "health", rule(own, "no-events").Above, 16*3600.0)
	equal(t, "reader-behind", rule(same, "reader-behind").Name+"/"+rule(own, "reader-behind").Name, "/reader-behind")
}

func TestRuleLists(t *testing.T) {
	for text, want := range map[string]int{"alerts: {rules: []}": 0, "alerts: {rules: }": 8, "windows: []": 7, "analysis: {models: [P]}": 6} {
		m := mustParse(t, text).Monitors[0]
		equal(t, text, len(spectrumRules(m)), want)
		equal(t, "health with "+text, rule(m, "no-events").Name, "no-events")
	}
}

func TestDurationsAndSizes(t *testing.T) {
	for text, want := range map[string]time.Duration{"7d": 168 * time.Hour, "1w1d12h": 204 * time.Hour, "1.5d": 36 * time.Hour, "500ms": time.Second / 2, "30 s": 30 * time.Second} {
		equal(t, text, mustParse(t, "refit: {interval: "+text+"}").RefitInterval, want)
	}
	for text, want := range map[string]int64{"2GiB": 2 << 30, "500 MB": 5e8, "1.5gb": 15e8, "3000000": 3e6, "1e9": 1e9} {
		equal(t, text, mustParse(t, "nats: {max_bytes: "+text+"}").NATS.MaxBytes, want)
	}
}

func list(n int, format string) string {
	var entries []string
	for i := range n {
		entries = append(entries, fmt.Sprintf(format, i))
	}
	return "[" + strings.Join(entries, ", ") + "]"
}

func TestAnErrorNamesTheKey(t *testing.T) {
	for text, want := range map[string]string{
		"emin: 3":                                    "emin: unknown key; did you mean analysis.emin?",
		"analysis: {emim: }":                         "analysis.emim: unknown key",
		"analysis: {emin: 3, Emin: 4}":               "analysis.emin: the key is given twice",
		"analysis: {emin: 3}\nanalysis.emin: 4":      "analysis.emin: the key is given twice",
		"analysis: {emin: 3}\nanalysis: {emin: 4}":   `"analysis" already defined`,
		"analysis: {emin: .nan}":                     "analysis.emin: NaN is not a finite number",
		"analysis: {emin: 0}":                        "analysis.emin:",
		"analysis:\n  emin: 2,5":                     "analysis.emin:",
		"analysis: {emin: 2,5}":                      "analysis.5: unknown key",
		"analysis: {emin: }":                         "analysis.emin: the value is missing",
		"analysis: {emin:3}":                         "analysis.emin: put a space after the colon",
		"analysis: {resolution: 0.1}":                "analysis.resolution: expected a section",
		"analysis: {resolution: {p1: 15}}":           "analysis.resolution.p1:",
		"analysis: {acceptance: {table: [1, 2]}}":    "analysis.acceptance.table: point 1",
		"analysis: {models: [Q]}":                    "analysis.models:",
		"input: {energy_unit: }":                     "input.energy_unit: the value is missing",
		"input: {energy_unit: erg}":                  "input.energy_unit:",
		"input: {energy_field: “E”}":                 "input.energy_field: “E” has curly quotes",
		"refit: {interval: 30}":                      "refit.interval: 30 has no unit",
		"refit: {interval: -5s}":                     "refit.interval:",
		"refit: {interval: 999999w}":                 "refit.interval:",
		"http: {listen: 9417}":                       "http.listen:",
		"nats: {listen: '0.0.0.0:4222'}":             "nats.listen:",
		"log: {level: loud}":                         "log.level:",
		"store: {events: 1.5}":                       "store.events: 1.5 is not a whole number",
		"zenith: {min: 60, max: 30}":                 "zenith.max:",
		"zenith: {max: 060}":                         "line 1: YAML reads a number with a leading 0 as octal",
		"windows: [{name: a.b, events: 5}]":          "windows[0].name:",
		"windows: [{name: a}]":                       "windows[0].events:",
		"windows: [{name: a, duration: 30}]":         "windows[0].duration: 30 has no unit",
		"windows: {name: a, events: 5}":              "windows: expected a list",
		"monitors: []":                               "monitors:",
		"monitors: [{name: a}, {name: A}]":           "monitors[1].name: two monitors",
		"monitors: [{name: a, analysis: {emin: x}}]": "monitors[0].analysis.emin:",
		"monitors: [{name: a, subject: crmon.>}]":    "monitors[0].subject:",
		"data_dir: a\n---\ndata_dir: b":              "second ---",
		"nats:\n\turl: a":                            "line 2 is indented with a tab",
		"```yaml\ndata_dir: a\n```":                  "line 1 is a Markdown fence",
		"data_dir:\u00a0a\nnats: {}":                 "line 1 has a no-break space",

		"alerts: {rules: [{name: r, statistic: tp}]}":                                "alerts.rules[0].above:",
		"alerts: {rules: [{name: r, statistic: z, above: 5}]}":                       "alerts.rules[0].statistic:",
		"alerts: {rules: [{name: r, statistic: tp, above: 5, clear_below: 6}]}":      "alerts.rules[0].clear_below:",
		"alerts: {rules: [{name: r, statistic: tp, above: 5, window: day}]}":         "alerts.rules[0].window:",
		"alerts: {rules: [{name: r, statistic: anytime, above: 5, window: recent}]}": "recent is a sliding window",
		"alerts: {rules: [{name: r, statistic: drift, above: 5, window: all}]}":      "none come before all",
		"alerts: {rules: [{name: no-events, statistic: tp, above: 5}]}":              "is a health rule",
		"alerts: {health: {no-event: {enabled: false}}}":                             "alerts.health.no-event: unknown key",
		"alerts: {health: {no-events: {above: 600}}}":                                "alerts.health.no-events.above: 600 has no unit",
		"alerts: {health: {many-rejected: {above: 10}}}":                             "alerts.health.many-rejected.above:",
		"alerts: {receivers: [{name: r, type: mail, url: 'http://h'}]}":              "alerts.receivers[0].type:",
		"alerts: {receivers: [{name: r, type: slack, url_file: absent}]}":            "alerts.receivers[0].url_file:",

		"monitors: " + list(65, "{name: m%d}"):                                          "may have 1 to 64",
		"windows: " + list(17, "{name: w%d, events: 5}"):                                "may have 16",
		"alerts.rules: " + list(65, "{name: r%d, statistic: tp, above: 5}"):             "may have 64",
		"alerts.receivers: " + list(17, "{name: r%d, type: slack, url: 'https://h/x'}"): "may have 16",
	} {
		if _, err := Parse(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.90q gives %v, want %q", text, err, want)
		}
	}
}

func TestNoErrorShowsASecret(t *testing.T) {
	for _, text := range []string{
		"nats: {user: me, password:hunter2}", "nats: {user: me, password: a,hunter2}", "nats: {user: me, password: *hunter2}",
		"nats: {user: me, password: [hunter2]}", "nats: {user: me, password: {hunter2: 1}}", "nats: {user: me, password: !!int hunter2}",
		"nats: {password: hunter2}", "nats: hunter2", "hunter2", "nats: {url: 'nats://me:hunter2/@host'}", "nats: {url: 'http://me:hunter2@host'}",
		"nats: {pasword: hunter2}", "nats: {producer: hunter2}", "http: {external_url: 'https://me:hunter2@host'}",
		"alerts: {receivers: ['https://host/hunter2']}", "alerts: {receivers: https://host/hunter2}",
		"alerts: {receivers: [{name: r, type: slack, url: host/hunter2}]}", "alerts: {receivers: [{name: r, type: slack, url:https://host/hunter2}]}",
		"alerts: {receivers: [{name: r, type: slack, url_file: 'https://host/hunter2'}]}",
	} {
		if _, err := Parse(text); err == nil || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%s gives %v", text, err)
		}
	}
	c := mustParse(t, "{nats: {url: 'nats://me:hunter2@host', token: hunter2}, alerts: {receivers: [{name: r, type: slack, url: 'https://host/hunter2'}]}}")
	if text := fmt.Sprintf("%+v %#[1]v", c); strings.Contains(text, "hunter2") {
		t.Errorf("the settings print as %s", text)
	}
}

func TestWarnings(t *testing.T) {
	for text, want := range map[string]string{
		"store: {events: 500}":                  "store.events keeps only 500",
		"windows: [{name: recent, events: 50}]": "rule spectrum-drift of monitor default can never fire",

		"{input: {energy_unit: eV}, analysis: {emin: 1e19}}":                         "emin of monitor default is 1e+19 EeV",
		"analysis: {emin: 1 PeV, resolution: {p1: 0.15, p2: 0.1}}":                   "is -0.15 at emin, and is taken as 0.01",
		"alerts: {rules: [{name: a, statistic: anytime, above: 3, clear_below: 0}]}": "rule a of monitor default can never resolve",
		"alerts: {health: {refit-stale: {above: 2s}}}":                               "will fire between refits",
	} {
		if got := mustParse(t, text).Warnings; len(got) != 1 || !strings.Contains(got[0], want) {
			t.Errorf("%s warns %q", text, got)
		}
	}
	for _, text := range []string{
		"", "analysis: {emin: 1e19eV, resolution: {p1: 0}}", "refit: {interval: 1h}",
		"alerts: {rules: [{name: a, statistic: tp, above: 3, clear_below: 0}]}",
	} {
		if got := mustParse(t, text).Warnings; len(got) != 0 {
			t.Errorf("%s warns %q", text, got)
		}
	}
}

func TestReload(t *testing.T) {
	old := mustParse(t, "")
	applied, waiting, err := old.Reload(mustParse(t, `
analysis: {emin: 20}
refit: {interval: 1h}
alerts: {rules: [{name: r, statistic: tp, above: 3}], receivers: [{name: r, type: webhook, url: "http://h"}]}`))
	if err != nil {
		t.Fatal(err)
	}
	equal(t, "rules", spectrumRules(applied.Monitors[0]), []string{"r tp in all 3 2 warning"})
	equal(t, "the rest", fmt.Sprint(len(applied.Receivers), applied.Monitors[0].Analysis.Emin, applied.RefitInterval), "1 10 5s")
	equal(t, "the limit that follows the running interval", rule(applied.Monitors[0], "refit-stale").Above, 60)
	equal(t, "waiting", waiting, []string{"refit.interval", "analysis of monitor default"})
	equal(t, "the old settings", old, mustParse(t, ""))

	if _, _, err := old.Reload(mustParse(t, "windows: [{name: day, duration: 1d}]")); err == nil || !strings.Contains(err.Error(), "needs a restart") {
		t.Errorf("a rule on a window that is not running gives %v", err)
	}
	empty, err := load(t, "--config", write(t, filepath.Join(t.TempDir(), "empty.yaml"), ""))
	if err != nil || len(empty.Warnings) != 1 {
		t.Fatal(err, empty)
	}
	if _, _, err := applied.Reload(empty); err == nil {
		t.Error("an empty file took the receivers away")
	}
}

func FuzzParse(f *testing.F) {
	for _, seed := range []string{
		"analysis: {emin: 3 PeV, resolution: {table: [[1, 0.2]]}}", "monitors: [{name: a, windows: [{name: b, duration: 7d}], zenith: [0, 60]}]",
		"alerts: {health: {no-events: {above: 1h}}, rules: [{name: r, statistic: tp, above: 5}]}", "a: &a [*a]", "---\n---\n", "nats.max_bytes: 1GiB",
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if strings.Contains(strings.ToLower(text), "_file") {
			t.Skip("it would read a file")
		}
		if c, err := Parse(text); err == nil && c.Monitors[0].Analysis.Validate() != nil {
			t.Errorf("%q gives settings that can't be used", text)
		}
	})
}

func TestBinsAndTheExposuresError(t *testing.T) {
	c := mustParse(t, `analysis: {exposure: {total: 60400, error: 0.03}, bins: {width: 0.2}}
monitors:
- {name: a, subject: crmon.events.a}
- {name: b, subject: crmon.events.b, analysis: {exposure: {error: 0.1}, bins: {edges: [10, 2e19 eV]}}}
- {name: c, subject: crmon.events.c, analysis: {exposure: {per_year: 5}, bins: none}}`)
	for i, want := range []analysis.Settings{
		{Exposure: analysis.Exposure{Total: 60400, Error: 0.03}, Bins: analysis.Bins{Width: 0.2}},
		{Exposure: analysis.Exposure{Total: 60400, Error: 0.1}, Bins: analysis.Bins{Edges: []float64{10, 20}}},
		{Exposure: analysis.Exposure{PerYear: 5}},
	} {
		equal(t, "the exposure", c.Monitors[i].Analysis.Exposure, want.Exposure)
		equal(t, "the bins", c.Monitors[i].Analysis.Bins, want.Bins)
	}
}
