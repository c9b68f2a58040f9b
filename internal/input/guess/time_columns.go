package guess

import (
	"bytes"
	"cmp"
	"slices"
	"strconv"
	"strings"

	"crmon/internal/input/message"
	"crmon/internal/input/value"
)

// timePart is a cell that continues the time's.
type timePart struct {
	field     message.Field
	separator byte
	digits    int // to which a number is padded with zeros
}

// appendJoined appends the text of a time that is spread over several cells.
func (p *Plan) appendJoined(dst []byte, record *message.Cells) []byte {
	whole := func(b []byte) []byte { return bytes.TrimSuffix(b, []byte(".0")) }
	dst = append(dst, whole(record[message.Time])...)
	for _, part := range p.timeParts {
		cell := whole(record[part.field])
		dst = append(dst, part.separator)
		if len(cell) == 0 {
			return append(dst, '?')
		}
		for n := len(cell) - len(bytes.TrimLeft(cell, "0123456789")); n < part.digits; n++ {
			dst = append(dst, '0')
		}
		dst = append(dst, cell...)
	}
	return dst
}

func (p *Plan) addTimePart(column int, separator byte, digits int) {
	f := firstTimePart + message.Field(len(p.timeParts))
	p.Index[f] = column
	p.timeParts = append(p.timeParts, timePart{f, separator, digits})
}

// partNamed returns the column with one of the names after p.partPrefix, whatever its unit or zone, or -1.
func (p *Plan) partNamed(names string) int {
	return slices.IndexFunc(p.Columns, func(c Column) bool {
		if len(c.Values) == 0 || HasWord(c.Name, "angle") {
			return false
		}
		// The name may go on, as in "Hour (UTC)", if it is more than a letter or two.
		for n := len(c.Words); n > 0; n-- {
			name, found := strings.CutPrefix(strings.Join(c.Words[:n], ""), p.partPrefix)
			if found && value.OneOf(name, names) && (n == len(c.Words) || len(name) > 2) {
				return true
			}
		}
		return false
	})
}

var prefixedPart = value.Regexp(`^(.+?)(?:year|yr|yyyy|date)`)

// withAnyPrefix tries a search for parts of the time as their names are, and then after prefixes such as Arrival_.
func (p *Plan) withAnyPrefix(search func() bool) bool {
	if search() {
		return true
	}
	before := p.partPrefix
	prefixes := []string{""}
	for _, c := range p.Columns {
		if m := prefixedPart().FindStringSubmatch(c.Stem); m != nil {
			prefixes = append(prefixes, m[1])
		}
	}
	for _, p.partPrefix = range prefixes {
		if search() {
			return true
		}
	}
	p.partPrefix = before
	return false
}

var monthName = value.Regexp(`^(?i:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*$`)

// findDateParts looks for a year with a month and a day, or with a day of the year.
// Without names, they must stand side by side, before a time of day unless the month is a word.
func (p *Plan) findDateParts() bool {
	year := p.partNamed("year yr yyyy yy y jahr")
	month := p.partNamed("month mon mo mm m monat")
	day := p.partNamed("day dy dd d tag")
	for i := 0; year < 0 && i+2 < len(p.Columns); i++ {
		if c := p.Columns; c[i].Label == "" && c[i].Mostly(wholeWithin(1950, 2100)) &&
			c[i+2].Mostly(wholeWithin(1, 31)) &&
			(c[i+1].Mostly(monthName().Match) || c[i+1].Mostly(wholeWithin(1, 12)) && p.clockAt(i+3) > 0) {
			year, month, day = i, i+1, i+2
		}
	}
	if year < 0 || !p.Columns[year].Mostly(wholeWithin(1900, 2200)) &&
		(len(p.Columns[year].Stem) < 2 || !p.Columns[year].Mostly(wholeWithin(0, 99))) {
		return false
	}
	dayOfYear := p.partNamed("doy dayofyear yday jd julianday day")
	switch {
	case month >= 0 && day >= 0:
		p.addTimePart(month, '-', 0)
		p.addTimePart(day, '-', 2)
	case dayOfYear >= 0 && p.Columns[dayOfYear].Mostly(wholeWithin(1, 366)):
		p.addTimePart(dayOfYear, '-', 3)
	default:
		return false
	}
	p.Index[message.Time] = year
	return true
}

// clockAt returns the number of columns from i on that hold a time of day, by their values alone.
func (p *Plan) clockAt(i int) int {
	is := func(i int, test func([]byte) bool) bool {
		return i < len(p.Columns) && i != p.Index[message.Energy] && p.Columns[i].Mostly(test)
	}
	switch {
	case is(i, LooksLikeClock):
		return 1
	case !is(i, wholeWithin(0, 23)) || !is(i+1, wholeWithin(0, 59)):
		return 0
	case is(i+2, func(b []byte) bool {
		return wholeWithin(0, 60)(b) || within(0, 61)(b) && bytes.IndexByte(b, '.') == 2 && b[0] == '0'
	}):
		return 3
	}
	return 2
}

// clockDigits returns how many digits a column's times of day have: 6 for 140300,
// 4 for 1403, and 0 for 14:03. It returns -1 if the column holds none.
func clockDigits(c Column) int {
	if c.Mostly(LooksLikeClock) {
		return 0
	}
	longest := 0
	for _, cell := range c.Values {
		whole, _, _ := bytes.Cut(cell, []byte("."))
		longest = max(longest, len(whole))
	}
	digits := 6
	if longest <= 4 && !strings.Contains(c.Stem, "hms") && !strings.Contains(c.Stem, "hhmmss") {
		digits = 4
	}
	for _, cell := range c.Values {
		whole, fraction, _ := bytes.Cut(cell, []byte("."))
		n, err := strconv.Atoi(string(whole))
		if digits == 4 {
			n *= 100
		}
		if err != nil || n < 0 || n/10000 > 23 || n/100%100 > 59 || n%100 > 60 ||
			digits == 4 && len(bytes.Trim(fraction, "0")) > 0 {
			return -1
		}
	}
	if longest < 3 || longest > 6 {
		return -1
	}
	return digits
}

// findClock looks for the time of day that goes with a date.
func (p *Plan) findClock() bool {
	last := p.Index[message.Time]
	for _, part := range p.timeParts {
		last = p.Index[part.field]
	}
	hour := p.partNamed("hour hours hr hh h")
	minute := p.partNamed("minute minutes min mi mn")
	second := p.partNamed("second seconds sec ss s")
	if next := hour + 1; hour >= 0 && minute < 0 && next < len(p.Columns) && value.OneOf(p.Columns[next].Stem, "m mm") {
		minute = next // the month may have the same name
	}
	if !p.Named {
		hour, minute, second = last+1, last+2, last+3
		if p.clockAt(hour) < 2 {
			hour = -1
		} else if p.clockAt(hour) < 3 {
			second = -1
		}
	}
	if hour >= 0 && minute >= 0 {
		p.addTimePart(hour, ' ', 2)
		p.addTimePart(minute, ':', 2)
		if second >= 0 {
			p.addTimePart(second, ':', 2)
		}
		return true
	}
	clocks := p.best(func(c Column) int {
		named := Rank(c.Name, message.Time) > 1 || HasWord(c.Name, "ut hms hhmmss hhmm clock uhrzeit hora heure hour")
		return RankOf(c.Mostly(LooksLikeClock) && (named || !p.Named), named &&
			clockDigits(c) >= 0, c.Mostly(LooksLikeClock) && Rank(c.Name, message.Time) > 0)
	})
	if len(clocks) != 1 || clocks[0] == p.Index[message.Time] {
		return false
	}
	p.addTimePart(clocks[0], ' ', clockDigits(p.Columns[clocks[0]]))
	return true
}

// isDateAlone reports whether a cell is a date without a time of day.
func isDateAlone(b []byte) bool {
	return IsDate(append(slices.Clip(bytes.TrimSuffix(b, []byte(".0"))), " 12:00"...))
}

// findTime settles the columns of the time, and returns them as one.
func (p *Plan) findTime(o Options) (c Column, found bool) {
	i := p.Index[message.Time]
	if cmp.Or(o.TimeField, o.Defaults.TimeField) == message.NoField {
		return c, false
	}
	// The field that was given or guessed may be only a part of the time.
	if i < 0 || !readsAsTimes(p.Columns[i], o) &&
		(o.TimeField == "" || clockDigits(p.Columns[i]) >= 0 || i == p.partNamed("year yr")) {
		dates := p.best(func(c Column) int {
			return RankOf(HasWord(c.Name, "date day ymd yyyymmdd") && c.Mostly(isDateAlone))
		})
		if len(dates) == 1 {
			p.Index[message.Time] = dates[0]
		} else if !p.withAnyPrefix(p.findDateParts) && i < 0 {
			return c, false
		}
	}
	c = p.Columns[p.Index[message.Time]]
	numeric, _ := message.TimeReaderOf(o.Options, c.Name)
	if second := p.labelled(c.Stated.SecondPart); second >= 0 && c.Stated.SecondPart != "" {
		p.addTimePart(second, ' ', 0)
	} else if p.timeParts != nil || c.Mostly(isDateAlone) && numeric.Format <= value.RFC3339 && numeric.Epoch.IsZero() {
		p.withAnyPrefix(p.findClock)
	}
	if p.timeParts == nil {
		return c, true
	}
	// Missing values leave the columns of the sample out of step, which changes no date's form.
	joined := Column{
		Label:  c.Label,
		Name:   value.Name{TimeFormat: value.RFC3339, TimeScale: c.TimeScale},
		Stated: c.Stated,
	}
	joined.Stated.Digits = 0 // a year needs few
	for row, cell := range c.Values {
		var record message.Cells
		record[message.Time] = cell
		for _, part := range p.timeParts {
			if values := p.Columns[p.Index[part.field]].Values; len(values) > 0 {
				record[part.field] = values[min(row, len(values)-1)]
			}
		}
		joined.Values = append(joined.Values, p.appendJoined(nil, &record))
	}
	for _, part := range p.timeParts {
		joined.Label += " " + p.Columns[p.Index[part.field]].Label
	}
	return joined, true
}
