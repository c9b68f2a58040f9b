//go:build long

package notify_test

import (
	"bytes"
	"encoding/json"
	"net/http"
	"strings"
	"testing"
	"time"

	"crmon/alerts"
)

// It waits for one resend.
func TestLongASilenceHoldsAmongMegabytesOfOthersAndThroughARestart(t *testing.T) {
	s := newStage(t, "1s")
	kill := s.startAlertmanager()
	s.refit(6)
	s.expect(alerts.Firing, "tp")
	others, _ := json.Marshal(map[string]any{
		"matchers": []map[string]any{{"name": "service", "value": "another", "isRegex": false}},
		"startsAt": time.Now(), "endsAt": time.Now().Add(time.Hour), "createdBy": "the site", "comment": strings.Repeat("x", 20_000),
	})
	for range 100 {
		response, err := http.Post("http://"+s.address+"/api/v2/silences", "application/json", bytes.NewReader(others))
		if err != nil || response.Body.Close() != nil || response.StatusCode != http.StatusOK {
			t.Fatalf("another's silence was not taken: %v, %v", response, err)
		}
	}
	s.silence(time.Hour)
	s.check()
	s.awaitState("suppressed")

	kill() // before it has written anything down
	s.startAlertmanager()
	s.awaitState("suppressed")
	if len(s.heard) > 0 {
		t.Errorf("after the restart, people heard %+v", <-s.heard)
	}
}
