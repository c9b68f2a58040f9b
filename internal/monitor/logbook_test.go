package monitor_test

import (
	"context"
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"crmon/accumulate"
	"crmon/alerts"
	"crmon/internal/monitor/logbook"
)

func (in *instance) entries() []logbook.Entry {
	in.t.Helper()
	entries, err := in.Logbook().Read(context.Background(), logbook.Query{})
	must(in.t, err)
	return entries
}

// wantLog checks each entry's kind, and who made it if anyone did, such as "acknowledged:Ada".
func (in *instance) wantLog(want string) []logbook.Entry {
	in.t.Helper()
	entries := in.entries()
	var got []string
	for _, e := range entries {
		got = append(got, strings.TrimSuffix(string(e.Kind)+":"+e.By, ":"))
	}
	if strings.Join(got, " ") != want {
		in.t.Fatalf("the logbook has %q, want %q: %+v", got, want, entries)
	}
	return entries
}

func TestTheLogbookHasEachThingOnceThroughCrashesAndTakeovers(t *testing.T) {
	atSite(t, oneRule+"checkpoint: {interval: 1h}", func(t *testing.T, s *site) {
		ctx, first := context.Background(), s.start()
		s.publish(suppressed(1, 3000, days(0, 10)))
		pass(refit)
		first.kill()
		pass(time.Second)

		first = s.start()
		second := s.start()
		pass(time.Second)
		for _, ack := range []alerts.Ack{{By: "Ada"}, {By: "Bo", Comment: "me too"}, {By: "Ada"}} {
			ack.At = time.Now()
			a, err := second.Acknowledge(ctx, first.firing("tp").ID, ack)
			if must(t, err); a.Acknowledged.By != "Ada" {
				t.Errorf("the alert has the acknowledgement %+v", a.Acknowledged)
			}
			pass(time.Second)
		}
		x := second.exclude(accumulate.Exclusion{Period: days(0, 10)})
		pass(time.Second)
		first.kill()
		pass(10 * time.Second)
		second.takeBack(x.ID)
		pass(time.Second)
		must(t, second.stop())
		pass(time.Second)

		entries := s.start().wantLog("started fired started acknowledged:Ada acknowledged:Bo excluded:shift resolved " +
			"takeover exclusion_taken_back:expert fired stopped started")
		contains(t, entries[1].Text, "tp fired")
		contains(t, entries[2].Text, "did not stop in order")
		contains(t, entries[4].Text, "acknowledged tp: me too")
		contains(t, entries[5].Text, "1990-01-01 to 1990-01-11", "3,000 events", "a test")
		contains(t, entries[7].Text, second.broker.Instance()+" took over from "+first.broker.Instance(), "killed")
		if last := entries[len(entries)-1].Text; strings.Contains(last, "in order") {
			t.Errorf("after a clean stop the start says: %s", last)
		}
	})
}

func TestAnEntryIsWrittenIfAndOnlyIfItsChangeIsStored(t *testing.T) {
	atSite(t, oneRule, func(t *testing.T, s *site) {
		ctx, in := context.Background(), s.start()
		limit := func(stream string, size int32) {
			held, err := s.JS.Stream(ctx, stream)
			must(t, err)
			config := held.CachedInfo().Config
			config.MaxMsgSize = size
			_, err = s.JS.UpdateStream(ctx, config)
			must(t, err)
		}
		pass(time.Second)
		limit("CRMON_HISTORY", 10)
		in.exclude(accumulate.Exclusion{Run: "kept"})
		contains(t, in.Status().Error, "_crmon.history")
		limit("CRMON_STATE", 10)
		limit("CRMON_HISTORY", -1)
		if _, err := in.Exclude(ctx, accumulate.Exclusion{Run: "lost", Reason: "a test"}, false); err == nil {
			t.Fatal("an exclusion was stored in a full stream")
		}
		in.wantLog("started")
		in.kill()
		limit("CRMON_STATE", -1)

		in = s.start()
		contains(t, in.wantLog("started excluded:shift started")[1].Text, "run kept")
		if standing := in.Status().Exclusions; len(standing) != 1 {
			t.Errorf("the exclusions are %+v", standing)
		}
	})
}

func TestSeveralRulesAreSilencedTogetherOrNotAtAllAndOnlyOnce(t *testing.T) {
	atSite(t, oneRule, func(t *testing.T, s *site) {
		in, requests := s.start(), 0
		silence := func(length time.Duration, rules ...string) ([]alerts.Silence, error) {
			pass(time.Second)
			requests++
			var asked []alerts.Silence
			for _, rule := range rules {
				asked = append(asked, alerts.Silence{
					ID: strings.Repeat("x", requests) + rule, Rule: rule, From: time.Now(), To: time.Now().Add(length),
					By: "Ada", Comment: "HV work",
				})
			}
			return in.Silences(context.Background(), asked)
		}
		if _, err := silence(8*time.Hour, "tp", "no-such"); !errors.Is(err, alerts.ErrNoRule) {
			t.Errorf("an unknown rule gives %v", err)
		}
		if pass(time.Second); len(in.Status().Silences) > 0 {
			t.Fatalf("a refused request has left %+v", in.Status().Silences)
		}
		made, err := silence(8*time.Hour, "tp", "no-events")
		must(t, err)
		again, err := silence(8*time.Hour, "tp", "no-events")
		if must(t, err); !slices.Equal(made, again) || len(in.Status().Silences) != 2 {
			t.Errorf("a repeat gives %+v, and leaves %+v", again, in.Status().Silences)
		}
		if longer, err := silence(9*time.Hour, "tp"); err != nil || longer[0].ID == made[0].ID {
			t.Errorf("a longer silence is taken for a repeat: %+v, %v", longer, err)
		}
		for range 2 {
			pass(time.Second)
			_, err := in.Unsilence(context.Background(), made[1].ID, "Bo")
			must(t, err)
		}
		entries := in.wantLog("started silenced:Ada silenced:Ada unsilenced:Bo")
		contains(t, entries[1].Text, "silenced tp and no-events from", "HV work")
	})
}

func TestTheSamePeriodIsExcludedOnceAndAPreviewChangesNothing(t *testing.T) {
	atSite(t, plain, func(t *testing.T, s *site) {
		ctx, in, events := context.Background(), s.start(), sky(1, 1000, days(0, 10))
		s.publish(events)
		pass(refit)
		asked := accumulate.Exclusion{Period: days(7, 10), By: "Ada", Reason: "HV"}
		unfitted := sky(2, 300, days(10, 13))
		s.publish(unfitted)
		pass(time.Second)
		compared, err := in.Without(ctx, asked)
		must(t, err)
		holds(t, in.result(), events)
		events = append(events, unfitted...)
		holds(t, compared.Now, events)
		holds(t, compared.Then, append(within(events, days(0, 7)), unfitted...))

		answers := make(chan accumulate.Exclusion)
		for range 3 {
			go func() {
				x, err := in.Exclude(ctx, asked, false)
				if err != nil {
					t.Error(err)
				}
				answers <- x
			}()
		}
		ids := <-answers
		if b, c := <-answers, <-answers; b.ID != ids.ID || c.ID != ids.ID {
			t.Errorf("the same request made %s, %s and %s", ids.ID, b.ID, c.ID)
		}
		pass(time.Second)
		asked.By, asked.Reason = "Bo", "lightning"
		for _, preview := range []bool{true, false} {
			if x, err := in.Exclude(ctx, asked, preview); err != nil || x.ID != ids.ID || x.By != "Ada" {
				t.Errorf("a second person gets %+v, %v", x, err)
			}
		}
		contains(t, in.wantLog("started excluded:Ada note:Bo")[2].Text, "lightning")
		in.takeBack(ids.ID)
		holds(t, in.result(), events)
	})
}

func TestADriftThatHasResolvedLeavesItsSpanInTheLogbook(t *testing.T) {
	atSite(t, plain+"windows: [{name: recent, events: 1000}]\nalerts: {established: true}", func(t *testing.T, s *site) {
		in := s.start()
		events := sky(1, 10_000, days(0, 100))
		fault := days(60, 66)
		for i, e := range events {
			if fault.Contains(e.Time) {
				events[i].Energy = min(e.Energy, 2*emin)
			}
		}
		resolved := func(e logbook.Entry) bool { return e.Kind == logbook.Resolved && strings.Contains(e.Text, "drift") }
		for batch := range slices.Chunk(events, 450) {
			s.publish(batch)
			pass(4 * refit)
		}
		entries := in.entries()
		i := slices.IndexFunc(entries, resolved)
		if i < 0 {
			t.Fatalf("no drift has resolved: %+v", entries)
		}
		const hours = 6 * time.Hour // 25 events
		if got := entries[i].Fault; got.From.Sub(fault.From).Abs() > hours || got.To.Sub(fault.To).Abs() > hours {
			t.Errorf("the fault was %v, and the entry offers %v", fault, got)
		}
	})
}
