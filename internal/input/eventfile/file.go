package eventfile

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"

	"crmon/internal/base/progress"
	"crmon/internal/input/cut"
	"crmon/internal/input/format"
	"crmon/internal/input/guess"
	"crmon/internal/input/value"
)

// File is an open file of events, or standard input.
type File struct {
	Name string
	Selection
	Thinner Thinner // nil keeps every event that ReadAll reads
	reader  io.Reader
	owned   *os.File
	// section is the content of a regular file as it was when opened; nil for a pipe.
	section *io.SectionReader
	opened  os.FileInfo

	publishing bool
	growing    *bool
	order      value.DateOrder // of its dates, if only rows after the first ones settle it
}

// Open opens path, or stdin for "-".
func Open(path string, stdin io.Reader) (*File, error) {
	f := &File{Name: "standard input", reader: stdin}
	if path != "-" {
		file, err := os.Open(path)
		if err != nil {
			return nil, err
		}
		f.Name, f.reader, f.owned = path, file, file
	}
	if file, ok := f.reader.(*os.File); ok {
		f.opened, _ = file.Stat()
		if f.opened != nil && f.opened.IsDir() {
			f.Close()
			return nil, fmt.Errorf("%s is a folder; give the files in it", f.Name)
		}
		f.section = format.SectionOf(file, f.opened)
	}
	return f, nil
}

// Close closes the file, but not standard input.
func (f *File) Close() {
	if f.owned != nil {
		f.owned.Close()
	}
}

// content returns the file from its start, which a pipe allows only once.
func (f *File) content() io.Reader {
	if f.section == nil {
		return f.reader
	}
	return io.NewSectionReader(f.section, 0, f.section.Size())
}

// pass reads the file through. visit gets each batch of rows.
func (f *File) pass(ctx context.Context, o FileOptions, bar *progress.Bar,
	visit func([]Row, *findings) error) (*findings, error) {
	defer bar.Close()
	o.file, o.order = f, f.order
	reader, err := NewReader(ctx, f.content(), o)
	_, ambiguous := errors.AsType[*guess.AmbiguousDateError](err)
	mayLookAhead := f.section != nil && f.order == 0 && !o.findOrder
	if ambiguous && mayLookAhead && f.findOrder(ctx, o) {
		return f.pass(ctx, o, bar, visit)
	}
	if recipe, ok := errors.AsType[format.RecipeError](err); ok {
		err = f.fillIn(recipe)
	}
	if onEnergy, ok := errors.AsType[*guess.EnergyCutError](err); ok {
		err = cut.EnergyError(onEnergy.Name)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", f.Name, err)
	}
	defer reader.Close()
	for events := int64(0); ; {
		rows, err := reader.Read()
		if err == io.EOF { //nolint:errorlint // a wrapped EOF is damage
			return &reader.found, nil
		}
		if err == nil {
			err = visit(rows, &reader.found)
		}
		if err != nil {
			return &reader.found, fmt.Errorf("%s: %w", f.Name, err)
		}
		events += int64(len(rows))
		if f.section != nil {
			bar.Update(min(reader.records.BytesRead(), f.section.Size()), f.section.Size())
		} else {
			bar.Update(events, 0)
		}
	}
}

var errOrderFound = errors.New("the order of the dates is found")

// findOrder reads on until a date such as 13/12/2026 shows whether the day comes first.
func (f *File) findOrder(ctx context.Context, o FileOptions) bool {
	o.findOrder = true
	_, err := f.pass(ctx, o, progress.New(io.Discard, ""), func(_ []Row, found *findings) error {
		if !guess.IsOneOrder(found.order) {
			return nil
		}
		f.order = found.order
		return errOrderFound
	})
	return errors.Is(err, errOrderFound)
}

// fillIn gives the recipes this file's name, unless it is packed, and the command at hand.
func (f *File) fillIn(recipe format.RecipeError) error {
	if f.publishing {
		recipe.Command = "publish"
	}
	start := make([]byte, 16)
	if f.owned != nil && f.section != nil {
		if n, _ := f.section.ReadAt(start, 0); format.IsRefused(start[:n]) {
			recipe.File = f.Name
		}
	}
	return recipe
}
