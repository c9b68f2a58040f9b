package guess

import (
	"bytes"
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"crmon/internal/input/message"
	"crmon/internal/input/value"
)

// reads returns a test of whether r can read a cell, given the order of its day and month.
func reads(r value.TimeReader) func([]byte) bool {
	return func(b []byte) bool {
		_, _, ok := r.ReadLoose(b)
		return ok || r.Format <= value.RFC3339 && r.Pattern == "" && value.OrdersOf(b) != 0
	}
}

func readsAsTimes(c Column, o Options) bool { return c.Mostly(reads(timeReaderOf(c, o))) }

// The years 1950 to 2100.
var isJD, isMJD = within(2433282, 2488069), within(33282, 88069)

// timeReaderOf settles a column's format. The flags come first, then what the file states, the
// column's name, the settings and its values.
func timeReaderOf(c Column, o Options) value.TimeReader {
	if clock := c.Stated.Clock; clock != nil && clock.Unit > 0 && o.TimeFormat == "" && o.TimeEpoch == "" {
		return value.TimeReader{Format: value.RFC3339, Clock: clock}
	}
	r, _ := message.TimeReaderOf(o.Options, c.Name) // the options are valid
	if o.TimeFormat != "" || o.TimeEpoch != "" {
		return r
	}
	dates := c.Mostly(IsDate) && r.Format != value.GPSSeconds
	if r.Format == value.AnyTime && c.Matches(cmp.Or(o.Defaults.TimeField, message.Time.String())) > 0 {
		preset, _ := message.TimeReaderOf(o.Defaults, c.Name)
		preset.Zone = r.Zone
		if (preset.Format != value.AnyTime || preset.Pattern != "" || !preset.Epoch.IsZero()) &&
			c.Mostly(reads(preset)) {
			return preset
		}
	}
	switch {
	case dates:
		r.Format = value.RFC3339
	case r.Format == value.AnyTime && c.Mostly(isJD):
		r.Format = value.Julian
	}
	return r
}

func (p *Plan) planTime(o Options) error {
	c, found := p.findTime(o)
	if !found {
		return nil
	}
	if o.EnergyOnly { // no doubt about the times matters then
		defer func(warnings []string) { p.Warnings = warnings }(p.Warnings)
	}
	p.Times = timeReaderOf(c, o)
	if p.Times.Format == value.AnyTime && p.Times.Epoch.IsZero() && c.Mostly(isMJD) &&
		(p.isIceCube() || HasWord(c.Name, "d day days")) {
		p.Times.Format = value.ModifiedJulian
	}
	p.applyTimeScale(c, o)
	var how []string
	for _, part := range p.timeParts {
		how = append(how, p.describe(p.Index[part.field]))
	}
	if how != nil {
		how[0] = "with " + how[0]
	}
	zoneOrigin := p.findZone(c, o)
	if err := p.findOrder(c, o); err != nil && !o.EnergyOnly {
		return err
	}
	p.findUnsetClocks(c)
	for _, cell := range c.Values {
		t, format, ok := p.Times.ReadLoose(cell)
		if !ok || p.IsUnset(t) {
			continue
		}
		how = append(how, p.describeFormat(cell, format))
		inUTC := p.Times
		inUTC.Zone = nil
		if same, _, _ := inUTC.ReadLoose(cell); !same.Equal(t) {
			how = append(how, fmt.Sprintf("in the zone %s (%s)", p.Times.Zone, zoneOrigin))
		}
		p.took(message.Time, append(how, "from "+t.Format(time.RFC3339))...)
		p.checkTimes(c, t, format)
		return nil
	}
	if len(c.Values) > 0 {
		p.took(message.Time, append(how, "unreadable")...)
	}
	return nil
}

// applyTimeScale converts dates, MJDs and Julian dates that the file, or else their name, gives in a scale such as TT.
// Unix and GPS times have scales of their own, and a zone in the flags or the name says that the times are civil.
func (p *Plan) applyTimeScale(c Column, o Options) {
	var clock value.Clock
	if c.Stated.Clock != nil && !HasWord(c.Name, "utc ut") {
		clock = value.Clock{Scale: c.Stated.Clock.Scale, Pattern: c.Stated.Clock.Pattern}
	}
	clock.Scale = cmp.Or(c.TimeScale, clock.Scale)
	if p.Times.Clock != nil || clock == (value.Clock{}) || !p.Times.Epoch.IsZero() || o.TimeZone != "" {
		return
	}
	switch format := p.Times.Format; {
	case format == value.ModifiedJulian || format == value.Julian:
		p.Times.Clock = new(value.DayClock(clock.Scale, format == value.Julian))
	case format == value.RFC3339 || p.Times.Pattern != "" || clock.Pattern != "":
		clock.Pattern = cmp.Or(p.Times.Pattern, clock.Pattern)
		p.Times.Clock = &clock
	}
}

// clockStarts are where clocks that were never set begin to count: those of spreadsheets, Unix and GPS.
var clockStarts = []time.Time{
	time.Date(1900, 1, 1, 0, 0, 0, 0, time.UTC),
	time.Date(1970, 1, 1, 0, 0, 0, 0, time.UTC),
	time.Date(1980, 1, 1, 0, 0, 0, 0, time.UTC),
}

// modernTimes is 1990, in Unix time. No clock starts after it.
const modernTimes = 631152000

// findUnsetClocks lets IsUnset judge if the file has modern times, and no earlier ones but those near a clock's start.
// An air-shower array that ran in 1970 keeps its dates.
func (p *Plan) findUnsetClocks(c Column) {
	p.unset = clockStarts
	var modern, historic bool
	for _, cell := range c.Values {
		if t, _, ok := p.Times.ReadLoose(cell); ok && !p.IsUnset(t) {
			modern = modern || t.Unix() >= modernTimes
			historic = historic || t.Unix() < modernTimes
		}
	}
	if historic || !modern {
		p.unset = nil
	}
}

// IsUnset reports whether a time lies in the first year of a clock that was never set, in any zone.
func (p *Plan) IsUnset(t time.Time) bool {
	return t.Unix() < modernTimes && slices.ContainsFunc(p.unset, func(start time.Time) bool {
		return t.After(start.AddDate(0, 0, -1)) && t.Before(start.AddDate(1, 0, 0))
	})
}

var orderWords = map[value.DateOrder]string{
	value.DayFirst:   "day first",
	value.MonthFirst: "month first",
	value.YearFirst:  "year first",
}

func (p *Plan) describeFormat(example []byte, format value.TimeFormat) string {
	switch clock := p.Times.Clock; {
	case clock != nil && format == value.RFC3339:
		return "dates in " + clock.Scale.String()
	case clock != nil:
		return clock.Name + " in " + clock.Scale.String()
	case p.Times.Pattern != "":
		return fmt.Sprintf("%q", p.Times.Pattern)
	case format != value.RFC3339 && !p.Times.Epoch.IsZero():
		return cmp.Or(strings.TrimLeft(strings.TrimPrefix(format.String(), "unix"), "_"), "s") + " since " +
			p.Times.Epoch.Format(time.RFC3339Nano)
	case format != value.RFC3339 || value.LooksLikeDate(example):
		return format.String()
	}
	return strings.TrimSuffix(fmt.Sprintf("dates such as %q, %s", example, orderWords[p.Times.Order]), ", ")
}

var (
	zoneInText = value.Regexp(`(?:^|[^A-Za-z])((?i:utc|gmt|ut) ?[+−-] ?\d{1,2}(?::?\d\d)?)|[\[(] ?([+−-]\d\d:?\d\d) ?[\])]|\b([A-Z][A-Za-z]+(?:/[A-Z][\w-]+)+)|(?:^|[^A-Za-z])([A-Z]{2,3}T|MSK|MES?Z|UTC)(?:$|[^A-Za-z])`)
	aboutZone  = value.Regexp(`(?i)\b(?:time[ _]?zone|tz|times|timestamps|dates|(?:time|date) (?:is|in))\b`)
	localTime  = value.Regexp(`(?i:local)|\bLT\b|\b[CIB]ST\b`)
)

// findZone takes the zone from the flag, the column's name, the text above the data or the settings, and says which.
func (p *Plan) findZone(c Column, o Options) (origin string) {
	if o.TimeZone != "" {
		return "from --time-zone"
	}
	texts := []string{c.Label}
	for _, note := range p.Notes {
		if aboutZone().MatchString(note) {
			texts = append(texts, note)
		}
	}
	for _, text := range texts {
		for _, m := range zoneInText().FindAllStringSubmatch(text, -1) {
			p.Times.Zone = value.ParseZone(cmp.Or(m[1:]...))
			if p.Times.Zone != nil {
				return "from the file"
			}
		}
	}
	if c.Stated.Clock != nil { // a time scale leaves no room for a zone
		return "from the file"
	}
	p.Times.Zone = value.ParseZone(o.Defaults.TimeZone)
	if p.Times.Zone == nil && slices.ContainsFunc(texts, localTime().MatchString) && c.Mostly(IsDate) {
		p.Warn("the file speaks of local time, but times without a zone are read as UTC; give theirs with --time-zone")
	}
	return "from the settings"
}

var longYear = value.Regexp(`[/-]\d\d?[/-]\d{4}`)

var orderInName = value.Regexp(`(?i)(dd\W?mm\W?yy)|(mm\W?dd\W?yy)|yy\W?mm\W?dd`)

// checkTimes warns of numbers that may count from another epoch, or have lost digits.
func (p *Plan) checkTimes(c Column, first time.Time, format value.TimeFormat) {
	where := p.ColumnOf(message.Time)
	// GPS seconds and a mission's elapsed time both look like Unix time before 2000, or ten years ago.
	guessed := p.Times.Format == value.AnyTime && p.Times.Clock == nil && format != value.RFC3339 &&
		p.Times.Epoch.IsZero() &&
		!HasWord(c.Name, "unix unixtime epoch posix utc gt")
	if y, m, _ := first.AddDate(0, 0, 1).Date(); y == 1970 && m == time.January && p.Times.Epoch.IsZero() {
		p.Warn("%s starts on %s, as a clock does that was never set; --time-epoch gives its start, "+
			"and --time-field none does without times", where, first.Format(time.DateOnly))
	}
	if guessed && (first.Year() < 2000 || first.After(time.Now().AddDate(5, 0, 0))) {
		p.Warn("the dates are doubtful: as Unix time, %s starts on %s. If it counts from another time, "+
			"such as a mission's start, give --time-epoch or --time-format gps; if not, --time-format %s",
			where, first.Format(time.DateOnly), format)
	}
	if c.Stated.Digits > 0 {
		p.Warn("the times have lost digits: %s is stored with only %d, as in a float32", where, c.Stated.Digits)
	} else if step := timeStep(c, format); step > 1 && p.Times.Clock == nil {
		p.Warn("the times have lost digits: %q in %s is good only to %g s. Write them in full; "+
			"for ROOT's TTree::Scan, give the option \"colsize=24 precision=17\"", c.Values[0], where, step)
	}
}

// timeStep returns the seconds to which a column's numbers were rounded by an exponent or by a float32, or else 0.
func timeStep(c Column, format value.TimeFormat) float64 {
	unit := math.Pow(1000, float64(value.UnixSeconds-format))
	switch format {
	case value.RFC3339:
		return 0
	case value.GPSSeconds:
		unit = 1
	case value.ModifiedJulian, value.Julian:
		unit = value.SecondsPerDay
	}
	finest, single, round := math.Inf(1), true, true
	for _, cell := range c.Values {
		d, ok := value.ParseDecimal(cell, '.')
		if !ok {
			continue
		}
		if v := d.Float(); bytes.ContainsAny(cell, "eE") {
			finest = min(finest, d.Resolution())
		} else {
			shortest, _ := strconv.ParseFloat(strconv.FormatFloat(v, 'g', -1, 32), 64)
			finest = 0
			single = single && (v == shortest || v == float64(float32(v)))
			round = round && math.Mod(v*unit, 60) == 0
		}
	}
	numbers := slices.Compact(c.numbers())
	if finest == 0 && single && !round && unit <= 1 && len(numbers) >= FewValues {
		return unit * float64(math.Nextafter32(float32(numbers[0]), math.MaxFloat32)-float32(numbers[0]))
	}
	return finest * unit
}
