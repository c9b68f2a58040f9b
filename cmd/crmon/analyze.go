package main

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"crmon/analysis"
	"crmon/config"
	"crmon/internal/cli/offline"
	"crmon/internal/input/eventfile"
	"crmon/internal/input/value"
	"crmon/internal/present/human"
	"crmon/internal/present/report"
)

type analyzeFlags struct {
	scan, contours, binned, joint bool
	models                        []string
	errors, above, bands          string
	minTail                       int
	ksSets                        count
	seed                          uint64
	binWidth                      float64
	period                        *periodFlags
	input                         *inputFlags
	output                        offline.Output
}

// singleFlags are those that only a single data set can have.
var singleFlags = []string{"scan-emin", "ks-sets", "contours", "binned"}

func newAnalyzeCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "analyze FILE",
		Short: "Fit a file of events or counts, and test it for suppression and breaks",
		Long: `Run the daemon's analysis on a file of events or of counts in bins (- is standard input):
the fits through the detector, the significance of suppression, the spectrum's breaks
and its flux. It prints one screen, with what was found and the number to quote.

Choose Emin before looking at the data. The detector is the configured one: by default a
resolution of 15%. Too few events give the status "unknown", which is not an error.`,
		Example: `  crmon analyze events.csv --emin 32 --resolution 0.08
  crmon analyze events.csv --config crmon.yaml --timeline --report report.html
  crmon analyze events.csv --config crmon.yaml --since 2018-01-01 --json
  crmon analyze counts.csv --config crmon.yaml --exposure 60400 --flux flux.ecsv
  crmon analyze events.csv --where 'stations >= 5' --bands dec=-90,-42.5,-17.3,24.8
  crmon analyze --joint dense.csv sparse.csv --config two-arrays.yaml
  crmon analyze values.txt --resolution 0 --models P --scan-emin`,
		Args: cobra.MinimumNArgs(1),
	}
	addMonitorFlags(cmd, "where")
	f, set := analyzeFlags{input: addInputFlags(cmd)}, cmd.Flags()
	addFigureFlags(cmd, &f.output.Figures)
	set.BoolVar(&f.output.JSON, "json", false, "print the result as JSON")
	set.BoolVar(&f.output.Full, "full", false, "print every table, and not just one screen")
	f.period = addPeriodFlags(cmd,
		"take only events from this `time` on: RFC 3339 or a date, in UTC", "take only events before this `time`")
	set.StringVar(&f.above, "above", "", "leave out events over this `energy`, and end the models there")
	set.BoolVar(&f.output.Timeline, "timeline", false, "add the significances against date, and the first date at 5σ")
	set.BoolVar(&f.joint, "joint", false,
		"fit several files with one spectrum; the monitor in the same place in --config describes each")
	set.StringVar(&f.output.Flux, "flux", "",
		"write the flux points to this `file`, as ECSV if its name ends in .ecsv and otherwise as CSV")
	set.StringSliceVar(&f.models, "models", nil,
		fmt.Sprintf("`models` to fit, of %v; P is always fitted (default: all)", analysis.Models()))
	set.StringVar(&f.errors, "errors", "",
		"`method` for the parameters' errors: profile (the default), conditional (the others held fixed) or none")
	set.BoolVar(&f.scan, "scan-emin", false,
		"analyse at the Emin where P's KS distance is least; --emin is then the lowest to try")
	set.IntVar(&f.minTail, "min-tail", analysis.DefaultMinTail, "the fewest `events` that --scan-emin keeps")
	set.Var(&f.ksSets, "ks-sets", "simulate this many sets for each model's KS p-value")
	set.Uint64Var(&f.seed, "seed", 1, "`seed` for --ks-sets")
	set.BoolVar(&f.contours, "contours", false, "add the two-parameter 68% contours to the JSON")
	set.BoolVar(&f.binned, "binned", false, "add binned χ² fits, for comparison")
	addBinWidthFlag(cmd, &f.binWidth)
	set.StringVar(&f.bands, "bands", "", "compare the bands of a field between `edges` such as "+
		"dec=-90,-42.5,-17.3,24.8")
	for _, single := range append([]string{"monitor", "bands"}, singleFlags...) {
		cmd.MarkFlagsMutuallyExclusive("joint", single)
	}
	cmd.RunE = f.run
	return cmd
}

func (f *analyzeFlags) run(cmd *cobra.Command, paths []string) error {
	plan, err := f.plan(cmd, paths)
	if err != nil {
		return err
	}
	o, err := f.options(cmd, plan.Monitors[0])
	if err != nil {
		return err
	}
	for i := range plan.Monitors {
		if err := f.apply(&plan.Monitors[i].Analysis); err != nil {
			return err
		}
	}
	if plan.Joint == "" {
		f.input.thinned = offline.NewThinned(plan.Monitors[0], o)
	}
	files, err := plan.Read(func(path string, monitors ...config.Monitor) (*eventfile.Sample, error) {
		return f.input.read(cmd, path, f.output.Figures.Report != "" || plan.Joint != "", monitors...)
	})
	if err != nil {
		return err
	}
	var source report.Source
	if plan.Joint != "" {
		o.Name = plan.Joint
		source, err = offline.AnalyzeJoint(files, o)
	} else {
		files[0].Thinned = f.input.thinned
		source, err = offline.Analyze(files[0], o)
	}
	if err != nil {
		return err
	}
	f.output.Out, f.output.Log = cmd.OutOrStdout(), cmd.ErrOrStderr()
	return f.output.Write(source)
}

// plan returns the monitor that describes each file.
func (f *analyzeFlags) plan(cmd *cobra.Command, paths []string) (offline.Plan, error) {
	c, err := loadForOneRun(cmd)
	if err != nil {
		return offline.Plan{}, err
	}
	if f.joint {
		return offline.JointPlan(c, paths)
	}
	m, err := chosenMonitor(cmd, c)
	if err != nil {
		return offline.Plan{}, err
	}
	if cmd.Flags().Changed("bands") {
		c, err = c.AddBands(m, f.bands)
		if err != nil {
			return offline.Plan{}, fmt.Errorf("--bands: %w", err)
		}
		m = c.Monitors[0]
	}
	if i := slices.IndexFunc(singleFlags, cmd.Flags().Changed); i >= 0 && m.Combine != nil {
		return offline.Plan{}, fmt.Errorf("--%s: it is for a single data set, and %s is a joint fit of %s",
			singleFlags[i], m.Name, human.List(m.Combine))
	}
	return offline.PlanFor(c, m, paths)
}

func (f *analyzeFlags) options(cmd *cobra.Command, m config.Monitor) (o offline.Options, err error) {
	o = offline.Options{
		Timeline: f.output.Timeline, TimelineIfDated: f.output.Figures.Wanted(),
		Contours: f.contours, Log: cmd.ErrOrStderr(),
	}
	o.Period, err = f.period.parse()
	if err != nil {
		return o, err
	}
	if f.above != "" {
		o.Above, err = value.ParseEnergy(f.above)
		if err != nil {
			return o, fmt.Errorf("--above: %w", err)
		}
	}
	if f.binned {
		o.BinWidth = f.binWidth
	}
	if f.ksSets > 0 {
		o.KSTest = func(result *analysis.Result, set analysis.DataSet) (*analysis.KSTest, error) {
			runner, done := newRunner(cmd, "KS sets", f.seed)
			defer done()
			return runner.KSTest(cmd.Context(), result, set.Input.Energies, set.Settings, int(f.ksSets))
		}
	}
	if f.scan {
		o.Scan = &analysis.ScanOptions{MinTail: f.minTail}
		if cmd.Flags().Changed("emin") {
			o.Scan.Floor = m.Analysis.Emin
		}
	}
	if f.minTail < 3 {
		return o, errors.New("--min-tail: a fit needs at least 3 events")
	}
	return o, errors.Join(checkBinWidth(f.binWidth), checkSets("ks-sets", f.ksSets, 0), f.output.Figures.Check())
}

func (f *analyzeFlags) apply(s *analysis.Settings) error {
	if f.models != nil {
		s.Models = nil
	}
	for _, name := range f.models {
		s.Models = append(s.Models, analysis.Model(strings.ToUpper(strings.TrimSpace(name))))
	}
	if slices.Contains(s.Models, analysis.B) {
		return errors.New("--models: B is fitted unless --breaks is none, so leave it out of this list")
	}
	if f.errors != "" {
		s.Errors = analysis.ErrorMethod(f.errors)
	}
	if err := s.Validate(); err != nil {
		return fmt.Errorf("--%w", err)
	}
	return nil
}
