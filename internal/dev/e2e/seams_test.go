//go:build unix

package e2e

import (
	"net/http"
	"os/exec"
	"slices"
	"testing"
	"time"

	"crmon/alerts"
	"crmon/internal/dev/testenv"
	"crmon/internal/monitor/status"
)

// ask runs a command that talks to the daemon, and returns all that it says.
func (c *crmon) ask(args ...string) (string, error) {
	out, err := exec.Command(testenv.Binary(c.t), append(args, "--url", c.http)...).CombinedOutput()
	return string(out), err
}

func TestAnEndInTheFutureNeedsConsentAndHidesNoEventsInSilence(t *testing.T) {
	t.Parallel()
	c, events := newSite(t, "").start(), suppressed(201)
	publish(t, c.nats, events[:200])
	mistyped := []string{"exclude", "add", "--from", "2021-01-01", "--to", "2252-01-01", "--reason", "HV trip"}
	if out, err := c.ask(mistyped...); err == nil {
		t.Fatalf("the command took it at its word: %s", out)
	}
	if code, reply := c.request(http.MethodPost, "/api/v1/exclusions/default", `{"from": "2021-01-01", "to": "2252-01-01", "reason": "x"}`); code != 400 {
		t.Fatalf("the API answers %d %s", code, reply)
	}
	out, err := c.ask(append(mistyped, "--yes")...)
	must(t, err)
	contains(t, out, "ends in the future")

	events[200].Time = time.Time{} // now
	publish(t, c.nats, events[200:])
	contains(t, c.alert("all-excluded").Summary, "All new events are left out, by exclusion 1 (2021-01-01 to 2252-01-01)")
	contains(t, c.text("/metrics"), `crmon_excluding_all{monitor="default"} 1`)
	contains(t, c.text("/"), "All new events are left out")
	out, _ = c.ask("status")
	contains(t, out, "all new events are left out")

	c.takeBack("default", "1")
	c.until("its end", func(m status.Monitor) bool {
		return !slices.ContainsFunc(m.Alerts, func(a alerts.Alert) bool { return a.Rule == "all-excluded" })
	})
	// What released clients do to exclude today keeps working.
	tonight := time.Now().Add(23 * time.Hour).Format(time.RFC3339)
	change[any](c, http.MethodPost, "/api/v1/exclusions/default", `{"from": "2021-01-01", "to": "`+tonight+`", "reason": "x"}`)
}
