package output

import (
	"fmt"
	"io"
	"os"
	"path/filepath"

	"crmon/internal/present/plots"
)

// Figures says where a command's figures go. An empty path asks for none.
type Figures struct {
	Report string // an HTML file
	Folder string // gets a file for each plot
	Format string // of those files
}

// Wanted reports whether any figure is to be written.
func (f Figures) Wanted() bool { return f.Report != "" || f.Folder != "" }

// Check finds what would fail only after the work is done.
func (f Figures) Check() error {
	if _, err := os.Stat(filepath.Dir(f.Report)); err != nil {
		return fmt.Errorf("--report: %w", err)
	}
	return plots.CheckFormat(f.Format)
}

// Write saves the report and the plots, and tells log where they are.
func (f Figures) Write(log io.Writer, html func(io.Writer) error, figures []plots.Figure) error {
	if f.Report != "" {
		if err := File(f.Report, html); err != nil {
			return fmt.Errorf("--report: %w", err)
		}
		fmt.Fprintln(log, "Wrote the report to", f.Report)
	}
	if f.Folder != "" {
		paths, err := plots.Save(f.Folder, f.Format, figures...)
		if err != nil {
			return fmt.Errorf("--plots: %w", err)
		}
		fmt.Fprintf(log, "Wrote %d plots to %s\n", len(paths), f.Folder)
	}
	return nil
}
