package notify_test

import (
	"encoding/json"
	"net/http"
	"testing"
	"testing/synctest"
	"time"

	"crmon/alerts"
	"crmon/analysis"
)

func TestASilenceHoldsForEveryKindOfReceiver(t *testing.T) {
	for _, kind := range []string{alerts.Webhook, alerts.Slack, alerts.Mattermost, alerts.Alertmanager} {
		synctest.Test(t, func(t *testing.T) {
			n := newNetwork(t)
			n.answer("r", 200, "")
			s := &stage{
				T: t, machine: alerts.NewMachine("sd", []alerts.Rule{alerts.NewRule("tp", analysis.StatTP, "all", 5)}, ""),
				dispatcher: dispatch(t, &memoryStore{}, alerts.Receiver{Name: "r", Type: kind, URL: "http://r"}),
			}
			s.silence(time.Hour)
			for _, sigma := range []float64{6, 1, 7} { // one episode within the silence, and one that outlasts it
				s.refit(sigma)
				time.Sleep(19 * time.Minute)
				s.check()
			}
			if got := n.take("r"); len(got) != 0 {
				t.Errorf("during the silence, %s got %v", kind, got)
			}
			time.Sleep(3 * time.Minute)
			s.check()
			if got := n.take("r"); len(got) == 0 || len(got) > 1 && kind != alerts.Alertmanager {
				t.Errorf("after the silence, %s got %v", kind, got)
			} else {
				contains(t, got[0].body, "7.0σ")
			}
		})
	}
}

func (s *stage) silence(length time.Duration) {
	if _, err := s.machine.Silence(time.Now(), alerts.Silence{ID: "s", To: time.Now().Add(length), By: "shift", Comment: "work"}); err != nil {
		s.Fatal(err)
	}
}

func (s *stage) check() {
	sendAll(s.T, s.dispatcher, s.machine.Check(time.Now(), alerts.Health{})...)
	s.dispatcher.SetFiring(s.machine.Firing())
}

// awaitState waits until Alertmanager has one alert, in this state.
func (s *stage) awaitState(state string) {
	s.await("an alert that is "+state, func() bool {
		response, err := http.Get("http://" + s.address + "/api/v2/alerts")
		if err != nil {
			return false
		}
		defer response.Body.Close()
		var list []struct{ Status struct{ State string } }
		return json.NewDecoder(response.Body).Decode(&list) == nil && len(list) == 1 && list[0].Status.State == state
	})
}

func TestRealAlertmanagerMutesAnAlertThatItHas(t *testing.T) {
	t.Parallel()
	s := newStage(t, "1s")
	s.startAlertmanager()
	s.refit(6)
	s.expect(alerts.Firing, "tp")
	s.silence(time.Hour)
	s.check()
	s.awaitState("suppressed")
	if _, err := s.machine.Unsilence(time.Now(), "s", "shift"); err != nil {
		t.Fatal(err)
	}
	s.check()
	s.awaitState("active")
}
