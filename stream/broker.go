package stream

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"crmon/internal/base/quiet"
	"crmon/stream/internal/embedded"
)

// requestTimeout bounds each request to the server, so that a lost leader is soon asked again.
const requestTimeout = 3 * time.Second

// startPoll is how often a server that is not there yet is tried.
const startPoll = 500 * time.Millisecond

// ErrUnusable marks a fault of the server's set-up, which waiting will not cure.
var ErrUnusable = errors.New("NATS can't be used as it is set up")

// Broker is a connection to JetStream, embedded or external. It is safe for concurrent use.
type Broker struct {
	options    Options
	subjects   []string // that the monitors read
	log        *slog.Logger
	limitedLog *slog.Logger // log, at a limited rate
	instance   string
	serving    bool // the options are a daemon's own, and not only a way to find its data

	conn     *nats.Conn
	js       jetstream.JetStream
	embedded *embedded.Server // nil with an external JetStream
	relay    *relay           // nil unless the external server lacks JetStream
	scratch  string           // a copy of the data folder, to be removed

	creating   sync.Mutex // held while streams are created
	background sync.WaitGroup
	stop       context.CancelFunc
}

func newBroker(o Options, subjects []string, log *slog.Logger) *Broker {
	host, _ := os.Hostname()
	return &Broker{
		options: o, subjects: subjects, log: log, limitedLog: quiet.Logger(log), stop: func() {},
		instance: fmt.Sprintf("%s/%d/%s", host, os.Getpid(), rand.Text()[:6]),
	}
}

// Open embeds a server in dataDir, or connects to o.URL, waiting for it as long
// as ctx lasts. It creates the streams that are missing, among them those for
// the events on subjects. From a server without JetStream it relays the events
// into dataDir.
func Open(ctx context.Context, o Options, dataDir string, subjects []string, log *slog.Logger) (*Broker, error) {
	b := newBroker(o, subjects, log)
	b.serving = true
	if err := b.open(ctx, dataDir); err != nil {
		b.Close()
		return nil, err
	}
	return b, nil
}

func (b *Broker) open(ctx context.Context, dataDir string) error {
	var err error
	if b.options.URL == "" {
		err = b.useEmbedded(b.options, dataDir)
	} else {
		err = b.useExternal(ctx, dataDir)
	}
	if err != nil {
		return err
	}
	background, stop := context.WithCancel(context.WithoutCancel(ctx))
	b.stop = stop
	if b.embedded != nil {
		b.background.Go(func() { b.embedded.Supervise(background) })
	}
	for {
		err := b.createStreams(ctx)
		if err == nil {
			break
		}
		if errors.Is(err, ErrUnusable) {
			return err
		}
		if b.embedded != nil {
			return errors.Join(b.Err(), err)
		}
		b.limitedLog.Warn("waiting for JetStream", "error", b.plain(err))
		if !sleep(ctx, startPoll) {
			return ctx.Err()
		}
	}
	if b.embedded != nil {
		b.embedded.LimitCaches()
	}
	b.background.Go(func() { b.watchUnread(background) })
	if err := b.answerProducers(); err != nil {
		return err
	}
	if b.relay != nil {
		return b.relay.start(b)
	}
	return nil
}

// Attach reaches what a daemon has stored, to read it: in the JetStream at
// o.URL, or else in dataDir, whether or not the daemon runs. It changes nothing there.
func Attach(ctx context.Context, o Options, dataDir string) (*Broker, error) {
	b := newBroker(o, nil, slog.New(slog.DiscardHandler))
	if err := b.attach(ctx, dataDir); err != nil {
		b.Close()
		return nil, err
	}
	return b, nil
}

func (b *Broker) attach(ctx context.Context, dataDir string) error {
	_, noFolder := os.Stat(filepath.Join(dataDir, "jetstream"))
	if b.options.URL == "" && errors.Is(noFolder, os.ErrPermission) {
		return fmt.Errorf("%w; run this as the data folder's owner, or as root", noFolder)
	}
	if b.options.URL != "" || noFolder != nil {
		if err := b.connect(b.options); err != nil && b.options.URL == "" {
			return fmt.Errorf("%s is not a crmon data folder, and %w", dataDir, err)
		} else if err != nil {
			return err
		}
		if !b.lacksJetStream(ctx) {
			return nil
		}
		b.conn.Close()
		if noFolder != nil {
			return fmt.Errorf("%s has no JetStream, so the events are in the daemon's --data-dir, which %s is not",
				b.Address(), dataDir)
		}
	}
	return b.useFolder(dataDir)
}

func (b *Broker) useExternal(ctx context.Context, dataDir string) error {
	for {
		err := b.connect(b.options)
		if err == nil {
			break
		}
		if !unreachable(err) {
			return err
		}
		b.limitedLog.Warn("waiting for NATS", "error", err)
		if !sleep(ctx, startPoll) {
			return ctx.Err()
		}
	}
	if !b.lacksJetStream(ctx) {
		return nil
	}
	b.log.Warn("the NATS server has no JetStream, so events are relayed into the data folder; "+
		"those published while crmon is down or disconnected are lost. If it is a leaf node, "+
		"name the hub's JetStream in nats.domain",
		"url", b.options.Address(), "data_dir", dataDir)
	b.relay = &relay{site: b.conn, log: quiet.Logger(b.log)}
	return b.useEmbedded(private(), dataDir)
}

func (b *Broker) connect(o Options) error {
	conn, err := dial(o, "crmon", b.logErrors(),
		// A request queued during an outage would be acted on when it is no longer wanted.
		nats.ReconnectBufSize(-1),
		nats.DisconnectErrHandler(func(conn *nats.Conn, err error) {
			if !conn.IsClosed() {
				b.limitedLog.Warn("lost NATS; reconnecting", "error", err)
			}
		}),
		nats.ReconnectHandler(func(conn *nats.Conn) {
			b.limitedLog.Info("reconnected to NATS", "server", conn.ConnectedAddr())
		}),
	)
	if err != nil {
		return fmt.Errorf("connecting to NATS at %s: %w", o.Address(), err)
	}
	return b.use(conn)
}

func (b *Broker) logErrors() nats.Option {
	return nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) {
		b.limitedLog.Warn("NATS reported an error", "error", err)
	})
}

func (b *Broker) use(conn *nats.Conn) (err error) {
	b.conn = conn
	b.js, err = jetstream.NewWithAPIPrefix(conn, b.apiPrefix(), jetstream.WithDefaultTimeout(requestTimeout),
		jetstream.WithPublishAsyncTimeout(2*requestTimeout))
	return err
}

// apiPrefix starts the subjects of requests to JetStream.
func (b *Broker) apiPrefix() string {
	if b.options.Domain == "" {
		return jetstream.DefaultAPIPrefix
	}
	return "$JS." + b.options.Domain + ".API."
}

// lacksJetStream is false for a JetStream that is only slow to answer, as during an election.
func (b *Broker) lacksJetStream(ctx context.Context) bool {
	if b.options.Domain != "" { // its link may be down
		return false
	}
	_, err := b.js.AccountInfo(ctx)
	enabled, _ := b.conn.ConnectedServerJetStream()
	return errors.Is(err, jetstream.ErrJetStreamNotEnabledForAccount) ||
		errors.Is(err, jetstream.ErrJetStreamNotEnabled) && !enabled && b.conn.IsConnected()
}

// daemon reports whether the broker serves monitors, and so may create streams and answer producers.
func (b *Broker) daemon() bool { return len(b.subjects) > 0 }

// producersConn returns the connection to the server on which producers publish.
func (b *Broker) producersConn() *nats.Conn {
	if b.relay != nil {
		return b.relay.site
	}
	return b.conn
}

// Address returns where producers publish, without credentials.
func (b *Broker) Address() string { return b.ProducerOptions().Address() }

// ProducerOptions returns the options with which a Publisher reaches the server.
func (b *Broker) ProducerOptions() Options {
	o := b.options
	if o.URL == "" && b.embedded != nil {
		o.Listen = b.embedded.Access().Listen
	}
	return o
}

// Embedded reports whether the events are stored by this process.
func (b *Broker) Embedded() bool { return b.embedded != nil }

// Instance names this process among those that share a cluster.
func (b *Broker) Instance() string { return b.instance }

// Connected reports whether every connection is up.
func (b *Broker) Connected() bool {
	return b.conn.IsConnected() && (b.relay == nil || b.relay.site.IsConnected())
}

// Err reports why events can't be received or stored now, or nil.
func (b *Broker) Err() error {
	if b.embedded != nil && b.embedded.Err() != nil {
		return b.embedded.Err()
	}
	if !b.Connected() {
		return b.notConnected()
	}
	return nil
}

func (b *Broker) notConnected() error { return fmt.Errorf("not connected to NATS at %s", b.Address()) }

// plain rewords the error that the library gives during an outage, when nothing may be buffered.
func (b *Broker) plain(err error) error {
	switch {
	case errors.Is(err, nats.ErrReconnectBufExceeded):
		return b.notConnected()
	case errors.Is(err, nats.ErrNoResponders) && b.options.Domain != "":
		return fmt.Errorf("JetStream domain %s does not answer; check nats.domain and the leaf node's link: %w",
			b.options.Domain, err)
	}
	return err
}

// Close disconnects, and stops the embedded server.
func (b *Broker) Close() {
	b.stop()
	b.background.Wait()
	if b.relay != nil {
		b.relay.close()
	}
	b.conn.Close()
	if b.embedded != nil {
		b.embedded.Close()
	}
	if b.scratch != "" {
		_ = os.RemoveAll(b.scratch)
	}
}

// Occupy reaches a daemon's storage to write to it, with that daemon stopped: the JetStream
// at o.URL, or else dataDir, which it keeps to itself. It resizes no stream and relays no event.
//
// Deprecated: This is crmon's own plumbing. It keeps working, but other programs should not need it.
func Occupy(ctx context.Context, o Options, dataDir string) (*Broker, error) {
	b := newBroker(o, []string{EventSubjects}, slog.New(slog.DiscardHandler))
	if err := b.occupy(ctx, dataDir); err != nil {
		b.Close()
		return nil, err
	}
	return b, nil
}

func (b *Broker) occupy(ctx context.Context, dataDir string) error {
	if b.options.URL != "" {
		if err := b.connect(b.options); err != nil {
			return err
		}
		if !b.lacksJetStream(ctx) {
			return b.plain(b.createOwnStreams(ctx))
		}
		b.conn.Close()
	}
	if err := b.useEmbedded(private(), dataDir); err != nil {
		return err
	}
	return b.createOwnStreams(ctx)
}
