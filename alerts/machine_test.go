package alerts

import (
	"encoding/json"
	"errors"
	"math"
	"math/rand/v2"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"crmon/accumulate"
	"crmon/analysis"
)

var epoch = time.Date(2026, 1, 2, 3, 0, 0, 0, time.UTC)

// timeline drives a machine on a clock of its own, and keeps the notices.
type timeline struct {
	*Machine
	now     time.Time
	health  Health
	notices []Alert
}

func newTimeline(rules ...Rule) *timeline {
	return &timeline{Machine: NewMachine("sd", rules, "http://crmon.example/"), now: epoch}
}

func tpRule() Rule { return NewRule("tp", analysis.StatTP, "all", 5) }

// tpResult is unknown for a NaN.
func tpResult(sigma float64) *analysis.Result {
	if math.IsNaN(sigma) {
		return &analysis.Result{Window: "all", Status: analysis.StatusUnknown, Reason: "all energies are equal", N: 1000}
	}
	return &analysis.Result{Window: "all", Status: analysis.StatusOK, Emin: 10, N: 1000, TP: &analysis.TP{Sigma: &sigma}}
}

func (l *timeline) observe(r *analysis.Result) {
	l.now = l.now.Add(5 * time.Second)
	l.notices = append(l.notices, l.Observe(l.now, r)...)
}

func (l *timeline) refit(sigmas ...float64) {
	for _, sigma := range sigmas {
		l.observe(tpResult(sigma))
	}
}

// wait checks the health every step, for d.
func (l *timeline) wait(d, step time.Duration) {
	for end := l.now.Add(d); l.now.Before(end); {
		l.now = l.now.Add(step)
		l.notices = append(l.notices, l.Check(l.now, l.health)...)
	}
}

func (l *timeline) restart(t testing.TB) {
	t.Helper()
	state, err := l.MarshalJSON()
	l.Machine = NewMachine(l.monitor, l.rules, l.pageURL)
	if err := errors.Join(err, l.Restore(l.now, state)); err != nil {
		t.Fatal(err)
	}
}

func kinds(notices []Alert) string {
	var names []string
	for _, a := range notices {
		names = append(names, a.Notice)
	}
	return strings.Join(names, " ")
}

func (l *timeline) expect(t *testing.T, want string) {
	t.Helper()
	if got := kinds(l.notices); got != want {
		t.Fatalf("after %s the notices are %q, want %q", l.now.Sub(epoch), got, want)
	}
}

func contains(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("%q is not in: %s", part, text)
		}
	}
}

func TestThirtyCrossingsInsideTheBandGiveOneEpisode(t *testing.T) {
	l := newTimeline(tpRule())
	for range 30 {
		l.refit(4.1, 5.3)
	}
	l.expect(t, "fired")
	l.refit(3.9, 4.9, 3.9)
	l.expect(t, "fired resolved")
	fired, resolved := l.notices[0], l.notices[1]
	if fired.ID != resolved.ID || fired.Key() == resolved.Key() || fired.State != Firing || resolved.State != Resolved {
		t.Errorf("not one episode: %+v", l.notices)
	}
	if fired.Value != 5.3 || fired.Threshold != 5 || fired.N != 1000 || resolved.EndsAt.Sub(resolved.StartsAt) != 59*5*time.Second {
		t.Errorf("wrong figures: %+v", l.notices)
	}
	if l.refit(6); l.notices[2].ID == fired.ID {
		t.Error("a second episode has the first one's id")
	}
}

func TestWhenARuleFires(t *testing.T) {
	unknown := math.NaN()
	for name, c := range map[string]struct {
		change func(r *Rule)
		sigmas []float64
		want   string
		state  string
	}{
		"at the threshold":        {func(*Rule) {}, []float64{5}, "", Quiet},
		"at the clearing level":   {func(*Rule) {}, []float64{6, 4}, "fired", Firing},
		"too few events":          {func(r *Rule) { r.MinEvents = 1001 }, []float64{9}, "", Unknown},
		"just enough events":      {func(r *Rule) { r.MinEvents = 1000 }, []float64{9}, "fired", Firing},
		"three in a row":          {func(r *Rule) { r.ForRefits = 3 }, []float64{6, 6, 6}, "fired", Firing},
		"a dip breaks the row":    {func(r *Rule) { r.ForRefits = 3 }, []float64{6, 6, 4.5, 6, 6}, "", Pending},
		"unknown breaks the row":  {func(r *Rule) { r.ForRefits = 3 }, []float64{6, 6, unknown, 6}, "", Pending},
		"not long enough":         {func(r *Rule) { r.For = 10 * time.Second }, []float64{6, 6}, "", Pending},
		"long enough":             {func(r *Rule) { r.For = 10 * time.Second }, []float64{6, 6, 6}, "fired", Firing},
		"another window":          {func(r *Rule) { r.Window = "recent" }, []float64{9}, "", Unknown},
		"unknown is not fine":     {func(*Rule) {}, []float64{1, unknown}, "", Unknown},
		"infinity is not a value": {func(*Rule) {}, []float64{math.Inf(1)}, "", Unknown},
	} {
		t.Run(name, func(t *testing.T) {
			rule := tpRule()
			c.change(&rule)
			l := newTimeline(rule)
			l.refit(c.sigmas...)
			l.expect(t, c.want)
			if got := l.Rules()[0]; got.State != c.state || (got.Value == nil) != (c.state == Unknown) {
				t.Errorf("the rule is %+v, want %s", got, c.state)
			}
		})
	}
}

func TestAnUnknownResultKeepsAnAlertFiring(t *testing.T) {
	l := newTimeline(tpRule())
	l.refit(6, math.NaN())
	l.expect(t, "fired")
	if a := l.Firing()[0]; a.Value != 6 || !strings.Contains(a.Unknown, "all energies are equal") {
		t.Errorf("the alert is %+v", a)
	}
	l.refit(1)
	if l.expect(t, "fired resolved"); l.notices[1].Unknown != "" {
		t.Errorf("the resolution says that it is unknown: %+v", l.notices[1])
	}
}

func TestRemindersAreCappedAcrossRestarts(t *testing.T) {
	l := newTimeline(tpRule())
	l.refit(6)
	l.wait(59*time.Minute, time.Minute)
	l.expect(t, "fired")
	for range 10 {
		l.restart(t)
		l.wait(time.Hour, time.Minute)
	}
	l.expect(t, "fired reminder reminder reminder")
}

func TestAcknowledgement(t *testing.T) {
	l := newTimeline(tpRule())
	l.refit(6)
	id := l.notices[0].ID
	if _, err := l.Acknowledge("other", Ack{By: "shift"}); !errors.Is(err, ErrNotFiring) {
		t.Errorf("an unknown id gives %v", err)
	}
	for _, bad := range []Ack{{By: " "}, {By: "\x00\x1b"}, {By: strings.Repeat("é", 101)}, {By: "shift", Comment: strings.Repeat("x", 1001)}} {
		if _, err := l.Acknowledge(id, bad); err == nil {
			t.Errorf("%.30q was taken", bad.By)
		}
	}
	want := Ack{By: "night shift", At: l.now, Comment: "called  [2J"}
	for _, by := range []string{"night shift", "latecomer"} {
		if a, err := l.Acknowledge(id, Ack{By: by, At: l.now, Comment: "called\n\x1b[2J"}); err != nil || *a.Acknowledged != want {
			t.Fatalf("%+v, %v", a.Acknowledged, err)
		}
		l.restart(t)
	}
	l.wait(5*time.Hour, time.Minute)
	l.refit(1, 6)
	if got := kinds(l.Outbox()); got != "fired acknowledged resolved fired" || l.Firing()[0].Acknowledged != nil {
		t.Errorf("the notices are %q, and the new episode is %+v", got, l.Firing())
	}
}

func TestChangedRules(t *testing.T) {
	l := newTimeline(tpRule())
	l.refit(6)
	raised := tpRule()
	raised.Above, raised.ClearBelow, raised.Severity, raised.Instructions = 5.5, 3, Critical, "Call."
	l.notices = append(l.notices, l.SetRules(l.now, []Rule{raised})...)
	l.refit(3.5)
	l.expect(t, "fired")
	if a := l.Firing()[0]; a.ID != l.notices[0].ID || a.Threshold != 5.5 || a.Instructions != "Call." || a.Severity != Warning {
		t.Errorf("the alert is %+v", a)
	}
	raised.Window = "recent"
	l.notices = append(l.notices, l.SetRules(l.now, []Rule{raised})...)
	l.expect(t, "fired resolved")
	contains(t, l.notices[1].Summary, "no longer watched", "3.5σ")
}

func TestRestartsChangeNoNotice(t *testing.T) {
	rapid.Check(t, func(r *rapid.T) {
		rule := tpRule()
		rule.ForRefits = rapid.IntRange(1, 3).Draw(r, "for_refits")
		steady, restarted := newTimeline(rule), newTimeline(rule)
		for _, sigma := range rapid.SliceOf(rapid.SampledFrom([]float64{3, 4.5, 6, 6, math.NaN()})).Draw(r, "sigmas") {
			for _, l := range []*timeline{steady, restarted} {
				l.refit(sigma)
				l.wait(25*time.Minute, 25*time.Minute)
			}
			restarted.restart(t)
		}
		if !slices.Equal(steady.notices, restarted.notices) || !slices.Equal(steady.Outbox(), restarted.Outbox()) {
			r.Fatalf("%q without restarts, %q with them", kinds(steady.notices), kinds(restarted.notices))
		}
	})
}

func TestOutbox(t *testing.T) {
	l := newTimeline(tpRule(), NewRule("low", analysis.StatTP, "all", 1))
	l.refit(6, 3)
	l.Published(l.notices[2])
	if out := l.Outbox(); len(out) != 1 || out[0].Rule != "low" {
		t.Errorf("the outbox is %+v", out)
	}
	for range 499 {
		l.refit(6, 3)
	}
	if out := l.Outbox(); len(out) != 999 {
		t.Errorf("the outbox has %d notices, want every one", len(out))
	}
}

func TestAFullOutboxSaysSo(t *testing.T) {
	l := newTimeline(tpRule(), healthRule(t, "notices-lost"))
	l.refit(6)
	l.wait(time.Hour, time.Minute)
	for range 499 {
		l.refit(3, 6)
	}
	l.wait(time.Second, time.Second)
	if len(l.Firing()) != 1 {
		t.Fatalf("with 1,000 notices, %+v are firing", l.Firing())
	}
	l.refit(3)
	if out := l.Outbox(); len(out) != 1000 || out[0] != l.notices[0] || strings.Contains(kinds(out), "reminder") {
		t.Errorf("the outbox has %d notices, or kept the reminder", len(out))
	}
	l.restart(t)
	l.wait(time.Second, time.Second)
	last := l.Outbox()[999]
	contains(t, last.Rule+last.Summary, "notices-lost", "1 had to be dropped", `"reminder" of tp`)
}

func TestAQuickSecondEpisodeIsARepeat(t *testing.T) {
	l := newTimeline(tpRule())
	l.refit(6, 1)
	l.now = l.now.Add(23 * time.Hour)
	l.refit(6, 1)
	l.now = l.now.Add(24 * time.Hour)
	l.refit(6)
	if n := l.notices; n[0].Repeat || !n[2].Repeat || !n[3].Repeat || n[4].Repeat {
		t.Errorf("the notices are %+v", n)
	}
}

func TestALossThatVersion1StoredStillStands(t *testing.T) {
	l := newTimeline(healthRule(t, "events-lost"))
	if err := l.Restore(epoch, []byte(`{"version": 1, "health": {"losses": 5, "new_losses": 2, "since_loss": 86000, "last_loss": "a purge"}}`)); err != nil {
		t.Fatal(err)
	}
	l.health.Losses = 5
	l.wait(time.Second, time.Second)
	l.expect(t, "fired")
	contains(t, l.notices[0].Summary, "a purge", "episode: 2")
	l.wait(10*time.Minute, time.Second)
	l.expect(t, "fired resolved")
}

func TestStoredStateVersion2(t *testing.T) {
	data, err := os.ReadFile("testdata/state-v2.json")
	l := newTimeline(tpRule(), Established(nil)[0], healthRule(t, "id-conflicts"))
	if err := errors.Join(err, l.Restore(epoch, data)); err != nil {
		t.Fatal(err)
	}
	var stored, again any
	written, err := l.MarshalJSON()
	if err := errors.Join(err, json.Unmarshal(data, &stored), json.Unmarshal(written, &again)); err != nil || !reflect.DeepEqual(stored, again) {
		t.Errorf("it is stored again as %s (%v)", written, err)
	}
	l.health.Conflicts = 3
	l.wait(2*time.Hour, time.Hour)
	if l.expect(t, "fired fired reminder"); l.notices[1].ID != "0123456789ab" || l.notices[1].Silenced {
		t.Errorf("the notices are %+v", l.notices)
	}
}

func TestStoredStateVersion1(t *testing.T) {
	data, err := os.ReadFile("testdata/state-v1.json")
	l := newTimeline(tpRule(), healthRule(t, "no-events"))
	if err := errors.Join(err, l.Restore(epoch, data)); err != nil {
		t.Fatal(err)
	}
	if a := l.Firing(); len(a) != 1 || a[0].ID != "0123456789ab" || a[0].Acknowledged.By != "night shift" || kinds(l.Outbox()) != "acknowledged" {
		t.Errorf("firing %+v, outbox %+v", a, l.Outbox())
	}
	l.health.Events = 1000
	l.wait(time.Second, time.Second)
	if silence := l.Rules()[1]; *silence.Value != 12 {
		t.Errorf("the silence is %g s, want 12", *silence.Value)
	}
	for _, bad := range []string{`{"version": 3}`, `{"version`} {
		if l.Restore(epoch, []byte(bad)) == nil {
			t.Errorf("%s was restored", bad)
		}
	}
}

// brokenPowerLaw draws an energy above 10 EeV, with index gamma below eBreak and delta above.
func brokenPowerLaw(rng *rand.Rand, gamma, eBreak, delta float64) float64 {
	reach := math.Pow(eBreak/10, 1-gamma)
	below, above := (1-reach)/(gamma-1), reach/(delta-1)
	if rng.Float64()*(below+above) < below {
		return 10 * math.Pow(1-rng.Float64()*(1-reach), 1/(1-gamma))
	}
	return eBreak * math.Pow(1-rng.Float64(), 1/(1-delta))
}

// watch runs a stream through the real analysis and the default rules, and looks each time it has doubled.
func watch(seed uint64, gamma, eBreak, delta float64) *timeline {
	l, rng, summary := newTimeline(SpectrumRules("")...), rand.New(rand.NewPCG(seed, 0)), accumulate.NewSummary(10)
	for look := int64(100); look < 60_000; look *= 2 {
		for summary.Count() < look {
			summary.Add(brokenPowerLaw(rng, gamma, eBreak, delta))
		}
		r := analysis.Analyze(analysis.Input{Summary: summary}, analysis.Settings{Emin: 10, Errors: analysis.NoErrors})
		r.Window = "all"
		l.observe(&r)
	}
	return l
}

func TestAHardeningSpectrumGivesNoSuppressionAlert(t *testing.T) {
	for seed, shape := range [][3]float64{{3.3, 30, 2.5}, {2.75, 20, 2}, {4, 15, 2.2}, {2.75, 100, 1.8}} {
		l := watch(uint64(seed), shape[0], shape[1], shape[2])
		l.expect(t, "")
		if tp := *l.Rules()[0].Value; tp > -5 {
			t.Errorf("%v: TP is %g, so the hardening was not seen", shape, tp)
		}
	}
}

func TestASuppressedSpectrumIsDescribed(t *testing.T) {
	l := watch(0, 2.75, 50, 4.75)
	l.expect(t, "fired fired fired fired")
	for _, a := range l.Firing() {
		// The true one is at 50 × 2^(1/2) = 70.7 EeV.
		contains(t, a.Summary, "Flux suppression", "51,200 events above 10 EeV", "window all", "the flux falls to half at 7")
		contains(t, a.Instructions, "acknowledge")
		if a.URL != "http://crmon.example/?monitor=sd&window=all" {
			t.Errorf("the link is %s", a.URL)
		}
	}
}

func TestSummaries(t *testing.T) {
	for want, c := range map[string]struct {
		statistic analysis.Statistic
		result    analysis.Result
	}{
		`run "7 <b>"`: {analysis.StatTP, analysis.Result{Run: "7\n<b>"}},
		"the 90,000 before them by 7.0σ. It is softer: 2 events above 80 EeV where 41.5 were expected": {analysis.StatDrift, analysis.Result{
			Drift: &analysis.Drift{Sigma: 7, Direction: analysis.Softer, Energy: 80, Observed: 2, Expected: 41.5, NBefore: 90_000},
		}},
		"pile up near 120 EeV": {analysis.StatDrift, analysis.Result{Drift: &analysis.Drift{Sigma: 7, Direction: analysis.PileUp, Energy: 120}}},
	} {
		l, r := newTimeline(NewRule("rule", c.statistic, "all", 5)), c.result
		r.Window, r.Status, r.Emin, r.N, r.TP = "all", analysis.StatusOK, 10, 1000, tpResult(6).TP
		l.observe(&r)
		l.expect(t, "fired")
		contains(t, l.notices[0].Summary, want)
	}
}

func TestAClockThatIsSetBackDoesNotHoldUpARule(t *testing.T) {
	rule := tpRule()
	rule.For = 10 * time.Second
	l := newTimeline(rule)
	l.refit(6)
	l.now = l.now.Add(-time.Hour)
	l.refit(6, 6) // 5 s apart
	l.expect(t, "")
	l.refit(6)
	l.expect(t, "fired")
}

func TestPublishingANoticeClearsItsRulesEarlierEpisodes(t *testing.T) {
	l := newTimeline(tpRule())
	l.refit(6, 3, 6, 3)
	l.expect(t, "fired resolved fired resolved")
	l.Published(l.notices[2])
	if out := l.Outbox(); len(out) != 1 || out[0].Key() != l.notices[3].Key() {
		t.Errorf("the outbox holds %q, want only the last notice", kinds(out))
	}
}
