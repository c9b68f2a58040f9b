//go:build unix && long

package e2e

import (
	"fmt"
	"testing"
	"time"

	"crmon/accumulate"
	"crmon/alerts"
	"crmon/internal/present/human"
)

func TestLongANightInABrowser(t *testing.T) {
	t.Parallel()
	const (
		day, good, bad = 24 * time.Hour, 4000, 1200
		reason         = "<b>new calibration</b> was wrong"
		tilesInSight   = `[...document.querySelectorAll(".tile")].every(e => e.getBoundingClientRect().bottom + scrollY <= innerHeight)`
	)
	b := newBrowser(t)
	c := newSite(t, "analysis: {resolution: {p1: 0}, exposure: {per_year: 5500}}\nwindows: []").start()
	onset := time.Now().UTC().Truncate(day).Add(-10 * day)

	// The known suppression is one finding, which one click acknowledges.
	publish(t, c.nats, skyEvents(t, good, 0, onset.Add(-80*day), 80*day))
	before := c.result("default/all", good)
	for _, rule := range []string{"suppression-tp", "suppression-lr", "suppression-evidence"} {
		c.alert(rule)
	}
	b.navigate(c.http)
	b.shows("#verdict.level-critical h2", "suppression")
	b.shows("#verdict small", "1 alert")
	b.shows("#tile-drift", "needs a sliding window")
	b.shows("#alerts .members", "suppression-evidence")
	b.shows("#drawing figure:first-child", "Significance against date")
	b.shows("#flux svg", "Model B")
	b.screenshots("1-suppression")
	b.click(`#alerts [data-action="acknowledge"]`)
	b.fill("by", "night shift")
	b.click("#dialog-send")
	b.shows("#verdict.level-info", "1 alert, acknowledged")

	// A wrong calibration brings 2.4 times the events above Emin, some with far too much energy.
	fault := skyEvents(t, bad, good, onset, 10*day)
	for i := range fault {
		if i%6 == 0 {
			fault[i].Energy *= 1.65
		}
	}
	publish(t, c.nats, fault)
	alert := c.alert("rate-change")
	card := "#alert-" + alert.ID
	b.shows("#verdict.level-critical h2", "rate-change")
	b.shows("#verdict small", "the newest of 2 alerts")
	b.shows("#tile-events b", human.Count(good+bad))
	b.shows("#rate svg", "Change began")
	b.screenshots("2-fault")
	b.phone()
	b.holds(tilesInSight + " && " + fitsView)
	b.click(card + ` [data-action="acknowledge"]`)
	b.click("#dialog-send")
	b.shows("#verdict.level-info", "2 alerts, acknowledged")
	b.desktop()

	b.click(`#silences [data-action="silence"]`)
	b.click(`#dialog-rules [value="no-events"]`)
	b.fill("why", reason)
	b.click("#dialog-send")
	b.shows("#silences td", "no-events")
	if silences := get[[]alerts.Silence](c, "/api/v1/silences"); len(silences) != 1 || silences[0].To.Sub(silences[0].From) != 8*time.Hour || silences[0].By != "night shift" {
		t.Errorf("the silences are %+v", silences)
	}

	// The alert offers a period that begins within a day of the fault. The expert knows the very hour.
	b.click(card + ` [data-action="exclude"]`)
	b.holds(fmt.Sprintf(`Math.abs(Date.parse(document.querySelector("dialog [name=from]").value + "Z") - %d) < 864e5`, onset.UnixMilli()))
	b.fill("from", onset.Format("2006-01-02 15:04"))
	b.fill("to", onset.Add(10*day).Format(time.DateOnly))
	b.fill("why", reason)
	b.click("#dialog-send")
	b.shows("#dialog-answer", "This removes 1,200 events. It is exact.")
	b.shows("#dialog-answer", "Without them: "+before.Verdict()[:40])
	if made := get[[]accumulate.Exclusion](c, "/api/v1/exclusions/default"); len(made) > 0 {
		t.Errorf("the preview made %+v", made)
	}
	b.screenshots("3-dialog")
	b.click("#dialog-send")
	b.shows("#exclusions", reason)
	b.shows("#tile-events b", human.Count(good))
	b.shows("#tile-lr b", human.Sigma(*before.Robust.LR))
	b.shows("#notes", "Left out: 1,200 events")
	b.shows("#verdict.level-info", "1 alert, acknowledged")
	b.shows("#rate svg", "Excluded")
	b.screenshots("4-recovered")

	b.click(`#exclusions [data-action="include"]`)
	b.click("#dialog-send")
	b.shows("#tile-events b", human.Count(good+bad))
	b.shows("#verdict h2", "rate-change")
	b.click(`#alerts [data-action="accept"]`)
	b.click("#dialog-send")
	b.shows("#verdict.level-info", "1 alert, acknowledged")
	b.click(`#silences [data-action="unsilence"]`)
	b.click("#dialog-send")
	b.shows("#silences", "No rule is silenced")

	b.navigate(alert.Runbook)
	b.shows("section:target", "rate-change")
	b.navigate(c.http + "/report/default/all")
	b.shows("#timeline svg", "Event date")
	b.screenshots("5-report")
	for _, message := range b.console() {
		t.Errorf("the console has: %s (%s)", message.Text, message.URL)
	}
}
