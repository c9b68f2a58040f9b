package format

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"time"

	"crmon/internal/input/guess"
	"crmon/internal/input/message"
)

// Options says how to find a file's rows, beside what they mean.
type Options struct {
	guess.Options
	Separator string // comma, semicolon, tab, bar or space
	Table     string // the sheet, extension, array or member; by default the one with energies
	Live      bool   // judge the layout from what has come within a second
	// MayGrow reports whether the file is still being written, given how its last row looks. It may be nil.
	MayGrow func(looksCut bool) bool
}

// Validate reports the first wrong option. The error starts with the option's key.
func (o Options) Validate() error {
	if names := slices.Sorted(maps.Values(separatorNames)); o.Separator != "" && !slices.Contains(names, o.Separator) {
		return fmt.Errorf("separator: %q is not one of %s", o.Separator, strings.Join(names, ", "))
	}
	return o.Options.Validate()
}

// Record is one row of a file, before its cells are converted. It is valid until the next Scan.
type Record struct {
	Cells  *message.Cells
	Text   []byte // as it is written
	Number int    // counts the file's records from 1, rejected ones too
	Mixed  bool   // it has spaces for tabs

	reader   *Reader
	position int
}

// Line returns the number of the record's line or row. It may have to count lines.
func (r *Record) Line() int { return r.reader.lineAt(r.position) }

// An Acceptor takes a record, or gives the reason to reject it. An error ends the reading.
type Acceptor func(*Record) (message.Reason, error)

// Findings is what has been found out about a file so far.
type Findings struct {
	guess.Conclusions
	Format      string // such as "comma-separated table, gzip"
	Place       string // "line" or "row"
	Rejected    []Rows // in the order in which the reasons first came up
	JSONColumns bool   // the file is JSON with an array for each field
}

// Reader reads the records of a file in any format.
type Reader struct {
	Findings
	Plan *guess.Plan // nil for a file without rows

	source *source
	// scan hands on a batch of records, or makes progress towards that. It returns io.EOF at the end.
	scan func() error
	// lineAt turns the position that a format gives with a record into a line or a row.
	lineAt func(position int) int

	acceptor Acceptor
	record   Record
	number   int // of the last record
	accepted int // records in this batch
}

// Open reads the start of a file, and works out its format and its plan. ctx ends all reading.
func Open(ctx context.Context, file io.Reader, o Options, accept Acceptor) (*Reader, error) {
	content := newMetered(file)
	r := &Reader{source: &source{ctx: ctx, packed: content.n}, acceptor: accept}
	r.Place, r.lineAt = "line", r.lineInText
	r.record.reader = r
	if err := r.start(content, o); err != nil {
		return nil, err
	}
	packing := slices.Concat([]string{r.Format}, r.source.wrappers, []string{r.source.encoding})
	r.Format = strings.TrimSuffix(strings.Join(packing, ", "), ", ")
	return r, nil
}

// Scan hands up to BatchRows records to the acceptor, and perhaps none. It returns io.EOF at the end.
func (r *Reader) Scan() error {
	r.accepted = 0
	return r.scan()
}

// BytesRead returns how much of the file itself has been read, before any unpacking.
func (r *Reader) BytesRead() int64 { return r.source.packed.Load() }

const (
	sampleSize = 256 << 10
	// BatchRows is the most records that one Scan accepts.
	BatchRows = 512

	maxLineLength = 1 << 20  // bytes in a table's row
	maxRecordSize = 16 << 20 // bytes in one event of a JSON file, which may carry its traces
)

// start reads content, which is the file or lies within the current source.
func (r *Reader) start(content io.Reader, o Options) error {
	s := newSource(r.source.ctx, content, r.source.wrappers, r.source.packed)
	r.source = s
	var timeout <-chan time.Time
	for len(s.text) <= 2*sampleSize && s.more(timeout) {
		if o.Live && timeout == nil && slices.ContainsFunc(firstLines(s.text, false), mayBeRecord) {
			timeout = time.After(time.Second)
		}
	}
	start := s.text[:min(len(s.text), 4096)]
	switch {
	case s.failure() != nil:
		return s.err
	case s.format != nil && s.format.read != nil:
		return s.format.read(r, s.content, o)
	case s.format != nil:
		return s.format.refusal
	case 20*countControls(start) > len(start)+100:
		return errors.New("the file is not text, FITS, Parquet, NumPy or Excel")
	case s.ended() && holdsNoRow(s.text):
		r.Format = "no rows"
		r.scan = func() error { return io.EOF }
		return nil
	case looksLikeJSON(s.text):
		return r.startJSON(o)
	}
	return r.startTable(o)
}

// mayBeRecord reports whether a line is more likely data than a title or a header.
func mayBeRecord(line sampleLine) bool {
	return !line.comment &&
		slices.ContainsFunc(bytes.FieldsFunc(line.text, func(c rune) bool {
			return strings.ContainsRune(" \t,;|:{}[]\"", c)
		}), guess.IsNumeric)
}

func countControls(b []byte) (n int) {
	for _, c := range b {
		if c < '\t' || c > '\r' && c < 0x1a {
			n++
		}
	}
	return n
}

// scanText makes a scan of one that takes the records that are whole in the source's text, and returns the bytes used.
func (r *Reader) scanText(scan func() (int, error)) func() error {
	return func() error {
		used, err := scan()
		switch s := r.source; {
		case err != nil:
			return err
		case used > 0 || r.accepted > 0:
			s.skip(used)
		case s.err != nil:
			return s.err
		default:
			s.grow()
		}
		return nil
	}
}

// lineInText returns the number of the line that holds a position in the source's text.
func (r *Reader) lineInText(position int) int {
	return r.source.line + bytes.Count(r.source.text[:position], []byte{'\n'})
}

// usePlan works out how the records become events.
func (r *Reader) usePlan(s guess.Schema, o Options) (err error) {
	r.Plan, err = guess.NewPlan(s, o.Options, &r.Conclusions)
	return err
}

// accept offers a record, and returns the reason if it is to be rejected.
func (r *Reader) accept(cells *message.Cells, text []byte, position int) (message.Reason, error) {
	record := &r.record
	record.Cells = cells
	record.Text = text
	record.Number = r.number + 1
	record.position = position
	reason, err := r.acceptor(record)
	if err != nil {
		return "", fmt.Errorf("%s %d: %w", r.Place, r.lineAt(position), err)
	}
	if reason == "" {
		r.number++
		r.accepted++
	}
	return reason, nil
}

// reject notes a record that is no event.
func (r *Reader) reject(reason message.Reason, text []byte, position int) {
	r.number++
	r.noteRejected(reason, text, position)
}

func (r *Reader) noteRejected(reason message.Reason, text []byte, position int) {
	i := slices.IndexFunc(r.Rejected, func(rows Rows) bool { return rows.Reason == reason })
	if i < 0 {
		i = len(r.Rejected)
		r.Rejected = append(r.Rejected, Rows{Reason: reason})
	}
	r.Rejected[i].Add(func() int { return r.lineAt(position) }, text)
}
