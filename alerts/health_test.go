package alerts

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"crmon/analysis"
)

func healthRule(t *testing.T, name string) Rule {
	t.Helper()
	for _, rule := range HealthRules(5 * time.Second) {
		if rule.Name == name {
			rule.MaxReminders = 0
			return rule
		}
	}
	t.Fatalf("there is no health rule %s", name)
	return Rule{}
}

func TestSilenceIsJudgedAgainstTheUsualRate(t *testing.T) {
	for name, c := range map[string]struct {
		perSecond    float64
		step, length time.Duration
		within       time.Duration // about ln(1e7) = 16 mean gaps, or the least limit
	}{
		"40 a day":        {40.0 / 86400, time.Minute, 100 * 24 * time.Hour, 25 * 36 * time.Minute},
		"one in 10 s":     {0.1, time.Second, 24 * time.Hour, 25 * 10 * time.Second},
		"50,000 a second": {50_000, time.Second, time.Hour, 61 * time.Second},
	} {
		t.Run(name, func(t *testing.T) {
			l, rng := newTimeline(healthRule(t, "no-events")), rand.New(rand.NewPCG(1, 2))
			for mean := c.perSecond * c.step.Seconds(); l.now.Sub(epoch) < c.length; l.wait(c.step, c.step) {
				if rng.Float64() > math.Exp(-mean) {
					l.health.Events += int64(max(mean, 1))
				}
			}
			l.expect(t, "")
			l.restart(t)
			l.wait(c.within+c.step, c.step)
			l.expect(t, "fired")
			l.health.Events++
			l.wait(c.step, c.step)
			l.expect(t, "fired resolved")
		})
	}
}

func TestARhythmOfPausesIsLearnt(t *testing.T) {
	l := newTimeline(healthRule(t, "no-events"))
	for range 30 {
		for range 200 { // more arrivals than the gaps that are kept
			l.health.Events += 100
			l.wait(time.Second, time.Second)
		}
		l.wait(10*time.Minute, time.Second)
	}
	l.expect(t, "fired resolved fired resolved") // the first two pauses can't be told from outages
	l.wait(6*time.Minute, time.Second)
	l.expect(t, "fired resolved fired resolved fired")
}

func TestOutagesAreNotLearnt(t *testing.T) {
	l := newTimeline(healthRule(t, "no-events"))
	for outage, uptime := range []time.Duration{time.Hour, 5 * time.Minute, 11 * time.Hour, 11 * time.Hour} {
		for range uptime / time.Second {
			l.health.Events += 100
			l.wait(time.Second, time.Second)
		}
		if l.wait(61*time.Second, time.Second); len(l.Firing()) != 1 {
			t.Errorf("outage %d is not reported: %+v", outage, l.Rules())
		}
		l.wait(time.Hour, time.Second)
	}
}

func TestOwnDowntimeIsNotSilence(t *testing.T) {
	l := newTimeline(healthRule(t, "no-events"), healthRule(t, "broker-down"), healthRule(t, "refit-stale"))
	for range 200 {
		l.health.Events++
		l.refit(0)
		l.wait(time.Second, time.Second)
	}
	l.now = l.now.Add(48 * time.Hour)
	l.restart(t)
	l.wait(10*time.Second, time.Second)
	l.expect(t, "")

	l.health.Disconnected = true
	l.wait(time.Hour, time.Second)
	if l.expect(t, "fired"); l.notices[0].Rule != "broker-down" || l.Rules()[0].State != Unknown {
		t.Errorf("%s fired, and no-events is %s", l.notices[0].Rule, l.Rules()[0].State)
	}
}

func TestADetectorThatNeverSendsIsReportedAfterADay(t *testing.T) {
	l := newTimeline(healthRule(t, "no-events"))
	l.wait(23*time.Hour, time.Minute)
	l.expect(t, "")
	l.wait(2*time.Hour, time.Minute)
	l.expect(t, "fired")
	contains(t, l.notices[0].Summary, "No event has ever arrived")
}

func TestManyRejected(t *testing.T) {
	l := newTimeline(healthRule(t, "many-rejected"))
	run := func(d time.Duration, rejectedPercent int64) {
		for range d / time.Second {
			l.health.Events += 100 - rejectedPercent
			l.health.Rejected += rejectedPercent
			l.wait(time.Second, time.Second)
		}
	}
	l.health.LastRejection = "the energy is missing"
	run(10*time.Hour, 3)
	l.expect(t, "")
	run(2*time.Minute, 50) // hours of good events don't hide it
	l.expect(t, "fired")
	contains(t, l.notices[0].Summary, "10%", "the energy is missing")
	l.wait(time.Hour, time.Second) // nor does silence end it
	l.expect(t, "fired")
	run(time.Minute, 0)
	l.expect(t, "fired resolved")
}

func TestFaultsFireAfterTheirTimeAndResolve(t *testing.T) {
	for name, c := range map[string]struct {
		fault Health
		after time.Duration
		says  string
	}{
		"reader-behind":   {Health{Behind: 5 * time.Minute}, time.Minute, "arrived 5 min ago"},
		"storage-failing": {Health{StorageError: "the disk is full"}, 30 * time.Second, "the disk is full"},
		"reader-stuck":    {Health{Stalled: "the server refuses each pull"}, 30 * time.Second, "the server refuses each pull"},
		"window-stuck":    {Health{StuckWindow: "Window day takes no event."}, 0, "Window day takes no event."},
		"all-excluded":    {Health{ExcludingAll: "exclusion 3 takes them"}, 0, "Exclusion 3 takes them."},
		"counted-twice":   {Health{Repeats: "events are counted twice on 2020-01-04"}, 0, "Events are counted twice on 2020-01-04,"},
		"state-growing":   {Health{PruneError: "it has deny_delete"}, 10 * time.Minute, "it has deny_delete"},
		"broker-down":     {Health{Disconnected: true}, time.Minute, "no connection to NATS"},
	} {
		t.Run(name, func(t *testing.T) {
			l := newTimeline(healthRule(t, name))
			l.health = c.fault
			l.wait(c.after, time.Second)
			l.expect(t, "")
			l.wait(2*time.Second, time.Second)
			l.expect(t, "fired")
			contains(t, l.notices[0].Summary, c.says)
			l.restart(t)
			l.wait(time.Minute, time.Second)
			l.expect(t, "fired")
			l.health = Health{}
			l.wait(time.Second, time.Second)
			l.expect(t, "fired resolved")
		})
	}
}

func TestFailingAndStaleRefits(t *testing.T) {
	l := newTimeline(healthRule(t, "refit-failing"), healthRule(t, "refit-stale"))
	for range 5 {
		l.observe(&analysis.Result{Window: "all", Status: analysis.StatusUnknown, Reason: "too few events", N: 2})
	}
	l.wait(time.Second, time.Second)
	l.refit(math.NaN(), math.NaN())
	l.wait(time.Second, time.Second)
	l.expect(t, "")
	l.refit(math.NaN())
	l.wait(time.Second, time.Second)
	l.expect(t, "fired")
	contains(t, l.notices[0].Summary, "3 refits of window all", "all energies are equal")
	l.wait(time.Minute, time.Second)
	l.expect(t, "fired fired")
	l.refit(0)
	l.wait(time.Second, time.Second)
	l.expect(t, "fired fired resolved resolved")
}

func TestAWindowThatEmptiesHasNotRecovered(t *testing.T) {
	l := newTimeline(healthRule(t, "refit-failing"))
	l.refit(math.NaN(), math.NaN(), math.NaN())
	l.wait(time.Second, time.Second)
	for range 100 {
		l.observe(&analysis.Result{Window: "all", Status: analysis.StatusUnknown, Reason: "no events"})
		l.wait(5*time.Second, time.Second)
	}
	l.expect(t, "fired")
	contains(t, l.Firing()[0].Summary, "3 refits", "all energies are equal")
	few := tpResult(0)
	few.N = 20
	l.observe(few)
	l.wait(time.Second, time.Second)
	l.expect(t, "fired resolved")
}

func TestALossStandsUntilItIsSeen(t *testing.T) {
	l := newTimeline(healthRule(t, "events-lost"))
	l.health = Health{Losses: 1, LastLoss: "the stream was re-created"}
	l.wait(12*time.Hour, time.Minute)
	l.expect(t, "fired")
	contains(t, l.notices[0].Summary, "the stream was re-created")
	if _, err := l.Acknowledge(l.notices[0].ID, Ack{By: "shift", At: l.now}); err != nil {
		t.Fatal(err)
	}
	l.health.Losses++ // before the next check, so nobody has seen it
	l.wait(2*time.Second, time.Second)
	l.expect(t, "fired resolved fired")
	l.wait(25*time.Hour, time.Minute)
	l.expect(t, "fired resolved fired resolved")
}

func TestAFitThatDoesNotConvergeIsAFailure(t *testing.T) {
	for _, model := range analysis.Models() {
		l, r := newTimeline(healthRule(t, "refit-failing")), tpResult(0)
		r.Fits = map[analysis.Model]*analysis.Fit{analysis.P: {Converged: true}}
		r.Fits[model] = &analysis.Fit{}
		for range 3 {
			l.observe(r)
		}
		l.wait(time.Second, time.Second)
		l.expect(t, "fired")
		contains(t, l.notices[0].Summary, "the "+string(model)+" fit did not converge")
	}
}

func TestAStalledReaderIsNotTheDetectorsSilence(t *testing.T) {
	l := newTimeline(healthRule(t, "no-events"))
	for range 200 {
		l.health.Events++
		l.wait(time.Second, time.Second)
	}
	l.health.Stalled = "no pull is answered"
	l.wait(time.Hour, time.Second)
	contains(t, l.Rules()[0].Reason, "can't read events")
	l.health.Stalled = ""
	l.wait(time.Second, time.Second)
	l.expect(t, "")
}

func TestAFloodOfConflictsIsOneEpisode(t *testing.T) {
	l := newTimeline(healthRule(t, "id-conflicts"))
	l.health = Health{Conflicts: 1000, LastConflict: `id "7" had 12 EeV and came again with 13 EeV`}
	l.wait(time.Second, time.Second)
	l.expect(t, "fired")
	contains(t, l.notices[0].Summary, "1,000", `id "7" had 12 EeV`, "ids that restart", "a new reconstruction")
	if _, err := l.Acknowledge(l.notices[0].ID, Ack{By: "shift", At: l.now}); err != nil {
		t.Fatal(err)
	}
	for range 10 {
		l.health.Conflicts += 50
		l.restart(t)
		l.wait(30*time.Second, time.Second)
	}
	l.expect(t, "fired")
	l.wait(time.Hour, time.Second)
	l.expect(t, "fired resolved")
}
