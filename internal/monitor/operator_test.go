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
	"crmon/analysis"
	"crmon/internal/monitor/state"
	"crmon/internal/monitor/status"
)

const oneRule = plain + "windows: []\nalerts: {rules: [{name: tp, statistic: tp, above: 5}]}\n"

func wantNotices(t *testing.T, s *site, rule string, want ...string) {
	t.Helper()
	if got := s.notices(rule); !slices.Equal(got, want) {
		t.Errorf("the notices of %s are %q, want %q", rule, got, want)
	}
}

func TestAnAlertIsPublishedOnceAndKeepsItsEpisodeThroughCrashes(t *testing.T) {
	atSite(t, oneRule+"checkpoint: {interval: 1h}", func(t *testing.T, s *site) {
		ctx, in := context.Background(), s.start()
		s.publish(suppressed(1, 3000, days(0, 10)))
		in.await("the result is shown", refit, func() bool { return in.result().N == 3000 })
		fired := in.firing("tp")
		if fired == nil || fired.N != 3000 {
			t.Fatalf("the result is shown without its alert: %+v", fired)
		}
		contains(t, fired.URL, "http://page")
		contains(t, in.log.String(), `level=WARN msg="alert fired"`)
		in.kill()

		in = s.start()
		if _, err := in.Acknowledge(ctx, "other", alerts.Ack{By: "Ada"}); !errors.Is(err, alerts.ErrNotFiring) {
			t.Errorf("acknowledging an unknown alert gives %v", err)
		}
		acked, err := in.Acknowledge(ctx, fired.ID, alerts.Ack{By: "Ada", At: time.Now()})
		if must(t, err); acked.Acknowledged.By != "Ada" || in.firing("tp").Acknowledged == nil {
			t.Errorf("the answer is %+v, and the status shows %+v", acked, in.firing("tp"))
		}
		contains(t, in.log.String(), `level=INFO msg="alert acknowledged"`)
		in.kill()

		in = s.start()
		pass(refit)
		if a := in.firing("tp"); a == nil || a.ID != fired.ID || a.Acknowledged == nil {
			t.Errorf("after two crashes the alert is %+v", a)
		}
		wantNotices(t, s, "tp", alerts.NoticeFired, alerts.NoticeAcknowledged)
	})
}

func TestNobodyHearsOfAnAlertThatNoCheckpointHolds(t *testing.T) {
	atSite(t, oneRule, func(t *testing.T, s *site) {
		ctx, in := context.Background(), s.start()
		held, err := s.JS.Stream(ctx, "CRMON_STATE")
		must(t, err)
		open := held.CachedInfo().Config
		full := open
		full.MaxMsgSize = 10
		_, err = s.JS.UpdateStream(ctx, full)
		must(t, err)
		s.publish(suppressed(1, 3000, days(0, 10)))
		pass(refit + 2*time.Second)
		shown := in.Status()
		if in.firing("tp") != nil || shown.Rules[0].State != alerts.Pending || shown.CheckpointFailures == 0 || shown.Error == "" {
			t.Errorf("without a checkpoint the status is %+v", shown)
		}
		if _, err := in.Exclude(ctx, accumulate.Exclusion{Run: "9", Reason: "a test"}, false); err == nil {
			t.Error("an exclusion that is not stored is said to be")
		}
		wantNotices(t, s, "tp")

		// In the end it gets out, and so does the alert about the storage.
		pass(10 * time.Second)
		wantNotices(t, s, "tp", alerts.NoticeFired)
		pass(25 * time.Second)
		wantNotices(t, s, "storage-failing", alerts.NoticeFired)
		if announced := s.Stored(t, "CRMON_EXCLUSIONS", ">"); len(announced) > 0 {
			t.Errorf("an exclusion that is not stored is announced: %s", announced)
		}

		_, err = s.JS.UpdateStream(ctx, open)
		must(t, err)
		pass(3 * time.Second)
		wantNotices(t, s, "storage-failing", alerts.NoticeFired, alerts.NoticeResolved)
		if shown := in.Status(); shown.Error != "" || len(s.Stored(t, "CRMON_EXCLUSIONS", ">")) != 1 {
			t.Errorf("the error stays (%q), or the exclusion is not announced once", shown.Error)
		}
	})
}

func TestAnExclusionActsAtOnceIsStoredAndCanBeTakenBack(t *testing.T) {
	atSite(t, oneRule+"checkpoint: {interval: 1h}\nrefit: {interval: 10s}", func(t *testing.T, s *site) {
		ctx, in := context.Background(), s.start()
		good, bad := sky(1, 200, days(0, 2)), suppressed(2, 4000, days(2, 10))
		s.publish(slices.Concat(good, bad))
		pass(2 * refit)

		asked := accumulate.Exclusion{Period: days(2, 10), Reason: "HV trip", ID: "77"}
		plan, err := in.Exclude(ctx, asked, true)
		if must(t, err); plan.Events != 4000 || plan.ID != "" || len(in.Status().Exclusions) != 0 {
			t.Errorf("the preview is %+v, and leaves %v", plan, in.Status().Exclusions)
		}
		start := time.Now()
		x, err := in.Exclude(ctx, asked, false)
		must(t, err)
		holds(t, in.result(), good)
		if shown := in.Status(); x.ID != "1" || !x.At.Equal(start) || shown.Excluded != 4000 || time.Since(start) > time.Second {
			t.Errorf("after %v it is %+v, and excludes %d", time.Since(start), x, shown.Excluded)
		}
		resolved := stored[alerts.Alert](s, "CRMON_ALERTS", "crmon.alerts.default.tp")[1]
		contains(t, resolved.Notice+resolved.Summary, alerts.NoticeResolved, "HV trip")
		in.kill()

		in = s.start()
		holds(t, in.result(), good)
		in.takeBack(x.ID)
		holds(t, in.result(), slices.Concat(good, bad))
		change := in.Status().Changes[0]
		if change.Kind != status.ExclusionTakenBack || change.By != "expert" || !change.EventTime.Equal(bad[3999].Time) {
			t.Errorf("the change is %+v", change)
		}
		pass(time.Second)
		notices := stored[state.ExclusionNotice](s, "CRMON_EXCLUSIONS", "crmon.exclusions.default")
		if len(notices) != 2 || notices[0].Change != "added" || notices[1].Change != "removed" || notices[1].ChangedBy != "expert" {
			t.Errorf("the notices are %+v", notices)
		}

		if _, err := in.TakeBack(ctx, x.ID, "expert"); !errors.Is(err, status.ErrNotFound) {
			t.Errorf("taking it back again gives %v", err)
		}
		if _, err := in.Exclude(ctx, accumulate.Exclusion{Run: "1"}, false); !errors.Is(err, status.ErrInvalid) {
			t.Errorf("an exclusion without a reason gives %v", err)
		}
	})
}

func TestASilenceIsStoredAndCanBeEnded(t *testing.T) {
	atSite(t, oneRule+"checkpoint: {interval: 1h}", func(t *testing.T, s *site) {
		ctx, in := context.Background(), s.start()
		asked := alerts.Silence{ID: "s1", Rule: "tp", From: time.Now(), To: time.Now().Add(time.Hour), By: "Ada", Comment: "tests"}
		_, err := in.Silence(ctx, asked)
		must(t, err)
		in.kill()

		in = s.start()
		s.publish(suppressed(1, 3000, days(0, 10)))
		if pass(refit); !in.firing("tp").Silenced {
			t.Errorf("the alert is not silenced: %+v", in.Status().Silences)
		}
		ended, err := in.Unsilence(ctx, "s1", "Bo")
		if must(t, err); ended.EndedBy != "Bo" || in.Status().Silences[0].EndedBy != "Bo" {
			t.Errorf("the silence is %+v", ended)
		}
		if _, err := in.Unsilence(ctx, "s2", "Bo"); !errors.Is(err, status.ErrNotFound) {
			t.Errorf("ending an unknown silence gives %v", err)
		}
		asked.ID, asked.Rule = "s3", "other"
		if _, err := in.Silence(ctx, asked); !errors.Is(err, alerts.ErrNoRule) || errors.Is(err, status.ErrInvalid) {
			t.Errorf("silencing an unknown rule gives %v", err)
		}
		asked.Rule, asked.To = "tp", asked.From
		if _, err := in.Silence(ctx, asked); !errors.Is(err, status.ErrInvalid) {
			t.Errorf("a silence of no length gives %v", err)
		}
	})
}

func TestANewRateCanBeAccepted(t *testing.T) {
	atSite(t, plain+"windows: []", func(t *testing.T, s *site) {
		ctx, in := context.Background(), s.start()
		s.publish(scattered(sky(1, 6000, days(0, 60))))
		pass(refit)
		if _, err := in.AcceptRate(ctx, alerts.Ack{By: "Ada"}); !errors.Is(err, status.ErrInvalid) {
			t.Errorf("accepting a steady rate gives %v", err)
		}
		s.publish(scattered(sky(2, 2000, days(60, 64))))
		if pass(refit); in.firing("rate-change") == nil {
			t.Fatalf("five times the rate is no change: %+v", in.result().Rate)
		}
		if _, err := in.AcceptRate(ctx, alerts.Ack{}); !errors.Is(err, status.ErrInvalid) {
			t.Errorf("accepting without a name gives %v", err)
		}
		change, err := in.AcceptRate(ctx, alerts.Ack{By: "Ada", Comment: "more stations"})
		must(t, err)
		contains(t, change.Kind+change.Text+change.By, status.RateAccepted, "as the normal rate: more stations", "Ada")
		notices := stored[alerts.Alert](s, "CRMON_ALERTS", "crmon.alerts.default.rate-change")
		contains(t, notices[len(notices)-1].Notice+notices[len(notices)-1].Summary, alerts.NoticeResolved, "Ada")
		must(t, in.stop())

		in = s.start()
		if pass(refit); in.firing("rate-change") != nil {
			t.Error("a restart forgets the new normal")
		}
	})
}

func TestAReloadReplacesTheRulesAndIsMarked(t *testing.T) {
	atSite(t, oneRule, func(t *testing.T, s *site) {
		in := s.start()
		s.publish(suppressed(1, 3000, days(0, 10)))
		if pass(refit); len(in.Status().Changes) != 0 {
			t.Errorf("a first start is a change: %+v", in.Status().Changes)
		}
		in.Reload([]alerts.Rule{alerts.NewRule("other", analysis.StatTP, accumulate.All, 4)}, nil)
		pass(refit)
		wantNotices(t, s, "tp", alerts.NoticeFired, alerts.NoticeResolved)
		wantNotices(t, s, "other", alerts.NoticeFired)
		contains(t, in.Status().Changes[0].Text, "rule other set to", "rule tp removed")

		for i := range 60 {
			in.Reload([]alerts.Rule{alerts.NewRule("other", analysis.StatTP, accumulate.All, float64(100+i))}, nil)
		}
		pass(time.Second)
		changes := in.Status().Changes
		if len(changes) != 50 {
			t.Errorf("%d changes are kept", len(changes))
		}
		contains(t, changes[len(changes)-1].Text, "at 158 to", "at 159")
	})
}

func TestASmallStepOfTheScaleIsNamedAndCanBeAccepted(t *testing.T) {
	settings := strings.Replace(plain, "analysis: {", "analysis: {exposure: {per_year: 100}, ", 1) + "windows: []"
	atSite(t, settings, func(t *testing.T, s *site) {
		ctx, in := context.Background(), s.start()
		s.publish(sky(1, 50*375, days(0, 375)))
		if pass(refit); in.firing("energy-scale") != nil || in.result().Scale == nil {
			t.Fatalf("a steady year gives %+v", in.result().Scale)
		}
		s.publish(sky(2, 58*240, days(375, 615))) // 16% more, or 8.9% in energy at an index of 2.75
		pass(refit)
		alert := in.firing("energy-scale")
		if alert == nil || in.firing("rate-change") != nil {
			t.Fatalf("the step gives %+v and %+v", in.result().Scale, in.result().Rate)
		}
		contains(t, alert.Summary, "moved up by 8.", "16% more events", "since about 1991-01-")

		x := in.exclude(accumulate.Exclusion{Period: accumulate.Period(alert.Exclusion), Reason: "calibration", By: "Ada"})
		if pass(refit); in.firing("energy-scale") != nil {
			t.Errorf("the offered exclusion leaves %+v", in.result().Scale)
		}
		in.takeBack(x.ID)
		if pass(3 * refit); in.firing("energy-scale") == nil {
			t.Fatalf("taking it back gives %+v", in.result().Scale)
		}

		change, err := in.AcceptRate(ctx, alerts.Ack{By: "Ada"})
		must(t, err)
		contains(t, change.Text, "accepted the energy scale since 1991-01-")
		must(t, in.stop())
		in = s.start()
		s.publish(sky(3, 58*60, days(615, 675)))
		if pass(refit); in.firing("energy-scale") != nil || in.result().Scale.Stretches[0].Ratio > 0.9 {
			t.Errorf("once accepted, and after a restart: %+v", in.result().Scale)
		}
	})
}

func TestRateToleranceSetsTheSmallestChange(t *testing.T) {
	for tolerance, fires := range map[string]bool{"0.2": false, "0.05": true} {
		settings := strings.Replace(plain, "analysis: {", "analysis: {rate_tolerance: "+tolerance+", ", 1) + "windows: []"
		atSite(t, settings, func(t *testing.T, s *site) {
			in := s.start()
			s.publish(scattered(sky(1, 7000, days(0, 10))))
			s.publish(scattered(sky(2, 8400, days(10, 20))))
			if pass(refit); (in.firing("rate-change") != nil) != fires {
				t.Errorf("with a tolerance of %s, 20%% more gives %+v", tolerance, in.result().Rate)
			}
		})
	}
}
