package monitor_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"crmon/accumulate"
	"crmon/alerts"
	"crmon/event"
	"crmon/internal/cli/backup"
	"crmon/internal/cli/publish"
	"crmon/internal/monitor/logbook"
	"crmon/internal/monitor/state"
	"crmon/internal/monitor/status"
)

const smallStore = plain + "store: {events: 500}\nwindows: []\n"

func recalibrated(events []event.Event, factor float64) []event.Event {
	events = slices.Clone(events)
	for i := range events {
		events[i].Energy *= factor
	}
	return events
}

func outside(events []event.Event, p accumulate.Period) []event.Event {
	return where(events, func(e event.Event) bool { return e.Time.Before(p.From) || !e.Time.Before(p.To) })
}

// upload is crmon publish --replace, with all that it prints.
type upload struct {
	publish.Upload
	path string
	out  bytes.Buffer
}

func (s *site) replacement(events []event.Event, p accumulate.Period) *upload {
	u := &upload{path: filepath.Join(s.t.TempDir(), "v2.jsonl")}
	must(s.t, os.WriteFile(u.path, event.AppendMessage(nil, events), 0o600))
	u.Upload = publish.Upload{
		Server: s.Link().Options, Subject: subject, Batch: 500, Out: &u.out, Status: &u.out,
		Replace: &publish.Replacement{Period: p, By: "Ada"},
	}
	return u
}

func (u *upload) run() error { return u.Run(context.Background(), []string{u.path}) }

// cutShort stops after about half of so many events.
func (u *upload) cutShort(events int) error {
	u.Rate = float64(events) / 2
	defer func() { u.Rate = 0 }()
	ctx, cancel := context.WithCancel(context.Background())
	time.AfterFunc(time.Second, cancel)
	return u.Run(ctx, []string{u.path})
}

func (in *instance) logged(kind logbook.Kind) (texts []string) {
	in.t.Helper()
	entries, err := in.Logbook().Read(context.Background(), logbook.Query{})
	must(in.t, err)
	for _, e := range entries {
		if e.Kind == kind {
			texts = append(texts, e.By+": "+e.Text)
		}
	}
	return texts
}

func TestAReplacementIsAtomicRecordedAndReversible(t *testing.T) {
	atSite(t, smallStore+"alerts: {rules: [{name: tp, statistic: tp, above: 5}]}", func(t *testing.T, s *site) {
		in := s.start()
		old, fresh, live := suppressed(1, 6000, days(0, 20)), sky(1, 5900, days(0, 20)), sky(2, 300, days(20, 21))
		s.publish(old)
		u := s.replacement(fresh, days(0, 20))
		contains(t, fmt.Sprint(u.cutShort(len(fresh))), "nothing is replaced until all events are stored")
		s.publish(live[:150])
		pass(refit)
		holds(t, in.result(), slices.Concat(old, live[:150]))
		contains(t, fmt.Sprint(in.Status().Warnings), "a replacement of 1990-01-01 to 1990-01-21 has", "of its 5,900 events")
		in.kill()

		in = s.start()
		must(t, u.run())
		s.publish(live[150:])
		pass(1500 * time.Millisecond)
		holds(t, in.result(), slices.Concat(fresh, live))
		x := in.Status().Exclusions[0]
		contains(t, u.out.String(), "5,900 new", "They replace 6,000 events at or above Emin", "crmon exclude remove "+x.ID)
		contains(t, stored[alerts.Alert](s, "CRMON_ALERTS", "crmon.alerts.default.tp")[1].Summary, "replaced by v2.jsonl")
		if len(in.Status().Warnings) > 0 {
			t.Errorf("the warnings stay: %q", in.Status().Warnings)
		}

		// A new count of the stream finds it, and says nothing of it again.
		must(t, in.stop())
		s.settings += "\n" + zenithCut
		in = s.recover(state.Rebuild)
		pass(refit)
		holds(t, in.result(), passingCut(slices.Concat(fresh, live)))
		if logged := in.logged(logbook.Replaced); len(logged) != 1 || len(s.Stored(t, "CRMON_EXCLUSIONS", ">")) != 1 {
			t.Errorf("it is recorded as %q, or not announced once", logged)
		} else {
			contains(t, logged[0], "Ada: replaced 1990-01-01 to 1990-01-21 by 5,900 events")
		}

		// The same file again takes the first one's place, so one step still leads back.
		must(t, u.run())
		in.takeBack(x.ID)
		holds(t, in.result(), passingCut(slices.Concat(old, live)))
		must(t, in.stop())
		s.settings = smallStore
		in = s.recover(state.Rebuild)
		pass(refit)
		holds(t, in.result(), slices.Concat(old, live))
	})
}

func TestAReplacementNeedsNoRunningMonitor(t *testing.T) {
	atSite(t, smallStore, func(t *testing.T, s *site) {
		old := sky(1, 3000, days(0, 10))
		must(t, s.start().stop())
		s.publish(old)
		u := s.replacement(recalibrated(within(old, days(2, 5)), 1.1), accumulate.Period{})
		must(t, u.run())
		contains(t, u.out.String(), "No monitor has said")
		holds(t, s.start().result(), slices.Concat(outside(old, days(2, 5)), recalibrated(within(old, days(2, 5)), 1.1)))
	})
}

func TestThePublisherHearsWhatIsOddAboutAReplacement(t *testing.T) {
	atSite(t, smallStore, func(t *testing.T, s *site) {
		in, old := s.start(), sky(1, 9000, days(0, 9))
		s.publish(old)
		s.publishOn("crmon.events.other", sky(2, 10, days(9, 10)))
		contains(t, fmt.Sprint(s.replacement(old[200:400], accumulate.Period{}).run()), "has replaced nothing", "whole UTC days")
		if n := len(s.Stored(t, eventStream, ">")); n != 9+1+1 {
			t.Errorf("the stream has %d messages, so the refused events were sent", n)
		}
		pass(refit)
		holds(t, in.result(), slices.Concat(old, sky(2, 10, days(9, 10))))

		in.exclude(accumulate.Exclusion{Period: days(4, 5)})
		in.exclude(accumulate.Exclusion{Period: days(1, 3)})
		pass(time.Second)
		u := s.replacement(old[500:2000], accumulate.Period{To: date(4)})
		must(t, u.run())
		contains(t, u.out.String(), "not exact", "the earlier reconstruction stands", "far fewer than the old", "pools subjects",
			"until they are taken back: 2\n")
		if pass(2 * time.Second); in.firing("all-excluded") != nil {
			t.Error("the events of a replacement are taken for new ones")
		}
	})
}

func TestEventsPublishedAgainRaiseAnAlertUntilTheyAreReplaced(t *testing.T) {
	atSite(t, smallStore, func(t *testing.T, s *site) {
		in, old := s.start(), sky(1, 6000, days(0, 20))
		fresh := recalibrated(within(old, days(3, 6)), 1.1)
		s.publish(slices.Concat(old, fresh))
		pass(refit)
		if in.firing("counted-twice") == nil {
			t.Fatalf("no alert says that %d events are %d", len(old), in.result().N)
		}
		const found = "counted twice on 3 days from 1990-01-04 to 1990-01-06"
		contains(t, in.firing("counted-twice").Summary, found)
		contains(t, fmt.Sprint(in.result().Warnings), found)
		must(t, in.stop())

		in = s.start()
		contains(t, fmt.Sprint(in.result().Warnings), found)
		must(t, s.replacement(fresh, days(3, 6)).run())
		pass(2 * refit)
		holds(t, in.result(), slices.Concat(outside(old, days(3, 6)), fresh))
		wantNotices(t, s, "counted-twice", alerts.NoticeFired, alerts.NoticeResolved)
		if bytes.Contains(fmt.Append(nil, in.result().Warnings), []byte("twice")) {
			t.Errorf("the warnings are %q", in.result().Warnings)
		}
	})
}

func (s *site) backUp() string {
	s.t.Helper()
	path := filepath.Join(s.t.TempDir(), "crmon.backup")
	_, err := backup.Take(context.Background(), s.attach(), nil, path, slog.New(slog.DiscardHandler))
	must(s.t, err)
	return path
}

// restore returns what the command shows.
func (s *site) restore(path string, to backup.Target) (string, error) {
	s.t.Helper()
	file, err := backup.Open(path)
	must(s.t, err)
	defer file.Close()
	var shown bytes.Buffer
	to.NATS, to.By, to.Out = s.Link().Options, "Bo", &shown
	err = file.Restore(context.Background(), to)
	return shown.String(), err
}

func TestARestoreShowsWhatItUndoesKeepsReplacementsAndIsRecorded(t *testing.T) {
	atSite(t, smallStore, func(t *testing.T, s *site) {
		ctx, in, old := context.Background(), s.start(), sky(1, 6000, days(0, 20))
		silence := func(id string) {
			_, err := in.Silence(ctx, alerts.Silence{ID: id, From: time.Now(), To: time.Now().Add(time.Hour), By: "Ada", Comment: id})
			must(t, err)
		}
		s.publish(old)
		pass(time.Second)
		early := in.exclude(accumulate.Exclusion{Period: days(0, 1)})
		silence("lifted")
		silence("lasting")
		must(t, s.replacement(recalibrated(within(old, days(1, 2)), 3), days(1, 2)).run())
		path := s.backUp()

		pass(time.Second)
		in.takeBack(in.Status().Exclusions[1].ID)
		in.takeBack(early.ID)
		in.exclude(accumulate.Exclusion{Period: days(19, 20)})
		in.exclude(accumulate.Exclusion{Period: days(5, 10), Replace: true})
		pass(time.Second)
		fresh := recalibrated(old, 1.1)
		s.publish(within(fresh, days(5, 10)))
		must(t, s.replacement(within(fresh, days(10, 12)), days(10, 12)).run())
		_, err := in.Unsilence(ctx, "lifted", "Ada")
		must(t, err)
		silence("later")
		if _, err := s.restore(path, backup.Target{Overwrite: true}); err == nil {
			t.Error("a running monitor is restored")
		}
		must(t, in.stop())

		shown, err := s.restore(path, backup.Target{})
		if !errors.Is(err, backup.ErrExists) {
			t.Errorf("without --force it gives %v", err)
		}
		undone := []string{
			`exclusion 2 of 1990-01-20 to 1990-01-21 ("a test") is dropped`, `exclusion 1 of 1990-01-01 to 1990-01-02 ("a test"), which was taken back, holds again`,
			`("lifted"), which was lifted, holds again`, `("later") is dropped`,
		}
		contains(t, shown, undone...)
		contains(t, shown, "kept:   exclusion 3 of the earlier reconstruction", "comes back with its events", "ends again", "the 2,100 events counted since are read again")
		if _, err := s.restore(path, backup.Target{Overwrite: true, Declines: func() bool { return true }}); err == nil || bytes.Contains([]byte(shown), []byte("lasting")) {
			t.Errorf("a restore that is called off gives %v, after showing:\n%s", err, shown)
		}
		again, err := s.restore(path, backup.Target{Overwrite: true})
		if must(t, err); again != shown {
			t.Errorf("something had changed:\n%s", again)
		}

		in = s.start()
		pass(refit)
		holds(t, in.result(), slices.Concat(within(old, days(1, 5)), within(fresh, days(5, 12)), within(old, days(12, 20))))
		if next := in.exclude(accumulate.Exclusion{Run: "9"}); next.ID != "4" {
			t.Errorf("an id is used again: %s", next.ID)
		}
		must(t, in.stop())
		in = s.start()
		pass(time.Second)
		logged, changes := in.logged(logbook.Restored), in.Status().Changes
		if len(logged) != 1 || len(changes) != 1 || changes[0].Kind != status.Restored {
			t.Fatalf("the restore is recorded as %q and %+v", logged, changes)
		}
		contains(t, logged[0], append(undone, "Bo: restored the backup of 2000-01-01")...)

		must(t, in.stop())
		s.purge(eventStream)
		shown, _ = s.restore(path, backup.Target{})
		contains(t, shown, "those that have left the event stream are lost")
	})
}

func TestReplacingEventsByThemselvesAlarmsNobody(t *testing.T) {
	for name, store := range map[string]string{"in the store": "", "beyond it": "store: {events: 3000}\n"} {
		t.Run(name, func(t *testing.T) {
			settings := plain + store + `windows: [{name: recent, events: 2000}, {name: week, duration: 168h}]
alerts: {health: {no-events: {enabled: false}}}`
			atSite(t, settings, func(t *testing.T, s *site) {
				in, events := s.start(), scattered(sky(1, 12_000, days(0, 120)))
				s.publish(within(events, days(0, 110)))
				pass(refit)
				u := s.replacement(within(events, days(20, 70)), days(20, 70))
				u.Rate = 100
				must(t, u.run())
				pass(refit)
				s.publish(within(events, days(110, 120)))
				pass(refit)
				holds(t, in.result(), events)
				in.takeBack(in.Status().Exclusions[0].ID)
				holds(t, in.result(), events)
				pass(refit)
				for _, a := range stored[alerts.Alert](s, "CRMON_ALERTS", ">") {
					t.Errorf("%s %s at %v: %s", a.Rule, a.Notice, a.Time, a.Summary)
				}
			})
		})
	}
}

func TestAReplacementThatLeavesNoVerdictResolvesNothing(t *testing.T) {
	atSite(t, oneRule, func(t *testing.T, s *site) {
		in := s.start()
		s.publish(suppressed(1, 3000, days(0, 10)))
		pass(refit)
		must(t, s.replacement(sky(1, 50, days(0, 10)), days(0, 10)).run())
		pass(refit)
		if a := in.firing("tp"); a == nil || a.Unknown == "" {
			t.Fatalf("with %d events the alert is %+v", in.result().N, a)
		}
		must(t, s.replacement(sky(1, 3000, days(0, 10)), days(0, 10)).run())
		pass(refit)
		wantNotices(t, s, "tp", alerts.NoticeFired, alerts.NoticeResolved)
		resolved := stored[alerts.Alert](s, "CRMON_ALERTS", "crmon.alerts.default.tp")[1]
		contains(t, resolved.Summary, "Resolved by the new reconstruction of 1990-01-01 to 1990-01-11")
	})
}

func TestAReplacementThatLacksTheExposureIsWarnedOfOnce(t *testing.T) {
	for _, setting := range []string{"input: {exposure_field: exposure}", ""} {
		atSite(t, plain+setting, func(t *testing.T, s *site) {
			s.start()
			events := sky(1, 1200, days(0, 10))
			without := s.replacement(events, accumulate.Period{})
			for i := range events {
				events[i].Exposure = float64(1 + i)
			}
			with := s.replacement(events, accumulate.Period{})
			with.Options.ExposureField = "exposure"
			s.publish(events)
			if must(t, with.run()); strings.Contains(with.out.String(), "warning") {
				t.Errorf("with the exposure it says:\n%s", &with.out)
			}
			if must(t, without.run()); strings.Count(without.out.String(), "--exposure-field") != 1 {
				t.Errorf("with %q, and without the exposure, it says:\n%s", setting, &without.out)
			}
		})
	}
}

func TestNoTwoNoticesShareAKeyThroughRestores(t *testing.T) {
	atSite(t, oneRule, func(t *testing.T, s *site) {
		in := s.start()
		s.publish(suppressed(1, 3000, days(0, 10)))
		pass(refit)
		id, path := in.firing("tp").ID, s.backUp()
		for _, name := range []string{"Ada", "Bo"} {
			_, err := in.Acknowledge(context.Background(), id, alerts.Ack{By: name, At: time.Now()})
			must(t, err)
			pass(time.Second)
			must(t, in.stop())
			shown, err := s.restore(path, backup.Target{Overwrite: true})
			must(t, err)
			contains(t, shown, "undone: the acknowledgement of tp by "+name+" is dropped")
			in = s.start()
		}
		in.exclude(accumulate.Exclusion{Period: days(0, 10)})
		// The stream keeps one notice for each key.
		wantNotices(t, s, "tp", alerts.NoticeFired, alerts.NoticeAcknowledged, alerts.NoticeAcknowledged, alerts.NoticeResolved)
	})
}
