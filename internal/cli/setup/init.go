// Package setup helps a site to its settings: it writes a first file from a sample of events, and says what the
// daemon would do with a file.
package setup

import (
	"fmt"
	"io"
	"os"

	"crmon/internal/input/eventfile"
	"crmon/internal/input/propose"
)

// Init writes a first file of settings.
type Init struct {
	Path     string // or "-", to print them only
	Force    bool   // replace a file that exists
	Out, Log io.Writer
}

// Check refuses to replace a file, before any events are read.
func (i Init) Check() error {
	if i.Path == "-" || i.Force {
		return nil
	}
	// An empty file may be the shell's, from "> crmon.yaml".
	if old, err := os.Stat(i.Path); err == nil && old.Size() > 0 {
		return fmt.Errorf("%s exists; give --force to replace it, or another --output", i.Path)
	}
	return nil
}

// Write prints and saves the settings that suit a sample.
func (i Init) Write(sample *eventfile.Sample) error {
	text, err := propose.Settings(sample)
	if err != nil {
		return err
	}
	if _, err := io.WriteString(i.Out, text); err != nil || i.Path == "-" {
		return err
	}
	if err := os.WriteFile(i.Path, []byte(text), 0o666); err != nil {
		return err
	}
	fmt.Fprintf(i.Log, "\nWrote %s. Set the resolution in it, then run: crmon run --config %[1]s\n", i.Path)
	return nil
}
