//go:build unix && long

package e2e

import (
	"fmt"
	"math"
	"path/filepath"
	"reflect"
	"slices"
	"testing"
	"time"

	"crmon/accumulate"
	"crmon/analysis"
	"crmon/event"
	"crmon/internal/monitor/status"
)

func TestLongABackupDuringFiftyThousandEventsASecond(t *testing.T) {
	const n, perTick, tick, store = 400_000, 5000, 100 * time.Millisecond, 100_000
	settings := fmt.Sprintf("store: {events: %d}\nrefit: {interval: 1s}", store)
	events, file := suppressed(n), filepath.Join(t.TempDir(), "backup")
	for i := range events {
		events[i].Run = fmt.Sprint(i / 30_000)
	}
	original := newSite(t, settings)
	c := original.start()
	publish(t, c.nats, events[:n/2])
	fired := c.alert("suppression-tp")
	c.acknowledge(fired.ID)
	c.read(n / 2)
	c.exclude("default", accumulate.Exclusion{Run: "1"})
	kept := filter(events, func(e event.Event) bool { return e.Run != "1" })

	parts, start := make(chan []event.Event), time.Now()
	fed := feed(t.Context(), c.nats, parts)
	var backup *process
	for i, part := range slices.Collect(slices.Chunk(events[n/2:], perTick)) {
		time.Sleep(time.Until(start.Add(time.Duration(i) * tick)))
		if parts <- part; i == 5 {
			backup = spawn(t, original.command("backup", file))
		}
	}
	close(parts)
	<-fed
	t.Logf("fed %.0f events a second", n/2/time.Since(start).Seconds())
	must(t, backup.wait())
	t.Log(backup.output())
	c.holds("default/all", kept)

	restored := newSite(t, settings)
	restored.do("restore", file)
	r := restored.start()
	// The events are sent again from well before the backup, as far back as the store recognises them.
	publish(t, r.nats, events[total(r.monitors()[0].Events)-store/2:])
	r.holds("default/all", kept)
	r.until("the same exclusions and episode", func(m status.Monitor) bool {
		alert := r.alert("suppression-tp")
		return m.Losses == 0 && reflect.DeepEqual(m.Exclusions, c.monitors()[0].Exclusions) && alert.ID == fired.ID && alert.Acknowledged != nil
	})
	eventually(t, func() error {
		const route = "/api/v1/results/default/all/timeline"
		got, want := get[analysis.Timeline](r, route), get[analysis.Timeline](c, route)
		// Checkpoints fall at other events, so the sums are added in another order and their last digits differ.
		same := slices.EqualFunc(got.Points, want.Points, func(a, b analysis.TimelinePoint) bool {
			return a.Time.Equal(b.Time) && a.N == b.N && math.Abs(*a.TP-*b.TP) < 1e-9 && math.Abs(*a.Robust.Anytime-*b.Robust.Anytime) < 1e-9
		})
		return expect(len(want.Points) > 1 && same && reflect.DeepEqual(got.First5Sigma, want.First5Sigma), "the timeline is\n%s\nwant\n%s", r.text(route), c.text(route))
	})
}
