//go:build unix

package e2e

import (
	"encoding/json"
	"errors"
	"os/exec"
	"strconv"
	"strings"
	"testing"

	"crmon/analysis"
	"crmon/event"
	"crmon/internal/dev/testenv"
)

const cheapJoint = "analysis: {resolution: {p1: 0}, models: [P], errors: none, breaks: 0, exposure: {total: 1000}}\nwindows: []\n"

func TestAJointFitOfFilesCountsEachEventOnce(t *testing.T) {
	t.Parallel()
	events := daily(suppressed(600), 40)
	for i := range events {
		events[i].Zenith = float64(10 + 10*(i%7)) // a seventh lie on the edge
	}
	file := writeFile(t, "events.jsonl", string(event.AppendMessage(nil, events)))
	join := func(settings string) ([]byte, error) {
		return exec.Command(testenv.Binary(t), "analyze", "--joint", file, file, "--json", "--config", writeFile(t, "crmon.yaml", settings)).Output()
	}
	_, err := join(cheapJoint)
	if refused, ok := errors.AsType[*exec.ExitError](err); !ok || !strings.Contains(string(refused.Stderr), "share 600 events") {
		t.Errorf("the same file twice gives %v", err)
	}

	out, err := join(cheapJoint + "monitors: [{name: low, zenith: {max: 60}}, {name: high, zenith: {min: 60}}]")
	must(t, err)
	var r analysis.Result
	must(t, json.Unmarshal(out, &r))
	if r.N != 600 {
		t.Errorf("two bands hold %d of 600 events", r.N)
	}
	for _, set := range r.Joint.Sets {
		if set.Result.SpectrumFit.Exposure != 0 {
			t.Errorf("%s took the whole exposure", set.Name)
		}
	}
}

func TestACombinationOfTheSameEventsIsRefused(t *testing.T) {
	t.Parallel()
	c := newSite(t, cheapJoint+"monitors: [{name: a, subject: crmon.events.a}, {name: b, subject: crmon.events.b}, {name: both, combine: [a, b]}]").start()
	events := daily(suppressed(600), 40)
	c.publishOn("crmon.events.a", events)
	c.result("a/all", 600)
	for i := range events {
		events[i].ID = "b" + strconv.Itoa(i)
	}
	c.publishOn("crmon.events.b", events)
	var r analysis.Result
	eventually(t, func() error {
		r = get[analysis.Result](c, "/api/v1/results/both/all")
		return expect(r.N == 1200 || strings.Contains(r.Reason, "overlap"), "the combination has %d events", r.N)
	})
	if r.Status != analysis.StatusUnknown {
		t.Errorf("the combination counts %d events of 600", r.N)
	}
}
