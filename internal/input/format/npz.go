package format

import (
	"archive/zip"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"crmon/internal/input/guess"
	"crmon/internal/input/message"
)

// startNPZ reads an archive of arrays: one with named fields, or else those of the energy's length as columns.
func (r *Reader) startNPZ(members []*zip.File, o Options) error {
	if len(members) > maxStreams {
		return fmt.Errorf("the file has %d arrays, and the limit is %d", len(members), maxStreams)
	}
	var arrays []*npyArray
	var parts []part
	var unreadable error
	for _, member := range members {
		a, err := openNPY(strings.TrimSuffix(member.Name, ".npy"),
			int64(min(member.UncompressedSize64, math.MaxInt64)), func() (io.Reader, error) {
				return member.Open()
			})
		if err != nil {
			unreadable = fmt.Errorf("%s: %w", member.Name, err)
			if !errors.Is(err, errPickled) {
				return unreadable
			}
			r.Warn("the array %q is left out, as it holds Python objects", member.Name)
			continue
		}
		labels := []string{a.name}
		for _, f := range a.fields {
			labels = append(labels, f.name)
		}
		arrays = append(arrays, a)
		parts = append(parts, part{a.name, meritOf(a.name, labels, a.rows(), o)})
	}
	if len(arrays) == 0 {
		return unreadable
	}
	var plain []array
	for _, a := range arrays {
		plain = append(plain, array{a.name, a.rows()})
	}
	if i := findHistogram(plain, o); i >= 0 && o.Table == "" && !slices.ContainsFunc(arrays, (*npyArray).hasNames) {
		table, err := histogramOf(arrays, arrays[i])
		if err != nil {
			return err
		}
		return r.startTyped(table, o)
	}
	warnings := r.Warnings
	i, err := r.choosePart("array", parts, o)
	if err != nil {
		return err
	}
	table, err := arrays[i].table()
	if err != nil {
		return fmt.Errorf("%s: %w", arrays[i].name, err)
	}
	table.format = fmt.Sprintf("NumPy array %q", arrays[i].name)
	if table.unnamed && len(table.columns) == 1 {
		r.Warnings = warnings // the other arrays are its columns
		table, err = sideBySide(arrays, arrays[i].rows())
		if err != nil {
			return err
		}
	}
	return r.startTyped(table, o)
}

// sideBySide makes one table of the plain arrays of a length. Single values, such as a unit, become its notes.
func sideBySide(arrays []*npyArray, rows int64) (*typedTable, error) {
	joined := &typedTable{format: "NumPy arrays"}
	var streams []func() error
	arrays = slices.Clone(arrays)
	isLast := func(a *npyArray) int { return guess.RankOf(len(a.fields) > 0 && a.fields[0].last) }
	slices.SortStableFunc(arrays, func(a, b *npyArray) int { return isLast(a) - isLast(b) })
	for _, a := range arrays {
		if len(a.fields) == 0 || a.hasNames() || len(a.shape) > 0 && a.rows() != rows ||
			len(a.shape) > 1 && !slices.Equal(a.shape[1:], []int{1}) {
			continue
		}
		t, err := a.table()
		if err != nil {
			return nil, fmt.Errorf("%s: %w", a.name, err)
		}
		if len(a.shape) > 0 {
			t.columns[0].label = a.name
			*joined.of(a.name) = *t.of("")
			joined.columns = append(joined.columns, t.columns[0])
			streams = append(streams, t.advance)
		} else if t.advance() == nil {
			raw, _ := t.columns[0].next(nil) // it does not fail
			joined.Notes = append(joined.Notes, noteOf(a.name, raw))
		}
	}
	if len(streams) == 0 {
		return nil, errors.New("the file has no array with a row for each event")
	}
	joined.advance = together(streams)
	return joined, nil
}

// histogramOf makes one table of the bins between edges, and the arrays with a value for each.
func histogramOf(arrays []*npyArray, edges *npyArray) (*typedTable, error) {
	table, err := sideBySide(arrays, edges.rows()-1)
	if err != nil {
		return nil, err
	}
	own, err := edges.table()
	if err == nil {
		err = own.advance()
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", edges.name, err)
	}
	own.columns[0].label = edges.name
	first, _ := own.columns[0].next(nil) // it does not fail
	table.columns = append([]typedColumn{asRanges(own.columns[0], first)}, table.columns...)
	table.advance = together([]func() error{own.advance, table.advance})
	return table, nil
}

// array is a named array of a file whose arrays may differ in length.
type array struct {
	name string
	rows int64
}

// findHistogram returns the array of edges that is one longer than an array of
// counts, as numpy.histogram gives them, or -1. Events beside them come first.
func findHistogram(arrays []array, o Options) int {
	edges := slices.IndexFunc(arrays, func(edges array) bool {
		c := guess.NewColumn(edges.name)
		return (guess.HasWord(c.Name, "edges edge bins binedges boundaries") || c.Matches(o.EnergyField) > 0) &&
			slices.ContainsFunc(arrays, func(counts array) bool {
				c := guess.NewColumn(counts.name)
				return counts.rows == edges.rows-1 && counts.rows > 1 &&
					(guess.CountRank(c) > 0 || c.Matches(o.CountField) > 0)
			})
	})
	if edges < 0 || o.CountField == message.NoField || slices.ContainsFunc(arrays, func(a array) bool {
		return a != arrays[edges] && a.rows > 1 && a.rows != arrays[edges].rows-1 &&
			guess.NamesEnergy([]string{a.name}, o.Options)
	}) {
		return -1
	}
	return edges
}

// asRanges turns a column of edges, whose first has been read, into one of the bins between them.
func asRanges(c typedColumn, first []byte) typedColumn {
	previous, next := slices.Clone(first), c.next
	c.next = func(dst []byte) ([]byte, error) {
		dst = append(append(dst, previous...), guess.RangeMark...)
		start := len(dst)
		dst, err := next(dst)
		previous = append(previous[:0], dst[min(start, len(dst)):]...)
		return dst, err
	}
	return c
}
