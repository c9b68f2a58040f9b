package alerts

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"crmon/analysis"
)

func (l *timeline) silence(t *testing.T, id, rule string, after, length time.Duration) {
	t.Helper()
	from := l.now.Add(after)
	if _, err := l.Silence(l.now, Silence{ID: id, Rule: rule, From: from, To: from.Add(length), By: "shift", Comment: "HV work"}); err != nil {
		t.Fatal(err)
	}
}

// expectSent compares the notices that go to receivers.
func (l *timeline) expectSent(t *testing.T, want string) {
	t.Helper()
	if got := kinds(slices.DeleteFunc(l.Outbox(), func(a Alert) bool { return a.Silenced })); got != want {
		t.Fatalf("after %s receivers get %q, want %q", l.now.Sub(epoch), got, want)
	}
}

func TestAnAlertThatOutlastsItsSilenceIsAnnounced(t *testing.T) {
	l := newTimeline(tpRule())
	l.silence(t, "a", "tp", 0, 8*time.Hour)
	l.refit(6)
	l.restart(t)
	l.wait(7*time.Hour+59*time.Minute, time.Minute)
	l.expect(t, "fired")
	l.expectSent(t, "")
	if a := l.Firing()[0]; !a.Silenced || !a.SilencedUntil.Equal(epoch.Add(8*time.Hour)) {
		t.Errorf("it shows as %+v", a)
	}
	l.wait(time.Minute, time.Minute)
	l.expectSent(t, "fired")
	l.wait(24*time.Hour, time.Minute)
	l.refit(1)
	if l.expectSent(t, "fired reminder reminder reminder resolved"); l.notices[0].ID != l.notices[1].ID {
		t.Error("the announcement is of another episode")
	}
}

func TestAnEpisodeWithinASilenceIsOnlyRecorded(t *testing.T) {
	l := newTimeline(tpRule())
	l.silence(t, "a", "", 0, time.Minute)
	l.refit(6)
	l.now = l.now.Add(time.Minute) // the silence has ended, and no check has seen that
	if _, err := l.Acknowledge(l.notices[0].ID, Ack{By: "shift", At: l.now}); err != nil {
		t.Fatal(err)
	}
	l.refit(1)
	if l.expectSent(t, ""); kinds(l.Outbox()) != "fired acknowledged resolved" {
		t.Errorf("the record is %q", kinds(l.Outbox()))
	}
}

func TestASilenceOfAnAlertThatIsKnown(t *testing.T) {
	l := newTimeline(tpRule())
	l.refit(6)
	l.silence(t, "a", "tp", 0, 3*time.Hour)
	l.silence(t, "b", "", time.Hour, 4*time.Hour)
	if !l.Firing()[0].Silenced {
		t.Error("the silence doesn't show at once")
	}
	l.wait(5*time.Hour-time.Minute, time.Minute)
	l.expectSent(t, "fired")
	l.wait(time.Minute, time.Minute)
	l.expectSent(t, "fired reminder")
	l.silence(t, "c", "tp", 0, time.Hour)
	l.refit(1)
	l.expectSent(t, "fired reminder resolved") // or the receivers would hold it open for good
}

func TestASilenceCoversOnlyItsRuleAndTime(t *testing.T) {
	l := newTimeline(tpRule(), NewRule("low", analysis.StatTP, "all", 1))
	l.silence(t, "other", "low", 0, time.Hour)
	l.silence(t, "later", "tp", time.Minute, time.Hour)
	l.refit(6)
	if l.expectSent(t, "fired"); l.notices[0].Silenced {
		t.Errorf("the notices are %+v", l.notices)
	}
	for id, to := range map[string]time.Time{"other": l.now, "later": epoch.Add(time.Minute)} {
		for _, by := range []string{"expert", "latecomer"} {
			if s, err := l.Unsilence(l.now, id, by); err != nil || s.EndedBy != "expert" || !s.To.Equal(to) || s.State(epoch) != SilenceEnded {
				t.Errorf("%+v, %v", s, err)
			}
		}
	}
	l.wait(time.Second, time.Second)
	l.expectSent(t, "fired fired")
	if _, err := l.Unsilence(l.now, "none", "expert"); !errors.Is(err, ErrNoSilence) {
		t.Errorf("an unknown id gives %v", err)
	}
}

func TestBadSilences(t *testing.T) {
	for want, change := range map[string]func(s *Silence){
		"no such rule":   func(s *Silence) { s.Rule = "pt" },
		"not the name":   func(s *Silence) { s.Rule = "a b" },
		"by:":            func(s *Silence) { s.By = " " },
		"comment: say":   func(s *Silence) { s.Comment = "\n" },
		"comment: long":  func(s *Silence) { s.Comment = strings.Repeat("x", 1001) },
		"needs an end":   func(s *Silence) { s.To = time.Time{} },
		"before it":      func(s *Silence) { s.From = s.To },
		"at most a year": func(s *Silence) { s.To = epoch.AddDate(1, 0, 2) },
		"over already":   func(s *Silence) { s.From, s.To = epoch.Add(-time.Hour), epoch },
		"id:":            func(s *Silence) { s.ID = "" },
	} {
		l, s := newTimeline(tpRule()), Silence{ID: "a", To: epoch.Add(time.Hour), By: "shift", Comment: "work"}
		change(&s)
		if _, err := l.Silence(epoch, s); err == nil || !strings.Contains(err.Error(), want) || len(l.Silences()) > 0 {
			t.Errorf("want %q, got %v", want, err)
		}
	}
}

func TestSilencesAreBounded(t *testing.T) {
	l := newTimeline(tpRule())
	for round := range 3 {
		for i := range 100 {
			l.silence(t, fmt.Sprint(round, i), "", 0, time.Hour)
		}
		l.silence(t, fmt.Sprint(round, 0), "", 0, time.Minute) // a repeat
		if _, err := l.Silence(l.now, Silence{ID: "more", To: l.now.Add(time.Hour), By: "shift", Comment: "work"}); err == nil {
			t.Error("a 101st open silence was taken")
		}
		l.now = l.now.Add(time.Hour)
	}
	if all := l.Silences(); len(all) != 200 || all[0].ID != "1 0" {
		t.Errorf("%d silences are kept, from %q", len(all), all[0].ID)
	}
}

func TestOverlappingSilencesHoldUntilTheLaterEnd(t *testing.T) {
	for _, hours := range [][2]time.Duration{{8, 1}, {1, 8}} {
		l := newTimeline(tpRule())
		l.silence(t, "a", "tp", 0, hours[0]*time.Hour)
		l.silence(t, "b", "", 0, hours[1]*time.Hour)
		l.refit(6)
		if until := l.Firing()[0].SilencedUntil; !until.Equal(epoch.Add(8 * time.Hour)) {
			t.Errorf("silences of %d and %d hours hold for %s", hours[0], hours[1], until.Sub(epoch))
		}
	}
}
