//go:build unix

package e2e

import (
	"crypto/sha256"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/nats-io/nats.go/jetstream"

	"crmon/internal/dev/testenv"
)

func TestALossAfterACrashBeforeAnyCheckpointIsReported(t *testing.T) {
	t.Parallel()
	damage := func(change func(block []byte) []byte) func(*testing.T, *natsServer, jetstream.Stream) {
		return func(t *testing.T, server *natsServer, _ jetstream.Stream) {
			server.shutDown()
			block := server.dir + "/jetstream/$G/streams/CRMON_EVENTS/msgs/1.blk"
			must(t, os.WriteFile(block, change(value(os.ReadFile(block))), 0o600))
			server.start()
		}
	}
	for name, lose := range map[string]func(*testing.T, *natsServer, jetstream.Stream){
		"purged": func(t *testing.T, _ *natsServer, s jetstream.Stream) {
			must(t, s.Purge(t.Context(), jetstream.WithPurgeKeep(30)))
		},
		"trimmed": func(t *testing.T, server *natsServer, s jetstream.Stream) {
			config := s.CachedInfo().Config
			config.MaxMsgs = 30
			value(connect(t, server.url).UpdateStream(t.Context(), config))
		},
		"cut short": damage(func(block []byte) []byte { return block[:len(block)*3/4] }),
		"emptied":   damage(func([]byte) []byte { return nil }),
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			server := newServer(t, true, "").start()
			s := newSite(t, "nats: {url: "+server.url+"}\ncheckpoint: {interval: 1h}")
			s.start().kill()
			publish(t, server.url, suppressed(4000))
			lose(t, server, openStream(t, connect(t, server.url), "CRMON_EVENTS"))
			contains(t, s.start().alert("events-lost").Summary, "left stream CRMON_EVENTS before they were read")
		})
	}
}

func TestTheEndOfAStreamThatACrashCutOffIsMissed(t *testing.T) {
	t.Parallel()
	s, events := newSite(t, "checkpoint: {interval: 1h}\nanalysis: {models: [P], emin: 1000}"), suppressed(4000)
	c := s.start()
	publish(t, c.nats, events)
	eventually(t, func() error {
		notes := stored(t, connect(t, c.nats), "CRMON_ENTRIES", "_crmon.entry.read.*")
		return expect(len(notes) == 1 && strings.Contains(string(notes[0].Data), `"seq":40,`), "the reader has not noted its place")
	})
	c.kill()
	block := s.dir + "/jetstream/$G/streams/CRMON_EVENTS/msgs/1.blk"
	must(t, os.Truncate(block, value(os.Stat(block)).Size()*3/4))
	contains(t, s.start().alert("events-lost").Summary, "to at least 40")
}

func TestALimitOnASharedStreamsSubjectIsReported(t *testing.T) {
	t.Parallel()
	reportsALimit(t, newServer(t, true, ""))
}

func TestALimitOnASharedStreamOfDebiansServerIsReported(t *testing.T) {
	t.Parallel()
	server := newServer(t, true, "")
	server.program = testenv.Program(t, "nats-server")
	reportsALimit(t, server)
}

func reportsALimit(t *testing.T, server *natsServer) {
	url, events := server.start().url, suppressed(5500)
	js := connect(t, url)
	siteStream(t, js, jetstream.StreamConfig{MaxMsgsPerSubject: 10})
	value(js.Publish(t.Context(), "weather.wind", []byte("calm")))
	s := newSite(t, "nats: {url: "+url+"}")
	c := s.start()
	publish(t, url, events[:500])
	c.holds("default/all", events[:500])
	c.stop()
	publish(t, url, events[500:])
	c = s.start()
	c.holds("default/all", slices.Concat(events[:500], events[4500:]))
	contains(t, c.alert("events-lost").Summary, "up to 40 messages (sequence 7 to 46)", "only the last 10 on "+subject)
}

// describeFolder lists each file with its mode, time and checksum.
func describeFolder(t *testing.T, dir string) string {
	var lines strings.Builder
	must(t, filepath.WalkDir(dir, func(path string, entry fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		data, _ := os.ReadFile(path) // a folder has none
		info := value(entry.Info())
		fmt.Fprintf(&lines, "%s %v %v %x\n", path, info.Mode(), info.ModTime(), sha256.Sum256(data))
		return nil
	}))
	return lines.String()
}

func TestExportAfterACrashWritesNothingInTheDataFolder(t *testing.T) {
	t.Parallel()
	s, events := newSite(t, ""), suppressed(300)
	c := s.start()
	publish(t, c.nats, events)
	c.holds("default/all", events)
	c.kill()
	before := describeFolder(t, s.dir)
	if n, after := strings.Count(s.export(), "\n"), describeFolder(t, s.dir); n != 301 || after != before {
		t.Errorf("export gave %d lines, and changed the folder from\n%s\nto\n%s", n, before, after)
	}
}
