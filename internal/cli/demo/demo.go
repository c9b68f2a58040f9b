// Package demo is a simulated detector. `crmon simulate` prints its events, and `crmon demo` publishes them on NATS
// to a daemon of its own, and narrates what that finds.
package demo

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"os"
	"time"

	"golang.org/x/sync/errgroup"

	"crmon/config"
	"crmon/internal/base/version"
	"crmon/internal/cli/output"
	"crmon/internal/server/daemon"
)

// maxRate is in events a second.
const maxRate = 1e6

// Demo is a daemon in a temporary folder, with a simulated detector that feeds it.
type Demo struct {
	Sky      Sky
	Seed     uint64
	FeedOnly bool // the daemon is someone else's

	Load     func() (*config.Config, error)
	Given    func(flag string) bool // whether a flag was on the command line
	Out, Log io.Writer
}

// Run runs the demo until ctx ends.
func (d Demo) Run(ctx context.Context) error {
	c, err := d.settings()
	if err != nil {
		return err
	}
	if err := d.check(c); err != nil {
		return err
	}
	if d.FeedOnly {
		return d.feed(ctx, c.Monitors, c.NATS)
	}
	dir, err := d.temporaryFolder(c)
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	d.changeDefaults(c)
	c.DataDir = dir
	return d.serve(ctx, c)
}

func (d Demo) settings() (*config.Config, error) {
	c, err := d.Load()
	if err != nil {
		return nil, err
	}
	d.Sky.Adopt(c)
	return c, nil
}

func (d Demo) check(c *config.Config) error {
	switch {
	case !(d.Sky.Rate > 0 && d.Sky.Rate <= maxRate):
		return fmt.Errorf("--rate: %g is not above 0 and at most %g", d.Sky.Rate, maxRate)
	case d.Sky.HasDetector() && (d.Given("emin") || d.Given("resolution") || d.Given("response")):
		return fmt.Errorf("--sky %s has its own Emin and resolution, "+
			"so leave out --emin, --resolution and --response", d.Sky.Name)
	case c.NATS.URL != "" && !d.Given("nats-url") && !d.FeedOnly:
		return errors.New("the settings name a NATS server, whose monitors would count the simulated events " +
			"for good; " +
			`give --nats-url "" for a server of the demo's own, or that server's URL if you mean it`)
	}
	return nil
}

// temporaryFolder is inside --data-dir, if that is given.
func (d Demo) temporaryFolder(c *config.Config) (string, error) {
	parent := ""
	if d.Given("data-dir") {
		parent = c.DataDir
		if err := os.MkdirAll(parent, 0o700); err != nil {
			return "", fmt.Errorf("--data-dir: %w", err)
		}
	}
	dir, err := os.MkdirTemp(parent, "crmon-demo-")
	if err != nil {
		return "", fmt.Errorf("making the demo's data folder: %w", err)
	}
	return dir, nil
}

// changeDefaults suits the settings that nobody has chosen to a demo.
func (d Demo) changeDefaults(c *config.Config) {
	defaults, _ := config.Parse("") // the defaults are valid
	if c.RefitInterval == defaults.RefitInterval && !d.Given("refit-interval") {
		c.RefitInterval = time.Second
	}
	if c.Log == defaults.Log && !d.Given("log-level") && c.NATS.URL == "" {
		c.Log.Level = slog.LevelError // the narration says the rest
	}
	if c.NATS.Listen == defaults.NATS.Listen && !d.Given("nats-listen") {
		c.NATS.Listen = orFreePort(c.NATS.Listen)
	}
	if c.HTTP.Listen == defaults.HTTP.Listen && !d.Given("http-listen") {
		c.HTTP.Listen = orFreePort(c.HTTP.Listen)
	}
}

func orFreePort(address string) string {
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return "127.0.0.1:0"
	}
	_ = listener.Close()
	return address
}

// serve runs the daemon and, once that is ready, the detector and the narration.
func (d Demo) serve(ctx context.Context, c *config.Config) error {
	running := daemon.New(c, daemon.Options{Version: version.String(), Log: output.Logger(d.Log, c.Log)})
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	onHangup := func() { running.Reload(d.settings) }
	if c.File == "" {
		onHangup = stop // with nothing to reload, it means that the terminal has closed
	}
	tasks, ctx := errgroup.WithContext(ctx)
	tasks.Go(func() error { return running.RunAsProcess(ctx, onHangup) })
	tasks.Go(func() error {
		select {
		case <-running.Ready():
		case <-ctx.Done():
			return nil
		}
		fmt.Fprintf(d.Out, "Status page  %[1]s/\nMetrics      %[1]s/metrics\n", running.PageURL())
		fmt.Fprintf(d.Out, "NATS         %s\nPress Ctrl-C to stop.\n\n", running.NATS().Address())
		tasks.Go(func() error {
			narrate(ctx, d.Out, running.Snapshot)
			return nil
		})
		return d.feed(ctx, c.Monitors, running.NATS())
	})
	return tasks.Wait()
}
