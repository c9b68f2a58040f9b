//go:build unix

package e2e

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"crmon/alerts"
	"crmon/analysis"
	"crmon/event"
	"crmon/internal/status"
	"crmon/internal/testenv"
)

// site is a data folder and settings, on which crmon is started again and again.
type site struct {
	t          *testing.T
	dir        string
	configFile string
	natsListen string
}

// newSite has short intervals, and fits P alone unless the settings have an analysis section.
func newSite(t *testing.T, settings string) *site {
	s := &site{t: t, dir: t.TempDir(), configFile: writeFile(t, "crmon.yaml", "")}
	s.configure(settings)
	return s
}

func (s *site) configure(settings string) {
	for key, value := range map[string]string{"refit:": "{interval: 100ms}", "checkpoint:": "{interval: 200ms}", "analysis:": "{models: [P]}"} {
		if !strings.Contains("\n"+settings, "\n"+key) {
			settings += "\n" + key + " " + value
		}
	}
	must(s.t, os.WriteFile(s.configFile, []byte(settings), 0o600))
}

func (s *site) command(args ...string) *exec.Cmd {
	return exec.Command(testenv.Binary(s.t), append(args, "--config", s.configFile, "--data-dir", s.dir)...)
}

// launch starts crmon run, and waits for nothing.
func (s *site) launch(args ...string) *crmon {
	s.t.Helper()
	args = append([]string{"run", "--http-listen", "127.0.0.1:0", "--nats-listen", cmp.Or(s.natsListen, "127.0.0.1:0")}, args...)
	return &crmon{process: spawn(s.t, s.command(args...))}
}

func (s *site) start(args ...string) *crmon {
	s.t.Helper()
	return s.launch(args...).listening().ready()
}

func (s *site) export(args ...string) string {
	s.t.Helper()
	cmd := s.command(append([]string{"export"}, args...)...)
	var stderr strings.Builder
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		s.t.Fatalf("export: %v: %s", err, &stderr)
	}
	return string(out)
}

// crmon is a running daemon.
type crmon struct {
	*process
	http, nats string
}

func (c *crmon) listening() *crmon {
	c.t.Helper()
	match := c.await(`msg=started .*http=(\S+) nats=(\S+)\n`)
	c.http, c.nats = match[1], match[2]
	return c
}

func (c *crmon) ready() *crmon {
	c.t.Helper()
	c.await("msg=ready")
	return c
}

var client = &http.Client{Timeout: patience}

func (c *crmon) request(method, path, body string) (int, string) {
	c.t.Helper()
	request, err := http.NewRequest(method, c.http+path, strings.NewReader(body))
	must(c.t, err)
	request.Header.Set("Content-Type", "application/json")
	response, err := client.Do(request)
	must(c.t, err)
	defer response.Body.Close()
	reply, err := io.ReadAll(response.Body)
	must(c.t, err)
	return response.StatusCode, string(reply)
}

func (c *crmon) text(path string) string {
	c.t.Helper()
	code, body := c.request(http.MethodGet, path, "")
	if code != http.StatusOK {
		c.t.Fatalf("GET %s: %d %s", path, code, body)
	}
	return body
}

func get[T any](c *crmon, path string) (value T) {
	c.t.Helper()
	must(c.t, json.Unmarshal([]byte(c.text(path)), &value))
	return value
}

func (c *crmon) monitors() []status.Monitor {
	return get[status.Snapshot](c, "/api/v1/status").Monitors
}

// until waits for a condition on the first monitor.
func (c *crmon) until(what string, holds func(m status.Monitor) bool) (m status.Monitor) {
	c.t.Helper()
	eventually(c.t, func() error {
		m = c.monitors()[0]
		return expect(holds(m), "waiting for %s: active %v, events %+v, losses %d, error %q", what, m.Active, m.Events, m.Losses, m.Error)
	})
	return m
}

// result waits until a window, given as monitor/window, holds n events.
func (c *crmon) result(window string, n int) (r analysis.Result) {
	c.t.Helper()
	eventually(c.t, func() error {
		r = get[analysis.Result](c, "/api/v1/results/"+window)
		return expect(r.N == int64(n), "%s has %d events, want %d", window, r.N, n)
	})
	return r
}

// holds waits until a window holds exactly these events, by their number and their tail power.
func (c *crmon) holds(window string, events []event.Event) analysis.Result {
	c.t.Helper()
	var r analysis.Result
	want := tailPower(events, emin)
	eventually(c.t, func() error {
		if r = get[analysis.Result](c, "/api/v1/results/"+window); r.N != int64(len(events)) || r.TP == nil {
			return fmt.Errorf("%s has %d events, want %d", window, r.N, len(events))
		}
		return expect(math.Abs(r.TP.SigmaIdeal-want) < 1e-9, "%s has TP %.12f, want %.12f", window, r.TP.SigmaIdeal, want)
	})
	return r
}

func (c *crmon) firing() []alerts.Alert { return get[[]alerts.Alert](c, "/api/v1/alerts") }

// alert waits until a rule of the first monitor fires.
func (c *crmon) alert(rule string) (found alerts.Alert) {
	c.t.Helper()
	name := c.monitors()[0].Name
	eventually(c.t, func() error {
		for _, found = range c.firing() {
			if found.Rule == rule && found.Monitor == name {
				return nil
			}
		}
		return fmt.Errorf("%s is not firing", rule)
	})
	return found
}

func (c *crmon) acknowledge(id string) {
	c.t.Helper()
	if code, body := c.request(http.MethodPost, "/api/v1/alerts/"+id+"/ack", `{"by": "shift"}`); code != http.StatusOK {
		c.t.Fatalf("acknowledging: %d %s", code, body)
	}
}

// checkpointed waits for a checkpoint that holds the events sent until then.
func (c *crmon) checkpointed(sentAt time.Time) {
	c.t.Helper()
	c.until("a checkpoint", func(m status.Monitor) bool { return m.LastCheckpoint.After(sentAt) })
}

// webhook records the notices that it is sent.
type webhook struct {
	*httptest.Server
	mu      sync.Mutex
	notices []alerts.Alert
}

func newWebhook(t *testing.T) *webhook {
	w := &webhook{}
	w.Server = httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		var a alerts.Alert
		if json.NewDecoder(r.Body).Decode(&a) == nil {
			w.mu.Lock()
			defer w.mu.Unlock()
			w.notices = append(w.notices, a)
		}
	}))
	t.Cleanup(w.Close)
	return w
}

func (w *webhook) receiver() string {
	return fmt.Sprintf("receivers: [{name: hook, type: webhook, url: %q}]", w.URL)
}

// heard returns a rule's notices, such as "fired 3f2a".
func (w *webhook) heard(rule string) []string {
	w.mu.Lock()
	defer w.mu.Unlock()
	return noticesOf(w.notices, rule)
}

func noticesOf(all []alerts.Alert, rule string) (notices []string) {
	for _, a := range all {
		if a.Rule == rule {
			notices = append(notices, a.Notice+" "+a.ID)
		}
	}
	return notices
}

// hears waits until the webhook has had exactly these notices of a rule.
func (w *webhook) hears(t *testing.T, rule string, want ...string) {
	t.Helper()
	eventually(t, func() error {
		got := w.heard(rule)
		return expect(slices.Equal(got, want), "the webhook heard %q of %s, want %q", got, rule, want)
	})
}
