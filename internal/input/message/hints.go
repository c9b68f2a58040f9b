package message

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"crmon/event"
	"crmon/internal/input/value"
)

// A marked message may carry two hints on who its events are. crmon publish
// writes them from one file alone, and a monitor applies them to what it knows.
const (
	aliasKey = "was"   // of an event: other ids under which it may have been published, a line each
	firstKey = "first" // of a message from a file that numbers its rows: "id,energy,Unix ns" of the file's first events
)

// Outgoing is an event of a file, with the other ids that it may have had.
type Outgoing struct {
	event.Event
	Aliases []string
	Others  []byte // the row's other columns, as written by AppendOther
}

// AppendMessage is [event.AppendMessage] with hints. first holds the first events
// of a file whose ids number its rows, and is nil for any other.
func AppendMessage(dst []byte, events []Outgoing, first []event.Event) []byte {
	for i, e := range events {
		if i > 0 {
			dst = e.AppendJSON(append(dst, '\n'))
		} else {
			dst = event.AppendMessage(dst, []event.Event{e.Event})
		}
		if i == 0 && first != nil {
			dst = appendMember(dst, firstKey, describeFirst(first))
		}
		if len(e.Others) > 0 {
			dst = append(append(dst[:len(dst)-1], e.Others...), '}')
		}
		if e.Aliases != nil {
			dst = appendMember(dst, aliasKey, strings.Join(e.Aliases, "\n"))
		}
	}
	return dst
}

// IsReserved reports whether a marked message has a meaning of its own for a key.
func IsReserved(key string) bool {
	standard := standardPaths()
	return strings.EqualFold(key, "crmon") ||
		slices.ContainsFunc(standard[:], func(path string) bool { return strings.EqualFold(path, key) })
}

// AppendOther appends a comma and a member of a JSON object, whose key needs no escapes. A number is written
// as JSON writes it, any other value as a string, and one that is missing or very long not at all.
func (c *Converter) AppendOther(dst []byte, key string, cell []byte) []byte {
	d, reason := c.Number(cell)
	if reason != "" && (value.IsMissing(cell) || value.IsNotFinite(cell)) || len(cell) > event.MaxTextLength {
		return dst
	}
	dst = append(append(append(dst, `,"`...), key...), `":`...)
	same, plain := value.ParseDecimal(cell, '.')
	switch {
	case reason == "" && (!plain || same != d) && !math.IsInf(d.Float(), 0): // such as 21,6
		return strconv.AppendFloat(dst, d.Float(), 'g', -1, 64)
	case plain && isJSONNumber(cell), string(cell) == "true", string(cell) == "false":
		return append(dst, cell...)
	}
	quoted, _ := json.Marshal(value.ValidText(cell)) // a string always marshals
	return append(dst, quoted...)
}

// isJSONNumber reports whether a number is spelt as JSON allows, unlike 007, +1, .5, 5. and 1D3.
func isJSONNumber(b []byte) bool {
	b = bytes.TrimPrefix(b, []byte("-"))
	point := bytes.IndexByte(b, '.')
	return value.IsDigit(b[0]) && (b[0] != '0' || len(b) == 1 || !value.IsDigit(b[1])) &&
		(point < 0 || point+1 < len(b) && value.IsDigit(b[point+1])) && !bytes.ContainsAny(b, "dD")
}

func describeFirst(first []event.Event) string {
	const withTimes = 4 // one equal time is proof enough
	var text []byte
	for i, e := range first {
		text = strconv.AppendFloat(append(append(text, e.ID...), ','), e.Energy, 'g', -1, 64)
		if i < withTimes && !e.Time.IsZero() {
			text = strconv.AppendInt(append(text, ','), e.Time.UnixNano(), 10)
		}
		text = append(text, ' ')
	}
	return string(text)
}

// appendMember adds to the object that ends dst.
func appendMember(dst []byte, key, member string) []byte {
	quoted, _ := json.Marshal(member) // a string always marshals
	return fmt.Appendf(dst[:len(dst)-1], ",%q:%s}", key, quoted)
}

// WithEnergy returns the id of an event whose number alone does not tell it from others.
func WithEnergy(e event.Event) string {
	return e.ID + "@" + strconv.FormatFloat(e.Energy, 'g', -1, 64)
}

// MaxIDWithEnergy is the longest id that WithEnergy keeps within event.MaxTextLength.
const MaxIDWithEnergy = event.MaxTextLength - 32

type hints struct {
	aliases   []aliasHint
	first     []byte
	revisions bool
}

type aliasHint struct {
	index int // in the batch's events
	ids   []byte
}

func (h *hints) note(index int, record *Cells) {
	if ids := record[aliasCell]; len(ids) > 0 {
		h.aliases = append(h.aliases, aliasHint{index, ids})
	}
	if h.first == nil {
		h.first = record[firstCell]
	}
}

// Finder returns the event that a monitor has stored under a key.
type Finder func(subject, run, id string) (event.Event, bool)

// Reconcile applies the message's hints. An event that is known under an alias
// takes that id, so that it counts as a duplicate. The events of a second file
// that numbers its rows get their energies added to their ids, so that they count.
func (b *Batch) Reconcile(subject string, find Finder) {
	if b.hints.first != nil && !b.hints.revisions && isAnotherFile(b.hints.first, subject, find) {
		for i := range b.Events {
			if e := &b.Events[i]; e.Run == "" && len(e.ID) <= MaxIDWithEnergy {
				e.ID = WithEnergy(*e)
			}
		}
	}
	for _, hint := range b.hints.aliases {
		e := &b.Events[hint.index]
		for alias := range strings.SplitSeq(string(hint.ids), "\n") {
			known, found := find(subject, e.Run, alias)
			if !found && e.Run != "" { // an earlier reading of the file may have missed its runs
				known, found = find(subject, "", alias)
			}
			if found && known.Energy == e.Energy {
				e.ID, e.Run = known.ID, known.Run
				break
			}
		}
	}
}

// Rounded energies agree by chance in up to maxChance of the events. A new
// reconstruction moves ln E by up to maxShift, and scatters it by less than
// maxScatter of what unrelated events would.
const (
	maxChance  = 0.25
	maxShift   = 0.35
	maxScatter = 0.5
)

// isAnotherFile reports whether the first ids of a file are known as other
// events, and not as the same ones, which may be newly reconstructed.
func isAnotherFile(first []byte, subject string, find Finder) bool {
	var sent, known, shift spread // of ln E
	same := 0.0
	for word := range bytes.FieldsSeq(first) {
		id, rest, _ := bytes.Cut(word, []byte(","))
		text, nanos, _ := bytes.Cut(rest, []byte(","))
		energy, _ := strconv.ParseFloat(string(text), 64)
		stored, found := find(subject, "", string(id))
		if !found || !(energy > 0) {
			continue
		}
		if string(nanos) == strconv.FormatInt(stored.Time.UnixNano(), 10) {
			return false
		}
		if energy == stored.Energy {
			same++
		}
		sent.add(math.Log(energy))
		known.add(math.Log(stored.Energy))
		shift.add(math.Log(energy / stored.Energy))
	}
	const rounding = 1e-9
	related := math.Abs(shift.sum/shift.n) < maxShift &&
		shift.variance() <= maxScatter*maxScatter*(sent.variance()+known.variance())+rounding
	return shift.n > 0 && same <= maxChance*shift.n && !related
}

type spread struct{ n, sum, squares float64 }

func (m *spread) add(x float64) { m.n, m.sum, m.squares = m.n+1, m.sum+x, m.squares+x*x }

func (m spread) variance() float64 { return m.squares/m.n - m.sum*m.sum/(m.n*m.n) }
