package format

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"crmon/event"
	"crmon/internal/input/guess"
	"crmon/internal/input/message"
	"crmon/internal/input/value"
)

// maxJSONColumns bounds the bytes of an object of arrays, which can't be streamed.
const maxJSONColumns = 1 << 30

// jsonColumns reads objects that hold a column under each key: as arrays, as
// pandas' objects from index to value, or as its "columns" and "data".
type jsonColumns struct {
	source *source
	length int      // of the current object, which begins the source's text
	names  []string // of the columns, from the first object
	lists  []jsonList
	byRow  bool   // the one list holds rows
	edges  string // the list that holds a histogram's edges, if one does
	first  []byte // of those
	left   int    // rows in the current object
	cells  [][]byte
}

// jsonList is the place of an array, or of an object that serves as one.
type jsonList struct {
	name string
	at   int // the bracket or comma before its next value
	rows int
	text []byte
	keys bool
}

func (l *jsonList) next() (raw []byte) {
	_, raw, l.at = message.NextMember(l.text, l.at, l.keys)
	return raw
}

// findLists returns the lists within the object at b[i], as far as b goes, and the notes beside them.
func findLists(b []byte, i int, prefix string, depth int) (lists []jsonList, notes []string) {
	for len(lists) <= maxColumns && len(notes) <= maxColumns && depth < event.MaxDepth {
		key, raw, next := message.NextMember(b, i, true)
		if raw == nil {
			break
		}
		name, isObject := prefix+string(key), raw[0] == '{'
		if raw[0] != '[' && !isObject {
			notes = append(notes, noteOf(name, message.ScalarText(raw)))
		} else if index, first, _ := message.NextMember(raw, 0, isObject); !isObject ||
			len(index) > 0 && value.IsDigit(index[0]) && first[0] != '{' {
			list := jsonList{name: name, text: raw, keys: isObject}
			for counting := list; counting.next() != nil; {
				list.rows++
			}
			lists = append(lists, list)
		} else {
			inner, innerNotes := findLists(raw, 0, name+".", depth+1)
			lists = append(lists, inner...)
			notes = append(notes, innerNotes...)
		}
		i = next
	}
	return lists, notes
}

// noteOf writes a member such as "energy_unit": "PeV" as a sentence above a table would have it.
func noteOf(path string, raw []byte) string {
	text := value.Excerpt(raw, 200)
	if _, isUnit := value.ParseUnit(text); isUnit {
		text = "in " + text
	}
	return strings.ReplaceAll(path[strings.LastIndexByte(path, '.')+1:], "_", " ") + ": " + text
}

// load moves to the next object and returns its lists, or io.EOF.
func (j *jsonColumns) load() (lists []jsonList, notes []string, err error) {
	s := j.source
	s.skip(j.length)
	s.fillUntil(func() bool { s.skip(value.SkipSpace(s.text, 0)); return len(s.text) > 0 })
	for j.length = 0; len(s.text) > 0; s.grow() {
		end, short := message.SkipValue(s.text, 0)
		switch {
		case end >= 0 && s.text[0] == '{':
			j.length = end
			lists, notes = findLists(s.text[:end], 0, "", 0)
			return lists, notes, nil
		case s.failure() != nil:
			return nil, nil, s.err
		case !short || s.ended():
			return nil, nil, fmt.Errorf("the object of arrays from line %d is broken or cut short", s.line)
		case len(s.text) > maxJSONColumns:
			return nil, nil, fmt.Errorf("an object of arrays is larger than the limit of %d GiB; "+
				"write an object for each event", maxJSONColumns>>30)
		}
	}
	return nil, nil, s.err
}

func (r *Reader) startJSONColumns(o Options) error {
	j := &jsonColumns{source: r.source}
	lists, notes, err := j.load()
	if err != nil {
		return err
	}
	table := &typedTable{
		format:  "JSON with an array for each field",
		advance: j.advance,
		mayWait: func() bool { return j.left == 0 && o.Live },
	}
	table.Notes = notes
	labels := j.choose(lists, o, r.Warn)
	if err := j.use(lists); err != nil {
		return err
	}
	j.cells = make([][]byte, len(labels))
	for i, label := range labels {
		table.columns = append(table.columns, typedColumn{label: label, next: func(dst []byte) ([]byte, error) {
			if j.cells[i] == nil {
				return dst, nil
			}
			return append(dst, message.ScalarText(j.cells[i])...), nil
		}})
		if j.first != nil && label == j.edges {
			table.columns[i] = asRanges(table.columns[i], j.first)
		}
	}
	r.JSONColumns = true
	return r.startTyped(table, o)
}

// choose settles which lists make the table, and returns the labels of its columns.
func (j *jsonColumns) choose(lists []jsonList, o Options, warn func(string, ...any)) (labels []string) {
	named := func(name string) int { return slices.IndexFunc(lists, func(l jsonList) bool { return l.name == name }) }
	if named("columns") >= 0 && named("data") >= 0 {
		header := lists[named("columns")]
		for range header.rows {
			labels = append(labels, string(message.ScalarText(header.next())))
		}
		j.byRow, j.names = true, []string{"data"}
		return labels
	}
	if edges := findHistogram(arraysOf(lists), o); edges >= 0 {
		for i, l := range lists {
			if i == edges || l.rows == lists[edges].rows-1 {
				j.names = append(j.names, l.name)
			}
		}
		j.edges = lists[edges].name
		return j.names
	}
	if len(lists) == 0 {
		return nil
	}
	given := func(l jsonList) int { return guess.NewColumn(l.name).Matches(o.EnergyField) }
	merit := func(l jsonList) int { return meritOf("", []string{l.name}, int64(l.rows), o) }
	best := slices.MaxFunc(lists, func(a, b jsonList) int {
		return cmp.Or(given(a)-given(b), merit(a)-merit(b), a.rows-b.rows)
	})
	for _, l := range lists {
		if l.rows == best.rows {
			j.names = append(j.names, l.name)
		} else if value.OneOf(strings.ToLower(l.name), "id time zenith run weight") {
			warn("the array %q is left out, as it has %d values and %q has %d", l.name, l.rows, best.name, best.rows)
		}
	}
	return j.names
}

func arraysOf(lists []jsonList) (arrays []array) {
	for _, l := range lists {
		arrays = append(arrays, array{l.name, int64(l.rows)})
	}
	return arrays
}

// use picks the table's columns from an object's lists.
func (j *jsonColumns) use(lists []jsonList) error {
	j.lists = j.lists[:0]
	for _, name := range j.names {
		i := slices.IndexFunc(lists, func(l jsonList) bool { return l.name == name })
		if i >= 0 && name == j.edges && j.first == nil && lists[i].rows > 0 {
			j.first = message.ScalarText(lists[i].next())
			lists[i].rows--
		}
		if i < 0 || len(j.lists) > 0 && lists[i].rows != j.left {
			return fmt.Errorf("line %d: the array %q is missing, or of another length than the others",
				j.source.line, name)
		}
		j.lists = append(j.lists, lists[i])
		j.left = lists[i].rows
	}
	if len(j.lists) == 0 {
		return errors.New("the object holds no array")
	}
	return nil
}

func (j *jsonColumns) advance() error {
	for j.left == 0 {
		lists, _, err := j.load()
		if err == nil {
			err = j.use(lists)
		}
		if err != nil {
			return err
		}
	}
	j.left--
	var row jsonList
	if j.byRow {
		row.text = j.lists[0].next()
	}
	for i := range j.cells {
		if j.byRow {
			j.cells[i] = row.next()
		} else {
			j.cells[i] = j.lists[i].next()
		}
	}
	return nil
}
