package eventfile

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"slices"
	"time"

	"crmon/event"
	"crmon/internal/input/cut"
	"crmon/internal/input/format"
	"crmon/internal/input/guess"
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
	AllRows       bool   // count the rows that the file leaves out: hidden ones, and those outside its good times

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

// Validate reports the first wrong option. The error starts with the option's key.
func (o FileOptions) Validate() error { return o.forFormat().Validate() }

func (o FileOptions) forFormat() format.Options {
	options := format.Options{
		Options: guess.Options{
			Options:       o.Options,
			Defaults:      o.Defaults,
			DecimalMark:   o.DecimalMark,
			IgnoreWeights: o.IgnoreWeights,
			CountField:    o.CountField,
			EnergyOnly:    o.EnergyOnly,
			NeedZenith:    o.NeedZenith,
			NeedRun:       o.file != nil, // to find repeated ids
			TakeCounts:    o.takeCounts,
			Order:         o.order,
			FindOrder:     o.findOrder,
		},
		Separator: o.Separator,
		Table:     o.Table,
		Live:      o.Live,
	}
	if o.file != nil {
		options.MayGrow = o.file.mayGrow
	}
	return options
}

// Row is an event of a file.
type Row struct {
	event.Event
	Number int    // counts the file's records from 1, rejected ones too
	Text   []byte // the record as it is written
	RawID  []byte // and its id, which is there with EnergyOnly too

	mixed   bool   // it has spaces for tabs; see rowIDs.learn
	leftOut bool   // it does not count, and is only there for the ids of the others
	others  []byte // see message.Outgoing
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

// Reader reads the events of a file in any format that crmon analyze takes. It
// holds only a small part of the file at a time, unless the format rules that out.
type Reader struct {
	records *format.Reader
	stop    context.CancelFunc
	found   findings

	findOrder, allRows, keepLeftOut bool
	previous                        [2]time.Time // of the last two rows, for times in a zone
	rows                            []Row
	weight                          struct {
		first float64
		known bool
	}
}

// findings is all that a reading has found out about a file.
type findings struct {
	*format.Findings
	*judging
	judged                             cut.Counts    // for publishing
	lacking                            format.Rows   // that have no verdict
	rows                               int64         // that hold an event, whether it counts or not
	leftOut                            []format.Rows // by the file itself
	allRows                            bool          // they count all the same
	badTimes, unsetTimes, repeatedHour format.Rows
	earliest, latest                   time.Time
	order                              value.DateOrder // as far as the dates have shown it, with findOrder
}

// NewReader reads the start of a file, and works out its layout. Its errors
// name the flag of crmon that settles what is in doubt. ctx ends all reading.
func NewReader(ctx context.Context, file io.Reader, o FileOptions) (*Reader, error) {
	if err := o.Validate(); err != nil {
		return nil, err
	}
	judging, err := cmp.Or(o.file, &File{}).newJudging()
	if err != nil {
		return nil, err
	}
	options := o.forFormat()
	options.Own, options.Extras, options.Carry = judging.own, judging.extras, judging.carry
	ctx, stop := context.WithCancel(ctx)
	r := &Reader{stop: stop, findOrder: o.findOrder, rows: make([]Row, 0, format.BatchRows)}
	r.allRows = o.AllRows
	r.keepLeftOut = o.file != nil && o.file.publishing
	r.found.allRows, r.found.judging = o.AllRows, judging
	records, err := format.Open(ctx, file, options, r.accept)
	if err != nil {
		stop()
		return nil, err
	}
	r.records, r.found.Findings = records, &records.Findings
	if records.Plan != nil {
		judging.begin(records.Plan)
		records.Plan.SkipID = o.EnergyOnly || o.skipID
	}
	if r.found.Logarithms != nil && o.file == nil { // a File refuses them
		r.found.Warn("%v", r.found.Logarithms)
	}
	return r, nil
}

// Read returns the next rows, or io.EOF. It waits only when it has none. The
// next call reuses the rows and their bytes; the events' strings stay valid.
func (r *Reader) Read() ([]Row, error) {
	r.found.newBatch()
	for r.rows = r.rows[:0]; len(r.rows) == 0; {
		if err := r.records.Scan(); err != nil {
			return nil, err
		}
	}
	return r.rows, nil
}

// Report returns what is known so far.
func (r *Reader) Report() Report {
	found := r.found
	report := Report{
		Format:      found.Format,
		Taken:       found.Taken,
		Warnings:    slices.Concat(found.Warnings, found.timeWarnings()),
		BadTimes:    Tally(found.badTimes),
		IDField:     found.IDField,
		GuessedID:   found.GuessedID,
		CounterID:   found.CounterID,
		UnitInDoubt: found.UnitInDoubt,
	}
	for _, rows := range found.Rejected {
		report.Rejected = append(report.Rejected, Tally(rows))
	}
	for _, rows := range found.leftOut {
		if !found.allRows {
			report.Rejected = append(report.Rejected, Tally(rows))
		}
	}
	return report
}

// Close stops the reading ahead. It does not close the file.
func (r *Reader) Close() { r.stop() }

// accept makes a row of a record, unless there is a reason not to.
func (r *Reader) accept(record *format.Record) (message.Reason, error) {
	p, cells := r.records.Plan, record.Cells
	if p.Bins != nil {
		if record.LeftOut != "" && !r.allRows {
			return record.LeftOut, nil
		}
		return p.Bins.Add(cells)
	}
	n := len(r.rows)
	row := &r.rows[:n+1][n]
	p.Prepare(cells)
	reason, badTime := p.Convert(cells, &row.Event)
	if reason == message.EnergyAmbiguous {
		return "", guess.AmbiguousNumber(cells[message.Energy])
	}
	if reason != "" {
		return reason, nil
	}
	r.found.rows++
	row.leftOut = record.LeftOut != "" && !r.allRows
	if record.LeftOut != "" {
		r.found.leftOut = format.AddRow(r.found.leftOut, record.LeftOut, record.Line, record.Text)
	}
	switch {
	case row.leftOut && !r.keepLeftOut:
		return "", nil
	case row.leftOut:
	case badTime:
		r.found.badTimes.Add(record.Line, cells[message.Time])
	case !row.Time.IsZero():
		r.checkTime(row, record)
	}
	if r.findOrder {
		r.found.order = guess.NarrowOrders(r.found.order, cells[message.Time])
	}
	if r.found.judges != nil || r.found.carry != nil {
		r.found.judge(row, record, &r.found)
	}
	if weight := cells[guess.Weight]; len(weight) > 0 && !row.leftOut {
		if err := r.checkWeight(weight); err != nil {
			return "", err
		}
	}
	row.RawID = cells[message.ID]
	if message.IsPlaceholder(row.RawID) {
		row.RawID = nil
	}
	row.Number = record.Number
	row.Text = record.Text
	row.mixed = record.Mixed
	r.rows = r.rows[:n+1]
	return "", nil
}

// checkTime takes the time from a row whose clock was never set, and places one in the hour that came twice.
func (r *Reader) checkTime(row *Row, record *format.Record) {
	p, text := r.records.Plan, record.Cells[message.Time]
	if p.IsUnset(row.Time) {
		r.found.unsetTimes.Add(record.Line, text)
		row.Time = time.Time{}
		return
	}
	if p.Times.Zone != nil {
		first, second, repeated := value.RepeatedHour(row.Time, p.Times.Zone)
		if repeated && p.Times.AppliesZone(text) {
			r.found.repeatedHour.Add(record.Line, text)
			row.Time = r.nextInOrder(first, second)
		}
		r.previous = [2]time.Time{r.previous[1], row.Time}
	}
	r.found.include(row.Time)
}

// nextInOrder returns that of two times which first continues the rows before it, whether they rise or fall.
func (r *Reader) nextInOrder(first, second time.Time) time.Time {
	last := r.previous[1]
	falling := last.Before(r.previous[0])
	if falling && !second.After(last) || !falling && first.Before(last) {
		return second
	}
	return first
}

// include widens the span of the dates.
func (f *findings) include(t time.Time) {
	if t.After(f.latest) {
		f.latest = t
	}
	if f.earliest.IsZero() || t.Before(f.earliest) {
		f.earliest = t
	}
}

func (r *Reader) checkWeight(b []byte) error {
	d, _, ok := value.ParseLoose(b)
	switch weight := d.Float(); {
	case !ok:
	case !r.weight.known:
		r.weight.first, r.weight.known = weight, true
	case weight != r.weight.first:
		return fmt.Errorf("the events are weighted: %s is %g here and %g above. "+
			"The likelihoods count each event once, so the significances would be wrong. "+
			"Use unweighted events, or give --ignore-weights if this is no weight",
			r.records.Plan.ColumnOf(guess.Weight), weight, r.weight.first)
	}
	return nil
}
