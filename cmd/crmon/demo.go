package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"math/rand/v2"
	"net"
	"os"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
	"golang.org/x/sync/errgroup"

	"crmon/analysis"
	"crmon/config"
	"crmon/internal/daemon"
	"crmon/internal/demo"
	"crmon/internal/human"
	"crmon/stream"
)

const maxDemoRate = 1e6

type demoOptions struct {
	feedOnly bool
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

The data folder is a temporary one (inside --data-dir, if that is given) and is
removed at the end. Configured receivers get the demo's alerts. With --nats-url,
the simulated events stay in that server and its monitors count them.`,
		Example: `  crmon demo
  crmon demo --emin 4 --rate 50
  crmon demo --feed-only --nats-url nats://127.0.0.1:4222`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return o.run(cmd) },
	}
	flags := cmd.Flags()
	config.AddDaemonFlags(flags)
	flags.BoolVar(&o.feedOnly, "feed-only", false, "run only the simulated detector, for a crmon that is already running")
	flags.Float64Var(&o.rate, "rate", 150, "`events` a second")
	flags.Uint64Var(&o.seed, "seed", 0, "`seed` of the simulation (default: a random one)")
	return cmd
}

func (o demoOptions) run(cmd *cobra.Command) error {
	flags := cmd.Flags()
	c, err := config.Load(flags)
	switch {
	case err != nil:
		return err
	case !(o.rate > 0 && o.rate <= maxDemoRate):
		return fmt.Errorf("--rate: %g is not above 0 and at most %g", o.rate, maxDemoRate)
	case c.NATS.URL != "" && !flags.Changed("nats-url") && !o.feedOnly:
		return errors.New("the settings name a NATS server, whose monitors would count the simulated events for good; " +
			`give --nats-url "" for a server of the demo's own, or that server's URL if you mean it`)
	case !flags.Changed("seed"):
		o.seed = rand.Uint64()
	}
	if o.feedOnly {
		return o.feed(cmd.Context(), cmd.OutOrStdout(), c, c.NATS)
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
	onHangup := func() { d.Reload(func() (*config.Config, error) { return config.Load(flags) }) }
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
		tasks.Go(func() error { narrate(ctx, out, d); return nil })
		return o.feed(ctx, out, c, d.NATS())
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

// feed runs one detector for each subject, until ctx ends.
func (o demoOptions) feed(ctx context.Context, out io.Writer, c *config.Config, nats stream.Options) error {
	detectors := map[string]*demo.Detector{}
	for i, m := range c.Monitors {
		d, err := demo.NewDetector(m, o.seed+uint64(i))
		if err != nil {
			return fmt.Errorf("simulating monitor %s: %w", m.Name, err)
		}
		if detectors[d.Subject] == nil {
			detectors[d.Subject] = d
			fmt.Fprintf(out, "Simulating %g events a second on %s: index %g, steepening to %g at %.4g EeV.\n",
				o.rate, d.Subject, d.Spectrum.Gamma, d.Spectrum.Delta, d.Spectrum.ECut)
		}
	}
	feeds, ctx := errgroup.WithContext(ctx)
	for _, d := range detectors {
		feeds.Go(func() error { return d.Feed(ctx, nats, o.rate) })
	}
	return feeds.Wait()
}

// narrate prints the first monitor's significances, ever less often, and every alert.
func narrate(ctx context.Context, out io.Writer, d *daemon.Daemon) {
	ticker := time.NewTicker(250 * time.Millisecond)
	defer ticker.Stop()
	told := map[string]bool{}
	for shown := int64(0); ; {
		select {
		case <-ticker.C:
		case <-ctx.Done():
			return
		}
		s := d.Snapshot()
		if r := s.Monitors[0].Windows[0].Result; r != nil && r.N > shown+shown/20 {
			shown = r.N
			fmt.Fprintf(out, "%9s events   TP %s   LR %s   evidence %s\n", human.Count(r.N),
				demoSigma(r, analysis.StatTP), demoSigma(r, analysis.StatLR), demoSigma(r, analysis.StatAnytime))
		}
		for _, a := range s.Firing() {
			if !told[a.ID] {
				told[a.ID] = true
				fmt.Fprintf(out, "ALERT %s is firing (%s): %s\n", a.Rule, a.Severity, a.Summary)
			}
		}
	}
}

func demoSigma(r *analysis.Result, s analysis.Statistic) string {
	if sigma, known := r.Sigma(s); known {
		return fmt.Sprintf("%5.1f sigma", sigma)
	}
	return "    unknown"
}
