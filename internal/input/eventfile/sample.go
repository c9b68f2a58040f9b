package eventfile

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"time"

	"crmon/accumulate"
	"crmon/event"
	"crmon/internal/base/progress"
	"crmon/internal/input/cut"
	"crmon/internal/input/format"
	"crmon/internal/input/guess"

	"gonum.org/v1/gonum/floats"
)

// NoTime stands in Sample.Times for a time that is unknown.
const NoTime = math.MinInt64

// Sample is the events of a file, each once, or else its counts in bins.
type Sample struct {
	Energies  []float64   // EeV
	Zeniths   []float64   // degrees, NaN where unknown; nil unless asked for
	Times     []int64     // Unix nanoseconds, or NoTime; nil with EnergyOnly, or if no event has one
	Exposures []float64   // so far, in km² sr yr, 0 where unknown; nil if no event has one
	Bins      []guess.Bin // of a table of counts, in order of energy; nil for events
	SHA256    string      // of the file's bytes; empty unless asked for
	thinned   int64       // the events that a Thinner has taken out of these
	Summary

	ids, runs texts
	cuts      []cut.Spec
	verdicts  [][]accumulate.Verdict // by cut
}

// ID returns the id of event i. It is empty if there is none, and with EnergyOnly.
func (s *Sample) ID(i int) string { return s.ids.at(i) }

// Event returns all that is known of event i.
func (s *Sample) Event(i int) event.Event {
	e := event.Event{ID: s.ID(i), Energy: s.Energies[i], Zenith: math.NaN(), Run: s.runs.at(i)}
	if s.Zeniths != nil {
		e.Zenith = s.Zeniths[i]
	}
	if s.Times != nil && s.Times[i] != NoTime {
		e.Time = time.Unix(0, s.Times[i]).UTC()
	}
	if s.Exposures != nil {
		e.Exposure = s.Exposures[i]
	}
	return e
}

// texts holds a short text for each event, without a string's header for each. Its blocks are never copied.
type texts struct {
	blocks []*strings.Builder
	spans  []uint64 // 32 bits of block, 16 of start and 16 of length; nil while all are empty
}

const textBlockSize = 1 << 16

// add sets the text of event i of about so many, which follows the others. A repeat of the one before takes no room.
func (t *texts) add(i, of int, text []byte) {
	span := uint64(0)
	if len(text) > 0 {
		if len(t.blocks) == 0 || t.blocks[len(t.blocks)-1].Len()+len(text) > textBlockSize {
			t.blocks = append(t.blocks, new(strings.Builder))
			t.blocks[len(t.blocks)-1].Grow(textBlockSize)
		}
		block := t.blocks[len(t.blocks)-1]
		if start := block.Len() - len(text); start < 0 || block.String()[start:] != string(text) {
			block.Write(text)
		}
		span = uint64(len(t.blocks)-1)<<32 | uint64(block.Len()-len(text))<<16 | uint64(len(text))
	}
	t.spans = appendKnown(t.spans, i, of, span, 0)
}

func (t *texts) at(i int) string {
	if t.spans == nil || t.spans[i] == 0 {
		return ""
	}
	span := t.spans[i]
	return strings.ToValidUTF8(t.blocks[span>>32].String()[uint16(span>>16):][:uint16(span)], "\uFFFD")
}

// appendKnown appends the value of event i of about so many to a column, which stays nil until a value is known.
func appendKnown[T comparable](column []T, i, of int, value, unknown T) []T {
	if column == nil {
		if value == unknown {
			return nil
		}
		column = slices.Grow(slices.Repeat([]T{unknown}, i), of-i)
	}
	return append(doubled(column, 1), value)
}

func (s *Sample) add(row *Row, o FileOptions) {
	i := len(s.Energies)
	s.Energies = append(s.Energies, row.Energy)
	if o.NeedZenith {
		s.Zeniths = append(s.Zeniths, row.Zenith)
	}
	s.Exposures = appendKnown(s.Exposures, i, cap(s.Energies), row.Exposure, 0)
	if o.EnergyOnly {
		return
	}
	nanos := int64(NoTime)
	if !row.Time.IsZero() {
		nanos = row.Time.UnixNano()
	}
	s.Times = appendKnown(s.Times, i, cap(s.Energies), nanos, NoTime)
	s.ids.add(i, cap(s.Energies), row.RawID)
	s.runs.add(i, cap(s.Energies), []byte(row.Run))
}

// ReadAll reads the whole file, and shows its progress on status. It refuses energies that look like logarithms.
func (f *File) ReadAll(ctx context.Context, o FileOptions, checksum bool, status io.Writer) (*Sample, error) {
	o.skipID, o.takeCounts = true, true
	digest := sha256.New()
	if checksum && f.section == nil {
		f.reader = io.TeeReader(f.reader, digest)
	}
	var s *Sample
	var repeated []int // only the whole file shows whether a guessed id is one
	seen, found, err := f.findRepeats(o, func(seen *repeats) (*findings, error) {
		s, repeated = &Sample{cuts: f.Cuts, verdicts: make([][]accumulate.Verdict, len(f.Cuts))}, nil
		likely, thinAt := 0, math.MaxInt
		if f.Thinner != nil && !seen.revisions { // a revision may concern any earlier row
			thinAt = ThinFrom
		}
		return f.pass(ctx, o, progress.New(status, "Reading "+f.Name), func(rows []Row, found *findings) error {
			if cap(s.Energies) == 0 {
				likely = f.likelyRows(rows, found)
				s.Energies = make([]float64, 0, min(likely, min(thinAt, 1<<24)+format.BatchRows))
			}
			if len(s.Energies) >= thinAt {
				repeated = s.thin(f.Thinner, repeated)
				thinAt = max(ThinFrom, 2*len(s.Energies))
			}
			s.Energies = doubled(s.Energies, len(rows))
			for i, verdicts := range found.verdicts {
				s.verdicts[i] = append(s.verdicts[i], verdicts...)
			}
			checkIDs := seen.areIDs(found)
			if checkIDs {
				seen.prepare(rows, max(likely, cap(s.Energies)))
			}
			for i := range rows {
				if row := &rows[i]; checkIDs && row.RawID != nil {
					if left, repeats := seen.check(row, len(s.Energies)); repeats {
						repeated = append(repeated, left)
					}
				}
				s.add(&rows[i], o)
			}
			return cmp.Or(found.Logarithms, seen.err())
		})
	})
	if err != nil {
		return nil, err
	}
	if found.Bins != nil {
		s.Bins, err = found.Bins.Finish()
		if cmp.Or(found.Logarithms, err) != nil {
			return nil, fmt.Errorf("%s: %w", f.Name, cmp.Or(found.Logarithms, err))
		}
	}
	if seen.areIDs(found) {
		s.remove(repeated)
	} else {
		s.ids = texts{}
	}
	if checksum {
		if f.section != nil {
			if _, err := io.Copy(digest, f.content()); err != nil {
				return nil, fmt.Errorf("%s: %w", f.Name, err)
			}
		}
		s.SHA256 = hex.EncodeToString(digest.Sum(nil))
	}
	s.Summary = f.summarize(int64(len(s.Energies))+s.thinned, found, seen)
	for _, bin := range s.Bins {
		s.Events += int64(bin.Count)
		s.bins++
	}
	s.checkEnds()
	return s, nil
}

// remove takes out the events at the indices.
func (s *Sample) remove(indices []int) {
	slices.Sort(indices)
	s.Energies = without(s.Energies, indices)
	s.Zeniths = without(s.Zeniths, indices)
	s.Times = without(s.Times, indices)
	s.Exposures = without(s.Exposures, indices)
	for i := range s.verdicts {
		s.verdicts[i] = without(s.verdicts[i], indices)
	}
	s.ids.spans = without(s.ids.spans, indices)
	s.runs.spans = without(s.runs.spans, indices)
}

// checkEnds warns of a count above the events or a sum below them, which nothing else tells from an event.
func (s *Sample) checkEnds() {
	others := len(s.Energies) - 1
	if others < 10 || s.thinned > 0 {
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
func (f *File) likelyRows(first []Row, found *findings) int {
	if f.section == nil || found.Place != "line" {
		return 0
	}
	length := 0
	for _, row := range first {
		length += len(row.Text) + 1
	}
	return int(min(1.1*float64(f.section.Size())*float64(len(first))/float64(length), 1<<28))
}

// without removes the values at the rising indices, in place.
func without[T any](values []T, indices []int) []T {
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
