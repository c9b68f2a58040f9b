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
	"crmon/internal/input/message"
	"crmon/internal/input/value"
)

// FileOptions says how to read a file. With the zero value, everything is
// taken from the file itself.
type FileOptions struct {
	// Options override the file. A field that they name must be there.
	message.Options
	// Defaults hold where the file has their fields and gives no unit of its own.
	Defaults message.Options

	Separator     string // comma, semicolon, tab, bar or space
	DecimalMark   string // point or comma
	IgnoreWeights bool   // count each row once, even if a column of weights varies

	// Table names a sheet, a FITS extension, an array or a file within an archive.
	// The default is the one with energies.
	Table string
	// CountField says that the file holds counts in bins, and where; NoField says
	// that it holds events. A Reader refuses counts.
	CountField string

	// EnergyOnly saves time by leaving out ids, times, runs and, without NeedZenith, zeniths.
	EnergyOnly bool
	NeedZenith bool
	// Live judges the layout from what has come within a second, for a pipe that stays open.
	Live bool

	file       *File           // nil unless a File reads it
	takeCounts bool            // a table of counts is read, and not refused
	skipID     bool            // RawID is enough
	order      value.DateOrder // of its dates, if that was found beforehand
	findOrder  bool            // the reading is only to find it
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

	mixed bool // it has spaces for tabs; see rowIDs.learn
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
	UnitInDoubt bool   // no unit is given, and the energies are far too large for EeV or look like logarithms
}

// Tally counts the rows that have one fault.
type Tally struct {
	Reason  message.Reason
	Count   int
	Lines   []int  // the first few
	Example string // the start of the first
}

func (t *Tally) add(line func() int, text []byte) {
	if t.Count++; t.Count == 1 {
		t.Example = value.Excerpt(text, 60)
	}
	if len(t.Lines) < 5 {
		t.Lines = append(t.Lines, line())
	}
}

// Reader reads the events of a file in any format that crmon analyze takes. It
// holds only a small part of the file at a time, unless the format rules that out.
type Reader struct {
	source *source
	stop   context.CancelFunc
	plan   *plan
	findings
	// scan appends to rows, or makes progress towards that. It returns io.EOF at the end.
	scan func() error
	// lineAt turns the position that a format gives to accept and reject into a line or a row.
	lineAt func(position int) int

	rows   []Row
	number int
	stamp  []byte // a time joined from its parts
	weight struct {
		first float64
		known bool
	}
}

// findings is all that a reading has found out about a file.
type findings struct {
	report           Report
	understood       message.Options
	place            string // the word for what lineAt counts
	hasTimes         bool
	earliest, latest time.Time
	order            value.DateOrder // as far as the dates have settled it, with findOrder
	logarithms       error           // the energies look like logarithms
	bins             *binTable       // nil for a file of events
	export           bool            // the columns are those of crmon export
	jsonColumns      bool
}

func (f *findings) warn(format string, args ...any) {
	f.report.Warnings = append(f.report.Warnings, fmt.Sprintf(format, args...))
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
	content, ok := file.(metered)
	if !ok {
		content = newMetered(file)
	}
	ctx, stop := context.WithCancel(ctx)
	r := &Reader{source: &source{ctx: ctx, packed: content.n}, stop: stop, rows: make([]Row, 0, batchRows)}
	r.place, r.lineAt = "line", r.lineInText
	if err := r.start(content, o); err != nil {
		r.Close()
		return nil, err
	}
	packing := slices.Concat([]string{r.report.Format}, r.source.wrappers, []string{r.source.encoding})
	r.report.Format = strings.TrimSuffix(strings.Join(packing, ", "), ", ")
	return r, nil
}

// start reads content, which is the file or lies within the current source.
func (r *Reader) start(content io.Reader, o FileOptions) error {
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
		r.report.Format, r.scan = "no rows", func() error { return io.EOF }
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

// usePlan works out how the records become events, and drops the fields that the caller does not need.
func (r *Reader) usePlan(s schema, o FileOptions) error {
	p, err := newPlan(s, o, &r.findings)
	if err != nil {
		return err
	}
	if o.NeedZenith && p.index[zenithField] < 0 && r.bins == nil {
		return fmt.Errorf("a zenith range is set, so give the zenith angle with --zenith-field: %s", p.list(p.all()))
	}
	if r.logarithms != nil && o.file == nil { // a File refuses them
		r.warn("%v", r.logarithms)
	}
	r.understood = p.asOptions()
	if s.json {
		p.expectStandardMembers(o)
	}
	r.plan, p.SkipID, p.findOrder = p, o.EnergyOnly || o.skipID, o.findOrder
	for f, i := range p.index {
		switch f := field(f); {
		case i < 0:
		case o.EnergyOnly && (f == timeField || f >= firstTimePart && f < lowField || f == runField && o.file == nil || f == zenithField && !o.NeedZenith):
			p.index[f] = -1
		default:
			p.wanted = append(p.wanted, f)
		}
	}
	r.hasTimes = p.index[timeField] >= 0
	return nil
}

// Read returns the next rows, or io.EOF. It waits only when it has none. The
// next call reuses the rows and their bytes; the events' strings stay valid.
func (r *Reader) Read() ([]Row, error) {
	for r.rows = r.rows[:0]; len(r.rows) == 0; {
		if err := r.scan(); err != nil {
			return nil, err
		}
	}
	return r.rows, nil
}

// scanText makes a scan of one that takes the records that are whole in the source's text, and returns the bytes used.
func (r *Reader) scanText(scan func() (int, error)) func() error {
	return func() error {
		used, err := scan()
		switch s := r.source; {
		case err != nil:
			return err
		case used > 0 || len(r.rows) > 0:
			s.skip(used)
		case s.err != nil:
			return s.err
		default:
			s.grow()
		}
		return nil
	}
}

// Report returns what is known so far.
func (r *Reader) Report() Report { return r.report }

// Close stops the reading ahead. It does not close the file.
func (r *Reader) Close() { r.stop() }

// lineInText returns the number of the line that holds a position in the source's text.
func (r *Reader) lineInText(position int) int {
	return r.source.line + bytes.Count(r.source.text[:position], []byte{'\n'})
}

func (r *Reader) errorAt(position int, err error) error {
	return fmt.Errorf("%s %d: %w", r.place, r.lineAt(position), err)
}

// accept makes a row of a record, unless there is a reason not to.
func (r *Reader) accept(record *message.Cells, text []byte, position int) (message.Reason, error) {
	p, n := r.plan, len(r.rows)
	if r.bins != nil {
		reason, err := r.bins.add(record)
		if err != nil {
			return "", r.errorAt(position, err)
		}
		return reason, nil
	}
	row := &r.rows[:n+1][n]
	if p.timeParts != nil && len(record[timeField]) > 0 {
		r.stamp = p.joinTime(r.stamp[:0], record)
		record[timeField] = r.stamp
	}
	reason, badTime := p.Convert(record, &row.Event)
	if reason == message.EnergyAmbiguous {
		return "", r.errorAt(position, ambiguousNumber(record[energyField]))
	}
	if reason != "" {
		return reason, nil
	}
	if badTime {
		r.report.BadTimes.add(func() int { return r.lineAt(position) }, record[timeField])
	} else if t := row.Time; !t.IsZero() {
		if t.After(r.latest) {
			r.latest = t
		}
		if r.earliest.IsZero() || t.Before(r.earliest) {
			r.earliest = t
		}
	}
	if p.findOrder {
		r.order = narrowed(r.order, record[timeField])
	}
	if weight := record[weightField]; len(weight) > 0 {
		if err := r.checkWeight(weight); err != nil {
			return "", r.errorAt(position, err)
		}
	}
	if row.RawID = record[idField]; message.IsPlaceholder(row.RawID) {
		row.RawID = nil
	}
	r.number++
	row.Number, row.Text, row.mixed, r.rows = r.number, text, false, r.rows[:n+1]
	return "", nil
}

func (r *Reader) checkWeight(b []byte) error {
	d, _, ok := value.ParseLoose(b)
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

func (r *Reader) reject(reason message.Reason, text []byte, position int) {
	r.number++
	r.tally(reason, text, position)
}

func (r *Reader) tally(reason message.Reason, text []byte, position int) {
	i := slices.IndexFunc(r.report.Rejected, func(t Tally) bool { return t.Reason == reason })
	if i < 0 {
		i, r.report.Rejected = len(r.report.Rejected), append(r.report.Rejected, Tally{Reason: reason})
	}
	r.report.Rejected[i].add(func() int { return r.lineAt(position) }, text)
}
