package main

import (
	"fmt"
	"math/rand/v2"

	"github.com/spf13/cobra"

	"crmon/config"
	"crmon/internal/cli/demo"
)

func newDemoCommand() *cobra.Command {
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
	}
	flags := cmd.Flags()
	config.AddDaemonFlags(flags)
	d := demo.Demo{Given: flags.Changed, Load: func() (*config.Config, error) { return config.Load(flags) }}
	flags.BoolVar(&d.FeedOnly, "feed-only", false,
		"run only the simulated detector, for a crmon that is already running")
	skyName := flags.String("sky", demo.Skies[0].Name,
		"the `spectrum` to simulate: toy, with one break, or auger, which brings its own detector and Emin")
	rate := flags.Float64("rate", 0, "`events` a second (default 150, or 2000 for --sky auger)")
	flags.Uint64Var(&d.Seed, "seed", 0, "`seed` of the simulation (default: a random one)")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		sky, err := demo.SkyNamed(*skyName)
		if err != nil {
			return fmt.Errorf("--sky: %w", err)
		}
		if flags.Changed("rate") {
			sky.Rate = *rate
		}
		if !flags.Changed("seed") {
			d.Seed = rand.Uint64()
		}
		d.Sky, d.Out, d.Log = sky, cmd.OutOrStdout(), cmd.ErrOrStderr()
		return d.Run(cmd.Context())
	}
	return cmd
}
