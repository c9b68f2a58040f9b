package decode

import (
	"bytes"
	"encoding/json"
	"fmt"
	"strconv"
	"strings"

	"crmon/event"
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
}

// AppendMessage is [event.AppendMessage] with hints. first holds the first events
// of a file whose ids number its rows, and is nil for any other.
func AppendMessage(dst []byte, events []Outgoing, first []event.Event) []byte {
	for i, e := range events {
		if i > 0 {
			dst = e.AppendJSON(append(dst, '\n'))
		} else if dst = event.AppendMessage(dst, []event.Event{e.Event}); first != nil {
			var words []string
			for _, e := range first {
				words = append(words, fmt.Sprintf("%s,%g,%d", e.ID, e.Energy, unixNanos(e)))
			}
			dst = appendMember(dst, firstKey, strings.Join(words, " "))
		}
		if e.Aliases != nil {
			dst = appendMember(dst, aliasKey, strings.Join(e.Aliases, "\n"))
		}
	}
	return dst
}

// appendMember adds to the object that ends dst.
func appendMember(dst []byte, key, value string) []byte {
	quoted, _ := json.Marshal(value) // a string always marshals
	return fmt.Appendf(dst[:len(dst)-1], ",%q:%s}", key, quoted)
}

// unixNanos returns 0 for an unknown time.
func unixNanos(e event.Event) int64 {
	if e.Time.IsZero() {
		return 0
	}
	return e.Time.UnixNano()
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

// isAnotherFile reports whether the first ids of a file are known as other events. An
// event with the same time is the same one, newly reconstructed. Rounded energies
// may agree by chance, so up to a quarter of them may.
func isAnotherFile(first []byte, subject string, find Finder) bool {
	var known, same int
	for word := range bytes.FieldsSeq(first) {
		id, rest, _ := bytes.Cut(word, []byte(","))
		energy, nanos, _ := bytes.Cut(rest, []byte(","))
		stored, found := find(subject, "", string(id))
		if !found {
			continue
		}
		known++
		if value, _ := strconv.ParseFloat(string(energy), 64); value == stored.Energy || string(nanos) == strconv.FormatInt(stored.Time.UnixNano(), 10) {
			same++
		}
	}
	return known > 0 && 4*same <= known
}
