package stream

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
	"github.com/nats-io/nats.go"

	"crmon/internal/base/quiet"
	"crmon/internal/base/secret"
)

const (
	// syncInterval bounds what a power cut loses.
	syncInterval = 500 * time.Millisecond
	// superviseInterval is how soon freed disk space is noticed.
	superviseInterval = 2 * time.Second
	// unlimitedStore leaves the limits to each stream. The server's default would refuse to start on a nearly full disk.
	unlimitedStore = 1 << 50
	// consumerMemory is ample, since only consumers are kept in memory.
	consumerMemory = 64 << 20
)

// diskFullSigns are what the server logs when a write fails. It has no other way to say so.
var diskFullSigns = []string{"no space left", "disk quota", "file too large", "will be DISABLED", "Critical write error"}

// embedded is a NATS server inside this process.
type embedded struct {
	folder  *folder
	log     *slog.Logger
	options *server.Options
	access  access
	token   string
	logins  *logins // nil without users; each run of the server takes a copy
	server  atomic.Pointer[server.Server]
	failure atomic.Pointer[error] // why it can't store, or nil

	cacheWarning sync.Once
}

// embed starts a server in dir. Producers may publish on subjects.
func embed(o Options, dir string, subjects []string, log *slog.Logger) (*embedded, error) {
	e := &embedded{log: log}
	if err := e.configure(o, dir, subjects); err != nil {
		return nil, err
	}
	var err error
	if e.folder, err = lockFolder(dir); err != nil {
		return nil, err
	}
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

// private returns the options of a server that only the folder's owner can use.
func private() Options {
	return Options{Listen: "127.0.0.1:0", User: "private", Password: secret.Text(rand.Text())}
}

func (e *embedded) configure(o Options, dir string, subjects []string) error {
	host, port, err := splitListen(o.Listen)
	if err != nil {
		return fmt.Errorf("nats.%w", err)
	}
	e.options = &server.Options{
		ServerName:         "crmon",
		Host:               cmp.Or(host, "0.0.0.0"),
		Port:               cmp.Or(port, server.RANDOM_PORT),
		NoSigs:             true,
		JetStream:          true,
		StoreDir:           dir,
		JetStreamMaxStore:  unlimitedStore,
		JetStreamMaxMemory: consumerMemory,
		SyncInterval:       syncInterval,
		SyncAlways:         o.SyncAlways,
		Authorization:      string(o.Token),
	}
	e.token = string(o.Token)
	if o.User != "" || o.Producer.User != "" {
		e.access.User, e.access.Password = "_crmon", rand.Text()
		e.logins = &logins{
			full:     []Login{{o.User, o.Password}, {e.access.User, secret.Text(e.access.Password)}},
			producer: o.Producer, subjects: eventSubjects(subjects),
		}
	}
	if o.TLS.CertFile == "" {
		return nil
	}
	certificate, err := o.TLS.load()
	e.options.TLSConfig = &tls.Config{MinVersion: tls.VersionTLS12, Certificates: []tls.Certificate{certificate}}
	e.access.CertFile, _ = filepath.Abs(o.TLS.CertFile)
	e.access.KeyFile, _ = filepath.Abs(o.TLS.KeyFile)
	return err
}

func (e *embedded) start() error {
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
	log := &serverLog{embedded: e, limitedLog: quiet.Logger(e.log)}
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
func (e *embedded) InProcessConn() (net.Conn, error) { return e.server.Load().InProcessConn() }

func (e *embedded) dial(extra ...nats.Option) (*nats.Conn, error) {
	o := Options{Listen: e.access.Listen, User: e.access.User, Password: secret.Text(e.access.Password), Token: secret.Text(e.token)}
	return dial(o, "crmon", append(extra, nats.InProcessServer(e))...)
}

// supervise restarts the server once its disk has room again: after a failed write it stores nothing more.
func (e *embedded) supervise(ctx context.Context) {
	for sleep(ctx, superviseInterval) {
		e.limitCaches()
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

// limitCaches is called again and again, because a stream may be made anew.
func (e *embedded) limitCaches() {
	if _, err := shortenCaches(e.server.Load()); err != nil {
		e.cacheWarning.Do(func() { e.log.Warn("a fast stream will take much memory", "error", err) })
	}
}

func (e *embedded) fail(cause string) {
	err := fmt.Errorf("the data folder %s can't be written, so new events are refused; free some disk space: %s", e.folder.path, cause)
	if e.failure.CompareAndSwap(nil, &err) {
		e.log.Error(err.Error())
	}
}

func (e *embedded) shutdown() {
	e.server.Load().Shutdown()
	e.server.Load().WaitForShutdown()
}

func (e *embedded) close() {
	e.shutdown()
	e.folder.unlock()
}

// serverLog passes on the server's log, which is also the only place where it reports a port clash or a failed write.
type serverLog struct {
	*embedded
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
