package main

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"log/slog"
	"math"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"golang.org/x/crypto/bcrypt"

	"crmon/config"
	"crmon/internal/server"
	"crmon/internal/server/daemon"
)

// crew runs commands as a shift crew would.
type crew struct {
	*testing.T
	flags []string // for every command
}

func (c crew) run(line string) (string, error) {
	var out strings.Builder
	root := newRootCommand()
	root.SetArgs(append(strings.Fields(line), c.flags...))
	root.SetOut(&out)
	root.SetErr(&out)
	err := root.ExecuteContext(c.Context())
	return out.String(), err
}

// sees checks the output and the error, without regard to how they are wrapped.
func (c crew) sees(line string, succeeds bool, parts ...string) {
	c.Helper()
	out, err := c.run(line)
	text := strings.Join(strings.Fields(fmt.Sprint(out, " ", err)), " ")
	if (err == nil) != succeeds || strings.Contains(text, "hunter2") || strings.Contains(text, "\x1b") {
		c.Errorf("%s: %q", line, text)
	}
	for _, part := range parts {
		if !strings.Contains(text, part) {
			c.Errorf("%s: %q is not in: %s", line, part, text)
		}
	}
}

// lastWord runs a command whose output ends with an id.
func (c crew) lastWord(line string) string {
	c.Helper()
	out, err := c.run(line)
	if err != nil {
		c.Fatalf("%s: %v", line, err)
	}
	words := strings.Fields(out)
	return words[len(words)-1]
}

func (c crew) file(name, text string) string {
	c.Helper()
	path := filepath.Join(c.TempDir(), name)
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		c.Fatal(err)
	}
	return path
}

func (c crew) awaitStatus(done func(s server.Status) bool) {
	c.Helper()
	for deadline := time.Now().Add(time.Minute); ; time.Sleep(20 * time.Millisecond) {
		var status server.Status
		out, err := c.run("status --json")
		if err == nil && json.Unmarshal([]byte(out), &status) == nil && done(status) {
			return
		}
		if time.Now().After(deadline) {
			c.Fatal(out, err)
		}
	}
}

func (c crew) startDaemon(settings string) *daemon.Daemon {
	c.Helper()
	parsed, err := config.Parse(settings)
	if err != nil {
		c.Fatal(err)
	}
	parsed.DataDir, parsed.NATS.Listen, parsed.HTTP.Listen = c.TempDir(), "127.0.0.1:0", "127.0.0.1:0"
	d, done := daemon.New(parsed, daemon.Options{Log: slog.New(slog.DiscardHandler)}), make(chan error, 1)
	ctx, stop := context.WithCancel(c.Context())
	go func() { done <- d.Run(ctx) }()
	select {
	case err := <-done:
		c.Fatal(err)
	case <-d.Ready():
	}
	c.Cleanup(func() {
		stop()
		if err := <-done; err != nil {
			c.Error(err)
		}
	})
	return d
}

func TestACrewWorksFromATerminal(t *testing.T) {
	c := crew{T: t}
	hash, _ := bcrypt.GenerateFromPassword([]byte("hunter2"), bcrypt.MinCost)
	d := c.startDaemon(fmt.Sprintf(`
http: {web_config_file: %q}
refit: {interval: 50ms}
analysis: {models: [P]}
alerts: {rules: [{name: cut-off, statistic: tp, above: 5, instructions: Call the coordinator.}]}
monitors: [{name: a}, {name: b}]`, c.file("web.yaml", fmt.Sprintf("basic_auth_users: {shift: '%s'}", hash))))
	c.flags = []string{"--url", d.PageURL()}
	c.sees("status", false, "needs a valid login")
	c.sees("status --user shift", false, "--user needs a password")
	c.flags = append(c.flags, "--user=shift", "--password-file", c.file("password", "hunter2\r\n"))
	c.sees("status", true, "all 0 - - - -", "can't fire yet (--rules says why): cut-off", "No alert is firing")
	c.sees("alerts ack cut-off", false, "no alert is firing")

	// The quantiles of a power law, less the highest 5%.
	var events strings.Builder
	for i := 100; i < 2000; i++ {
		fmt.Fprintf(&events, "{\"energy\": %g}\n", 10*math.Pow((float64(i)+0.5)/2000, -1/1.75))
	}
	conn, err := nats.Connect(d.NATS().Address())
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	for _, message := range []string{"{\"E\": \"\x1b[2J\"}", events.String()} {
		if _, err := conn.Request("crmon.events.sd", []byte(message), time.Minute); err != nil {
			t.Fatal(err)
		}
	}
	c.awaitStatus(func(s server.Status) bool {
		shown := func(m server.MonitorStatus) bool { return len(m.Alerts) == 1 && m.Windows[0].Result.N == 1900 }
		return shown(s.Monitors[0]) && shown(s.Monitors[1])
	})
	c.sees("status --rules", true, "1,900 accepted", "1 rejected", "cut-off firing 5σ", "Alerts firing: 2", "What to do: Call the coordinator.", "crmon alerts ack")
	c.sees("status --rejected", true, "Monitor a: 1 rejected", `{"E":`)

	c.sees("alerts ack cut-off", false, "several monitors", "cut-off on monitor b")
	c.sees("alerts ack cutoff", false, "no firing alert matches", "cut-off on monitor a")
	c.sees("alerts ack cut-off --monitor b --comment seen", true, "on monitor b", "is acknowledged by shift")
	c.sees("alerts ack cut-off --monitor b --by other", true, "acknowledged already by shift", "in the logbook too")
	c.sees("alerts ack "+d.Snapshot().Monitors[0].Alerts[0].ID+" --by night", true, "on monitor a", "is acknowledged by night")
	c.sees("status", true, "Acknowledged by shift", "Acknowledged by night", "seen")

	c.sees("alerts silence cut-off --comment work", false, "[for to] is required")
	c.sees("alerts silence --for 8h --comment work", false, "either a rule or --all")
	c.sees("alerts silence cut-off --for 8h", false, "say why")
	c.sees("alerts silence cutoff --for 8h --comment work", false, "no such rule")
	c.sees("alerts silences", true, "No rule is silenced")
	c.sees("alerts silence --all --from 2999-01-01 --for 2d --comment later", true, "every rule on every monitor, from 2999-01-01 to 2999-01-03")
	silence := c.lastWord("alerts silence cut-off --for 8h --monitor a --comment work\x1b[2J")
	c.sees("alerts silences", true, "pending (all) (all)", silence+" active cut-off a", "shift work")
	c.sees("status", true, "Silenced until", "Silence "+silence+": cut-off on a")
	c.sees("alerts unsilence "+silence, true, "Ended the silence of cut-off")
	c.sees("alerts unsilence absent", false, "absent")
	c.sees("alerts silences --ended", true, silence+" ended")

	c.sees("exclude add --above 20 --reason test", false, "--monitor, one of [a b]")
	c.sees("exclude add --above 20 --monitor a", false, "say why")
	c.sees("exclude add --above 20 --run 7 --monitor a --reason test", false, "give one of")
	c.sees("exclude add --from 01/02/2026 --monitor a --reason test", false, "from: ")
	c.sees("exclude add --from 2999-01-01 --monitor a --reason test --dry-run", true, "removes 0 events", "no end")
	c.sees("exclude add --above 2e19eV --monitor b --reason test --dry-run", true, "everything above 20 EeV from monitor b removes 495 events") // 2000·2^-1.75 - 100
	c.sees("exclude list --json", true, "[]")
	exclusion := c.lastWord("exclude add --above 20 --monitor b --reason fill\x1b[2J")
	c.sees("exclude add --above 20 --monitor b --reason again --by Bo", true, "shift made exclusion "+exclusion)
	c.sees("exclude add --above 15 --monitor b --reason more --dry-run", true, "leave out 495 of them already")
	c.sees("exclude list", true, exclusion+" b everything above 20 EeV shift")
	c.awaitStatus(func(s server.Status) bool { return s.Monitors[1].Windows[0].Result.N == 1405 })
	c.sees("status", true, "Left out: 495 events")
	c.sees("exclude remove absent", false, "there is no exclusion")
	c.sees("exclude remove "+exclusion, true, "Took back the exclusion of everything above 20 EeV from monitor b")
	c.awaitStatus(func(s server.Status) bool { return s.Monitors[1].Windows[0].Result.N == 1900 })

	for _, message := range []string{`{"id": "x", "energy": 11}`, `{"id": "x", "energy": 12}`} {
		if _, err := conn.Request("crmon.events.sd", []byte(message), time.Minute); err != nil {
			t.Fatal(err)
		}
	}
	c.awaitStatus(func(s server.Status) bool { return s.Monitors[0].Conflicts == 1 })
	c.sees("status", true, "ID CONFLICTS: 1 of the duplicates")
	c.sees("status --rejected", true, `id "x" of run "" counts with 11 EeV, and came again with 12 EeV`)

	c.sees("log add HV is back\x1b[2J --by Ada", true, "Noted at", "by Ada")
	c.sees("log add only here --monitor b", true, "by shift")
	c.sees("log HV is back", false, "crmon log add")
	c.sees("alerts ack cut-off seen it", false, "--comment")
	c.sees("exclude add --run 7 --monitor a --reason TEXT", false, "in place of TEXT")
	c.sees("log add lost --monitor c", false, `no monitor "c"`)
	c.sees("log", true, "Fired a crmon cut-off fired", "Acknowledged b shift acknowledged cut-off: seen", "Acknowledged b other",
		"Silenced (all) shift silenced every rule", "Taken back b shift", "Note (all) Ada HV is back [2J", "Note b shift only here")
	c.sees("log --monitor a --since 8h --json", true, `"kind": "note"`, `"monitor": ""`, `"by": "Ada"`)
	c.sees("log --since 2999-01-01", true, "no entry since 2999-01-01")
	c.sees("log --since yesterday", false, "--since: ", "such as 8h")
}

func TestStatusSaysWhyItHasNoAnswer(t *testing.T) {
	c := crew{T: t}
	other := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_, _ = io.WriteString(w, map[bool]string{true: "{}", false: "<html>"}[strings.HasPrefix(r.URL.Path, "/json")])
	}))
	c.sees("status --url "+other.URL, false, "is not crmon")
	c.sees("status --url "+other.URL+"/json", false, "is not crmon")
	other.Close()
	c.sees("status --url me:hunter2@"+other.Listener.Addr().String(), false, "no answer from crmon at "+other.URL)
	c.sees("status --url http://me:hunter2@:x/", false, "--url: give a URL")
}

func TestDrill(t *testing.T) {
	bodies := make(chan string, 10)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if body, _ := io.ReadAll(r.Body); r.URL.Path == "/good" {
			bodies <- string(body)
		} else {
			w.WriteHeader(http.StatusNotFound)
		}
	}))
	defer server.Close()
	c := crew{T: t}
	c.sees("alerts test", false, "no alerts.receivers")
	c.sees("alerts tset", false, "unknown command")
	c.flags = []string{"--config", c.file("c.yaml", fmt.Sprintf(
		"alerts: {receivers: [{name: bad, type: slack, url: '%s/hunter2'}, {name: good, type: webhook, url: '%[1]s/good'}]}", server.URL))}
	c.sees("alerts test --receiver absent", false, "[bad good]")
	c.sees("alerts test --receiver good --severity critical", true, "good (webhook): took drill-")
	c.sees("alerts test", false, "bad (slack): FAILED: the receiver answered 404", "good (webhook): took", "did not reach bad")
	if len(bodies) != 2 {
		t.Fatalf("%d drills arrived, want 2", len(bodies))
	}
	if body := <-bodies; !strings.Contains(body, `"drill":true`) || !strings.Contains(body, `"severity":"critical"`) {
		t.Errorf("the drill is %s", body)
	}
}

func TestConfigCheck(t *testing.T) {
	c := crew{T: t}
	checks := func(text string, succeeds bool, parts ...string) {
		t.Helper()
		c.flags = []string{c.file("c.yaml", text)}
		c.sees("config check --resolution 0", succeeds, parts...)
	}
	checks(`
nats: {url: "nats://me:hunter2@broker.example:4222"}
analysis: {emin: 3 PeV}
store: {events: 500}
windows: [{name: week, duration: 7d}, {name: many, events: 1000}]
alerts: {receivers: [{name: chat, type: slack, url: "https://chat.example/hunter2"}]}`, true,
		"nats://broker.example:4222", "Emin 3 PeV", "Resolution ideal", "week: the last 1w", "chat (slack)", "spectrum-drift drift in week 5σ 3σ", "warning: window many")
	checks("refit: {interval: 30}", false, "refit.interval")
	checks("http: {web_config_file: absent.yaml}", false, "http.web_config_file")
	checks("nats: {url: broker.example, creds_file: absent.creds}", false, "nats.creds_file")
}

func TestACombinationHasNothingToExport(t *testing.T) {
	c := crew{T: t}
	c.flags = []string{"--data-dir", t.TempDir(), "--config", c.file("crmon.yaml", `
nats: {listen: "127.0.0.1:0"}
monitors: [{name: a, subject: crmon.events.a}, {name: b, subject: crmon.events.b}, {name: both, combine: [a, b]}]`)}
	c.sees("export --monitor both", false, "no events of its own; export each of a, b")
}
