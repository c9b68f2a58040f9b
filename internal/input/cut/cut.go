// Package cut judges an event by the other columns of its row, or the other fields of its message.
//
// A [Spec] has the user's expression, such as "dec < -15 && stations >= 5", and perhaps a band of one field. The
// expression is parsed by expr-lang/expr, and its tree is turned into typed functions (compile.go), which take a
// few nanoseconds for each term and have no loops. A [Judge] applies them while a record's cells are at hand, since
// a stored event has only the fields of [event.Event]. Its verdict then goes to accumulate.Cuts with the event.
package cut

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"crmon/accumulate"
	"crmon/event"
	"crmon/internal/input/guess"
	"crmon/internal/input/message"
	"crmon/internal/input/value"

	"github.com/expr-lang/expr/parser"
)

// Limits, which bound the time for each event.
const (
	maxLength = 1000 // bytes
	maxNodes  = 200
	maxFields = 16
)

// Spec says which events count. The zero value keeps all. It is a stored format.
type Spec struct {
	Where string `json:"where,omitempty"`
	Band  Band   `json:"band,omitzero"`
}

// Band is one of the bands into which a field's values from Low to High are divided. The zero value is none.
type Band struct {
	Field string  `json:"field"`
	From  float64 `json:"from"`
	To    float64 `json:"to"` // which only the last band includes
	Low   float64 `json:"low"`
	High  float64 `json:"high"`
}

func (b Band) String() string {
	if b.Field == "" {
		return ""
	}
	upper := "<"
	if b.To == b.High {
		upper = "≤"
	}
	return fmt.Sprintf("%g ≤ %s %s %g", b.From, b.Field, upper, b.To)
}

// Whole returns the band that holds all the bands.
func (b Band) Whole() Band {
	b.From, b.To = b.Low, b.High
	return b
}

func (s Spec) String() string {
	switch {
	case s == Spec{}:
		return "no cut"
	case s.Where != "" && s.Band.Field != "":
		return s.Where + ", with " + s.Band.String()
	}
	return s.Where + s.Band.String()
}

// Same reports whether two cuts keep the same events, however their expressions are spaced or bracketed.
func (s Spec) Same(other Spec) bool {
	same := s.Band == other.Band
	if a, err := parser.Parse(s.Where); err == nil && same {
		b, err := parser.Parse(other.Where)
		return err == nil && a.Node.String() == b.Node.String()
	}
	return s == other
}

// The verdicts beyond those that accumulate tells apart. To it they are all failures.
const (
	InNoBand = accumulate.Fails + 1 + iota
	InOtherBand
)

// Cut is a compiled Spec. It is safe for concurrent use.
type Cut struct {
	Spec
	values []field           // each field that is used, once for each kind that it is used as
	where  func(*state) bool // nil for none
	band   int               // the place of the band's field in values, or -1
}

// Compile checks a cut. energyField is where the input has its energy, if that is known.
func Compile(s Spec, energyField string) (*Cut, error) {
	c := &Cut{Spec: s, band: -1}
	if len(s.Where) > maxLength {
		return nil, fmt.Errorf("the expression has %d characters, and may have %d", len(s.Where), maxLength)
	}
	if s.Where != "" {
		if err := c.compile(); err != nil {
			return nil, err
		}
	}
	if s.Band.Field != "" {
		c.band = c.place(field{name: s.Band.Field, kind: number})
		c.values[c.band].optional = false
	}
	names := c.Fields()
	if len(names) > maxFields {
		return nil, fmt.Errorf("the expression names %d fields, and may name %d", len(names), maxFields)
	}
	for _, name := range names {
		if guess.Rank(value.ParseName(name), message.Energy) > 1 || strings.EqualFold(name, energyField) {
			return nil, EnergyError(name)
		}
	}
	return c, nil
}

// EnergyError refuses a cut on a field that holds an energy.
func EnergyError(name string) error {
	return fmt.Errorf("%s is an energy, and a cut on it would bend the spectrum and fake a suppression. "+
		"Set the lowest energy with analysis.emin or --emin, and the highest with --above "+
		"(of crmon analyze or crmon exclude), which ends the models there too", name)
}

// Fields returns the names that the cut reads, each once.
func (c *Cut) Fields() (names []string) {
	for _, f := range c.values {
		if !slices.ContainsFunc(names, func(name string) bool { return strings.EqualFold(name, f.name) }) {
			names = append(names, f.name)
		}
	}
	return names
}

// Own returns the field of an event that a name stands for, wherever the input has it and in its standard unit.
func Own(name string) (message.Field, bool) {
	for _, f := range [...]message.Field{message.Zenith, message.Time, message.Run, message.ID} {
		if strings.EqualFold(name, f.String()) {
			return f, true
		}
	}
	return 0, false
}

// Counts say what a cut has made of the events. They are a stored format.
type Counts struct {
	Read        int64 `json:"read"`
	Removed     int64 `json:"removed"` // by the expression
	Missing     int64 `json:"missing"` // that lack a field, and so are left out too
	InNoBand    int64 `json:"in_no_band,omitempty"`
	InOtherBand int64 `json:"in_other_band,omitempty"`
}

// Add counts more verdicts.
func (c *Counts) Add(verdicts ...accumulate.Verdict) {
	var n [InOtherBand + 1]int64
	for _, v := range verdicts {
		n[v]++
	}
	c.Read += int64(len(verdicts))
	c.Removed += n[accumulate.Fails]
	c.Missing += n[accumulate.Lacks]
	c.InNoBand += n[InNoBand]
	c.InOtherBand += n[InOtherBand]
}

// Kept returns the number of events that passed.
func (c Counts) Kept() int64 { return c.Read - c.Removed - c.Missing - c.InNoBand - c.InOtherBand }

// Judge applies a cut to one record after another. It is not safe for concurrent use.
type Judge struct {
	cut     *Cut
	cells   []message.Field // of each of the cut's values
	numbers *message.Converter
	state   state
	// Lacking is a field that the last record without a verdict had no value for.
	Lacking string
}

// NewJudge returns a judge of records that have each field in the cell that cellOf gives, written as numbers
// reads them.
func (c *Cut) NewJudge(cellOf func(name string) message.Field, numbers *message.Converter) *Judge {
	j := &Judge{cut: c, numbers: numbers, state: state{values: make([]fieldValue, len(c.values))}}
	for _, f := range c.values {
		cell, own := Own(f.name)
		if !own {
			cell = cellOf(f.name)
		}
		j.cells = append(j.cells, cell)
	}
	return j
}

// Judge returns the verdict on a record, whose event is e. It needs every field, even one that could not change it.
func (j *Judge) Judge(record *message.Cells, e *event.Event) accumulate.Verdict {
	c, s := j.cut, &j.state
	for i := range c.values {
		f, v := &c.values[i], &s.values[i]
		v.known = j.read(f.kind, j.cells[i], record, e, v)
		if !v.known && !f.optional {
			j.Lacking = f.name
			return accumulate.Lacks
		}
	}
	if c.where != nil {
		s.unknown = false
		passes := c.where(s)
		if s.unknown {
			j.Lacking = "a value for the expression"
			return accumulate.Lacks
		}
		if !passes {
			return accumulate.Fails
		}
	}
	if c.band < 0 {
		return accumulate.Passes
	}
	switch x, band := s.values[c.band].number, &c.Band; {
	case x < band.Low || x > band.High:
		return InNoBand
	case x >= band.From && (x < band.To || band.To == band.High):
		return accumulate.Passes
	}
	return InOtherBand
}

// read takes a field's value as one of a kind, and reports whether it has one.
func (j *Judge) read(as kind, cell message.Field, record *message.Cells, e *event.Event, into *fieldValue) bool {
	b := record[cell]
	switch {
	case as == number && cell == message.Zenith:
		into.number = e.Zenith
		return !math.IsNaN(e.Zenith)
	case as == number && cell == message.Time:
		into.number = unixSeconds(e.Time)
		return !e.Time.IsZero()
	case as == number:
		d, ok := value.ParseDecimal(b, j.numbers.Point)
		if !ok {
			var reason message.Reason
			d, reason = j.numbers.Number(b)
			if reason != "" { // a flag may be compared with 0 or 1
				return readTruth(b, into)
			}
		}
		into.number = d.Float()
		return true
	case as == truth:
		if d, reason := j.numbers.Number(b); reason == "" {
			into.number = d.Float()
			return true
		}
		return readTruth(b, into)
	}
	into.text = b
	return !value.IsMissing(b) && !value.IsNotFinite(b)
}

func readTruth(b []byte, into *fieldValue) bool {
	if value.IsOneOf(b, "true", "t", "yes", "y") {
		into.number = 1
		return true
	}
	into.number = 0
	return value.IsOneOf(b, "false", "f", "no", "n")
}

func unixSeconds(t time.Time) float64 { return float64(t.Unix()) + float64(t.Nanosecond())/1e9 }
