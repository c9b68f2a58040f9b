// Package embedded runs a NATS server inside this process, in a data folder that
// it holds alone. It makes up for what that server leaves to an operator: it
// notices a full disk and starts again once there is room, keeps producers to
// their subjects, and bounds the server's caches.
package embedded

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats-server/v2/server"

	"crmon/internal/base/quiet"
	"crmon/internal/base/secret"
)

const (
	// syncInterval bounds what a power cut loses.
	syncInterval = 500 * time.Millisecond
	// superviseInterval is how soon freed disk space is noticed.
	superviseInterval = 2 * time.Second
	// unlimitedStore leaves the limits to each stream.
	// The server's default would refuse to start on a nearly full disk.
	unlimitedStore = 1 << 50
	// consumerMemory is ample, since only consumers are kept in memory.
	consumerMemory = 64 << 20
)

// diskFullSigns are what the server logs when a write fails. It has no other way to say so.
var diskFullSigns = []string{
	"no space left", "disk quota", "file too large", "will be DISABLED", "Critical write error",
}

// Options say where a server listens and stores, and whom it admits.
type Options struct {
	Host       string // "" is every address
	Port       int    // 0 takes a free one
	Dir        string
	SyncAlways bool

	Token    string
	Full     Login // may do anything
	Producer Login
	// A producer may publish on the first subjects only, and hear only its own inboxes and the second.
	ProducerSubjects []string
	ReceiptSubject   string

	CertFile, KeyFile string
}

// Server is a NATS server inside this process.
type Server struct {
	folder  *folder
	log     *slog.Logger
	options *server.Options
	access  Access
	logins  *logins // nil without users; each run of the server takes a copy
	server  atomic.Pointer[server.Server]
	failure atomic.Pointer[error] // why it can't store, or nil

	cacheWarning sync.Once
}

// Start locks the data folder and starts a server in it.
func Start(o Options, log *slog.Logger) (*Server, error) {
	e := &Server{log: log}
	if err := e.configure(o); err != nil {
		return nil, err
	}
	folder, err := lockFolder(o.Dir)
	if err != nil {
		return nil, err
	}
	e.folder = folder
	if err := e.start(); err != nil {
		e.folder.unlock()
		return nil, err
	}
	// A restart keeps the port that was chosen.
	address := e.server.Load().Addr().(*net.TCPAddr)
	e.options.Port, e.access.Listen = address.Port, address.String()
	if err := e.folder.writeAccess(e.access); err != nil {
		log.Warn("crmon export will not find this daemon by its data folder", "error", err)
	}
	return e, nil
}

func (e *Server) configure(o Options) error {
	e.options = &server.Options{
		ServerName:         "crmon",
		Host:               cmp.Or(o.Host, "0.0.0.0"),
		Port:               cmp.Or(o.Port, server.RANDOM_PORT),
		NoSigs:             true,
		JetStream:          true,
		StoreDir:           o.Dir,
		JetStreamMaxStore:  unlimitedStore,
		JetStreamMaxMemory: consumerMemory,
		SyncInterval:       syncInterval,
		SyncAlways:         o.SyncAlways,
		Authorization:      o.Token,
	}
	if o.Full.User != "" || o.Producer.User != "" {
		e.access.User, e.access.Password = "_crmon", rand.Text()
		e.logins = &logins{
			full:     []Login{o.Full, {e.access.User, secret.Text(e.access.Password)}},
			producer: o.Producer, subjects: o.ProducerSubjects, receipts: o.ReceiptSubject,
		}
	}
	if o.CertFile == "" {
		return nil
	}
	certificate, err := tls.LoadX509KeyPair(o.CertFile, o.KeyFile)
	if err != nil {
		return fmt.Errorf("nats.tls: %w", err)
	}
	e.options.TLSConfig = &tls.Config{MinVersion: tls.VersionTLS12, Certificates: []tls.Certificate{certificate}}
	e.access.CertFile, _ = filepath.Abs(o.CertFile)
	e.access.KeyFile, _ = filepath.Abs(o.KeyFile)
	return nil
}

func (e *Server) start() error {
	options := e.options.Clone()
	var users *logins
	if e.logins != nil {
		users = new(*e.logins)
		users.ready, options.CustomClientAuthentication = make(chan struct{}), users
	}
	s, err := server.NewServer(options)
	if err != nil {
		return fmt.Errorf("configuring the embedded NATS server: %w", err)
	}
	log := &serverLog{Server: e, limitedLog: quiet.Logger(e.log)}
	e.failure.Store(nil)
	s.SetLogger(log, false, false)
	s.Start()
	if users != nil {
		if err := users.connect(s); err != nil {
			log.Fatalf("making the producers' account: %v", err)
		}
		close(users.ready)
	}
	if log.fatal.Load() == nil && s.ReadyForConnections(time.Minute) {
		e.server.Store(s)
		return nil
	}
	s.Shutdown()
	s.WaitForShutdown()
	cause := "it did not become ready"
	if fatal := log.fatal.Load(); fatal != nil {
		cause = *fatal
	}
	if strings.Contains(cause, "listening") {
		cause += "; choose another --nats-listen, or use that server with --nats-url"
	}
	return errors.New("starting the embedded NATS server: " + cause)
}

// InProcessConn reaches whichever server now runs.
func (e *Server) InProcessConn() (net.Conn, error) { return e.server.Load().InProcessConn() }

// Access returns how this process and the folder's owner reach the server.
func (e *Server) Access() Access { return e.access }

// Err reports why the server can't store, or nil.
func (e *Server) Err() error {
	if failure := e.failure.Load(); failure != nil {
		return *failure
	}
	return nil
}

// Supervise restarts the server once its disk has room again: after a failed write it stores nothing more.
func (e *Server) Supervise(ctx context.Context) {
	for {
		select {
		case <-time.After(superviseInterval):
		case <-ctx.Done():
			return
		}
		e.LimitCaches()
		if e.failure.Load() == nil || e.folder.hasRoom() != nil {
			continue
		}
		e.log.Warn("the data folder can be written again; restarting the embedded NATS server")
		e.shutdown()
		if err := e.start(); err != nil {
			e.fail(err.Error())
		}
	}
}

// LimitCaches bounds the memory that a fast stream takes. It is called again and again,
// because a stream may be made anew.
func (e *Server) LimitCaches() {
	if _, err := shortenCaches(e.server.Load()); err != nil {
		e.cacheWarning.Do(func() { e.log.Warn("a fast stream will take much memory", "error", err) })
	}
}

func (e *Server) fail(cause string) {
	err := fmt.Errorf("the data folder %s can't be written, so new events are refused; free some disk space: %s",
		e.folder.path, cause)
	if e.failure.CompareAndSwap(nil, &err) {
		e.log.Error(err.Error())
	}
}

func (e *Server) shutdown() {
	e.server.Load().Shutdown()
	e.server.Load().WaitForShutdown()
}

// Close stops the server and frees its folder.
func (e *Server) Close() {
	e.shutdown()
	e.folder.unlock()
}

// serverLog passes on the server's log, the only place where it reports a port clash or a failed write.
type serverLog struct {
	*Server
	fatal      atomic.Pointer[string]
	limitedLog *slog.Logger
}

func (l *serverLog) Noticef(format string, v ...any) {
	l.log.Debug("nats: " + fmt.Sprintf(format, v...))
}
func (l *serverLog) Debugf(string, ...any) {}
func (l *serverLog) Tracef(string, ...any) {}

func (l *serverLog) Warnf(format string, v ...any) {
	l.limitedLog.Warn("nats: " + fmt.Sprintf(format, v...))
}

func (l *serverLog) Errorf(format string, v ...any) {
	text := fmt.Sprintf(format, v...)
	for _, sign := range diskFullSigns {
		if strings.Contains(text, sign) {
			l.fail(text)
			return
		}
	}
	l.limitedLog.Warn("nats: " + text)
}

func (l *serverLog) Fatalf(format string, v ...any) {
	text := fmt.Sprintf(format, v...)
	l.fatal.CompareAndSwap(nil, &text)
}
