//go:build unix

package e2e

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"

	"crmon/event"
)

// inRuns gives each n events a run of their own, in which the ids start from 1.
func inRuns(events []event.Event, n int) []event.Event {
	for i := range events {
		events[i].Run, events[i].ID = strconv.Itoa(1+i/n), strconv.Itoa(1+i%n)
	}
	return events
}

// scaled returns the events as another reconstruction would give them.
func scaled(events []event.Event, factor float64) []event.Event {
	events = slices.Clone(events)
	for i := range events {
		events[i].Energy *= factor
	}
	return events
}

func table(events []event.Event) string {
	text := "id,time,energy,zenith\n"
	for _, e := range events {
		text += fmt.Sprintf("%s,%d,%v,%v\n", e.ID, e.Time.Unix(), e.Energy, e.Zenith)
	}
	return text
}

func TestIDsMayRestartInEachRun(t *testing.T) {
	t.Parallel()
	s, events := newSite(t, ""), inRuns(suppressed(3000), 1000)
	c := s.start()
	publish(t, c.nats, events)
	c.counts(3000, 0)
	c.kill()
	c = s.start()
	publish(t, c.nats, events[500:2500])
	c.counts(3000, 2000)
	c.holds("default/all", events)
}

func TestTheScopeOfAnIDIsASetting(t *testing.T) {
	t.Parallel()
	s := newSite(t, "monitors: [{name: subject, input: {id_scope: subject}}, {name: run}, {name: global, input: {id_scope: global}}]")
	c, events := s.start(), inRuns(suppressed(400), 100)
	north, south := events[:200], inRuns(events[200:], 100)
	c.publishOn("crmon.events.north", north)
	c.publishOn("crmon.events.south", south)
	c.counts(400, 0)
	c.stop()
	c = s.start()
	c.publishOn("crmon.events.south", south)
	c.counts(400, 200)
	c.holds("subject/all", events)
	c.holds("run/all", north)
	c.holds("global/all", north[:100])
}

func TestAKnownIDWithAnotherEnergyIsAConflict(t *testing.T) {
	t.Parallel()
	s, events := newSite(t, ""), suppressed(500)
	c := s.start()
	publish(t, c.nats, slices.Concat(events, events[:100], scaled(events[:50], 1.1)))
	c.counts(500, 150)
	alert := c.alert("id-conflicts")
	contains(t, alert.Summary+alert.Instructions, `"49"`, "reconstruction")
	c.kill()

	c = s.start()
	c.holds("default/all", events)
	m := c.read(650)
	if m.Conflicts != 50 || len(m.ConflictExamples) == 0 || c.alert("id-conflicts").ID != alert.ID {
		t.Fatalf("%d conflicts, with the examples %+v", m.Conflicts, m.ConflictExamples)
	}
	if last := m.ConflictExamples[len(m.ConflictExamples)-1]; last.ID != "49" || last.Counted != events[49].Energy || last.Energy != 1.1*events[49].Energy {
		t.Errorf("the last conflict is %+v", last)
	}
}

func TestPublishSaysWhatBecameOfItsEvents(t *testing.T) {
	t.Parallel()
	c, events := newSite(t, "zenith: {max: 85}").start(), suppressed(100)
	publish(t, c.nats, events[:30])
	events[99].Zenith, events[98].Zenith = 88, 88
	out := c.publishFiles(writeFile(t, "events.csv", table(slices.Concat(scaled(events[:7], 2), events[7:]))))
	contains(t, out, "68 new", "23 duplicates", "7 conflicts", "2 cut")
}

func TestAnExportCanBePublishedAgain(t *testing.T) {
	t.Parallel()
	s, events := newSite(t, ""), suppressed(300)
	withoutIDs(events[:100])
	events[1] = events[0] // two events that are alike
	for i := 100; i < 200; i++ {
		events[i].ID = "-" + events[i].ID
	}
	c := s.start()
	publish(t, c.nats, events)
	c.counts(300, 0)
	for i, format := range []string{"csv", "jsonl"} {
		c.publishFiles(writeFile(t, "export."+format, s.export("--format", format)))
		c.counts(300, 300*(i+1))
	}
}

func TestZenithAnglesInRadiansAreNoticed(t *testing.T) {
	t.Parallel()
	c := newSite(t, "zenith: {max: 60}\nmonitors: [{name: degrees}, {name: radians, input: {zenith_unit: radians}}]").start()
	js, events := connect(t, c.nats), suppressed(200)
	var message []byte
	for _, e := range events {
		e.Zenith *= math.Pi / 180
		message = append(e.AppendJSON(message), '\n')
	}
	_, err := js.Publish(t.Context(), subject, message)
	must(t, err)
	contains(t, strings.Join(c.holds("degrees/all", events).Warnings, "\n"), "input.zenith_unit")
	contains(t, strings.Join(c.monitors()[0].Warnings, "\n"), "input.zenith_unit")
	r := c.holds("radians/all", filter(events, func(e event.Event) bool { return e.Zenith <= 60 }))
	if strings.Contains(strings.Join(r.Warnings, "\n"), "zenith") {
		t.Errorf("with the right unit, the warnings are %q", r.Warnings)
	}
}
