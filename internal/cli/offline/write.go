package offline

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"time"

	"crmon/analysis"
	"crmon/internal/cli/output"
	"crmon/internal/present/report"
)

// Output says how an analysis is printed, and which files are made of it.
type Output struct {
	JSON     bool
	Full     bool   // print every table, and not just one screen
	Timeline bool   // print it; the figures have it in any case
	Flux     string // the file for the flux points, if any
	Figures  output.Figures
	Out, Log io.Writer
}

// Write prints an analysis and saves its files.
func (o Output) Write(source report.Source) error {
	result := source.Result
	if !o.Timeline {
		result.Timeline = nil
	}
	if err := o.print(&result, source.Settings); err != nil {
		return err
	}
	if o.Flux != "" {
		if err := writeFlux(o.Flux, &result); err != nil {
			return fmt.Errorf("--flux: %w", err)
		}
		fmt.Fprintln(o.Log, "Wrote the flux points to", o.Flux)
	}
	if !o.Figures.Wanted() {
		return nil
	}
	made := report.New(source)
	return o.Figures.Write(o.Log, made.WriteHTML, made.Figures())
}

func (o Output) print(result *analysis.Result, s analysis.Settings) error {
	switch {
	case o.JSON:
		result.Time = time.Now().UTC().Truncate(time.Second)
		return output.JSON(o.Out, result)
	case o.Full:
		return report.WriteText(o.Out, result, s)
	}
	return report.WriteScreen(o.Out, result, s)
}

func writeFlux(path string, result *analysis.Result) error {
	if fit := result.SpectrumFit; fit != nil && fit.Norm == nil {
		return errors.New("a flux needs the exposure; give --exposure or --exposure-field")
	}
	var table bytes.Buffer // so that a result with no flux leaves an earlier file alone
	if err := report.WriteFlux(&table, result, report.FluxFormat(path)); err != nil {
		return err
	}
	return os.WriteFile(path, table.Bytes(), 0o666)
}
