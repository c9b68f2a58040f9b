package eventfile

import (
	"bytes"
	"slices"

	"crmon/internal/input/message"
	"crmon/internal/input/value"
)

// rangeMark joins the edges of a histogram's bin, so that they are read as a range in a table would be.
const rangeMark = " to "

// cutRange splits a cell such as 18.5-18.6, 1e3 – 2e3 or (18.5, 18.6] into its edges.
func cutRange(cell []byte) (low, high []byte, ok bool) {
	const longest = 80
	if len(cell) > longest {
		return nil, nil, false
	}
	marks := []string{rangeMark, "–", "—", "--", "-", "..", "…"}
	if inner := bytes.TrimRight(bytes.TrimLeft(cell, "[("), ")]"); len(inner) == len(cell)-2 {
		cell, marks = inner, append(marks, ";", ", ", ",")
	}
	for _, mark := range marks {
		for i := 1; i < len(cell); i++ {
			rest, found := bytes.CutPrefix(cell[i:], []byte(mark))
			if !found {
				continue
			}
			low, high = value.TrimSpace(cell[:i]), value.TrimSpace(rest)
			a, _, isLow := value.ParseLoose(low)
			b, _, isHigh := value.ParseLoose(high)
			if isLow && (isHigh && a.Float() < b.Float() || value.IsNotFinite(high)) {
				return low, high, true
			}
		}
	}
	return nil, nil, false
}

func isRange(cell []byte) bool {
	_, _, ok := cutRange(cell)
	return ok
}

// continuesRange reports whether a word belongs to the cell before it, as in 18.5 - 18.6 and [18.5, 18.6).
func continuesRange(cell, word []byte) bool {
	const marks = "- -- – — to"
	blank := bytes.LastIndexByte(cell, ' ')
	return isNumeric(cell) && value.OneOf(string(word), marks) || blank > 0 && value.OneOf(string(cell[blank+1:]), marks) ||
		len(cell) > 2 && (cell[0] == '[' || cell[0] == '(') && cell[len(cell)-1] == ','
}

var spacedRange = lazily(`\d (?:--?|–|—|to) +-?\d|[\[(][\d.eE+-]+, +-?\d`)

// array is a named array of a file whose arrays may differ in length.
type array struct {
	name string
	rows int64
}

// findHistogram returns the array of edges that is one longer than an array of
// counts, as numpy.histogram gives them, or -1. Events beside them come first.
func findHistogram(arrays []array, o FileOptions) int {
	edges := slices.IndexFunc(arrays, func(edges array) bool {
		c := newColumn(edges.name)
		return (hasWord(c.Name, "edges edge bins binedges boundaries") || c.matches(o.EnergyField) > 0) && slices.ContainsFunc(arrays, func(counts array) bool {
			c := newColumn(counts.name)
			return counts.rows == edges.rows-1 && counts.rows > 1 && (countRank(c) > 0 || c.matches(o.CountField) > 0)
		})
	})
	if edges < 0 || o.CountField == message.NoField || slices.ContainsFunc(arrays, func(a array) bool {
		return a != arrays[edges] && a.rows > 1 && a.rows != arrays[edges].rows-1 && namesEnergy([]string{a.name}, o)
	}) {
		return -1
	}
	return edges
}

// asRanges turns a column of edges, whose first has been read, into one of the bins between them.
func asRanges(c typedColumn, first []byte) typedColumn {
	previous, next := slices.Clone(first), c.next
	c.next = func(dst []byte) ([]byte, error) {
		dst = append(append(dst, previous...), rangeMark...)
		start := len(dst)
		dst, err := next(dst)
		previous = append(previous[:0], dst[min(start, len(dst)):]...)
		return dst, err
	}
	return c
}
