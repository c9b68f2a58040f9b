package eventfile

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"time"

	"crmon/event"
	"crmon/internal/decode"
)

// FileOptions says how to read a file. With the zero value, everything is
// taken from the file itself.
type FileOptions struct {
	// Options override the file. A field that they name must be there.
	decode.Options
	// Defaults hold where the file has their fields and gives no unit of its own.
	Defaults decode.Options

	Separator     string // comma, semicolon, tab, bar or space
	DecimalMark   string // point or comma
	IgnoreWeights bool   // count each row once, even if a column of weights varies

	// EnergyOnly saves time by leaving out ids, times, runs and, without NeedZenith, zeniths.
	EnergyOnly bool
	NeedZenith bool
	// Live judges the layout from what has come within a second, for a pipe that stays open.
	Live bool
}

var decimalMarks = map[string]byte{"point": '.', "comma": ','}

// Validate reports the first wrong option. The error starts with the option's key.
func (o FileOptions) Validate() error {
	if names := slices.Sorted(maps.Values(separatorNames)); o.Separator != "" && !slices.Contains(names, o.Separator) {
		return fmt.Errorf("separator: %q is not one of %s", o.Separator, strings.Join(names, ", "))
	}
	if o.DecimalMark != "" && decimalMarks[o.DecimalMark] == 0 {
		return fmt.Errorf("decimal_mark: %q is not point or comma", o.DecimalMark)
	}
	return cmp.Or(o.Options.Validate(), o.Defaults.Validate())
}

// Row is an event of a file.
type Row struct {
	event.Event
	Number int    // counts the file's records from 1, rejected ones too
	Text   []byte // the record as it is written
	RawID  []byte // and its id, which is there with EnergyOnly too
}

// Report says how a file was understood, and what could not be used so far.
type Report struct {
	Format   string   // such as "comma-separated table, gzip"
	Taken    []string // for each field, where it is and how it is written
	Warnings []string
	Rejected []Tally // in the order in which the reasons first came up
	BadTimes Tally   // events that were kept without their time

	IDField     string // empty when there is none
	GuessedID   bool   // the id was found by its name, and may be something else
	CounterID   bool   // its name is that of a counter, which may start again in another file
	UnitInDoubt bool   // no unit is given, and the energies are far too large for EeV
}

// Tally counts the rows that have one fault.
type Tally struct {
	Reason  decode.Reason
	Count   int
	Lines   []int  // the first few
	Example string // the start of the first
}

func (t *Tally) add(line func() int, text []byte) {
	if t.Count++; t.Count == 1 {
		t.Example = decode.Excerpt(text, 60)
	}
	if len(t.Lines) < 5 {
		t.Lines = append(t.Lines, line())
	}
}

// Reader reads the events of a table or a JSON file, which may be compressed
// or in UTF-16. It holds only a small part of the file at a time.
type Reader struct {
	source *source
	plan   *plan
	report Report
	// scan appends the rows that are complete in the source's text, and returns the bytes used.
	scan   func() (int, error)
	rows   []Row
	number int
	stamp  []byte // a date joined with its time of day
	weight struct {
		first float64
		known bool
	}
}

const (
	sampleSize = 256 << 10
	batchRows  = 512

	maxLineLength = 1 << 20  // bytes in a table's row
	maxRecordSize = 16 << 20 // bytes in one event of a JSON file, which may carry its traces
)

// NewReader reads the start of a file, and works out its layout. Its errors
// name the flag of crmon that settles what is in doubt. ctx ends all reading.
func NewReader(ctx context.Context, file io.Reader, o FileOptions) (*Reader, error) {
	if err := o.Validate(); err != nil {
		return nil, err
	}
	r := &Reader{source: newSource(ctx, file), rows: make([]Row, 0, batchRows)}
	if err := r.start(o); err != nil {
		r.Close()
		return nil, err
	}
	r.report.Format = strings.Join(append([]string{r.report.Format}, r.source.packing...), ", ")
	return r, nil
}

func (r *Reader) start(o FileOptions) error {
	s := r.source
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
	case 20*countControls(start) > len(start)+100:
		return errors.New("the file is not text; crmon reads tables and JSON")
	case s.ended() && holdsNoRow(s.text):
		r.report.Format, r.scan = "no rows", func() (int, error) { return len(s.text), nil }
		return nil
	case looksLikeJSON(s.text):
		return r.startJSON(o)
	}
	return r.startTable(o)
}

// mayBeRecord reports whether a line is more likely data than a title or a header.
func mayBeRecord(line sampleLine) bool {
	return !line.comment && slices.ContainsFunc(bytes.FieldsFunc(line.text, func(c rune) bool { return strings.ContainsRune(" \t,;|:{}[]\"", c) }), isNumeric)
}

func countControls(b []byte) (n int) {
	for _, c := range b {
		if c < '\t' || c > '\r' && c < 0x1a {
			n++
		}
	}
	return n
}

// usePlan drops the fields that the caller does not need.
func (r *Reader) usePlan(p *plan, o FileOptions) error {
	if o.NeedZenith && p.index[zenithField] < 0 {
		return fmt.Errorf("a zenith range is set, so give the zenith angle with --zenith-field: %s", p.list(p.all()))
	}
	if r.plan = p; o.EnergyOnly {
		p.SkipID = true
		p.index[timeField], p.index[clockField], p.index[runField] = -1, -1, -1
		if !o.NeedZenith {
			p.index[zenithField] = -1
		}
	}
	return nil
}

// Read returns the next rows, or io.EOF. It waits only when it has none. The
// next call reuses the rows and their bytes; the events' strings stay valid.
func (r *Reader) Read() ([]Row, error) {
	for s := r.source; ; {
		r.rows = r.rows[:0]
		used, err := r.scan()
		if err != nil {
			return nil, err
		}
		s.skip(used)
		switch {
		case len(r.rows) > 0:
			return r.rows, nil
		case used > 0:
		case s.err != nil:
			return nil, s.err
		default:
			s.grow()
		}
	}
}

// Report returns what is known so far.
func (r *Reader) Report() Report { return r.report }

// Close stops the reading ahead. It does not close the file.
func (r *Reader) Close() { r.source.stop() }

// lineAt returns the number of the line that holds a position in the source's text.
func (r *Reader) lineAt(position int) int {
	return r.source.line + bytes.Count(r.source.text[:position], []byte{'\n'})
}

// accept makes a row of the record at text[start:end], unless there is a reason not to.
func (r *Reader) accept(record *decode.Cells, start, end int) (decode.Reason, error) {
	n := len(r.rows)
	row := &r.rows[:n+1][n]
	if clock := record[clockField]; len(clock) > 0 && len(record[timeField]) > 0 {
		r.stamp = append(append(append(r.stamp[:0], record[timeField]...), ' '), clock...)
		record[timeField] = r.stamp
	}
	reason, badTime := r.plan.Convert(record, &row.Event)
	if reason == decode.EnergyAmbiguous {
		return "", fmt.Errorf("line %d: %w", r.lineAt(start), ambiguousNumber(record[energyField]))
	}
	if reason != "" {
		return reason, nil
	}
	if badTime {
		r.report.BadTimes.add(func() int { return r.lineAt(start) }, record[timeField])
	}
	if weight := record[weightField]; len(weight) > 0 {
		if err := r.checkWeight(weight); err != nil {
			return "", fmt.Errorf("line %d: %w", r.lineAt(start), err)
		}
	}
	if row.RawID = record[idField]; decode.IsPlaceholder(row.RawID) {
		row.RawID = nil
	}
	r.number++
	row.Number, row.Text, r.rows = r.number, r.source.text[start:end], r.rows[:n+1]
	return "", nil
}

func (r *Reader) checkWeight(b []byte) error {
	d, _, ok := decode.ParseLoose(b)
	switch weight := d.Float(); {
	case !ok:
	case !r.weight.known:
		r.weight.first, r.weight.known = weight, true
	case weight != r.weight.first:
		return fmt.Errorf("the events are weighted: %s is %g here and %g above. The likelihoods count each event once, so the significances would be wrong. "+
			"Use unweighted events, or give --ignore-weights if this is no weight", r.plan.describe(r.plan.index[weightField]), weight, r.weight.first)
	}
	return nil
}

func (r *Reader) reject(reason decode.Reason, start, end int) {
	r.number++
	i := slices.IndexFunc(r.report.Rejected, func(t Tally) bool { return t.Reason == reason })
	if i < 0 {
		i, r.report.Rejected = len(r.report.Rejected), append(r.report.Rejected, Tally{Reason: reason})
	}
	r.report.Rejected[i].add(func() int { return r.lineAt(start) }, r.source.text[start:end])
}
