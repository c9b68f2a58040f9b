// Package eventfile reads whole files of events for analysis, and publishes
// them, counting each event once.
package eventfile

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"hash"
	"io"
	"math"
	"os"
	"sync/atomic"

	"gonum.org/v1/gonum/floats"

	"crmon/internal/progress"
)

// File is an open file of events, or standard input.
type File struct {
	Name   string
	reader io.Reader
	owned  *os.File
	// section is the content of a regular file as it was when opened; nil for a pipe.
	section *io.SectionReader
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
		info, err := file.Stat()
		if err == nil && info.IsDir() {
			f.Close()
			return nil, fmt.Errorf("%s is a folder; give the files in it", f.Name)
		}
		if at, failed := file.Seek(0, io.SeekCurrent); err == nil && failed == nil && info.Mode().IsRegular() && info.Size() > at {
			f.section = io.NewSectionReader(file, at, info.Size()-at)
		}
	}
	return f, nil
}

// Close closes the file, but not standard input.
func (f *File) Close() {
	if f.owned != nil {
		f.owned.Close()
	}
}

// byteCount is written to by the goroutine that reads ahead.
type byteCount struct{ atomic.Int64 }

func (c *byteCount) Write(b []byte) (int, error) {
	c.Add(int64(len(b)))
	return len(b), nil
}

// pass reads the file from its start, which a pipe allows only once. visit gets
// each batch of rows. The file's bytes are also written to raw.
func (f *File) pass(ctx context.Context, o FileOptions, bar *progress.Bar, raw io.Writer, visit func([]Row, *Reader) error) (Report, error) {
	defer bar.Close()
	content := f.reader
	if f.section != nil {
		content = io.NewSectionReader(f.section, 0, f.section.Size())
	}
	var read byteCount
	reader, err := NewReader(ctx, io.TeeReader(content, io.MultiWriter(&read, raw)), o)
	if err != nil {
		return Report{}, fmt.Errorf("%s: %w", f.Name, err)
	}
	defer reader.Close()
	for events := int64(0); ; {
		rows, err := reader.Read()
		if errors.Is(err, io.EOF) {
			return reader.Report(), nil
		}
		if err == nil {
			err = visit(rows, reader)
		}
		if err != nil {
			return reader.Report(), fmt.Errorf("%s: %w", f.Name, err)
		}
		if events += int64(len(rows)); f.section != nil {
			bar.Update(read.Load(), f.section.Size())
		} else {
			bar.Update(events, 0)
		}
	}
}

// Sample is the events of a file, each once.
type Sample struct {
	Energies []float64 // EeV
	Zeniths  []float64 // degrees, NaN where unknown; nil unless asked for
	SHA256   string    // of the file's bytes; empty unless asked for
	Summary
}

// ReadAll reads the energies, and the zeniths if o.NeedZenith. It shows its progress on status.
func (f *File) ReadAll(ctx context.Context, o FileOptions, checksum bool, status io.Writer) (*Sample, error) {
	o.EnergyOnly = true
	var digest hash.Hash
	s := &Sample{}
	var repeated []int // only the whole file shows whether a guessed id is one
	seen, report, err := findRepeats(f.section != nil, func(seen *repeats) (Report, error) {
		s.Energies, s.Zeniths, repeated = s.Energies[:0], s.Zeniths[:0], nil
		raw := io.Discard
		if checksum {
			digest = sha256.New()
			raw = digest
		}
		return f.pass(ctx, o, progress.New(status, "Reading "+f.Name), raw, func(rows []Row, r *Reader) error {
			if cap(s.Energies) == 0 {
				s.Energies = make([]float64, 0, f.likelyRows(rows))
			}
			s.Energies = doubled(s.Energies, len(rows))
			checkIDs := seen.conflicts == 0 || !r.Report().GuessedID
			if checkIDs {
				seen.ids.prepare(rows, cap(s.Energies))
			}
			for i := range rows {
				e := &rows[i]
				if checkIDs && e.RawID != nil && seen.isRepeat(e) {
					repeated = append(repeated, len(s.Energies))
				}
				if s.Energies = append(s.Energies, e.Energy); o.NeedZenith {
					s.Zeniths = append(s.Zeniths, e.Zenith)
				}
			}
			return seen.err()
		})
	})
	if err != nil {
		return nil, err
	}
	if seen.areIDs(report) {
		s.Energies, s.Zeniths = without(s.Energies, repeated), without(s.Zeniths, repeated)
	}
	if checksum {
		s.SHA256 = hex.EncodeToString(digest.Sum(nil))
	}
	s.Summary = summarize(f.Name, int64(len(s.Energies)), report, seen)
	s.doubtEnds()
	return s, nil
}

// doubtEnds warns of a count above the events or a sum below them, which nothing else tells from an event.
func (s *Sample) doubtEnds() {
	others := len(s.Energies) - 1
	if others < 10 {
		return
	}
	if s.Energies[0] == float64(others) {
		s.warn("the first energy, %d, is the number of the others; if it is a count, remove its line", others)
	}
	if last := s.Energies[others]; math.Abs(floats.Sum(s.Energies[:others])/last-1) < 1e-4 {
		s.warn("the last energy, %g EeV, is the sum of the others; if it is a total, remove its line", last)
	}
}

// likelyRows judges the number of rows from the first ones, so that their energies need not be moved.
func (f *File) likelyRows(first []Row) int {
	if f.section == nil {
		return 0
	}
	length := 0
	for _, row := range first {
		length += len(row.Text) + 1
	}
	return int(min(1.1*float64(f.section.Size())*float64(len(first))/float64(length), 1<<24))
}

// without removes the values at the rising indices, in place.
func without(values []float64, indices []int) []float64 {
	if len(indices) == 0 {
		return values
	}
	kept := values[:0]
	for i, value := range values {
		if len(indices) > 0 && indices[0] == i {
			indices = indices[1:]
		} else {
			kept = append(kept, value)
		}
	}
	return kept
}
