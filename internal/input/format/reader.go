package format

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"crmon/internal/input/guess"
	"crmon/internal/input/message"
	"crmon/internal/input/value"
)

// Options says how to find a file's rows, beside what they mean.
type Options struct {
	guess.Options
	Separator string // comma, semicolon, tab, bar or space
	Table     string // the sheet, extension, array or member; by default the one with energies
	Live      bool   // judge the layout from what has come within a second
	// MayGrow reports whether the file is still being written, given how its last row looks. It may be nil.
	MayGrow func(looksCut bool) bool

	sheet *sheet // that the text comes from, if any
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
	Text   []byte   // as it is written
	Number int      // counts the file's records from 1, rejected ones too
	Mixed  bool     // it has spaces for tabs
	all    [][]byte // the cell of each column; nil for JSON
	// LeftOut is why the file itself does not count the record, if it does not.
	LeftOut message.Reason

	reader   *Reader
	position int
}

// Line returns the number of the record's line or row. It may have to count lines.
func (r *Record) Line() int { return r.reader.lineAt(r.position) }

// AppendOthers appends the columns that the plan carries along, as members of a JSON object.
func (r *Record) AppendOthers(dst []byte) []byte {
	p := r.reader.Plan
	if r.all != nil {
		for _, other := range p.Others {
			if other.Mask < 0 || !guess.IsMasked(r.all[other.Mask]) {
				dst = p.AppendOther(dst, other.Key, r.all[other.Column])
			}
		}
		return dst
	}
	if len(p.Others) == 0 || r.Text[0] != '{' && r.Text[0] != '[' {
		return dst
	}
	message.WalkJSON(r.Text, 0, "", 0, func(path string, token []byte) {
		if token[0] != '[' && slices.ContainsFunc(p.Others, func(other guess.Other) bool { return other.Key == path }) {
			dst = p.AppendOther(dst, path, message.ScalarText(token))
		}
	})
	return dst
}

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
	case looksLikeXML(s.text):
		return r.startVOTable(o)
	case isHEPDataYAML(s.text):
		return r.startHEPData(parseHEPDataYAML, o)
	case isHEPDataCSV(s.text, o):
		return r.startHEPData(parseHEPDataCSV, o)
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
	r.Rejected = AddRow(r.Rejected, reason, func() int { return r.lineAt(position) }, text)
}

// Rows counts the rows that have one fault.
type Rows struct {
	Reason  message.Reason
	Count   int
	Lines   []int  // the first few
	Example string // the start of the first
}

// Add counts one more. It asks only the first few for their line.
func (r *Rows) Add(line func() int, text []byte) {
	const listed = 5
	r.Count++
	if r.Count == 1 {
		r.Example = value.Excerpt(text, 60)
	}
	if len(r.Lines) < listed {
		r.Lines = append(r.Lines, line())
	}
}

// Places writes, for example, `line 3: "x"; also lines 8, 9, …`, if word is "line".
func (r Rows) Places(word string) string {
	text := fmt.Sprintf("%s %d: %q", word, r.Lines[0], r.Example)
	var others []string
	for _, line := range slices.Compact(slices.Clone(r.Lines))[1:] {
		others = append(others, strconv.Itoa(line))
	}
	if len(others) > 0 && r.Count > len(r.Lines) {
		others = append(others, "…")
	}
	switch len(others) {
	case 0:
		return text
	case 1:
		return text + "; also " + word + " " + others[0]
	}
	return text + "; also " + word + "s " + strings.Join(others, ", ")
}

// AddRow counts a row under its reason. The reasons keep the order in which they first came up.
func AddRow(all []Rows, reason message.Reason, line func() int, text []byte) []Rows {
	i := slices.IndexFunc(all, func(rows Rows) bool { return rows.Reason == reason })
	if i < 0 {
		i = len(all)
		all = append(all, Rows{Reason: reason})
	}
	all[i].Add(line, text)
	return all
}

// ReadNumbers streams some columns of a table that need not hold events, in any format. choose picks them from all
// that the table has. row then gets their values, with NaN for what is no number, in a slice that is reused.
// It is an error if a row does not fit the table.
func ReadNumbers(ctx context.Context, file io.Reader, choose func([]guess.Column) ([]int, error),
	row func([]float64) error) error {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	var r *Reader
	var numbers []float64
	var o Options
	o.Choose = func(columns []guess.Column) ([]int, error) {
		chosen, err := choose(columns)
		numbers = make([]float64, len(chosen))
		return chosen, err
	}
	r, err := Open(ctx, file, o, func(record *Record) (message.Reason, error) {
		for i := range numbers {
			numbers[i] = math.NaN()
			cell := record.Cells[message.FirstExtra+message.Field(i)]
			if d, reason := r.Plan.Number(cell); reason == "" {
				numbers[i] = d.Float()
			} else if reason == message.EnergyAmbiguous {
				return "", fmt.Errorf("%q may have a decimal mark or a mark between thousands", cell)
			}
		}
		return "", row(numbers)
	})
	for err == nil {
		err = r.Scan()
	}
	if err != io.EOF { //nolint:errorlint // a wrapped EOF is damage
		return err
	}
	if len(r.Rejected) > 0 {
		first := r.Rejected[0]
		return fmt.Errorf("%s (%s)", first.Reason.Text(), first.Places(r.Place))
	}
	return nil
}
