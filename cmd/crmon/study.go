package main

import (
	"errors"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"crmon/alerts"
	"crmon/analysis"
	"crmon/config"
	"crmon/internal/base/progress"
	"crmon/internal/cli/output"
	"crmon/internal/cli/study"
)

// maxSets keeps a study's outcomes within memory.
const maxSets = 10_000_000

func newStudyCommand() *cobra.Command {
	cmd := newGroupCommand("study", "Monte Carlo studies: power, bias and false alarms",
		newPowerCommand(), newBiasCommand(), newNullCommand())
	cmd.Long = `Simulate sets of events and run crmon's analysis on each. A study uses all cores, and its
answer depends only on the settings and the seed.`
	return cmd
}

// newRunner returns a runner that shows its progress until done is called.
func newRunner(cmd *cobra.Command, label string, seed uint64) (runner *study.Runner, done func()) {
	bar := progress.New(cmd.ErrOrStderr(), label)
	return &study.Runner{Seed: seed, Progress: bar.Update}, bar.Close
}

func checkSets(flag string, sets, least count) error {
	if sets < least || sets > maxSets {
		return fmt.Errorf("--%s: %d is outside %d to %d", flag, sets, least, maxSets)
	}
	return nil
}

// studyRun is what the studies share: their flags, and what those select.
type studyRun struct {
	*study.Runner
	config   *config.Config
	monitor  config.Monitor
	spectrum *spectrumFlags
	sets     count
}

type studyResult interface{ WriteText(io.Writer) error }

// defineStudy gives cmd the shared flags, and makes it print what run returns.
func defineStudy(cmd *cobra.Command, sets count, run func(*studyRun) (studyResult, error)) {
	addMonitorFlags(cmd)
	s := &studyRun{spectrum: addSpectrumFlags(cmd), sets: sets}
	cmd.Flags().Var(&s.sets, "sets", "simulated sets of each size")
	seed := cmd.Flags().Uint64("seed", 1, "`seed` of the random numbers")
	asJSON := cmd.Flags().Bool("json", false, "print JSON")
	cmd.Args = cobra.NoArgs
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		c, m, err := loadMonitor(cmd)
		if err != nil {
			return err
		}
		runner, done := newRunner(cmd, "study "+cmd.Name(), *seed)
		s.Runner, s.config, s.monitor = runner, c, m
		result, err := run(s)
		done()
		if err != nil {
			return err
		}
		if *asJSON {
			return output.JSON(cmd.OutOrStdout(), result)
		}
		return result.WriteText(cmd.OutOrStdout())
	}
}

func newPowerCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "power",
		Short: "How significance grows with the number of events",
		Long: `Give the mean and spread of TP and LR against the number of events.

With no spectrum, it runs the twelve settings of Hague et al. for DP and for FP, on an ideal
detector unless --config or --resolution gives one. With a spectrum, it also finds the events
(and with --rate the days) that 3 and 5 sigma take.`,
		Example: `  crmon study power --report power.html
  crmon study power --config crmon.yaml --model FP --gamma 2.7 --e-cut 50 --rate 40/day`,
	}
	var (
		events  sizes
		rate    dailyRate
		power   *study.Power
		figures output.Figures
	)
	cmd.Flags().VarP(&events, "events", "n",
		"sizes of the sets, such as 1000,3000,1e4 (default: chosen to span 3 to 5 sigma)")
	cmd.Flags().Var(&rate, "rate", "events at or above Emin, such as 40/day or 5/s")
	addFigureFlags(cmd, &figures)
	defineStudy(cmd, 200, func(s *studyRun) (_ studyResult, err error) {
		if err := errors.Join(checkSets("sets", s.sets, 2), figures.Check()); err != nil {
			return nil, err
		}
		settings := s.monitor.Analysis
		if s.spectrum.given() || events != nil || rate > 0 {
			sp, err := s.spectrum.spectrum(settings.Emin, analysis.DP)
			if err != nil {
				return nil, err
			}
			power, err = s.Power(cmd.Context(), sp, settings, events, int(s.sets), float64(rate))
			return power, err
		}
		if !s.monitor.EminSet {
			settings.Emin = 1
		}
		if s.config.File == "" && !cmd.Flags().Changed("resolution") && settings.Detector.Response == nil {
			settings.Detector = analysis.Detector{}
		}
		power, err = s.PaperPower(cmd.Context(), settings, int(s.sets))
		return power, err
	})
	cmd.PostRunE = func(cmd *cobra.Command, _ []string) error {
		return figures.Write(cmd.ErrOrStderr(), power.WriteHTML, power.Figures())
	}
	return cmd
}

func newBiasCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "bias",
		Short: "Bias, spread and interval coverage of the fitted parameters",
		Long: `Fit sets from a known spectrum un-binned and binned, each through the detector (folded) and
as if it were ideal (unfolded), and compare the estimates with the truth.`,
		Example: `  crmon study bias --emin 1 --resolution 0 -n 5000
  crmon study bias --config crmon.yaml --model FP --gamma 2.69 --e-cut 78.6 --w-c 0.14`,
	}
	events := count(5000)
	var binWidth float64
	cmd.Flags().VarP(&events, "events", "n", "events in each set")
	method := cmd.Flags().String("errors", "profile", "`method` for the un-binned intervals: profile or conditional")
	addBinWidthFlag(cmd, &binWidth)
	defineStudy(cmd, 1000, func(s *studyRun) (studyResult, error) {
		settings := s.monitor.Analysis
		settings.Errors = analysis.ErrorMethod(*method)
		if settings.Errors != analysis.ProfileErrors && settings.Errors != analysis.ConditionalErrors {
			return nil, fmt.Errorf("--errors: %q is not profile or conditional", *method)
		}
		if events < 3 {
			return nil, errors.New("--events: a set needs at least 3 events")
		}
		sp, err := s.spectrum.spectrum(settings.Emin, analysis.P)
		if err := errors.Join(err, checkSets("sets", s.sets, 2), checkBinWidth(binWidth)); err != nil {
			return nil, err
		}
		return s.Bias(cmd.Context(), sp, settings, int64(events), int(s.sets), binWidth)
	})
	return cmd
}

func newNullCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "null",
		Short: "How often statistics and rules see suppression where there is none",
		Long: `Simulate a pure power law through the configured detector.

Single sets give how often each statistic passes each level at one look. Whole streams, watched
by the configured rules as they grow, give each rule's chance of ever firing and, with --rate,
its false alarms a year. Another --model shows how the rules behave on any steady spectrum.

--efficiency-error makes the simulated detector differ from the described one. --far-tail
measures false alarms at 4 and 5 sigma by importance sampling, and runs no streams unless asked.`,
		Example: `  crmon study null --config crmon.yaml --rate 40/day
  crmon study null -n 300,3000,30000 --sets 5000 --streams 0
  crmon study null --far-tail --sets 2500
  crmon study null -n 1e6,1e9 --efficiency-error 0.02 --efficiency-shape step
  crmon study null --sets 0 --streams 2000 --stream-events 1e5 --rules suppression-evidence`,
	}
	f := addNullFlags(cmd)
	defineStudy(cmd, 1000, func(s *studyRun) (studyResult, error) {
		if err := f.check(s.sets); err != nil {
			return nil, err
		}
		sp, err := s.spectrum.spectrum(s.monitor.Analysis.Emin, analysis.P)
		if err := errors.Join(err, checkSets("sets", s.sets, 0), checkSets("streams", f.streams, 0)); err != nil {
			return nil, err
		}
		if f.farTail && !cmd.Flags().Changed("streams") {
			f.streams = 0
		}
		o, err := f.options(s)
		if err != nil {
			return nil, err
		}
		return s.Null(cmd.Context(), sp, s.monitor.Analysis, o)
	})
	return cmd
}

type nullFlags struct {
	events                                sizes
	streams, length, lookEvery, runLength count
	rate                                  dailyRate
	growth                                float64
	farTail                               bool
	efficiency, shape                     string
	statistics, rules                     []string
}

func addNullFlags(cmd *cobra.Command) *nullFlags {
	f := &nullFlags{events: sizes{3000}, streams: 20, length: 100_000, lookEvery: 100, runLength: 10_000}
	set := cmd.Flags()
	set.VarP(&f.events, "events", "n", "sizes of the sets")
	set.StringSliceVar(&f.statistics, "statistics", nil,
		fmt.Sprintf("`statistics` to count in the sets, of %s (default: all but the breaks)", study.NullStatistics()))
	set.BoolVar(&f.farTail, "far-tail", false, "measure false alarms at 4 and 5 sigma, by importance sampling")
	set.StringVar(&f.efficiency, "efficiency-error", "",
		"an `error` in the efficiency that the analysis doesn't know of: "+
			"a size such as 0.02, or EeV:factor points such as 10:0.97,20:1")
	set.StringVar(&f.shape, "efficiency-shape", "turn-on",
		fmt.Sprintf("`shape` of an error that is given by its size, of %s", study.ErrorShapes()))
	set.Var(&f.streams, "streams", "streams to run through the rules")
	set.Var(&f.length, "stream-events", "events in each stream")
	set.Var(&f.lookEvery, "look-every", "the fewest events between looks at a stream")
	set.Float64Var(&f.growth, "look-growth", 0.02, "the least `share` by which the window \"all\" grows between looks")
	set.Var(&f.runLength, "run-events", "events in a run, for windows by run")
	set.Var(&f.rate, "rate", "events at or above Emin, such as 40/day or 5/s")
	set.StringSliceVar(&f.rules, "rules", nil, "`names` of the rules to run (default: every rule on the spectrum)")
	return f
}

func (f *nullFlags) check(sets count) error {
	if sets == 1 || f.length < 3 || f.lookEvery < 1 || f.runLength < 1 || !(f.growth >= 0 && f.growth <= 10) {
		return errors.New("--sets must be 0 or at least 2, --stream-events at least 3, " +
			"--look-every and --run-events at least 1, and --look-growth from 0 to 10")
	}
	return nil
}

func (f *nullFlags) options(s *studyRun) (o study.NullOptions, err error) {
	o = study.NullOptions{Sizes: f.events, Sets: int(s.sets), FarTail: f.farTail}
	o.Streams = study.StreamOptions{
		Count: int(f.streams), Events: int64(f.length), LookEvery: int64(f.lookEvery), LookGrowth: f.growth,
		EventsPerDay: float64(f.rate), RunEvents: int64(f.runLength),
		RefitInterval: s.config.RefitInterval, Windows: s.monitor.Windows,
	}
	o.EfficiencyError, err = study.ParseEfficiencyError(f.efficiency, f.shape, s.monitor.Analysis.Emin)
	if err != nil {
		return o, fmt.Errorf("--efficiency-error: %w", err)
	}
	if len(f.statistics) > 0 {
		nameOf := func(s analysis.Statistic) string { return string(s) }
		o.Statistics, err = choose("statistics", f.statistics, study.NullStatistics(), nameOf)
		if err != nil {
			return o, err
		}
	}
	o.Streams.Rules, err = choose("rules", f.rules, s.monitor.Rules, func(r alerts.Rule) string { return r.Name })
	return o, err
}
