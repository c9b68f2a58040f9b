package alerts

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

	"crmon/internal/secret"
	"crmon/internal/testenv"
)

const patience = time.Minute

// stage is a machine, a real Alertmanager and the webhook that it notifies.
type stage struct {
	*testing.T
	program, address, folder string
	machine                  *Machine
	dispatcher               *Dispatcher
	heard                    chan heard
}

type heard struct {
	Status              string
	Labels, Annotations map[string]string
}

func newStage(t *testing.T) *stage {
	s := &stage{
		T: t, program: testenv.Program(t, "prometheus-alertmanager", "alertmanager"), folder: t.TempDir(),
		machine: NewMachine("sd", []Rule{tpRule()}, "http://crmon.example"), heard: make(chan heard, 100),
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

func (s *stage) receiver() Receiver {
	return Receiver{Name: "am", Type: Alertmanager, URL: secret.Text("http://" + s.address)}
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
	if err := s.dispatcher.Send(s.Context(), s.machine.Observe(time.Now(), tpResult(sigma))); err != nil {
		s.Fatal(err)
	}
	s.dispatcher.SetFiring(s.machine.Firing())
}

func (s *stage) await(what string, done func() bool) {
	s.Helper()
	for deadline := time.Now().Add(patience); !done(); time.Sleep(20 * time.Millisecond) {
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
		drill := NewDrill(time.Now(), "sd", Warning, "")
		s.await("Alertmanager", func() bool { return s.receiver().Send(t.Context(), drill) == nil })
		s.expect(Firing, "drill")

		s.refit(6)
		fired := s.expect(Firing, "tp")
		contains(t, fired.Annotations["summary"], "6.0 sigma")
		s.refit(7) // a new value is the same alert
		s.refit(1)
		if resolved := s.expect(Resolved, "tp"); resolved.Annotations["id"] != fired.Annotations["id"] {
			t.Errorf("%+v is not the episode %+v", resolved, fired)
		}
	})
	t.Run("down as the alert begins", func(t *testing.T) {
		t.Parallel()
		s := newStage(t)
		s.refit(6)
		s.awaitFailure()
		s.startAlertmanager()
		s.expect(Firing, "tp")
		s.refit(1)
		s.expect(Resolved, "tp")
	})
	t.Run("down for the whole episode", func(t *testing.T) {
		t.Parallel()
		s := newStage(t)
		s.refit(6)
		s.refit(1)
		s.awaitFailure()
		s.startAlertmanager()
		s.expect(Firing, "tp")
		s.expect(Resolved, "tp")
	})
}
