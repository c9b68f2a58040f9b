package main

import (
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"crmon/internal/present/plots"
)

// figureFlags say where a command's figures go.
type figureFlags struct{ report, dir, format string }

func addFigureFlags(cmd *cobra.Command) *figureFlags {
	f := &figureFlags{}
	cmd.Flags().StringVar(&f.report, "report", "", "write a self-contained HTML report to this `file`")
	cmd.Flags().StringVar(&f.dir, "plots", "", "save each plot in this `folder`")
	cmd.Flags().StringVar(&f.format, "plot-format", plots.SVG, "`format` of the saved plots: svg or pdf")
	return f
}

func (f *figureFlags) wanted() bool { return f.report != "" || f.dir != "" }

// check finds what would fail only after the work is done.
func (f *figureFlags) check() error {
	if _, err := os.Stat(filepath.Dir(f.report)); err != nil {
		return fmt.Errorf("--report: %w", err)
	}
	return plots.CheckFormat(f.format)
}

func (f *figureFlags) write(cmd *cobra.Command, html func(io.Writer) error, figures []plots.Figure) error {
	if f.report != "" {
		if err := writeFile(f.report, html); err != nil {
			return fmt.Errorf("--report: %w", err)
		}
		cmd.PrintErrln("Wrote the report to", f.report)
	}
	if f.dir != "" {
		paths, err := plots.Save(f.dir, f.format, figures...)
		if err != nil {
			return fmt.Errorf("--plots: %w", err)
		}
		cmd.PrintErrf("Wrote %d plots to %s\n", len(paths), f.dir)
	}
	return nil
}
