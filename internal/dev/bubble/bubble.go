// Package bubble runs a test beside a real NATS server on the clock of testing/synctest.
// The server is reached through memory, so time passes only when everything waits: an
// hour of leases, checkpoints and refits takes no sleeping, and its timing is exact.
package bubble

import (
	"context"
	"errors"
	"fmt"
	"net"
	"runtime"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"crmon/internal/base/dialer"
	"crmon/internal/base/secret"
	"crmon/stream"
)

// Server is a NATS server with JetStream.
type Server struct {
	// JS is a connection for the test's own use.
	JS jetstream.JetStream

	server *server.Server
	mu     sync.Mutex
	links  map[string]*Link // by address
}

// Run calls test in a bubble with a new server. Such tests can't be parallel, nor can others that use NATS.
func Run(t *testing.T, test func(t *testing.T, s *Server)) {
	dir := t.TempDir()
	emptyPools()
	defer emptyPools()
	synctest.Test(t, func(t *testing.T) {
		s := start(t, dir)
		test(t, s)
	})
}

// emptyPools drops the timers that nats.go keeps in a sync.Pool, since none may enter or leave a bubble.
func emptyPools() {
	runtime.GC()
	runtime.GC()
}

func start(t *testing.T, dir string) *Server {
	options := &server.Options{DontListen: true, NoSigs: true, NoLog: true, JetStream: true, StoreDir: dir,
		JetStreamMaxStore: 1 << 50, JetStreamMaxMemory: 1 << 30}
	inner, err := server.NewServer(options)
	if err != nil {
		t.Fatal(err)
	}
	inner.Start()
	if !inner.ReadyForConnections(time.Minute) {
		t.Fatal("the NATS server did not start")
	}
	s := &Server{server: inner, links: map[string]*Link{}}
	conn, err := nats.Connect("", nats.InProcessServer(inner))
	if err == nil {
		s.JS, err = jetstream.New(conn)
	}
	if err != nil {
		t.Fatal(err)
	}
	dialer.Override = s
	t.Cleanup(func() {
		dialer.Override = nil
		conn.Close()
		inner.Shutdown()
		inner.WaitForShutdown()
		time.Sleep(time.Hour) // a bubble may end only when its last timeout has passed
	})
	return s
}

// Link is one client's way to the server.
type Link struct {
	// Options reach the server over this link.
	Options stream.Options

	server *Server
	down   bool // the server's lock guards these
	conns  []net.Conn
}

// Link returns a new way to the server. Its address is only a name: no socket is opened.
func (s *Server) Link() *Link {
	s.mu.Lock()
	defer s.mu.Unlock()
	address := fmt.Sprint("127.0.0.1:", len(s.links)+1)
	link := &Link{Options: stream.DefaultOptions(), server: s}
	link.Options.URL = secret.Text("nats://" + address)
	s.links[address] = link
	return link
}

// Dial connects over the link with this address.
func (s *Server) Dial(_, address string) (net.Conn, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	link := s.links[address]
	if link == nil || link.down {
		return nil, &net.OpError{Op: "dial", Err: errors.New("the link is down")}
	}
	conn, err := s.server.InProcessConn()
	if err == nil {
		link.conns = append(link.conns, conn)
	}
	return conn, err
}

// Cut drops the link's connections, and refuses new ones until Mend.
func (l *Link) Cut() {
	l.server.mu.Lock()
	defer l.server.mu.Unlock()
	for _, conn := range l.conns {
		conn.Close()
	}
	l.down = true
	l.conns = nil
}

// Mend ends a Cut.
func (l *Link) Mend() {
	l.server.mu.Lock()
	defer l.server.mu.Unlock()
	l.down = false
}

// Stored returns the messages that a stream holds on a subject, oldest first.
func (s *Server) Stored(t *testing.T, name, subject string) [][]byte {
	t.Helper()
	ctx := context.Background()
	held, err := s.JS.Stream(ctx, name)
	var messages [][]byte
	for next := uint64(1); err == nil; {
		var m *jetstream.RawStreamMsg
		m, err = held.GetMsg(ctx, next, jetstream.WithGetMsgSubject(subject))
		if err == nil {
			messages = append(messages, m.Data)
			next = m.Sequence + 1
		}
	}
	if !errors.Is(err, jetstream.ErrMsgNotFound) && !errors.Is(err, jetstream.ErrStreamNotFound) {
		t.Fatal(err)
	}
	return messages
}
