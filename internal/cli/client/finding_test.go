package client

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"

	"crmon/alerts"
	"crmon/internal/present/human"
	"crmon/internal/server"
)

func TestACommandOnOneRuleOfAFindingMindsTheOthers(t *testing.T) {
	firing := []alerts.Alert{
		{ID: "1", Monitor: "a", Rule: "suppression", Finding: "suppression"},
		{ID: "2", Monitor: "a", Rule: "suppression-tp", Finding: "suppression"},
		{ID: "3", Monitor: "b", Rule: "suppression-lr", Finding: "suppression"},
		{ID: "4", Monitor: "a", Rule: "no-events"},
	}
	var sent server.Acknowledgement
	daemon := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		var answer any = firing
		if r.Method == http.MethodPost {
			sent = server.Acknowledgement{}
			_ = json.NewDecoder(r.Body).Decode(&sent)
			answer = alerts.Alert{ID: "1", Monitor: "a", Rule: "suppression", Finding: "suppression", Acknowledged: &alerts.Ack{By: sent.By}}
		}
		_ = json.NewEncoder(w).Encode(answer)
	}))
	defer daemon.Close()
	c, err := New(Options{URL: daemon.URL})
	if err != nil {
		t.Fatal(err)
	}
	check := func(want string, also []string, run func(p *human.Page) error) {
		t.Helper()
		var p human.Page
		var out strings.Builder
		err := run(&p)
		if _ = p.Write(&out); err != nil || !strings.Contains(out.String(), want) || !slices.Equal(sent.Also, also) {
			t.Errorf("it sent %v and says %q (%v), want %v and %q", sent.Also, &out, err, also, want)
		}
	}
	ack := func(what string) func(*human.Page) error {
		return func(p *human.Page) error { return c.Acknowledge(t.Context(), p, what, "", server.AckRequest{}) }
	}
	check("covers the same finding's suppression-tp too", []string{"2"}, ack("suppression"))
	check("still waits in suppression:\n  crmon alerts ack 1", nil, ack("suppression-tp"))
	check("still announced by suppression-tp.", nil, func(p *human.Page) error {
		return c.Silence(t.Context(), p, server.SilenceRequest{Rule: "suppression"})
	})
}
