package format

import (
	"bytes"
	"slices"

	"crmon/internal/input/guess"
	"crmon/internal/input/message"
	"crmon/internal/input/value"
)

// continuesRange reports whether a word belongs to the cell before it, as in 18.5 - 18.6 and [18.5, 18.6).
func continuesRange(cell, word []byte) bool {
	const marks = "- -- – — to"
	blank := bytes.LastIndexByte(cell, ' ')
	return guess.IsNumeric(cell) && value.OneOf(string(word), marks) ||
		blank > 0 && value.OneOf(string(cell[blank+1:]), marks) ||
		len(cell) > 2 && (cell[0] == '[' || cell[0] == '(') && cell[len(cell)-1] == ','
}

var spacedRange = value.Regexp(`\d (?:--?|–|—|to) +-?\d|[\[(][\d.eE+-]+, +-?\d`)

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
