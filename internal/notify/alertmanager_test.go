package notify_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"

	"crmon/alerts"
	"crmon/analysis"
	"crmon/internal/secret"
	"crmon/internal/testenv"
)

const longestWait = time.Minute

// stage is a machine, a real Alertmanager and the webhook that it notifies.
type stage struct {
	*testing.T
	program, address, folder string
	machine                  *alerts.Machine
	dispatcher               *alerts.Dispatcher
	heard                    chan heard
}

type heard struct {
	Status              string
	Labels, Annotations map[string]string
}

func newStage(t *testing.T) *stage {
	s := &stage{
		T: t, program: testenv.Program(t, "prometheus-alertmanager", "alertmanager"), folder: t.TempDir(),
		machine: alerts.NewMachine("sd", []alerts.Rule{alerts.NewRule("tp", analysis.StatTP, "all", 5)}, "http://crmon.example"), heard: make(chan heard, 100),
	}
	webhook := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		var message struct{ Alerts []heard }
		if err := json.NewDecoder(r.Body).Decode(&message); err != nil {
			t.Error(err)
		}
		for _, a := range message.Alerts {
			s.heard <- a
		}
	}))
	t.Cleanup(webhook.Close)
	settings := fmt.Sprintf(`{route: {receiver: hook, group_by: [alertname], group_wait: 1s, group_interval: 1s},
 receivers: [{name: hook, webhook_configs: [{url: %q, send_resolved: true}]}]}`, webhook.URL)
	if err := os.WriteFile(filepath.Join(s.folder, "alertmanager.yml"), []byte(settings), 0o600); err != nil {
		t.Fatal(err)
	}
	free, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	s.address = free.Addr().String()
	free.Close()
	s.dispatcher = dispatch(t, &memoryStore{}, s.receiver())
	return s
}

func (s *stage) receiver() alerts.Receiver {
	return alerts.Receiver{Name: "am", Type: alerts.Alertmanager, URL: secret.Text("http://" + s.address)}
}

func (s *stage) startAlertmanager() {
	var log bytes.Buffer
	cmd := exec.Command(s.program, "--config.file=alertmanager.yml", "--storage.path=data", "--web.listen-address="+s.address, "--cluster.listen-address=")
	cmd.Dir, cmd.Stderr = s.folder, &log
	if err := cmd.Start(); err != nil {
		s.Fatal(err)
	}
	s.Cleanup(func() {
		_ = cmd.Process.Kill()
		if _ = cmd.Wait(); s.Failed() {
			s.Log(log.String())
		}
	})
}

func (s *stage) refit(sigma float64) {
	r := &analysis.Result{Window: "all", Status: analysis.StatusOK, Emin: 10, N: 1000, TP: &analysis.TP{Sigma: &sigma}}
	if err := s.dispatcher.Send(s.Context(), s.machine.Observe(time.Now(), r)); err != nil {
		s.Fatal(err)
	}
	s.dispatcher.SetFiring(s.machine.Firing())
}

func (s *stage) await(what string, done func() bool) {
	s.Helper()
	for deadline := time.Now().Add(longestWait); !done(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			s.Fatalf("still waiting for %s: %+v", what, s.dispatcher.Receivers())
		}
	}
}

func (s *stage) awaitFailure() {
	s.await("a failed attempt", func() bool { return s.dispatcher.Receivers()[0].Failures > 0 })
}

func (s *stage) expect(status, name string) heard {
	s.Helper()
	s.await("the webhook to hear "+status, func() bool { return len(s.heard) > 0 })
	got := <-s.heard
	if got.Status != status || got.Labels["alertname"] != name || got.Labels["monitor"] != "sd" {
		s.Fatalf("the webhook heard %+v, want %s %s", got, name, status)
	}
	return got
}

func TestRealAlertmanager(t *testing.T) {
	t.Run("up throughout", func(t *testing.T) {
		t.Parallel()
		s := newStage(t)
		s.startAlertmanager()
		drill := alerts.NewDrill(time.Now(), "sd", alerts.Warning, "")
		s.await("Alertmanager", func() bool { return s.receiver().Send(t.Context(), drill) == nil })
		s.expect(alerts.Firing, "drill")

		s.refit(6)
		fired := s.expect(alerts.Firing, "tp")
		contains(t, fired.Annotations["summary"], "6.0 sigma")
		s.refit(7) // a new value is the same alert
		s.refit(1)
		if resolved := s.expect(alerts.Resolved, "tp"); resolved.Annotations["id"] != fired.Annotations["id"] {
			t.Errorf("%+v is not the episode %+v", resolved, fired)
		}
	})
	t.Run("down as the alert begins", func(t *testing.T) {
		t.Parallel()
		s := newStage(t)
		s.refit(6)
		s.awaitFailure()
		s.startAlertmanager()
		s.expect(alerts.Firing, "tp")
		s.refit(1)
		s.expect(alerts.Resolved, "tp")
	})
	t.Run("down for the whole episode", func(t *testing.T) {
		t.Parallel()
		s := newStage(t)
		s.refit(6)
		s.refit(1)
		s.awaitFailure()
		s.startAlertmanager()
		s.expect(alerts.Firing, "tp")
		s.expect(alerts.Resolved, "tp")
	})
}
