package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"net"
	"os"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
	"golang.org/x/sync/errgroup"

	"crmon/config"
	"crmon/internal/cli/demo"
	"crmon/internal/server/daemon"
)

const maxDemoRate = 1e6

type demoOptions struct {
	feedOnly bool
	sky      string
	rate     float64
	seed     uint64
}

func newDemoCommand() *cobra.Command {
	var o demoOptions
	cmd := &cobra.Command{
		Use:   "demo",
		Short: "Run the monitor on a simulated detector",
		Long: `Run the monitor, and a simulated detector that publishes a suppressed spectrum
to it over NATS. The significance climbs, and an alert fires within 30 seconds.
With --sky auger it is today's spectrum through Auger's detector, and the ankle, the
suppression and the instep appear one by one within about two minutes.

The data folder is a temporary one (inside --data-dir, if that is given) and is
removed at the end. Configured receivers get the demo's alerts. With --nats-url,
the simulated events stay in that server and its monitors count them.`,
		Example: `  crmon demo
  crmon demo --sky auger
  crmon demo --emin 4 --rate 50
  crmon demo --feed-only --nats-url nats://127.0.0.1:4222`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return o.run(cmd) },
	}
	flags := cmd.Flags()
	config.AddDaemonFlags(flags)
	flags.BoolVar(&o.feedOnly, "feed-only", false, "run only the simulated detector, for a crmon that is already running")
	flags.StringVar(&o.sky, "sky", demo.Skies[0].Name, "the `spectrum` to simulate: toy, with one break, or auger, which brings its own detector and Emin")
	flags.Float64Var(&o.rate, "rate", 0, "`events` a second (default 150, or 2000 for --sky auger)")
	flags.Uint64Var(&o.seed, "seed", 0, "`seed` of the simulation (default: a random one)")
	return cmd
}

func (o demoOptions) run(cmd *cobra.Command) error {
	flags := cmd.Flags()
	sky, err := demo.SkyNamed(o.sky)
	if err != nil {
		return fmt.Errorf("--sky: %w", err)
	}
	if flags.Changed("rate") {
		sky.Rate = o.rate
	}
	load := func() (*config.Config, error) {
		c, err := config.Load(flags)
		if err == nil {
			sky.Adopt(c)
		}
		return c, err
	}
	c, err := load()
	switch {
	case err != nil:
		return err
	case !(sky.Rate > 0 && sky.Rate <= maxDemoRate):
		return fmt.Errorf("--rate: %g is not above 0 and at most %g", sky.Rate, maxDemoRate)
	case sky.HasDetector() && (flags.Changed("emin") || flags.Changed("resolution")):
		return fmt.Errorf("--sky %s has its own Emin and resolution, so leave out --emin and --resolution", sky.Name)
	case c.NATS.URL != "" && !flags.Changed("nats-url") && !o.feedOnly:
		return errors.New("the settings name a NATS server, whose monitors would count the simulated events for good; " +
			`give --nats-url "" for a server of the demo's own, or that server's URL if you mean it`)
	case !flags.Changed("seed"):
		o.seed = rand.Uint64()
	}
	if o.feedOnly {
		return demo.Run(cmd.Context(), cmd.OutOrStdout(), c.Monitors, sky, c.NATS, o.seed)
	}

	parent := ""
	if flags.Changed("data-dir") {
		parent = c.DataDir
		if err := os.MkdirAll(parent, 0o700); err != nil {
			return fmt.Errorf("--data-dir: %w", err)
		}
	}
	dir, err := os.MkdirTemp(parent, "crmon-demo-")
	if err != nil {
		return fmt.Errorf("making the demo's data folder: %w", err)
	}
	defer os.RemoveAll(dir)
	suitDemo(c, flags)
	c.DataDir = dir

	d := daemon.New(c, daemon.Options{Version: buildVersion(), Log: newLogger(cmd.ErrOrStderr(), c.Log)})
	ctx, stop := context.WithCancel(cmd.Context())
	defer stop()
	tasks, ctx := errgroup.WithContext(ctx)
	onHangup := func() { d.Reload(load) }
	if c.File == "" {
		onHangup = stop // with nothing to reload, it means that the terminal has closed
	}
	tasks.Go(func() error { return runDaemon(ctx, d, onHangup) })
	tasks.Go(func() error {
		select {
		case <-d.Ready():
		case <-ctx.Done():
			return nil
		}
		out := cmd.OutOrStdout()
		fmt.Fprintf(out, "Status page  %[1]s/\nMetrics      %[1]s/metrics\nNATS         %s\nPress Ctrl-C to stop.\n\n", d.PageURL(), d.NATS().Address())
		tasks.Go(func() error { demo.Narrate(ctx, out, d.Snapshot); return nil })
		return demo.Run(ctx, out, c.Monitors, sky, d.NATS(), o.seed)
	})
	return tasks.Wait()
}

// suitDemo changes the settings that are still at their defaults.
func suitDemo(c *config.Config, flags *pflag.FlagSet) {
	defaults, _ := config.Parse("") // the defaults are valid
	if c.RefitInterval == defaults.RefitInterval && !flags.Changed("refit-interval") {
		c.RefitInterval = time.Second
	}
	if c.Log == defaults.Log && !flags.Changed("log-level") && c.NATS.URL == "" {
		c.Log.Level = slog.LevelError // the narration says the rest
	}
	if c.NATS.Listen == defaults.NATS.Listen && !flags.Changed("nats-listen") {
		c.NATS.Listen = orFreePort(c.NATS.Listen)
	}
	if c.HTTP.Listen == defaults.HTTP.Listen && !flags.Changed("http-listen") {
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
