package eventfile

import (
	"slices"
	"strconv"
	"strings"

	"crmon/event"
	"crmon/internal/input/message"
	"crmon/internal/input/value"

	"github.com/cespare/xxhash/v2"
)

// rowIDs makes ids for rows without one, from the file's first rows and the
// row's number and text. They depend on neither the file's name nor its end, so
// a copy, a pipe and a file that has grown all give the same ones. Changing this
// would make users' files count twice.
type rowIDs struct {
	seeds  []seed // after each of the first rows; the last is the file's
	digits int
}

type seed struct {
	hash uint64
	row  int
}

// fileDigits is the number of digits in the first rows that tells files apart.
const fileDigits = 40

// learn takes a file's rows in order. It passes over those that mix tabs and
// spaces, which have no part in the ids that are already stored.
func (x *rowIDs) learn(rows []Row) {
	for i := 0; i < len(rows) && x.digits < fileDigits; i++ {
		if rows[i].mixed {
			continue
		}
		x.seeds = append(x.seeds, seed{x.file().hashOf(rows[i].Text), rows[i].Number})
		for _, c := range rows[i].Text {
			if value.IsDigit(c) {
				x.digits++
			}
		}
	}
}

func (x *rowIDs) file() seed {
	if len(x.seeds) == 0 {
		return seed{}
	}
	return x.seeds[len(x.seeds)-1]
}

func (s seed) hashOf(text []byte) uint64 {
	var digest xxhash.Digest
	digest.ResetWithSeed(s.hash)
	_, _ = digest.Write(text) // it can't fail
	return digest.Sum64()
}

func (s seed) id(row *Row) string {
	var buffer [40]byte
	id := append(strconv.AppendUint(buffer[:0], s.hashOf(row.Text), 36), '-')
	return string(strconv.AppendInt(id, int64(row.Number), 10))
}

// earlier returns the ids that a row had while its file was too short for its seed to be final.
func (x *rowIDs) earlier(row *Row) (ids []string) {
	for i := len(x.seeds) - 2; i >= 0 && x.seeds[i].row >= row.Number; i-- {
		ids = append(ids, x.seeds[i].id(row))
	}
	return ids
}

// identity gives a file's events the ids under which they are published. These
// depend on the file alone. Where the same rows could have had others, when the
// file was shorter or in version 1 of the stored data, those go along as aliases.
type identity struct {
	rowIDs
	notIDs   bool // the id field is none
	counter  bool // the ids may start again in another file, so they get their energy added
	hadRowID bool // rows with an id may have been published without it
	export   bool
}

// formulaMark matches the apostrophe that crmon export puts before what a spreadsheet would run.
var formulaMark = value.Regexp(`(^|[;\t\r\n])'([\s"]*[=+\-@'])`)

func (x *identity) identify(row *Row) message.Outgoing {
	out := message.Outgoing{Event: row.Event, Others: slices.Clone(row.others)}
	if x.export && (strings.Contains(out.ID, "'") || strings.Contains(out.Run, "'")) {
		out.ID = formulaMark().ReplaceAllString(out.ID, "$1$2")
		out.Run = formulaMark().ReplaceAllString(out.Run, "$1$2")
		out.Aliases = []string{row.ID}
	}
	if x.counter && out.ID != "" {
		out.ID = message.WithEnergy(out.Event)
		if len(row.ID) > message.MaxIDWithEnergy {
			out.ID = ""
		}
	}
	switch {
	case out.ID == "" || x.notIDs:
		if out.ID != "" {
			out.Aliases = append(out.Aliases, out.ID)
		}
		out.ID = x.file().id(row)
		out.Aliases = append(out.Aliases, x.earlier(row)...)
		if x.hadRowID && out.Run != "" { // and without its run
			out.Aliases = append(out.Aliases, out.ID)
		}
	case x.hadRowID:
		out.Aliases = slices.Concat(out.Aliases, []string{x.file().id(row)}, x.earlier(row))
	}
	return out
}

// firstNumbered returns a file's first events if their ids number its rows from 0 or 1, and they have no run.
func firstNumbered(rows []Row) (first []event.Event) {
	const enough = 32
	previous := -1
	for _, row := range rows[:min(len(rows), enough)] {
		n, err := strconv.Atoi(row.ID)
		if err != nil || n < max(previous, 0) || previous < 0 && n > 1 || row.Run != "" {
			return nil
		}
		if n > previous {
			previous = n
			first = append(first, row.Event)
		}
	}
	if len(first) < 2 {
		return nil
	}
	return first
}
