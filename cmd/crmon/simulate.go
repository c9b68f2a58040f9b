package main

import (
	"bufio"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"crmon/analysis"
	"crmon/stream/event"
)

// spectrumFlags describe a true spectrum.
type spectrumFlags struct {
	cmd              *cobra.Command
	model, cut       string
	gamma, delta, wc float64
}

func addSpectrumFlags(cmd *cobra.Command) *spectrumFlags {
	f := &spectrumFlags{cmd: cmd}
	cmd.Flags().StringVar(&f.model, "model", "", "`model` of the true spectrum: P, DP or FP (default: P, or the one that the other flags describe)")
	cmd.Flags().Float64Var(&f.gamma, "gamma", 2.75, "spectral `index`")
	cmd.Flags().StringVar(&f.cut, "e-cut", "", "DP's break or FP's half-flux `energy`, in EeV or with a unit (default 10 × Emin)")
	cmd.Flags().Float64Var(&f.delta, "delta", 4.75, "DP's `index` above the break")
	cmd.Flags().Float64Var(&f.wc, "w-c", 0.1, "FP's cut-off `width` in lg E")
	return f
}

func (f *spectrumFlags) given() bool {
	return slices.ContainsFunc([]string{"model", "gamma", "e-cut", "delta", "w-c"}, f.cmd.Flags().Changed)
}

// spectrum returns what the flags describe. If they don't settle the model, it is fallback.
func (f *spectrumFlags) spectrum(emin float64, fallback analysis.Model) (analysis.Spectrum, error) {
	changed := f.cmd.Flags().Changed
	sp := analysis.Spectrum{Model: analysis.Model(strings.ToUpper(f.model)), Gamma: f.gamma}
	switch {
	case changed("model"):
	case changed("w-c"):
		sp.Model = analysis.FP
	case changed("delta"), changed("e-cut"):
		sp.Model = analysis.DP
	default:
		sp.Model = fallback
	}
	var unused []string
	switch sp.Model {
	case analysis.P:
		unused = []string{"e-cut", "delta", "w-c"}
	case analysis.DP:
		sp.ECut, sp.Delta, unused = 10*emin, f.delta, []string{"w-c"}
	case analysis.FP:
		sp.ECut, sp.WC, unused = 10*emin, f.wc, []string{"delta"}
	}
	if i := slices.IndexFunc(unused, changed); i >= 0 {
		return sp, fmt.Errorf("--%s is not a parameter of the model %s", unused[i], sp.Model)
	}
	if changed("e-cut") {
		var err error
		if sp.ECut, err = event.ParseEnergy(f.cut); err != nil {
			return sp, fmt.Errorf("--e-cut: %w", err)
		}
	}
	return sp, sp.Validate()
}

// count is a flag for a whole number, which may be written as 1e6.
type count int64

func (c *count) String() string { return strconv.FormatInt(int64(*c), 10) }
func (c *count) Type() string   { return "number" }

func (c *count) Set(text string) error {
	value, err := strconv.ParseFloat(text, 64)
	if err != nil || value != math.Trunc(value) || value < 0 || value > 1e15 {
		return fmt.Errorf("%q is not a whole number from 0 to 1e15", text)
	}
	*c = count(value)
	return nil
}

func newSimulateCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "simulate",
		Short: "Print simulated events as JSON lines",
		Long: `Print events at or above Emin, as the configured detector would see them, in EeV.

The same seed and settings give the same events with the same ids, so a daemon counts
them once. Change the seed for new events.`,
		Example: `  crmon simulate -n 5000 --emin 1 > pure.jsonl
  crmon simulate -n 1e5 --model FP --gamma 2.7 --e-cut 50 --w-c 0.12 --seed 7 | crmon publish -`,
		Args: cobra.NoArgs,
	}
	addMonitorFlags(cmd)
	flags, n := addSpectrumFlags(cmd), count(10000)
	cmd.Flags().VarP(&n, "events", "n", "how many events to print")
	seed := cmd.Flags().Uint64("seed", 1, "`seed` of the random numbers")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		_, m, err := loadMonitor(cmd)
		if err != nil {
			return err
		}
		sp, err := flags.spectrum(m.Analysis.Emin, analysis.P)
		if err != nil {
			return err
		}
		return simulate(cmd, sp, m.Analysis, int64(n), *seed)
	}
	return cmd
}

func simulate(cmd *cobra.Command, sp analysis.Spectrum, s analysis.Settings, n int64, seed uint64) error {
	sampler, err := analysis.NewSampler(sp, s.Detector, s.Emin)
	if err != nil {
		return err
	}
	// Other settings get other random numbers and ids, so that their events can be mixed.
	recipe, err := json.Marshal([]any{sp, s.Detector, s.Emin, seed})
	if err != nil {
		return err
	}
	key := sha256.Sum256(recipe)
	rng, prefix := rand.New(rand.NewChaCha8(key)), fmt.Sprintf("sim-%x-", key[:5])
	out := bufio.NewWriterSize(cmd.OutOrStdout(), 1<<16)
	for i := int64(1); i <= n && cmd.Context().Err() == nil; i++ {
		e := event.Event{ID: prefix + strconv.FormatInt(i, 10), Energy: sampler.Draw(rng), Zenith: math.NaN()}
		line := e.AppendJSON(out.AvailableBuffer())
		if i == 1 { // a message's mark makes readers ignore a configured unit
			line = event.AppendMessage(nil, []event.Event{e})
		}
		if _, err := out.Write(append(line, '\n')); err != nil {
			return err
		}
	}
	if err := out.Flush(); err != nil {
		return err
	}
	return cmd.Context().Err()
}
