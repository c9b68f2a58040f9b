// Package setup helps a site to its settings: it writes a first file from a sample of events, and says what the
// daemon would do with a file.
package setup

import (
	"fmt"
	"io"
	"os"
	"path/filepath"

	"go.yaml.in/yaml/v3"

	"crmon/config"
	"crmon/internal/input/cut"
	"crmon/internal/input/eventfile"
	"crmon/internal/input/propose"
	"crmon/internal/input/simulation"
	"crmon/internal/present"
)

// Init writes a first file of settings.
type Init struct {
	Path     string // or "-", to print them only
	Response string // the file of the detector's simulation, if any
	Where    string // a cut, which the sample has been read with
	Force    bool   // replace a file that exists
	Out, Log io.Writer
}

// Check refuses a wrong cut, or to replace a file, before any events are read.
func (i Init) Check() error {
	if _, err := cut.Compile(cut.Spec{Where: i.Where}, ""); err != nil {
		return fmt.Errorf("--where: %w", err)
	}
	if i.Path == "-" || i.Force {
		return nil
	}
	// An empty file may be the shell's, from "> crmon.yaml".
	if old, err := os.Stat(i.Path); err == nil && old.Size() > 0 {
		return fmt.Errorf("%s exists; give --force to replace it, or another --output", i.Path)
	}
	return nil
}

// response reads the simulation, if there is one. The settings will name it from their own folder.
func (i Init) response() (*propose.Response, error) {
	if i.Response == "" {
		return nil, nil
	}
	response, err := simulation.File{Path: i.Response}.Response()
	if err != nil {
		return nil, fmt.Errorf("--response: %w", err)
	}
	path := i.Response
	if !filepath.IsAbs(path) {
		path, _ = filepath.Abs(path) // the working folder was just read from
		folder, _ := filepath.Abs(filepath.Dir(i.Path))
		if relative, err := filepath.Rel(folder, path); err == nil {
			path = relative
		}
	}
	return &propose.Response{Response: response, Path: path}, nil
}

// Write prints and saves the settings that suit a sample, which may be nil if there is a response.
func (i Init) Write(sample *eventfile.Sample) error {
	response, err := i.response()
	if err != nil {
		return err
	}
	if sample != nil && i.Where != "" {
		counts := sample.Keep(cut.Spec{Where: i.Where})
		fmt.Fprintf(i.Log, "Cut: %s.\n", present.Cut(config.Monitor{Where: i.Where}.Stated(counts)))
	}
	text, err := propose.Settings(sample, response)
	if err != nil {
		return err
	}
	if i.Where != "" {
		quoted, _ := yaml.Marshal(map[string]string{"where": i.Where}) // text never fails
		text += "\n# Only the events that meet this count. The exposure must be theirs too.\n" + string(quoted)
	}
	if _, err := io.WriteString(i.Out, text); err != nil || i.Path == "-" {
		return err
	}
	if err := os.WriteFile(i.Path, []byte(text), 0o666); err != nil {
		return err
	}
	next := "Set the resolution in it"
	if response != nil {
		next = "Look it over"
	}
	fmt.Fprintf(i.Log, "\nWrote %s. %s, then run: crmon run --config %[1]s\n", i.Path, next)
	return nil
}
