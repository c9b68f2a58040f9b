package publish

import (
	"bytes"
	"context"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"crmon/config"
	"crmon/internal/dev/bubble"
	"crmon/internal/monitor"
	"crmon/stream"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func contains(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("%q is not in:\n%s", part, text)
		}
	}
}

// serve makes the streams, and runs the monitors of these settings unless there are none.
func serve(t *testing.T, s *bubble.Server, settings string) {
	ctx, cancel := context.WithCancel(context.Background())
	log, o := slog.New(slog.DiscardHandler), s.Link().Options
	broker, err := stream.Open(ctx, o, "", []string{stream.EventSubjects}, log)
	must(t, err)
	var running sync.WaitGroup
	t.Cleanup(func() {
		cancel()
		running.Wait()
		broker.Close()
	})
	if settings == "" {
		return
	}
	c, err := config.Parse("analysis: {models: [P], breaks: {count: none}}\n" + settings)
	must(t, err)
	options := monitor.Options{Broker: broker, Log: log, RefitInterval: time.Hour, CheckpointInterval: time.Hour, Lease: o.Lease}
	for _, m := range monitor.New(c.Monitors, nil, options) {
		running.Go(func() { _ = m.Run(ctx) })
	}
	time.Sleep(time.Second)
}

// rows returns a table of the events with the ids from ≤ id < to, a minute apart.
func rows(from, to int, energy, zenith float64) string {
	var text strings.Builder
	for id := from; id < to; id++ {
		at := time.Date(1990, 1, 1, 0, id, 0, 0, time.UTC)
		fmt.Fprintf(&text, "%d,%s,%g,%g\n", id, at.Format(time.RFC3339), energy, zenith)
	}
	return text.String()
}

const header = "id,time,energy_EeV,zenith_deg\n"

func file(t *testing.T, text string) string {
	path := filepath.Join(t.TempDir(), "events.csv")
	must(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

// upload is one that gathers all that it prints.
func upload(link *bubble.Link) (*Upload, *bytes.Buffer) {
	out := new(bytes.Buffer)
	return &Upload{Server: link.Options, Subject: DefaultSubject, Batch: 1000, Horizon: 1e6, Out: out, Status: out}, out
}

func messages(t *testing.T, s *bubble.Server) [][]byte { return s.Stored(t, "CRMON_EVENTS", ">") }

func TestEachMonitorSaysWhatBecameOfTheEvents(t *testing.T) {
	bubble.Run(t, func(t *testing.T, s *bubble.Server) {
		serve(t, s, "monitors: [{name: a, zenith: {max: 60}}, {name: b, input: {revisions: true}}]")
		u, out := upload(s.Link())
		must(t, u.Run(context.Background(), []string{file(t, header+rows(0, 30, 20, 30))}))
		out.Reset()
		u.Batch = 4
		second := rows(0, 3, 20, 30) + rows(3, 5, 21, 30) + rows(30, 37, 20, 30) + rows(40, 44, 5, 30)
		start := time.Now()
		must(t, u.Run(context.Background(), []string{file(t, header+second), file(t, header+rows(50, 56, 20, 70))}))
		contains(t, out.String(), "Published 22 events on crmon.events.default",
			"Monitor a: 11 new (4 of them below Emin), 3 duplicates, 2 conflicts, 6 cut, 0 rejected.\nwarning: a conflict",
			"Monitor b: 17 new (4 of them below Emin), 3 duplicates, 0 conflicts, 0 cut, 0 rejected, 2 revised.\n")
		if n := len(messages(t, s)); n != 1+4+2 || time.Since(start) > time.Second/10 {
			t.Errorf("%d messages took %v", n, time.Since(start))
		}
	})
}

func TestNothingIsSentByADryRunOrIfAFileIsRefused(t *testing.T) {
	bubble.Run(t, func(t *testing.T, s *bubble.Server) {
		serve(t, s, "")
		good := file(t, header+rows(0, 30, 20, 30))
		u, out := upload(s.Link())
		if err := u.Run(context.Background(), []string{good, file(t, "site,weather\nnorth,calm\nsouth,wet\n")}); err == nil {
			t.Error("a file without energies is taken")
		}
		u.DryRun = true
		u.Stdin = strings.NewReader(header + rows(30, 35, 20, 30))
		must(t, u.Run(context.Background(), []string{good, "-"}))
		contains(t, out.String(), "Would publish 35 events on crmon.events.default; nothing was sent.")
		if n := len(messages(t, s)); n != 0 {
			t.Errorf("%d messages were sent", n)
		}
	})
}

func TestARateIsKeptAndALargeBatchIsDivided(t *testing.T) {
	bubble.Run(t, func(t *testing.T, s *bubble.Server) {
		serve(t, s, "")
		u, out := upload(s.Link())
		u.Rate = 50
		start := time.Now()
		must(t, u.Run(context.Background(), []string{file(t, header+rows(0, 100, 20, 30))}))
		contains(t, out.String(), "No monitor has said what became of them")
		if took, n := time.Since(start)-firstAnswerWait, len(messages(t, s)); took.Round(time.Second/10) != 2*time.Second || n != 20 {
			t.Errorf("100 events at 50 a second took %v and %d messages", took, n)
		}

		u.Rate, u.Batch = 0, 1e6
		must(t, u.Run(context.Background(), []string{file(t, header+rows(0, 12_000, 20, 30))}))
		events := 0
		for _, m := range messages(t, s)[20:] {
			if events += bytes.Count(m, []byte(`"energy"`)); len(m) > maxMessage {
				t.Errorf("a message has %d bytes", len(m))
			}
		}
		if events != 12_000 {
			t.Errorf("%d events are stored", events)
		}
	})
}

func TestAStopSaysWhetherPublishingAgainIsSafe(t *testing.T) {
	bubble.Run(t, func(t *testing.T, s *bubble.Server) {
		serve(t, s, "")
		for horizon, want := range map[int64]string{1000: "publishing again counts nothing twice", 10: "too many for a monitor to recognise"} {
			u, _ := upload(s.Link())
			u.Rate, u.Horizon = 50, horizon
			ctx, cancel := context.WithCancel(context.Background())
			time.AfterFunc(time.Second, cancel)
			contains(t, fmt.Sprint(u.Run(ctx, []string{file(t, header+rows(0, 100, 20, 30))})), want)
		}
	})
}

func TestAReceiptThatComesAgainCountsOnce(t *testing.T) {
	r, out := newReceipts(), new(bytes.Buffer)
	for _, receipt := range []string{`{"monitor":"a","seq":1,"new":3}`, `{"monitor":"a","seq":2,"rejected":1}`, `{"monitor":"a","seq":2,"rejected":1}`, `?`} {
		r.add([]byte(receipt))
	}
	must(t, (&Upload{Out: out}).printReceipts(r.snapshot(), 10))
	contains(t, out.String(), "Monitor a: 3 new, 0 duplicates, 0 conflicts, 0 cut, 1 rejected; no word yet of the other 6.")
}

func TestTheDestinationIsFoundByNameOrSubject(t *testing.T) {
	c, err := config.Parse("monitors: [{name: a, subject: site.a.*}, {name: b, subject: site.b}]")
	must(t, err)
	for _, want := range []struct{ name, subject, monitor string }{
		{"b", "", "b"}, {"", "site.b", "b"}, {"", "site.a.default", "a"}, {"", "other", "default"},
	} {
		if m, err := Destination(c, want.name, want.subject); err != nil || m.Name != want.monitor {
			t.Errorf("%+v gives %s (%v)", want, m.Name, err)
		}
	}
	_, err = Destination(c, "", "")
	contains(t, fmt.Sprint(err), "such as --monitor a")
}
