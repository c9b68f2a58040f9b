package main

import (
	"context"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"crmon/config"
	"crmon/internal/cli/publish"
	"crmon/internal/monitor/status"
	"crmon/internal/server/daemon"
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
func (p producer) await(done func(status.EventCounts) bool) status.EventCounts {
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
	p.await(func(counts status.EventCounts) bool {
		return counts == status.EventCounts{Accepted: accepted, Duplicate: duplicate}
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
	p.await(func(counts status.EventCounts) bool { return counts.Accepted > 0 })
	interrupt()
	if err := <-failure; err == nil || !strings.Contains(err.Error(), "not all events are stored") {
		t.Errorf("the interrupted publish gives %v", err)
	}
	p.mustPublish("", "--batch", "50000", path) // several times the largest message
	p.mustPublish("E\n1\n", "-")
	if counts := p.await(func(counts status.EventCounts) bool { return counts.BelowEmin == 1 }); counts.Accepted != 50000 || counts.Duplicate == 0 {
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
	p.await(func(counts status.EventCounts) bool { return counts == status.EventCounts{BelowEmin: 1} })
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
		if m, err := publish.Destination(settings, c.monitor, ""); err == nil && publish.SubjectOf(m) != c.want || err != nil && !strings.Contains(err.Error(), c.want) {
			t.Errorf("%q: got %s and %v, want %s", c.settings, publish.SubjectOf(m), err, c.want)
		}
	}
}

// numbered returns a file whose ids count its rows from 1, with the energies of a power law times a factor.
func numbered(n int, seed uint64, factor float64) string {
	random, text := rand.New(rand.NewPCG(seed, 0)), "id,E\n"
	for i := range n {
		text += fmt.Sprintf("%d,%.4f\n", i+1, factor*10/math.Sqrt(1-random.Float64()))
	}
	return text
}

// says publishes, and checks the monitor's answer.
func (p producer) says(want string, args ...string) {
	p.Helper()
	before := p.await(func(status.EventCounts) bool { return true })
	out := p.mustPublish("", args...)
	if strings.Contains(out, "No monitor has said") { // the machine is too busy, but the counts still tell
		var fresh int64
		_, _ = fmt.Sscanf(want, "%d", &fresh)
		p.await(func(c status.EventCounts) bool {
			return c != before && c.Accepted+c.BelowEmin == before.Accepted+before.BelowEmin+fresh
		})
	} else if !strings.Contains(out, "Monitor default: "+want) {
		p.Errorf("publish %v does not say %q:\n%s", args, want, out)
	}
}

func TestAnEventDoesNotDependOnTheOtherFiles(t *testing.T) {
	p := newProducer(t)
	a, b := p.file("a.csv", numbered(100, 1, 1)), p.file("b.csv", numbered(150, 2, 1))
	p.says("150 new, 0 duplicates, 0 conflicts", b)
	p.says("100 new, 150 duplicates, 0 conflicts", a, b)
	p.says("0 new, 250 duplicates, 0 conflicts", b, a)
	p.says("0 new, 0 duplicates, 150 conflicts", p.file("b-again.csv", numbered(150, 2, 1.1)))
	p.says("120 new, 0 duplicates, 0 conflicts", p.file("c.csv", numbered(120, 3, 1)))
}

func TestAFileCountsOnceHoweverItGrows(t *testing.T) {
	p := newProducer(t)
	p.says("2 new, 0 duplicates", p.file("a.csv", "E\n10.5\n11.5\n2"))
	p.says("1 new, 2 duplicates", p.file("a.csv", "E\n10.5\n11.5\n21.6\n"))
	p.says("50 new, 3 duplicates", p.file("a.csv", "E\n10.5\n11.5\n21.6\n"+tiedRows(50, 7)))
	p.says("2 new, 0 duplicates", p.file("runs.csv", "run,id,E\n1,1,20\n1,2,30\n"))
	p.says("2 new, 2 duplicates", p.file("runs.csv", "run,id,E\n1,1,20\n1,2,30\n2,1,40\n2,2,50\n"))
	p.says("2 new, 0 duplicates", p.file("restart.csv", "id,E\n71,20\n72,30\n"))
	p.says("1 new, 2 duplicates", p.file("restart.csv", "id,E\n71,20\n72,30\n71,40\n"))
}

func TestPublishingTheExportCountsNothingTwice(t *testing.T) {
	p := newProducer(t)
	conn, err := nats.Connect(p.daemon.NATS().Address())
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	const message = `{"size":2e4} {"size":2e4} {"id":"-5","run":"=1","size":3e4} {"id":"'x","size":4e4} {"id":1,"run":1,"size":5e4} {"id":1,"run":2,"size":6e4}`
	if _, err := conn.Request(publish.DefaultSubject, []byte(message), time.Minute); err != nil {
		t.Fatal(err)
	}
	p.expect(6, 0)
	for _, format := range []string{"csv", "jsonl"} {
		var out strings.Builder
		root := newRootCommand()
		root.SetArgs([]string{"export", "--format", format, "--nats-url", p.daemon.NATS().Address()})
		root.SetOut(&out)
		root.SetErr(io.Discard)
		if err := root.ExecuteContext(t.Context()); err != nil {
			t.Fatal(err)
		}
		p.says("0 new, 6 duplicates, 0 conflicts", p.file("export."+format, out.String()))
	}
}

func TestPublishSaysWhatBecameOfTheEvents(t *testing.T) {
	c := crew{T: t}
	p := producer{c, c.startDaemon("analysis: {emin: 10}\nzenith: {max: 60}\n")}
	p.says("2 new, 0 duplicates", p.file("a.csv", "id,E,zenith\na,20,10\nb,30,10\n"))
	path := p.file("b.csv", "id,E,zenith\na,20,10\nb,31,10\nc,5,10\nd,50,10\ne,50,70\n")
	if out := p.mustPublish("", "--dry-run", path); !strings.Contains(out, "Would publish 5 events") {
		t.Errorf("a dry run says:\n%s", out)
	}
	p.says("2 new (1 of them below Emin), 1 duplicates, 1 conflicts, 1 cut, 0 rejected.", "--batch", "2", path)
}
