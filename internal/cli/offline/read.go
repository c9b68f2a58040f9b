package offline

import (
	"context"
	"io"
	"slices"

	"crmon/internal/input/cut"
	"crmon/internal/input/eventfile"
)

// Reader reads whole files of events or counts.
type Reader struct {
	Options  eventfile.FileOptions
	Cuts     []cut.Spec // that the events will be selected by
	Thinned  *Thinned   // if it is set, a long file is thinned into it
	Checksum bool       // also find each file's SHA-256
	Stdin    io.Reader
	Log      io.Writer // is told how each file was read
}

// Read reads a file, or Stdin for "-".
func (r Reader) Read(ctx context.Context, path string) (*eventfile.Sample, error) {
	file, err := eventfile.Open(path, r.Stdin)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	file.Cuts = slices.DeleteFunc(slices.Clone(r.Cuts), func(s cut.Spec) bool { return s == cut.Spec{} })
	if r.Thinned != nil {
		file.Thinner = r.Thinned.thin
	}
	sample, err := file.ReadAll(ctx, r.Options, r.Checksum, r.Log)
	if err != nil {
		return nil, err
	}
	sample.Print(r.Log)
	return sample, nil
}
