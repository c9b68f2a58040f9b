package config

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"crmon/accumulate"
	"crmon/analysis"
)

func refuses(t *testing.T, cases map[string]string) {
	t.Helper()
	for text, want := range cases {
		if _, err := Parse(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s\n gives %v\n want  %s", text, err, want)
		}
	}
}

func ruleNames(m Monitor) (names string) {
	for _, r := range m.Rules {
		if !r.IsHealth() {
			names += " " + r.Name
		}
	}
	return strings.TrimSpace(names)
}

func TestAResolutionOfZeroIsTheIdealDetector(t *testing.T) {
	t.Chdir(t.TempDir())
	t.Setenv("CRMON_CONFIG", write(t, "c.yaml", "analysis: {resolution: {p1: 0.2, p2: -0.03}}"))
	resolution := func(args ...string) analysis.Resolution { return mustLoad(t, args...).Top.Analysis.Detector.Resolution }
	equal(t, "0", resolution("--resolution=0"), analysis.Resolution{})
	equal(t, "another p1", resolution("--resolution=0.1"), analysis.Resolution{P1: 0.1, P2: -0.03})
	t.Setenv("CRMON_ANALYSIS_RESOLUTION_P1", "0")
	equal(t, "a variable", resolution(), analysis.Resolution{})
	t.Setenv("CRMON_ANALYSIS_RESOLUTION_P2", "0.05")
	equal(t, "two variables", resolution(), analysis.Resolution{P2: 0.05})
	equal(t, "a flag over them", resolution("--resolution=0"), analysis.Resolution{})
}

func TestAnalysisFlags(t *testing.T) {
	t.Chdir(t.TempDir())
	t.Setenv("CRMON_CONFIG", write(t, "c.yaml", `
analysis: {tolerance: 0.05, breaks: {count: 2, width: free}, exposure: {per_year: 5500}}
monitors: [{name: a, analysis: {tolerance: 0, breaks: {width: 0.1}, exposure: none}}, {name: b, analysis: {breaks: none}}]`))
	show := func(m Monitor) string {
		a, count := m.Analysis, -1
		if a.Breaks.Count != nil {
			count = *a.Breaks.Count
		}
		return fmt.Sprint(a.Tolerated(), count, a.Breaks.None, a.Breaks.Width, a.Breaks.FreeWidth, a.Exposure)
	}
	c := mustLoad(t)
	equal(t, "the file", show(c.Top), "0.05 2 false 0 true {0 5500 0}")
	equal(t, "a", show(c.Monitors[0]), "0 2 false 0.1 false {0 0 0}")
	equal(t, "b", show(c.Monitors[1]), "0.05 -1 true 0 true {0 5500 0}")

	c = mustLoad(t, "--tolerance=0.01", "--breaks=auto", "--exposure=60400")
	equal(t, "flags", show(c.Top), "0.01 -1 false 0 true {60400 0 0}")
	equal(t, "flags for one run", show(c.WithFlags(c.Monitors[0])), "0.01 -1 false 0.1 false {60400 0 0}")
	equal(t, "warnings", c.WarningKinds, []WarningKind{WarnFlagBeaten, WarnFlagBeaten})
	if _, err := load(t, "--break-width=7"); err == nil || !strings.HasPrefix(err.Error(), "--break-width: analysis.breaks.width") {
		t.Errorf("a wrong width gives %v", err)
	}
}

func TestBias(t *testing.T) {
	c := mustParse(t, "analysis: {bias: {table: [[1, 0.11], [2500 PeV, 0]]}}\nmonitors: [{name: a}, {name: b, analysis: {bias: none}}]")
	equal(t, "inherited and removed", fmt.Sprint(c.Monitors[0].Analysis.Detector.Bias, c.Monitors[1].Analysis.Detector.Bias), "[[1 0.11] [2.5 0]] []")
	refuses(t, map[string]string{"analysis: {bias: {table: [[1, 11], [2, 0]]}}": "analysis.bias.table"})
}

func TestInputFlagsAndUnquotedTimes(t *testing.T) {
	in := mustLoad(t, "--id-scope=global", "--revisions", "--time-zone=-03:00").Top.Input
	equal(t, "flags", fmt.Sprint(in.IDScope, in.Revisions, in.TimeZone), "globaltrue-03:00")
	equal(t, "epoch", mustParse(t, "input: {time_epoch: 2001-01-01T00:00:00Z}").Top.Input.TimeEpoch, "2001-01-01T00:00:00Z")

	t.Chdir(t.TempDir())
	want := accumulate.Period{From: time.Date(2018, 1, 1, 0, 0, 0, 0, time.UTC), To: time.Date(2019, 1, 1, 3, 0, 0, 0, time.UTC)}
	for name, text := range map[string]string{
		"c.yaml": "monitors: [{name: a, period: {from: 2018-01-01, to: 2019-01-01T00:00:00-03:00}}]",
		"c.json": `{"monitors": [{"name": "a", "period": {"from": "2018-01-01", "to": "2019-01-01T03:00:00Z"}}]}`,
		"c.toml": "[[monitors]]\nname = 'a'\nperiod = {from = 2018-01-01, to = 2019-01-01T03:00:00}",
	} {
		equal(t, name, mustLoad(t, "-c", write(t, name, text)).Monitors[0].Period, want)
	}
}

func TestPeriodsAndCombinations(t *testing.T) {
	const sets = "monitors:\n- {name: old, period: {to: 2018-01-01}}\n- {name: new, period: {from: 2018-01-01}, analysis: {emin: 4}}\n"
	c := mustParse(t, sets+"- {name: both, combine: [old, new], analysis: {tolerance: 0.1}}")
	both := c.Monitors[2]
	equal(t, "both", fmt.Sprint(both.Combine, both.Subject, both.Windows[0].Name, len(both.Windows), both.Analysis.Emin, both.Analysis.Tolerated()), "[old new]all1 4 0.1")
	equal(t, "its rules", fmt.Sprint(len(both.Rules), " ", ruleNames(both)), "4 suppression-tp suppression-lr suppression-evidence suppression")
	equal(t, "none-accepted", rule(c.Monitors[0], "none-accepted").Name+"/"+rule(c.Monitors[1], "none-accepted").Name, "/none-accepted")

	c = mustParse(t, sets+"- {name: both, combine: [old, new]}\nalerts: {rules: [{name: d, statistic: drift, above: 5}, {name: s, statistic: softening, above: 5}]}")
	equal(t, "inherited rules", ruleNames(c.Monitors[2]), "s")
	mustParse(t, "monitors: [{name: c, combine: [a, b]}, {name: a, zenith: {max: 60}}, {name: b, zenith: {min: 60, max: 80}}]")

	refuses(t, map[string]string{
		sets + "- {name: c, combine: [old]}":                                                     "monitors[2].combine: name at least two",
		sets + "- {name: c, combine: []}":                                                        "monitors[2].combine: name at least two",
		sets + "- {name: c, combine: [old, old]}":                                                "old is named twice",
		sets + "- {name: c, combine: [old, nwe]}":                                                `there is no monitor "nwe"`,
		sets + "- {name: c, combine: [old, c]}":                                                  "c is a combination itself",
		sets + "- {name: c, combine: [old, new], subject: a}":                                    "monitors[2].subject: a combination takes this",
		sets + "- {name: c, combine: [old, new], analysis: {emin: 3}}":                           "monitors[2].analysis.emin: a combination takes this",
		sets + "- {name: c, combine: [old, new], rules: [{name: r, statistic: rate, above: 5}]}": "rate belongs to one detector",
		sets + "- {name: sd, subject: crmon.events.sd}\n- {name: c, combine: [old, sd]}":         "old and sd would count the same events",
		"monitors: [{name: a, period: {from: 2019-01-01, to: 2018-01-01}}]":                      "monitors[0].period.to: 2018-01-01 is not after",
		"monitors: [{name: a, period: {from: 2018}}]":                                            `monitors[0].period.from: "2018" is not a date`,
		"monitors: [{name: a, period: {from: }}]":                                                "monitors[0].period.from: the value is missing",
	})
}

func TestRulesOnFallsAndBreaks(t *testing.T) {
	m := mustParse(t, `alerts: {rules: [{name: gzk, statistic: softening, between: [30, 2e20eV], above: 5, robust: true},
 {name: gone, statistic: lr, below: 3}, {name: id-conflicts, statistic: tp, above: 5}]}`).Top
	equal(t, "gzk", rule(m, "gzk").Watches(), "softening (robust) between 30 EeV and 200 EeV in all")
	equal(t, "a user's rule is plain", rule(m, "gone").Watches(), "lr in all")
	equal(t, "levels", fmt.Sprint(rule(m, "gone").Levels()), "3 4")
	equal(t, "a user's rule keeps its name", fmt.Sprint(rule(m, "id-conflicts").Statistic, len(m.Rules)), fmt.Sprint("tp", len(defaultHealth(0))+2))

	one := func(keys string) string { return "alerts: {rules: [{name: r, " + keys + "}]}" }
	refuses(t, map[string]string{
		one("statistic: tp, above: 5, below: 3"):                                   "alerts.rules[0].below: it takes the place of above",
		one("statistic: tp, above: 5, clear_above: 3"):                             "go with below",
		one("statistic: tp, below: 3, clear_above: 2"):                             "clear_above: 2 must be",
		one("statistic: anytime, below: 0"):                                        "could never fire",
		one("statistic: tp, above: 5, between: [1, 2]"):                            "between: tp has no energy",
		one("statistic: lr_paper, above: 5, robust: true"):                         "lr_paper has no robust form",
		one("statistic: softening, above: 5, between: [200, 30]"):                  "between: give a lower and a higher",
		one("statistic: softening, above: 5, between: [1, 8]"):                     "nothing is analysed below emin",
		one("statistic: hardening, above: 5") + "\nanalysis: {breaks: {count: 0}}": "hardening needs breaks",
		one("statistic: rate, above: 5, window: recent"):                           "recent is a sliding window",
		one("statistic: lr_fp, above: 5") + "\nanalysis: {models: [P, DP]}":        "lr_fp needs one of the models [FP]",
	})
}

func TestEstablished(t *testing.T) {
	c := mustParse(t, `
alerts: {established: true}
monitors:
- {name: a}
- {name: b, alerts: {established: false}}
- {name: c, rules: [{name: suppression-tp, statistic: tp, above: 5}, {name: mine, statistic: tp, above: 9}]}`)
	equal(t, "default rules", ruleNames(c.Monitors[0]), "suppression-lost spectrum-drift rate-change energy-scale outlier")
	equal(t, "not here", ruleNames(c.Monitors[1]), "suppression-tp suppression-lr suppression-evidence spectrum-drift rate-change energy-scale outlier suppression")
	equal(t, "a list", ruleNames(c.Monitors[2]), "suppression-lost mine")

	applied, waiting, err := mustParse(t, "").Reload(mustParse(t, "alerts: {established: true}"))
	equal(t, "a reload", fmt.Sprint(ruleNames(applied.Monitors[0]), waiting, err), "suppression-lost spectrum-drift rate-change energy-scale outlier[] <nil>")
}

func TestScalesAndASharedFlux(t *testing.T) {
	c := mustParse(t, `monitors:
- {name: a, subject: crmon.events.a, analysis: {scale: fixed}}
- {name: b, subject: crmon.events.b, analysis: {scale: free}}
- {name: c, subject: crmon.events.c, analysis: {scale: {error: 0.1, tilt_above: 1e19 eV}}}
- {name: all, combine: [a, b, c], analysis: {flux: shared}}`)
	for i, want := range []analysis.Scale{{}, {Free: true}, {Error: 0.1, TiltAbove: 10}} {
		joined := c.Monitors[3].Joining(c.Monitors[i].Analysis)
		if joined.Scale != want || !joined.SharedFlux || c.Monitors[i].Analysis.SharedFlux {
			t.Errorf("monitor %d joins with %+v", i, joined)
		}
	}
	refuses(t, map[string]string{
		"analysis: {scale: 1.1}":         "analysis.scale: 1.1 is not free, fixed",
		"analysis: {scale: {error: 10}}": "scale.error: 10 is outside 0 to 1",
		"analysis: {flux: same}":         `flux: "same" is not shared or separate`,
	})
}

func TestARuleOnTheFindingMaySayThatItIsRobust(t *testing.T) {
	const rule = "alerts: {rules: [{name: found, statistic: finding, above: 5%s}]}"
	equal(t, "the rules", mustParse(t, fmt.Sprintf(rule, ", robust: true")).Monitors[0].Rules, mustParse(t, fmt.Sprintf(rule, "")).Monitors[0].Rules)
}
