package e2e

import (
	"bytes"
	"net/http"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"golang.org/x/sys/unix"

	"crmon/event"
	"crmon/internal/dev/testenv"
	"crmon/internal/monitor/status"
)

// A limit on the size of its files makes the daemon's writes fail as a full disk does, and needs no privilege.
func TestAFullDiskLosesNothingThatWasAcknowledged(t *testing.T) {
	t.Parallel()
	hook := newWebhook(t)
	// The threshold outlasts a request that the server's restart leaves unanswered.
	s := newSite(t, "alerts: {health: {storage-failing: {above: 4s}}, "+hook.receiver()+"}\nnats: {producer: {user: array, password: "+password+"}}")
	c, events := s.start(), suppressed(30_000)
	limitFiles := func(size uint64) {
		must(t, unix.Prlimit(c.cmd.Process.Pid, unix.RLIMIT_FSIZE, &unix.Rlimit{Cur: size, Max: unix.RLIM_INFINITY}, nil))
	}
	producerURL := strings.Replace(c.nats, "://", "://array:"+password+"@", 1)
	conn := connect(t, producerURL).Conn()
	limitFiles(1 << 19) // half of the least block that the server writes
	acknowledged := 0
	for ; acknowledged < len(events); acknowledged += 100 {
		reply, err := conn.RequestMsg(&nats.Msg{Subject: subject, Data: event.AppendMessage(nil, events[acknowledged:][:100])}, 2*time.Second)
		if err != nil || bytes.Contains(reply.Data, []byte("error")) {
			break
		}
	}
	c.await("can't be written.*free some disk space")
	code, body := c.request(http.MethodGet, "/readyz", "")
	if contains(t, body, s.dir); code != http.StatusServiceUnavailable {
		t.Errorf("/readyz gives %d", code)
	}
	refused := exec.Command(testenv.Binary(t), "publish", writeFile(t, "more.csv", "energy\n1\n"), "--nats-url", producerURL)
	contains(t, spawn(t, refused).refusal(), "free some disk space")
	failing := c.alert("storage-failing")
	hook.hears(t, "storage-failing", "fired "+failing.ID)

	limitFiles(unix.RLIM_INFINITY)
	hook.hears(t, "storage-failing", "fired "+failing.ID, "resolved "+failing.ID)
	publish(t, producerURL, events[acknowledged:])
	c.holds("default/all", events)
	c.kill()
	c = s.start()
	c.holds("default/all", events)
	c.until("no loss", func(m status.Monitor) bool { return m.Losses == 0 })
}
