package main

import (
	"context"
	"fmt"
	"io"
	"strings"
	"testing"
	"time"

	"crmon/config"
	"crmon/internal/daemon"
	"crmon/internal/web"
)

// producer publishes to a daemon whose monitor reads messages in PeV.
type producer struct {
	crew
	daemon *daemon.Daemon
}

func newProducer(t *testing.T) producer {
	c := crew{T: t}
	return producer{c, c.startDaemon("input: {energy_field: size, energy_unit: PeV}\nanalysis: {emin: 10}\n")}
}

func (p producer) publish(ctx context.Context, stdin io.Reader, args ...string) (string, error) {
	var out strings.Builder
	root := newRootCommand()
	root.SetArgs(append([]string{"publish", "--nats-url", p.daemon.NATS().Address()}, args...))
	root.SetIn(stdin)
	root.SetOut(&out)
	root.SetErr(&out)
	err := root.ExecuteContext(ctx)
	return out.String(), err
}

func (p producer) mustPublish(stdin string, args ...string) string {
	p.Helper()
	out, err := p.publish(p.Context(), strings.NewReader(stdin), args...)
	if err != nil {
		p.Fatalf("%v\n%s", err, out)
	}
	return out
}

// await returns the monitor's counts once they pass the test.
func (p producer) await(done func(web.EventCounts) bool) web.EventCounts {
	p.Helper()
	for deadline := time.Now().Add(time.Minute); ; time.Sleep(10 * time.Millisecond) {
		counts := p.daemon.Snapshot().Monitors[0].Events
		if done(counts) {
			return counts
		}
		if time.Now().After(deadline) {
			p.Fatalf("the counts stay at %+v", counts)
		}
	}
}

func (p producer) expect(accepted, duplicate int64) {
	p.Helper()
	p.await(func(counts web.EventCounts) bool {
		return counts == web.EventCounts{Accepted: accepted, Duplicate: duplicate}
	})
}

// tiedRows returns rows without ids, many of them equal.
func tiedRows(n, values int) string {
	var text strings.Builder
	for i := range n {
		fmt.Fprintf(&text, "%d.5\n", 20+i%values)
	}
	return text.String()
}

func TestPublishingAgainCountsNothingTwice(t *testing.T) {
	p := newProducer(t)
	rows := "E\n" + tiedRows(3000, 7)
	if out := p.mustPublish("", p.file("a.csv", rows)); !strings.Contains(out, "Published 3,000 events on crmon.events.default") {
		t.Errorf("publish says:\n%s", out)
	}
	p.expect(3000, 0)
	p.mustPublish("", "--batch", "7", p.file("copy.csv", strings.ReplaceAll(rows, "\n", "\r\n")))
	p.expect(3000, 3000)
	p.mustPublish(rows, "-")
	p.expect(3000, 6000)
	p.mustPublish("", p.file("grown.csv", rows+tiedRows(10, 7)))
	p.expect(3010, 9000)
	p.mustPublish("", p.file("a.csv", "E\n"+tiedRows(3000, 5))) // another file that starts alike
	p.expect(6010, 9000)
}

func TestInterruptedPublishCanBeRepeated(t *testing.T) {
	p := newProducer(t)
	path := p.file("events.txt", tiedRows(50000, 7))
	ctx, interrupt := context.WithCancel(t.Context())
	failure := make(chan error)
	go func() {
		_, err := p.publish(ctx, nil, "--rate", "200", path)
		failure <- err
	}()
	p.await(func(counts web.EventCounts) bool { return counts.Accepted > 0 })
	interrupt()
	if err := <-failure; err == nil || !strings.Contains(err.Error(), "not all events are stored") {
		t.Errorf("the interrupted publish gives %v", err)
	}
	p.mustPublish("", "--batch", "50000", path) // several times the largest message
	p.mustPublish("E\n1\n", "-")
	if counts := p.await(func(counts web.EventCounts) bool { return counts.BelowEmin == 1 }); counts.Accepted != 50000 || counts.Duplicate == 0 {
		t.Errorf("the counts are %+v", counts)
	}
}

func TestPublishLosesNothingToIDsThatAreNone(t *testing.T) {
	p := newProducer(t)
	p.mustPublish("", p.file("repeats.csv", "id,E\na,20\nb,30\na,20\n"))
	p.expect(2, 0)
	p.mustPublish("", p.file("types.csv", "ID,E\n22,20\n22,20\n22,30\n"))
	p.mustPublish("ID,E\n11,20\n11,20\n11,30\n", "-")
	p.expect(8, 0)
	p.mustPublish("", p.file("monday.csv", "id,E\n1,20\n2,30\n"), p.file("tuesday.csv", "id,E\n1,40\n2,50\n"))
	p.expect(12, 0)
	p.mustPublish("event,E\n7,20\n", "-")
	p.mustPublish("event,E\n7,30\n", "-")
	p.expect(14, 0)
}

func TestPublishFollowsAPipeThatStaysOpen(t *testing.T) {
	p := newProducer(t)
	out, in := io.Pipe()
	defer in.Close()
	failure := make(chan error, 1)
	go func() {
		_, err := p.publish(t.Context(), out, "-")
		out.Close()
		failure <- err
	}()
	for n := range int64(2) {
		fmt.Fprintln(in, `{"energy": 20}`)
		p.expect(n+1, 0)
	}
	if in.Close(); <-failure != nil {
		t.Error("publish failed at the pipe's end")
	}
}

func TestRefusedPublishSendsNothing(t *testing.T) {
	p := newProducer(t)
	good := p.file("good.csv", "E\n20\n")
	for message, args := range map[string][]string{
		"weighted":               {good, p.file("weights.csv", "E,W\n"+strings.Repeat("20,1\n", 5000)+"20,2\n")},
		"give --energy-unit":     {good, p.file("eV.csv", "E\n2e19\n")},
		"every row was rejected": {good, p.file("bad.csv", "E\n0\n")},
		"missing.csv":            {good, "missing.csv"},
		"is a folder":            {t.TempDir()},
		"--energy-unit:":         {good, "--energy-unit", "J"},
		"--batch:":               {good, "--batch", "0"},
		"--rate:":                {good, "--rate", "NaN"},
		"wildcard":               {good, "--subject", "crmon.events.*"},
	} {
		if _, err := p.publish(t.Context(), nil, args...); err == nil || !strings.Contains(err.Error(), message) {
			t.Errorf("got %v, want an error with %q", err, message)
		}
	}
	p.mustPublish("E\n1\n", "-")
	p.await(func(counts web.EventCounts) bool { return counts == web.EventCounts{BelowEmin: 1} })
}

func TestPublishFindsItsMonitor(t *testing.T) {
	const two = "monitors: [{name: a, subject: site.a.>}, {name: b, subject: site.b}]"
	for _, c := range []struct{ settings, monitor, want string }{
		{"", "", "crmon.events.default"},
		{"monitors: [{name: a, subject: site.*.reco}]", "", "site.default.reco"},
		{two, "b", "site.b"},
		{two, "", "give --subject or --monitor"},
	} {
		settings, err := config.Parse(c.settings)
		if err != nil {
			t.Fatal(err)
		}
		if m, err := destination(settings, c.monitor, ""); err == nil && subjectOf(m) != c.want || err != nil && !strings.Contains(err.Error(), c.want) {
			t.Errorf("%q: got %s and %v, want %s", c.settings, subjectOf(m), err, c.want)
		}
	}
}
