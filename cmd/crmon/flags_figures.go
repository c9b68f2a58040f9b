package main

import (
	"github.com/spf13/cobra"

	"crmon/internal/cli/output"
	"crmon/internal/present/plots"
)

func addFigureFlags(cmd *cobra.Command, f *output.Figures) {
	cmd.Flags().StringVar(&f.Report, "report", "", "write a self-contained HTML report to this `file`")
	cmd.Flags().StringVar(&f.Folder, "plots", "", "save each plot in this `folder`")
	cmd.Flags().StringVar(&f.Format, "plot-format", plots.SVG, "`format` of the saved plots: svg or pdf")
}
