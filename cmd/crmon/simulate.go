package main

import (
	"github.com/spf13/cobra"

	"crmon/analysis"
	"crmon/internal/cli/demo"
)

func newSimulateCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "simulate",
		Short: "Print simulated events as JSON lines or CSV",
		Long: `Print events at or above Emin, as the configured detector would see them, in EeV.

The same seed and settings give the same events with the same ids, so a daemon counts
them once. Change the seed for new events.`,
		Example: `  crmon simulate -n 5000 --emin 1 > pure.jsonl
  crmon simulate -n 15000 --since 2024-01-01 --until 2025-01-01 --csv > year.csv
  crmon simulate -n 1e5 --model FP --gamma 2.7 --e-cut 50 --w-c 0.12 --seed 7 | crmon publish -
  crmon simulate -n 215030 --emin 2.5 --indices 3.29,2.51,3.05,5.1 --break-energies 5,13,46`,
		Args: cobra.NoArgs,
	}
	addMonitorFlags(cmd)
	flags, n := addSpectrumFlags(cmd), count(10000)
	period := addPeriodFlags(cmd,
		"give the events times, at a steady rate from this `time` on: RFC 3339 or a date, in UTC",
		"and up to this `time`")
	cmd.MarkFlagsRequiredTogether("since", "until")
	var s demo.Simulation
	cmd.Flags().VarP(&n, "events", "n", "how many events to print")
	cmd.Flags().Uint64Var(&s.Seed, "seed", 1, "`seed` of the random numbers")
	cmd.Flags().BoolVar(&s.CSV, "csv", false, "print CSV in place of JSON lines")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		_, m, err := loadMonitor(cmd)
		if err != nil {
			return err
		}
		s.Settings, s.Events = m.Analysis, int64(n)
		s.Period, err = period.parse()
		if err != nil {
			return err
		}
		s.Spectrum, err = flags.spectrum(m.Analysis.Emin, analysis.P)
		if err != nil {
			return err
		}
		return s.Write(cmd.Context(), cmd.OutOrStdout())
	}
	return cmd
}
