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
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"crmon/alerts"
	"crmon/analysis"
	"crmon/internal/base/secret"
	"crmon/internal/dev/testenv"
)

const longestWait = time.Minute

// stage is a machine, a real Alertmanager and the webhook that it notifies.
type stage struct {
	*testing.T
	program, address, folder string
	machine                  *alerts.Machine
	store                    *memoryStore
	dispatcher               *alerts.Dispatcher
	heard                    chan heard
}

type heard struct {
	Status              string
	Labels, Annotations map[string]string
}

func newStage(t *testing.T, groupInterval string) *stage {
	s := &stage{
		T: t, program: testenv.Program(t, "prometheus-alertmanager", "alertmanager"), folder: t.TempDir(),
		machine: alerts.NewMachine("sd", []alerts.Rule{alerts.NewRule("tp", analysis.StatTP, "all", 5)}, "http://crmon.example"), heard: make(chan heard, 100),
	}
	var drills atomic.Int64
	webhook := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		var message struct{ Alerts []heard }
		if err := json.NewDecoder(r.Body).Decode(&message); err != nil {
			t.Error(err)
		}
		for _, a := range message.Alerts {
			if a.Labels["drill"] == "" || drills.Add(1) == 1 { // each notification repeats the whole group
				s.heard <- a
			}
		}
	}))
	t.Cleanup(webhook.Close)
	settings := fmt.Sprintf(`{route: {receiver: hook, group_by: [service], group_wait: 1s, group_interval: %s, repeat_interval: 1h},
 receivers: [{name: hook, webhook_configs: [{url: %q, send_resolved: true}]}]}`, groupInterval, webhook.URL)
	if err := os.WriteFile(filepath.Join(s.folder, "alertmanager.yml"), []byte(settings), 0o600); err != nil {
		t.Fatal(err)
	}
	free, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	s.address = free.Addr().String()
	free.Close()
	s.store = &memoryStore{}
	s.dispatcher = dispatch(t, s.store, s.receiver())
	return s
}

func (s *stage) receiver() alerts.Receiver {
	return alerts.Receiver{Name: "am", Type: alerts.Alertmanager, URL: secret.Text("http://" + s.address)}
}

// startAlertmanager returns what ends it, as a crash does.
func (s *stage) startAlertmanager() (kill func()) {
	var log bytes.Buffer
	cmd := exec.Command(s.program, "--config.file=alertmanager.yml", "--storage.path=data", "--web.listen-address="+s.address, "--cluster.listen-address=")
	cmd.Dir, cmd.Stderr = s.folder, &log
	if err := cmd.Start(); err != nil {
		s.Fatal(err)
	}
	kill = sync.OnceFunc(func() {
		_ = cmd.Process.Kill()
		if _ = cmd.Wait(); s.Failed() {
			s.Log(log.String())
		}
	})
	s.Cleanup(kill)
	return kill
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

// startWithAGroup leaves Alertmanager with a group that has just been sent, which later alerts join.
func (s *stage) startWithAGroup() {
	s.startAlertmanager()
	drill := alerts.NewDrill(time.Now(), "sd", alerts.Warning, "")
	s.await("Alertmanager", func() bool { return s.receiver().Send(s.Context(), drill) == nil })
	s.expect(alerts.Firing, "drill")
}

func TestRealAlertmanager(t *testing.T) {
	t.Run("up throughout", func(t *testing.T) {
		t.Parallel()
		s := newStage(t, "1s")
		s.startWithAGroup()

		s.refit(6)
		fired := s.expect(alerts.Firing, "tp")
		contains(t, fired.Annotations["summary"], "6.0σ")
		s.refit(7) // a new value is the same alert
		s.refit(1)
		if resolved := s.expect(alerts.Resolved, "tp"); resolved.Annotations["id"] != fired.Annotations["id"] {
			t.Errorf("%+v is not the episode %+v", resolved, fired)
		}
	})
	t.Run("down as the alert begins", func(t *testing.T) {
		t.Parallel()
		s := newStage(t, "1s")
		s.refit(6)
		s.awaitFailure()
		s.startAlertmanager()
		s.expect(alerts.Firing, "tp")
		s.refit(1)
		s.expect(alerts.Resolved, "tp")
	})
	t.Run("down for the whole episode", func(t *testing.T) {
		t.Parallel()
		s := newStage(t, "1s")
		s.refit(6)
		s.refit(1)
		s.awaitFailure()
		s.startAlertmanager()
		s.expect(alerts.Firing, "tp")
		s.expect(alerts.Resolved, "tp")
	})
	t.Run("a short episode joins a group, and crmon restarts", func(t *testing.T) {
		t.Parallel()
		s := newStage(t, "5s")
		s.startWithAGroup()
		s.refit(6)
		s.refit(1)
		s.await("the first delivery", func() bool { return s.dispatcher.Receivers()[0].Delivered > 0 })
		s.dispatcher.Close()
		s.dispatcher = dispatch(t, s.store, s.receiver())
		s.expect(alerts.Firing, "tp")
		s.expect(alerts.Resolved, "tp")
	})
	t.Run("a second episode follows at once", func(t *testing.T) {
		t.Parallel()
		s := newStage(t, "2s")
		s.startWithAGroup()
		s.refit(6)
		first := s.expect(alerts.Firing, "tp").Annotations["id"]
		s.refit(1)
		s.refit(7)
		var ended, began bool
		s.await("one end and one beginning", func() bool {
			for len(s.heard) > 0 {
				got := <-s.heard
				ended = ended || got.Status == alerts.Resolved && got.Annotations["id"] == first
				began = began || got.Status == alerts.Firing && got.Annotations["id"] != first
			}
			return ended && began
		})
	})
}
