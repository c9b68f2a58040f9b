//go:build unix

package e2e

import (
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"crmon/internal/monitor/status"
)

// do runs a command that must succeed, and returns its output.
func (s *site) do(args ...string) string {
	s.t.Helper()
	p := spawn(s.t, s.command(args...))
	must(s.t, p.wait())
	return p.output()
}

func (s *site) refuses(args ...string) string {
	s.t.Helper()
	return spawn(s.t, s.command(args...)).refusal()
}

func TestABackupMovesAMonitorToASitesServerAndBack(t *testing.T) {
	t.Parallel()
	const small = "store: {events: 5000}\ncheckpoint: {interval: 1h}\n"
	first, events, file := newSite(t, small), withoutIDs(suppressed(12_000)), filepath.Join(t.TempDir(), "backup")
	c := first.start()
	publish(t, c.nats, events[:10_000])
	fired := c.alert("suppression-tp")
	c.acknowledge(fired.ID)
	publish(t, c.nats, events[10_000:11_000]) // in no checkpoint
	contains(t, first.do("backup", file), "monitor default: 11,000 events")
	contains(t, first.refuses("restore", file, "--force"), "stop it")
	c.kill()

	same := func(c *crmon, n int) {
		t.Helper()
		c.holds("default/all", events[:n])
		c.until("the same episode, and no loss", func(m status.Monitor) bool {
			return m.Losses == 0 && c.alert("suppression-tp").ID == fired.ID && c.alert("suppression-tp").Acknowledged != nil
		})
		contains(t, c.text("/api/v1/results/default/all/history"), `"n":0`)
	}
	url := newServer(t, true, "max_payload: 64KB").start().url
	second := newSite(t, small+"nats: {url: "+url+"}")
	contains(t, second.refuses("restore", file, "--monitor", "other"), `no monitor named "other"`)
	second.do("restore", file, "--monitor", "default")
	c = second.start()
	same(c, 11_000)
	publish(t, url, events[11_000:])
	second.do("backup", file)
	contains(t, second.refuses("restore", file, "--force"), "is running")

	contains(t, first.refuses("restore", file), "already has data", "--force")
	if lines := strings.Split(first.export(), "\n"); !strings.Contains(lines[len(lines)-2], events[10_999].Time.Format("15:04:05")) {
		t.Errorf("after a refusal, the last event is %s", lines[len(lines)-2])
	}
	first.do("restore", file, "--force")
	same(first.start(), 12_000)
}

func TestARestoreOverTheSameStreamCountsTheEventsSince(t *testing.T) {
	t.Parallel()
	s, events, file := newSite(t, ""), withoutIDs(suppressed(600)), filepath.Join(t.TempDir(), "backup")
	c := s.start()
	publish(t, c.nats, events[:300])
	c.kill()
	s.do("backup", file)
	c = s.start()
	publish(t, c.nats, events[300:])
	c.stop()
	const owner = 65_534
	if os.Geteuid() == 0 {
		must(t, os.Chown(s.dir, owner, owner))
	}
	s.do("restore", file, "--force")
	must(t, filepath.Walk(s.dir, func(path string, info fs.FileInfo, err error) error {
		if err != nil || os.Geteuid() != 0 {
			return err
		}
		return expect(info.Sys().(*syscall.Stat_t).Uid == owner, "%s does not belong to the folder's owner", path)
	}))
	c = s.start()
	if c.holds("default/all", events); c.monitors()[0].Losses > 0 {
		t.Error("a loss is reported")
	}
}
