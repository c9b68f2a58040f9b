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

	"crmon/accumulate"
	"crmon/alerts"
	"crmon/analysis"
	"crmon/event"
	"crmon/internal/base/secret"
	"crmon/internal/dev/testenv"
	"crmon/internal/monitor/status"
	"crmon/stream"
)

// site is a data folder and settings, on which crmon is started again and again.
type site struct {
	t          *testing.T
	dir        string
	configFile string
	natsListen string
	binary     string // in place of the one under test
}

// newSite has short intervals, and fits P alone, without breaks, unless the settings have an analysis section.
func newSite(t *testing.T, settings string) *site {
	s := &site{t: t, dir: t.TempDir(), configFile: writeFile(t, "crmon.yaml", "")}
	s.configure(settings)
	return s
}

func (s *site) configure(settings string) {
	quick := "{models: [P], breaks: {count: none}}"
	if os.Getenv("CRMON_TEST_BINARY") != "" { // an earlier release may know of no breaks
		quick = "{models: [P]}"
	}
	for key, value := range map[string]string{"refit:": "{interval: 100ms}", "checkpoint:": "{interval: 200ms}", "analysis:": quick} {
		if !strings.Contains("\n"+settings, "\n"+key) {
			settings += "\n" + key + " " + value
		}
	}
	must(s.t, os.WriteFile(s.configFile, []byte(settings), 0o600))
}

func (s *site) command(args ...string) *exec.Cmd {
	return exec.Command(cmp.Or(s.binary, testenv.Binary(s.t)), append(args, "--config", s.configFile, "--data-dir", s.dir)...)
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

// latest reads a window's result. A monitor that has just been taken over has none yet, which is an error to wait on.
func (c *crmon) latest(window string, r *analysis.Result) error {
	c.t.Helper()
	code, body := c.request(http.MethodGet, "/api/v1/results/"+window, "")
	if code == http.StatusServiceUnavailable {
		return fmt.Errorf("%s has no result: %s", window, body)
	}
	*r = analysis.Result{}
	must(c.t, cmp.Or(expect(code == http.StatusOK, "the result of %s gives %d %s", window, code, body), json.Unmarshal([]byte(body), r)))
	return nil
}

// result waits until a window, given as monitor/window, holds n events.
func (c *crmon) result(window string, n int) (r analysis.Result) {
	c.t.Helper()
	eventually(c.t, func() error {
		if err := c.latest(window, &r); err != nil {
			return err
		}
		return expect(r.N == int64(n), "%s has %d events, want %d", window, r.N, n)
	})
	return r
}

// holds waits until a window holds exactly these events, by their number and their tail power.
func (c *crmon) holds(window string, events []event.Event) analysis.Result {
	c.t.Helper()
	if len(events) < 3 { // too few for a fit
		return c.result(window, len(events))
	}
	var r analysis.Result
	want := tailPower(events, emin)
	eventually(c.t, func() error {
		if err := c.latest(window, &r); err != nil {
			return err
		}
		if r.N != int64(len(events)) || r.TP == nil {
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

// change makes a request that must succeed, and returns its answer.
func change[T any](c *crmon, method, path, body string) (answer T) {
	c.t.Helper()
	code, reply := c.request(method, path, body)
	if code != http.StatusOK && code != http.StatusCreated {
		c.t.Fatalf("%s %s %s: %d %s", method, path, body, code, reply)
	}
	must(c.t, json.Unmarshal([]byte(reply), &answer))
	return answer
}

func (c *crmon) acknowledge(id string) {
	c.t.Helper()
	change[alerts.Alert](c, http.MethodPost, "/api/v1/alerts/"+id+"/ack", `{"by": "shift"}`)
}

// exclusionBody returns the request for what x selects.
func exclusionBody(x accumulate.Exclusion) string {
	body, _ := json.Marshal(struct {
		accumulate.Period
		Run     string  `json:"run,omitempty"`
		Event   string  `json:"event,omitempty"`
		Above   float64 `json:"above,omitempty"`
		Replace bool    `json:"replace,omitempty"`
		Reason  string  `json:"reason"`
		By      string  `json:"by"`
	}{x.Period, x.Run, x.Event, x.Above, x.Replace, "HV trip", "shift"})
	return string(body)
}

func (c *crmon) exclude(monitor string, x accumulate.Exclusion) accumulate.Exclusion {
	c.t.Helper()
	return change[accumulate.Exclusion](c, http.MethodPost, "/api/v1/exclusions/"+monitor, exclusionBody(x))
}

func (c *crmon) takeBack(monitor, id string) {
	c.t.Helper()
	change[accumulate.Exclusion](c, http.MethodDelete, "/api/v1/exclusions/"+monitor+"/"+id, "")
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

// in returns the same daemon for use in a subtest.
func (c *crmon) in(t *testing.T) *crmon {
	return &crmon{process: &process{t: t}, http: c.http, nats: c.nats}
}

func (c *crmon) publishOn(subject string, events []event.Event) {
	c.t.Helper()
	must(c.t, send(c.t.Context(), stream.Options{URL: secret.Text(c.nats)}, subject, events))
}

// publishFiles runs crmon publish, and returns all that it says.
func (c *crmon) publishFiles(args ...string) string {
	c.t.Helper()
	out, err := exec.Command(testenv.Binary(c.t), append([]string{"publish", "--nats-url", c.nats}, args...)...).CombinedOutput()
	if err != nil {
		c.t.Fatalf("publish: %v: %s", err, out)
	}
	return string(out)
}

// read waits until the first monitor has dealt with n events, whatever became of them.
func (c *crmon) read(n int) status.Monitor {
	c.t.Helper()
	return c.until(fmt.Sprint(n, " events"), func(m status.Monitor) bool { return total(m.Events) == int64(n) })
}

func total(e status.EventCounts) int64 {
	return e.Accepted + e.BelowEmin + e.Cut + e.Duplicate + e.Rejected
}

func (c *crmon) counts(accepted, duplicate int) {
	c.t.Helper()
	if got, want := c.read(accepted+duplicate).Events, (status.EventCounts{Accepted: int64(accepted), Duplicate: int64(duplicate)}); got != want {
		c.t.Fatalf("the counts are %+v, want %+v", got, want)
	}
}

// searched waits for a result whose search for breaks has had all n events.
func (c *crmon) searched(window string, n int) (r analysis.Result) {
	c.t.Helper()
	eventually(c.t, func() error {
		r = c.result(window, n)
		return expect(r.SpectrumFit != nil && r.SpectrumFit.N == r.N, "the search in %s is %+v", window, r.SpectrumFit)
	})
	return r
}

// timeline asks again if a slow machine makes the request time out.
func (c *crmon) timeline(monitor string) (timeline analysis.Timeline) {
	c.t.Helper()
	eventually(c.t, func() error {
		code, body := c.request(http.MethodGet, "/api/v1/results/"+monitor+"/all/timeline", "")
		return cmp.Or(expect(code == http.StatusOK, "the timeline gives %d %s", code, body), json.Unmarshal([]byte(body), &timeline))
	})
	return timeline
}
