package server

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"crmon/accumulate"
	"crmon/analysis"
	"crmon/config"
)

// post asks from this machine.
func (h *held) post(path, body string) *httptest.ResponseRecorder {
	r := httptest.NewRequest(http.MethodPost, "http://127.0.0.1:9417/api/v1/"+path, strings.NewReader(body))
	r.RemoteAddr = "127.0.0.1:5"
	return h.serve(r, config.HTTP{})
}

func TestEveryChangeHasTheAccessRulesOfAcknowledging(t *testing.T) {
	h := newHeld()
	for _, route := range []string{"POST exclusions/sd", "POST exclusions/sd?dry_run=true", "DELETE exclusions/sd/1", "POST silences", "DELETE silences/1", "POST rate/sd/accept", "POST log"} {
		method, path, _ := strings.Cut(route, " ")
		r := httptest.NewRequest(method, "http://127.0.0.1:9417/api/v1/"+path, nil)
		expect(t, route+" from another machine", h.serve(r, config.HTTP{}), 403, "needs authentication")
		r.RemoteAddr = "127.0.0.1:5"
		r.Header.Set("Sec-Fetch-Site", "cross-site")
		expect(t, route+" from another site", h.serve(r, config.HTTP{}), 403, "another site")
	}
}

func TestTheBodyOfAnExclusion(t *testing.T) {
	h := newHeld()
	for body, want := range map[string]string{
		`"from": "2020-01-01", "to": "2020-01-31T21:00:00-03:00"`: "2020-01-01 to 2020-02-01",
		`"run": 0`:                           "run 0",
		`"run": "007", "event": null`:        "run 007",
		`"event": 9007199254740993`:          "event 9007199254740993",
		`"above": 300`:                       "everything above 300 EeV",
		`"above": "2e20 eV"`:                 "everything above 200 EeV",
		`"to": "2020-01-01", "replace":true`: "the earlier reconstruction of everything before 2020-01-01",
	} {
		expect(t, body, h.post("exclusions/sd", `{"reason": "r", `+body+`}`), 200, `"by":"a client at 127.0.0.1"`)
		if h.excluded.String() != want || h.preview {
			t.Errorf("%s excludes %s, want %s", body, h.excluded, want)
		}
	}
	for body, want := range map[string]string{
		``: "give one of", `{"run": 1}`: "say why", `{"run": [1], "reason": "r"}`: "JSON", `{"runs": 1, "reason": "r"}`: "runs",
		`{"above": -1, "reason": "r"}`: "above", `{"above": 0, "run": 1, "reason": "r"}`: "above", `{"from": "1/2/2020", "reason": "r"}`: "from",
	} {
		expect(t, body, h.post("exclusions/sd", body), 400, want)
	}
	const body = `{"run": 1, "reason": "r"}`
	for _, query := range []string{"?dry_run=true", "?dry_run"} {
		if h.preview = false; h.post("exclusions/sd"+query, body).Code != 200 || !h.preview {
			t.Errorf("%s is no preview", query)
		}
	}
	expect(t, "a misspelt preview", h.post("exclusions/sd?dry-run=true", body), 400, "dry_run")
	expect(t, "another monitor", h.post("exclusions/fd", body), 404, "[sd idle]")
	h.err = fmt.Errorf("%w: no such event", accumulate.ErrBadExclusion)
	expect(t, "the ledger's refusal", h.post("exclusions/sd", body), 400, "no such event")
}

func TestTheBodyOfASilence(t *testing.T) {
	for body, want := range map[string]string{
		`"for": "8h"`: "either a rule or all", `"rule": "outlier", "all": true, "for": "8h"`: "either a rule or all", `"all": true`: "its length",
		`"all": true, "for": "8"`: "for: ", `"rule": "absent", "for": "8h"`: "no such rule", `"all": true, "to": "2020-01-01"`: "before it begins",
	} {
		expect(t, body, newHeld().post("silences", `{"comment": "c", `+body+`}`), 400, want)
	}
	expect(t, "a later one", newHeld().post("silences", `{"comment": "c", "rule": "outlier", "from": "2999-01-01", "for": "2d"}`), 200, `"to":"2999-01-03T00:00:00Z"`)
}

func TestABackfillKeepsClearOfWhatPrometheusIsScraping(t *testing.T) {
	now := time.Unix(1_700_000_000, 0)
	timeline := &analysis.Timeline{Points: []analysis.TimelinePoint{{Time: now.Add(-24 * time.Hour), LR: new(4.5)}, {Time: now.Add(-time.Hour), LR: new(6.5)}}}
	text := string(backfill("sd", timeline, now).content)
	if !strings.Contains(text, `crmon_timeline_sigma{monitor="sd",statistic="lr"} 4.5 1699913600`) || strings.Contains(text, "6.5") || strings.Contains(text, "tp") {
		t.Error(text)
	}
}
