package main

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"crmon/accumulate"
	"crmon/analysis"
	"crmon/config"
	"crmon/internal/human"
	"crmon/internal/report"
)

type analyzeFlags struct {
	json, scan, contours, binned bool
	models                       []string
	errors                       string
	minTail                      int
	ksSets                       count
	seed                         uint64
	binWidth                     float64
	figures                      *figureFlags
}

func newAnalyzeCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "analyze FILE",
		Short: "Fit a file of events and test it for flux suppression",
		Long: `Run the daemon's analysis on a file (- is standard input): the P, DP and FP fits through
the detector, and the TP, LR and anytime significances.

Choose Emin before looking at the data. The detector is the configured one: by default a
resolution of 15%. Too few events give the status "unknown", which is not an error.`,
		Example: `  crmon analyze events.csv --emin 32 --resolution 0.08
  crmon analyze events.csv --config crmon.yaml --json
  crmon analyze events.csv --config crmon.yaml --ks-sets 1000 --report report.html
  crmon analyze values.txt --resolution 0 --models P --scan-emin`,
		Args: cobra.ExactArgs(1),
	}
	addMonitorFlags(cmd)
	in, f, set := addInputFlags(cmd), analyzeFlags{figures: addFigureFlags(cmd)}, cmd.Flags()
	set.BoolVar(&f.json, "json", false, "print the result as JSON")
	set.StringSliceVar(&f.models, "models", nil, "`models` to fit, of P, DP and FP; P is always fitted (default: all)")
	set.StringVar(&f.errors, "errors", "", "`method` for the parameters' errors: profile (the default), conditional (the others held fixed) or none")
	set.BoolVar(&f.scan, "scan-emin", false, "analyse at the Emin where P's KS distance is least; --emin is then the lowest to try")
	set.IntVar(&f.minTail, "min-tail", analysis.DefaultMinTail, "the fewest `events` that --scan-emin keeps")
	set.Var(&f.ksSets, "ks-sets", "simulate this many sets for each model's KS p-value")
	set.Uint64Var(&f.seed, "seed", 1, "`seed` for --ks-sets")
	set.BoolVar(&f.contours, "contours", false, "add the two-parameter 68% contours to the JSON")
	set.BoolVar(&f.binned, "binned", false, "add binned χ² fits, for comparison")
	addBinWidthFlag(cmd, &f.binWidth)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		_, m, err := loadMonitor(cmd)
		if err != nil {
			return err
		}
		if err := f.apply(&m.Analysis); err != nil {
			return err
		}
		file, err := in.readAll(cmd, args[0], readRequest{Config: m.Input, Zenith: m.Zenith != accumulate.ZenithRange{}, Checksum: f.figures.report != ""})
		if err != nil {
			return err
		}
		source := report.Source{Name: args[0], SHA256: file.SHA256, Version: buildVersion(), Settings: m.Analysis}
		source.Input.Energies, source.Facts = cutZenith(cmd, m.Zenith, file.Energies, file.Zeniths)
		source.Facts = slices.Insert(source.Facts, 0, report.Fact{Name: "Read as", Value: file.Format + "; " + strings.Join(file.Taken, "; ")})
		if err := f.analyze(cmd, &source); err != nil {
			return err
		}
		source.Result.Warnings = append(source.Result.Warnings, file.Warnings...)
		return f.write(cmd, m, source)
	}
	return cmd
}

func addBinWidthFlag(cmd *cobra.Command, width *float64) {
	cmd.Flags().Float64Var(width, "bin-width", 0.1, "`width` in lg E of a binned fit's bins")
}

func checkBinWidth(width float64) error {
	if !(width >= 0.002 && width <= 2) {
		return fmt.Errorf("--bin-width: %g is outside 0.002 to 2", width)
	}
	return nil
}

func (f *analyzeFlags) apply(s *analysis.Settings) error {
	if f.models != nil {
		s.Models = nil
	}
	for _, name := range f.models {
		s.Models = append(s.Models, analysis.Model(strings.ToUpper(strings.TrimSpace(name))))
	}
	if f.errors != "" {
		s.Errors = analysis.ErrorMethod(f.errors)
	}
	if err := s.Validate(); err != nil {
		return fmt.Errorf("--%w", err)
	}
	if f.minTail < 3 {
		return errors.New("--min-tail: a fit needs at least 3 events")
	}
	return errors.Join(checkBinWidth(f.binWidth), checkSets("ks-sets", f.ksSets, 0), f.figures.check())
}

// cutZenith returns the energies within the zenith range, and a record of the cut.
func cutZenith(cmd *cobra.Command, within accumulate.ZenithRange, energies, zeniths []float64) ([]float64, []report.Fact) {
	if within == (accumulate.ZenithRange{}) {
		return energies, nil
	}
	kept := make([]float64, 0, len(energies))
	for i, zenith := range zeniths {
		if within.Contains(zenith) {
			kept = append(kept, energies[i])
		}
	}
	limits := fmt.Sprintf("%g° and above", within.Min)
	if within.Max > 0 {
		limits = fmt.Sprintf("%g° to %g°", within.Min, within.Max)
	}
	record := fmt.Sprintf("%s keeps %s of %s events", limits, human.Count(int64(len(kept))), human.Count(int64(len(energies))))
	cmd.PrintErrln("The zenith range", record)
	return kept, []report.Fact{{Name: "Zenith range", Value: record}}
}

// analyze fills in the source's summary and result.
func (f *analyzeFlags) analyze(cmd *cobra.Command, source *report.Source) error {
	in, s, result := &source.Input, &source.Settings, &source.Result
	in.Summary = accumulate.Summarize(s.Emin, in.Energies)
	var scan *analysis.Scan
	if f.scan {
		options := analysis.ScanOptions{MinTail: f.minTail}
		if cmd.Flags().Changed("emin") {
			options.Floor = s.Emin
		}
		var err error
		if scan, err = analysis.ScanEmin(*in, *s, options); err != nil {
			*result = analysis.Analyze(analysis.Input{}, *s)
			result.N, result.Reason = in.Summary.CountFrom(0), "the scan of Emin failed: "+err.Error()
			return nil
		}
		s.Emin = scan.BestEmin
		in.Summary = accumulate.Summarize(s.Emin, in.Energies)
	}
	*result = analysis.Analyze(*in, *s)
	if result.Scan = scan; scan != nil {
		result.Warnings = slices.Insert(result.Warnings, 0, "Emin was chosen from these data, so the significances are a diagnostic and not for publication")
	}
	if f.contours {
		analysis.AddContours(result, *in, *s)
	}
	if f.binned {
		analysis.AddBinnedFits(result, *in, *s, f.binWidth)
	}
	if f.ksSets == 0 || result.Status != analysis.StatusOK {
		return nil
	}
	runner, done := newRunner(cmd, "KS sets", f.seed)
	defer done()
	return runner.AddKSTest(cmd.Context(), result, in.Energies, *s, int(f.ksSets))
}

func (f *analyzeFlags) write(cmd *cobra.Command, m config.Monitor, source report.Source) error {
	result := &source.Result
	result.Monitor, result.Window = m.Name, m.Windows[0].Name
	var err error
	if f.json {
		result.Time = time.Now().UTC().Truncate(time.Second)
		err = writeJSON(cmd.OutOrStdout(), result)
	} else {
		err = report.WriteText(cmd.OutOrStdout(), result, source.Settings)
	}
	if err != nil || !f.figures.wanted() {
		return err
	}
	made := report.New(source)
	return f.figures.write(cmd, made.WriteHTML, made.Figures())
}
