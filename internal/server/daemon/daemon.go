// Package daemon is "crmon run": one broker, the monitors that read from it, and the HTTP server
// that shows them. It starts them in an order in which each fault is named, stops them together, and
// passes each request on to the monitor that it concerns.
package daemon

import (
	"context"
	"errors"
	"log/slog"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"crmon/config"
	"crmon/internal/monitor"
	"crmon/internal/monitor/logbook"
	"crmon/internal/monitor/state"
	"crmon/internal/present/page"
	"crmon/internal/server"
	"crmon/stream"
)

var errWaiting = errors.New("waiting for NATS")

// Options are what the settings don't say.
type Options struct {
	Version  string
	Log      *slog.Logger
	Recovery state.Recovery
}

// Daemon is one crmon instance. It implements server.Backend, and is safe for concurrent use.
type Daemon struct {
	config  *config.Config // as it was at the start
	options Options

	server      atomic.Pointer[server.Server]
	core        atomic.Pointer[core] // nil until NATS is reached
	ready       chan struct{}
	reloadError atomic.Pointer[string]

	mu      sync.Mutex
	current *config.Config // with the reloaded rules and receivers
}

// core is the part of a daemon that needs NATS.
type core struct {
	broker   *stream.Broker
	monitors []*monitor.Monitor
}

// New returns a daemon that has opened nothing yet.
func New(c *config.Config, o Options) *Daemon {
	d := &Daemon{config: c, current: c, options: o, ready: make(chan struct{})}
	d.reloadError.Store(new(""))
	return d
}

// Ready is closed when the daemon is first ready.
func (d *Daemon) Ready() <-chan struct{} { return d.ready }

// PageURL returns where this machine reaches the HTTP server. The daemon must have been ready.
func (d *Daemon) PageURL() string { return d.server.Load().URL() }

// NATS returns the options with which a producer reaches the daemon. It must have been ready.
func (d *Daemon) NATS() stream.Options { return d.core.Load().broker.ProducerOptions() }

// Run returns nil once ctx has ended and the last checkpoints are saved, or
// earlier with a fault that waiting will not cure. Call it once.
func (d *Daemon) Run(ctx context.Context) error {
	for _, warning := range d.config.Warnings {
		d.options.Log.Warn(warning)
	}
	err := d.run(ctx)
	if err != nil && (ctx.Err() == nil || !errors.Is(err, ctx.Err())) {
		return err
	}
	d.options.Log.Info("stopped")
	return nil
}

func (d *Daemon) run(ctx context.Context) (err error) {
	// The data folder comes before the ports, so that a second daemon on it is told
	// so. An external server may start late, and HTTP says meanwhile what is awaited.
	var broker *stream.Broker
	defer func() {
		if broker != nil {
			broker.Close()
		}
	}()
	if d.config.NATS.URL == "" {
		broker, err = d.openBroker(ctx)
		if err != nil {
			return err
		}
	}
	server, err := server.Listen(d.config.HTTP)
	if err != nil {
		return err
	}
	d.server.Store(server)
	address := d.config.NATS.Address()
	if broker != nil {
		address = broker.Address()
	}
	d.options.Log.Info("started", "version", d.options.Version, "http", server.URL(), "nats", address)

	tasks, ctx := errgroup.WithContext(ctx)
	tasks.Go(func() error { return server.Serve(ctx, d, page.New(d, d.options.Version), d.options.Log) })
	tasks.Go(func() (err error) {
		if broker == nil {
			broker, err = d.openBroker(ctx)
			if err != nil {
				return err
			}
		}
		for _, m := range d.newMonitors(broker, server.PageURL()) {
			tasks.Go(func() error { return m.Run(ctx) })
		}
		d.awaitReady(ctx)
		_, _ = d.Log(ctx, "", logbook.Query{Latest: 1}) // a long logbook is read before the first viewer waits for it
		return nil
	})
	return tasks.Wait()
}

func (d *Daemon) openBroker(ctx context.Context) (*stream.Broker, error) {
	var subjects []string
	for _, m := range d.config.Monitors {
		if m.Combine == nil {
			subjects = append(subjects, m.Subject)
		}
	}
	return stream.Open(ctx, d.config.NATS, d.config.DataDir, subjects, d.options.Log)
}

func (d *Daemon) newMonitors(broker *stream.Broker, pageURL string) []*monitor.Monitor {
	d.mu.Lock()
	defer d.mu.Unlock()
	c := d.current
	monitors := monitor.New(c.Monitors, c.Receivers, monitor.Options{
		Broker: broker, Log: d.options.Log, RefitInterval: c.RefitInterval, CheckpointInterval: c.CheckpointInterval,
		Lease: c.NATS.Lease, PageURL: pageURL, Recovery: d.options.Recovery,
	})
	d.core.Store(&core{broker, monitors})
	return monitors
}

func (d *Daemon) awaitReady(ctx context.Context) {
	start := time.Now()
	for !d.Snapshot().Ready {
		select {
		case <-time.After(20 * time.Millisecond):
		case <-ctx.Done():
			return
		}
	}
	d.options.Log.Info("ready", "monitors", len(d.config.Monitors), "took", time.Since(start).Round(time.Millisecond))
	close(d.ready)
}

// Reload applies the rules and receivers of the settings that load returns. If
// they can't be used, it keeps the old ones and says why, in the log and the status.
func (d *Daemon) Reload(load func() (*config.Config, error)) {
	d.mu.Lock()
	defer d.mu.Unlock()
	next, err := load()
	var waiting []string
	if err == nil {
		next, waiting, err = d.current.Reload(next)
	}
	if err != nil {
		d.reloadError.Store(new(err.Error()))
		d.options.Log.Error("the settings were not reloaded, so the old rules and receivers stay", "error", err)
		return
	}
	d.current = next
	if c := d.core.Load(); c != nil {
		for i, m := range c.monitors {
			m.Reload(next.Monitors[i].Rules, next.Receivers)
		}
	}
	d.reloadError.Store(new(""))
	for _, warning := range next.Warnings {
		d.options.Log.Warn(warning)
	}
	if len(waiting) > 0 {
		d.options.Log.Warn("some changes wait for a restart", "changes", strings.Join(waiting, ", "))
	}
	d.options.Log.Info("reloaded the rules and receivers")
}
