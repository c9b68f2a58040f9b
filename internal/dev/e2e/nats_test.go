//go:build unix

package e2e

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"crmon/alerts"
	"crmon/event"
	"crmon/internal/base/secret"
	"crmon/stream"
)

const (
	emin           = 10
	subject        = "crmon.events.test"
	serverVariable = "CRMON_TEST_NATS_CONFIG"
)

// TestMain lets the test binary stand in for nats-server, so that a server is a process that can be killed.
func TestMain(m *testing.M) {
	path := os.Getenv(serverVariable)
	if path == "" {
		os.Exit(m.Run())
	}
	options, err := server.ProcessConfigFile(path)
	if err != nil {
		panic(err)
	}
	s, err := server.NewServer(options)
	if err != nil {
		panic(err)
	}
	s.ConfigureLogger()
	s.Start()
	time.AfterFunc(15*time.Minute, s.Shutdown) // in case the test is killed
	s.WaitForShutdown()
}

var portsGiven sync.Map

// freeAddress keeps below the ports that the system hands out, so it stays free while a server is down.
func freeAddress(t *testing.T) string {
	for range 100 {
		address := fmt.Sprint("127.0.0.1:", 20_000+rand.IntN(10_000))
		if _, given := portsGiven.LoadOrStore(address, true); given {
			continue
		}
		if l, err := net.Listen("tcp", address); err == nil {
			must(t, l.Close())
			return address
		}
	}
	t.Fatal("no port is free")
	return ""
}

// natsServer is a site's own server.
type natsServer struct {
	*process
	t          *testing.T
	program    string // default: the version that crmon embeds
	url, dir   string
	configFile string
}

func newServer(t *testing.T, jetStream bool, settings string) *natsServer {
	address := freeAddress(t)
	s := &natsServer{t: t, url: "nats://" + address, dir: t.TempDir()}
	if jetStream && !strings.Contains(settings, "jetstream {") {
		settings += "\njetstream {max_file_store: 100GB}"
	}
	settings = strings.Replace(settings, "jetstream {", fmt.Sprintf("jetstream {store_dir: %q, ", s.dir), 1)
	s.configFile = writeFile(t, "nats.conf", fmt.Sprintf("listen: %q\n%s", address, settings))
	return s
}

func (s *natsServer) start() *natsServer {
	s.t.Helper()
	cmd := exec.Command(s.program, "-c", s.configFile)
	if s.program == "" {
		self, err := os.Executable()
		must(s.t, err)
		cmd = exec.Command(self)
		cmd.Env = append(os.Environ(), serverVariable+"="+s.configFile)
	}
	s.process = spawn(s.t, cmd)
	s.await("Listening for client connections")
	return s
}

// shutDown stops the server cleanly, whatever status that gives.
func (s *natsServer) shutDown() {
	must(s.t, s.cmd.Process.Signal(os.Interrupt))
	_ = s.wait()
}

func connect(t *testing.T, url string, options ...nats.Option) jetstream.JetStream {
	t.Helper()
	conn, err := nats.Connect(url, append(options, nats.MaxReconnects(-1), nats.ReconnectWait(100*time.Millisecond), nats.Timeout(patience))...)
	must(t, err)
	t.Cleanup(conn.Close)
	js, err := jetstream.New(conn)
	must(t, err)
	return js
}

func openStream(t *testing.T, js jetstream.JetStream, name string) (s jetstream.Stream) {
	t.Helper()
	eventually(t, func() (err error) { s, err = js.Stream(t.Context(), name); return err })
	return s
}

// stored returns the messages that a stream holds on a subject.
func stored(t *testing.T, js jetstream.JetStream, name, subject string) (messages []*jetstream.RawStreamMsg) {
	t.Helper()
	s := openStream(t, js, name)
	for next := uint64(1); ; {
		m, err := s.GetMsg(t.Context(), next, jetstream.WithGetMsgSubject(subject))
		if errors.Is(err, jetstream.ErrMsgNotFound) {
			return messages
		}
		must(t, err)
		messages, next = append(messages, m), m.Sequence+1
	}
}

// storedNotices returns a rule's notices in the alert stream, as webhook.heard does.
func storedNotices(t *testing.T, js jetstream.JetStream, rule string) []string {
	t.Helper()
	var all []alerts.Alert
	for _, m := range stored(t, js, "CRMON_ALERTS", "crmon.alerts.*."+rule) {
		var a alerts.Alert
		must(t, json.Unmarshal(m.Data, &a))
		all = append(all, a)
	}
	return noticesOf(all, rule)
}

// suppressed draws n events from E^-2.75 between emin and 8 emin, by inverting the
// distribution function. They have ids from 0, and times one second apart.
func suppressed(n int) []event.Event {
	rng := rand.New(rand.NewPCG(1, 2))
	start := time.Date(2020, 1, 1, 0, 0, 0, 0, time.UTC)
	events := make([]event.Event, n)
	for i := range events {
		events[i] = event.Event{
			ID: strconv.Itoa(i), Time: start.Add(time.Duration(i) * time.Second), Zenith: 80 * rng.Float64(),
			Energy: emin * math.Pow(1-rng.Float64()*(1-math.Pow(8, -1.75)), -1/1.75),
		}
	}
	return events
}

// withoutIDs makes a replay that starts too early count twice.
func withoutIDs(events []event.Event) []event.Event {
	for i := range events {
		events[i].ID = ""
	}
	return events
}

func filter(events []event.Event, keep func(e event.Event) bool) []event.Event {
	return slices.DeleteFunc(slices.Clone(events), func(e event.Event) bool { return !keep(e) })
}

// tailPower is the paper's significance, event by event.
func tailPower(events []event.Event, emin float64) float64 {
	var nu1, nu2 float64
	for _, e := range events {
		x := math.Log(e.Energy / emin)
		nu1, nu2 = nu1+x, nu2+x*x
	}
	n := float64(len(events))
	nu1, nu2 = nu1/n, nu2/n
	return math.Sqrt(n)*(nu1*nu1-nu2/2)/(nu1*nu1) - 1/math.Sqrt(n)
}

// send returns once the events are stored, in messages of 100.
func send(ctx context.Context, o stream.Options, subject string, events []event.Event) error {
	p, err := stream.NewPublisher(ctx, o, subject)
	if err != nil {
		return err
	}
	defer p.Close()
	for batch := range slices.Chunk(events, 100) {
		if err := p.Send(ctx, event.AppendMessage(nil, batch)); err != nil {
			return err
		}
	}
	return p.Flush(ctx)
}

func publish(t *testing.T, url string, events []event.Event) {
	t.Helper()
	must(t, send(t.Context(), stream.Options{URL: secret.Text(url)}, subject, events))
}
