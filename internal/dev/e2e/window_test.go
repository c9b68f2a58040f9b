//go:build unix

package e2e

import (
	"testing"
	"time"

	"crmon/event"
)

// Each case has a monitor and a subject of its own. Its fault comes at event 1,000 of 1,500.
func TestWindowsFollowTheEventsAfterAFault(t *testing.T) {
	t.Parallel()
	setBack := func(d time.Duration) func([]event.Event) {
		return func(rest []event.Event) {
			for i := range rest {
				rest[i].Time, rest[i].Run = rest[i].Time.Add(-d), "4"
			}
		}
	}
	faults := map[string]func(rest []event.Event){
		"stray-run":   func(rest []event.Event) { rest[0].Run = "999999" },
		"unknown-run": func(rest []event.Event) { rest[0].Run, rest[498].Run, rest[499].Run = "0", "-1", "0" },
		"run-again": func(rest []event.Event) {
			for i := range rest {
				rest[i].Run = "1"
			}
		},
		"no-time":     func(rest []event.Event) { rest[0].Time = time.Time{} },
		"stray-time":  func(rest []event.Event) { rest[0].Time = rest[0].Time.AddDate(3, 0, 0) },
		"three-hours": setBack(3 * time.Hour),
		"ten-years":   setBack(10 * 365 * 24 * time.Hour),
	}
	// The end of a duration window moves on with the clock, so no event is near its start.
	const span = time.Hour
	settings := "windows: [{name: run, per_run: true}, {name: hour, duration: 1h}]\nmonitors:\n"
	for name := range faults {
		settings += "- {name: " + name + ", subject: crmon.events." + name + "}\n"
	}
	daemon := newSite(t, settings).start()
	for name, fault := range faults {
		t.Run(name, func(t *testing.T) {
			c, events := daemon.in(t), suppressed(1500)
			for i := range events {
				events[i].Run = []string{"1", "2", "3", "3"}[i/400]
				events[i].Time = events[0].Time.Add(time.Duration(i)*time.Second + time.Duration(min(i/700, 1))*2*span)
			}
			fault(events[1000:])
			c.publishOn("crmon.events."+name, events)
			c.result(name+"/all", len(events))

			run, end := events[1400].Run, events[1499].Time
			c.holds(name+"/run", filter(events, func(e event.Event) bool { return e.Run == run }))
			c.holds(name+"/hour", filter(events, func(e event.Event) bool { return e.Time.After(end.Add(-span)) && !e.Time.After(end) }))
		})
	}
}
