//go:build unix

package e2e

import (
	"bytes"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"crmon/event"
	"crmon/internal/monitor/status"
)

func TestAKillLosesNoEventEpisodeOrAcknowledgement(t *testing.T) {
	t.Parallel()
	hook := newWebhook(t)
	s := newSite(t, "checkpoint: {interval: 1h}\nalerts: {"+hook.receiver()+"}")
	c := s.start()
	contains(t, s.launch().refusal(), s.dir, "already in use")

	events := withoutIDs(suppressed(12_000))
	publish(t, c.nats, events[:5000])
	first := c.alert("suppression-tp")
	c.kill() // as soon as the episode can be seen
	c = s.start()
	c.acknowledge(first.ID)
	publish(t, c.nats, events[5000:])
	c.kill()

	c = s.start()
	c.holds("default/all", events)
	c.holds("default/recent", events[2000:])
	if a := c.alert("suppression-tp"); a.ID != first.ID || a.Acknowledged == nil {
		t.Errorf("episode %s became %+v", first.ID, a)
	}
	want := []string{"fired " + first.ID, "acknowledged " + first.ID}
	if got := storedNotices(t, connect(t, c.nats), "suppression-tp"); !slices.Equal(got, want) {
		t.Errorf("the alert stream holds %q, want %q", got, want)
	}
	// A delivery that a kill cuts short is repeated, as the same notice.
	eventually(t, func() error {
		got := slices.Compact(hook.heard("suppression-tp"))
		return expect(slices.Equal(got, want), "the webhook heard %q, want %q", got, want)
	})
}

// saved is a stopped monitor on a site's server, with several checkpoints.
type saved struct {
	*site
	js     jetstream.JetStream
	url    string
	events []event.Event
}

func newSaved(t *testing.T) saved {
	url := newServer(t, true, "").start().url
	s := saved{newSite(t, "nats: {url: "+url+"}"), connect(t, url), url, withoutIDs(suppressed(10_000))}
	c := s.start()
	for part := range slices.Chunk(s.events, 5000) {
		publish(t, url, part)
		c.checkpointed(time.Now())
	}
	c.holds("default/all", s.events)
	c.stop()
	return s
}

// remove deletes some of the checkpoints' messages of one kind.
func (s saved) remove(kind string, pick func([]*jetstream.RawStreamMsg) []*jetstream.RawStreamMsg) {
	for _, m := range pick(stored(s.t, s.js, "CRMON_STATE", "_crmon.state.default."+kind)) {
		must(s.t, openStream(s.t, s.js, "CRMON_STATE").DeleteMsg(s.t.Context(), m.Sequence))
	}
}

func every(all []*jetstream.RawStreamMsg) []*jetstream.RawStreamMsg { return all }

func TestADamagedCheckpointGivesWayToAnEarlierOne(t *testing.T) {
	t.Parallel()
	s := newSaved(t)
	s.remove("head", func(all []*jetstream.RawStreamMsg) []*jetstream.RawStreamMsg { return all[1:] })
	_, err := s.js.Publish(t.Context(), "_crmon.state.default.manifest", []byte("crmon-checkpoint, torn"))
	must(t, err)
	c := s.start()
	c.holds("default/all", s.events)
	if n := strings.Count(c.output(), "passing over the checkpoint"); n != 3 {
		t.Errorf("%d damaged checkpoints were reported, want 3", n)
	}
}

func TestLostHistoryNeedsAFlag(t *testing.T) {
	t.Parallel()
	s := newSaved(t)
	s.remove("head", every)
	contains(t, s.launch().refusal(), "every checkpoint is damaged", "--rebuild")
	contains(t, s.launch("--keep-history").refusal(), "every checkpoint is damaged")
	c := s.start("--rebuild")
	c.holds("default/all", s.events)
	c.stop()

	must(t, s.js.DeleteStream(t.Context(), "CRMON_STATE"))
	must(t, openStream(t, s.js, "CRMON_EVENTS").Purge(t.Context(), jetstream.WithPurgeKeep(30)))
	contains(t, s.launch("--rebuild").refusal(), "its checkpoints are gone", "--start-afresh")
	c = s.start("--start-afresh")
	c.holds("default/all", s.events[7000:])
	c.stop()

	// A flag that is left in a service's file drops nothing more.
	must(t, openStream(t, s.js, "CRMON_EVENTS").Purge(t.Context()))
	s.start("--start-afresh").holds("default/all", s.events[7000:])
}

func TestADamagedRollingStoreNeedNotCostTheCounts(t *testing.T) {
	t.Parallel()
	s := newSaved(t)
	s.remove("chunk", func(all []*jetstream.RawStreamMsg) []*jetstream.RawStreamMsg { return all[:1] })
	contains(t, s.launch().refusal(), "the rolling store is damaged", "--keep-history", "5904 events")
	c := s.start("--keep-history")
	c.holds("default/all", s.events)
	contains(t, strings.Join(c.holds("default/recent", s.events[4096:]).Warnings, "\n"), "does not cover this window")
}

func TestDamagedFilesNeverGiveAWrongCount(t *testing.T) {
	t.Parallel()
	for name, damage := range map[string]func([]byte) []byte{
		"the last record": func(b []byte) []byte { b[bytes.LastIndex(b, []byte(`"position"`))] ^= 1; return b },
		"a torn end":      func(b []byte) []byte { return b[:len(b)-100] },
		"the middle":      func(b []byte) []byte { b[len(b)/2] ^= 0xff; return b },
		"all zeros":       func(b []byte) []byte { clear(b); return b },
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s, events := newSite(t, ""), withoutIDs(suppressed(6000))
			c := s.start()
			publish(t, c.nats, events)
			c.holds("default/all", events)
			c.stop()
			blocks, _ := filepath.Glob(filepath.Join(s.dir, "jetstream/*/streams/CRMON_STATE/msgs/*.blk"))
			if len(blocks) != 1 {
				t.Fatalf("the checkpoints are in %v", blocks)
			}
			data, err := os.ReadFile(blocks[0])
			must(t, err)
			must(t, os.WriteFile(blocks[0], damage(data), 0o600))
			if c = s.launch().listening(); c.await("msg=ready|--rebuild")[0] == "--rebuild" {
				c.refusal()
				c = s.start("--rebuild")
			}
			c.holds("default/all", events)
		})
	}
}

func TestChangedSettingsKeepTheHistoryOrAreRefused(t *testing.T) {
	t.Parallel()
	const small = "store: {events: 1000}\nwindows: [{name: recent, events: 100}]\n"
	s, events := newSite(t, ""), suppressed(6000)
	above := func(energy float64) []event.Event {
		return filter(events, func(e event.Event) bool { return e.Energy >= energy })
	}
	c := s.start()
	publish(t, c.nats, events)
	c.holds("default/all", events)
	c.stop()

	// While the store holds every event, any Emin is exact.
	s.configure(small + "analysis: {emin: 13, resolution: {p1: 0.05}, models: [P]}")
	c = s.start()
	if r := c.result("default/all", len(above(13))); r.Emin != 13 || math.Abs(r.TP.SigmaIdeal-tailPower(above(13), 13)) > 1e-9 {
		t.Errorf("with Emin 13 the result is %+v", r)
	}
	c.stop()

	s.configure(small + "analysis: {emin: 20, models: [P]}")
	c = s.start()
	edge := 13 * math.Pow(10, 0.002*94)
	r := c.result("default/all", len(above(edge)))
	contains(t, strings.Join(r.Warnings, "\n"), "Emin moved")
	contains(t, c.output(), "Emin moved")
	c.stop()

	s.configure("input: {energy_unit: PeV}")
	contains(t, s.launch().refusal(), "input.energy_unit changed from EeV to PeV", "--rebuild", "--keep-history")
	s.configure("zenith: {max: 60}")
	contains(t, s.launch().refusal(), "zenith changed from no cut to [0, 60] degrees")
	c = s.start("--rebuild")
	vertical := filter(events, func(e event.Event) bool { return e.Zenith <= 60 })
	c.holds("default/all", vertical)
	c.stop()

	s.configure("")
	c = s.start("--keep-history")
	c.holds("default/all", vertical)
	publish(t, c.nats, events) // now the inclined ones count too
	c.holds("default/all", events)
}

func TestABackupRestores(t *testing.T) {
	t.Parallel()
	s, events := newSite(t, ""), suppressed(6000)
	c := s.start()
	publish(t, c.nats, events[:5000])
	first := c.alert("suppression-tp")
	c.stop()
	restored := newSite(t, "")
	must(t, os.CopyFS(restored.dir, os.DirFS(s.dir)))
	c = restored.start()
	c.holds("default/all", events[:5000])
	publish(t, c.nats, events[4000:])
	c.holds("default/all", events)
	c.until("no loss", func(m status.Monitor) bool { return m.Losses == 0 && m.Alerts[0].ID == first.ID })
}
