package eventfile

import (
	"bytes"
	"cmp"
	"fmt"
	"math"
	"math/bits"
	"slices"
	"strconv"
	"strings"
	"time"

	"crmon/internal/decode"
)

// singlePrecision ends the note on a column of times that were stored as float32.
const singlePrecision = ", as float32"

// isDate reports whether a cell is a date in text, perhaps an ambiguous one.
func isDate(b []byte) bool {
	if _, isNumber := decode.ParseDecimal(b, '.'); isNumber {
		return false
	}
	_, _, ok := (&decode.TimeReader{Format: decode.RFC3339}).ReadLoose(b)
	return ok || decode.OrdersOf(b) != 0
}

// reads returns a test of whether r can read a cell, given the order of its day and month.
func reads(r decode.TimeReader) func([]byte) bool {
	return func(b []byte) bool {
		_, _, ok := r.ReadLoose(b)
		return ok || r.Format <= decode.RFC3339 && r.Pattern == "" && decode.OrdersOf(b) != 0
	}
}

func readsAsTimes(c column, o FileOptions) bool { return c.mostly(reads(timeReaderOf(c, o))) }

// within returns a test of whether a cell is a number in a range.
func within(low, high float64) func([]byte) bool {
	return func(b []byte) bool {
		d, _, ok := decode.ParseLoose(b)
		return ok && d.Float() >= low && d.Float() <= high
	}
}

// The years 1950 to 2100.
var isJD, isMJD = within(2433282, 2488069), within(33282, 88069)

// timeReaderOf settles a column's format. The flags come first, then its name, the settings and its values.
func timeReaderOf(c column, o FileOptions) decode.TimeReader {
	r, _ := decode.NewTimeReader(o.Options, c.Name) // the options are valid
	if o.TimeFormat != "" || o.TimeEpoch != "" {
		return r
	}
	dates := c.mostly(isDate) && r.Format != decode.GPSSeconds
	if r.Format == decode.AnyTime && c.matches(cmp.Or(o.Defaults.TimeField, timeField.String())) > 0 {
		preset, _ := decode.NewTimeReader(o.Defaults, c.Name)
		if preset.Zone = r.Zone; (preset.Format != decode.AnyTime || preset.Pattern != "" || !preset.Epoch.IsZero()) && c.mostly(reads(preset)) {
			return preset
		}
	}
	switch {
	case dates:
		r.Format = decode.RFC3339
	case r.Format == decode.AnyTime && c.mostly(isJD):
		r.Format = decode.Julian
	}
	return r
}

// timePart is a cell that continues the time's.
type timePart struct {
	field     field
	separator byte
	digits    int // to which a number is padded with zeros
}

// joinTime appends the text of a time that is spread over several cells.
func (p *plan) joinTime(dst []byte, record *decode.Cells) []byte {
	whole := func(b []byte) []byte { return bytes.TrimSuffix(b, []byte(".0")) }
	dst = append(dst, whole(record[timeField])...)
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

func (p *plan) addTimePart(column int, separator byte, digits int) {
	f := firstTimePart + field(len(p.timeParts))
	p.index[f], p.timeParts = column, append(p.timeParts, timePart{f, separator, digits})
}

// partNamed returns the column with one of the names, whatever its unit or zone, or -1.
func (p *plan) partNamed(names string) int {
	return slices.IndexFunc(p.columns, func(c column) bool {
		return len(c.values) > 0 && (decode.OneOf(c.Stem, names) || len(c.Words) > 1 && len(c.Words[0]) > 2 && decode.OneOf(c.Words[0], names) && !hasWord(c.Name, "angle"))
	})
}

var monthName = lazily(`^(?i:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*$`)

// findDateParts looks for a year with a month and a day, or with a day of the year.
// Without names, they must stand side by side, before a time of day unless the month is a word.
func (p *plan) findDateParts() bool {
	year, month, day := p.partNamed("year yr yyyy yy y jahr"), p.partNamed("month mon mo mm m monat"), p.partNamed("day dy dd d tag")
	for i := 0; year < 0 && i+2 < len(p.columns); i++ {
		if c := p.columns; c[i].label == "" && c[i].mostly(wholeWithin(1950, 2100)) && c[i+2].mostly(wholeWithin(1, 31)) &&
			(c[i+1].mostly(monthName().Match) || c[i+1].mostly(wholeWithin(1, 12)) && p.clockAt(i+3) > 0) {
			year, month, day = i, i+1, i+2
		}
	}
	if year < 0 || !p.columns[year].mostly(wholeWithin(1900, 2200)) && (len(p.columns[year].Stem) < 2 || !p.columns[year].mostly(wholeWithin(0, 99))) {
		return false
	}
	dayOfYear := p.partNamed("doy dayofyear yday jd julianday day")
	switch {
	case month >= 0 && day >= 0:
		p.addTimePart(month, '-', 0)
		p.addTimePart(day, '-', 2)
	case dayOfYear >= 0 && p.columns[dayOfYear].mostly(wholeWithin(1, 366)):
		p.addTimePart(dayOfYear, '-', 3)
	default:
		return false
	}
	p.index[timeField] = year
	return true
}

func wholeWithin(low, high int) func([]byte) bool {
	return func(b []byte) bool {
		n, err := strconv.Atoi(strings.TrimSuffix(string(b), ".0"))
		return err == nil && n >= low && n <= high
	}
}

// clockAt returns the number of columns from i on that hold a time of day, by their values alone.
func (p *plan) clockAt(i int) int {
	is := func(i int, test func([]byte) bool) bool {
		return i < len(p.columns) && i != p.index[energyField] && p.columns[i].mostly(test)
	}
	switch {
	case is(i, looksLikeClock):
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
func clockDigits(c column) int {
	if c.mostly(looksLikeClock) {
		return 0
	}
	longest := 0
	for _, value := range c.values {
		whole, _, _ := bytes.Cut(value, []byte("."))
		longest = max(longest, len(whole))
	}
	digits := 6
	if longest <= 4 && !strings.Contains(c.Stem, "hms") && !strings.Contains(c.Stem, "hhmmss") {
		digits = 4
	}
	for _, value := range c.values {
		whole, fraction, _ := bytes.Cut(value, []byte("."))
		n, err := strconv.Atoi(string(whole))
		if digits == 4 {
			n *= 100
		}
		if err != nil || n < 0 || n/10000 > 23 || n/100%100 > 59 || n%100 > 60 || digits == 4 && len(bytes.Trim(fraction, "0")) > 0 {
			return -1
		}
	}
	if longest < 3 || longest > 6 {
		return -1
	}
	return digits
}

// findClock looks for the time of day that goes with a date.
func (p *plan) findClock() {
	last := p.index[timeField]
	for _, part := range p.timeParts {
		last = p.index[part.field]
	}
	hour, minute, second := p.partNamed("hour hours hr hh h"), p.partNamed("minute minutes min mi mn"), p.partNamed("second seconds sec ss s")
	if next := hour + 1; hour >= 0 && minute < 0 && next < len(p.columns) && decode.OneOf(p.columns[next].Stem, "m mm") {
		minute = next // the month may have the same name
	}
	if !p.named {
		if hour, minute, second = last+1, last+2, last+3; p.clockAt(hour) < 2 {
			hour = -1
		} else if p.clockAt(hour) < 3 {
			second = -1
		}
	}
	if hour >= 0 && minute >= 0 {
		p.addTimePart(hour, ' ', 2)
		if p.addTimePart(minute, ':', 2); second >= 0 {
			p.addTimePart(second, ':', 2)
		}
		return
	}
	clocks := p.best(func(c column) int {
		named := rank(c.Name, timeField) > 1 || hasWord(c.Name, "ut hms hhmmss hhmm clock uhrzeit hora heure hour")
		return boolRank(c.mostly(looksLikeClock) && (named || !p.named), named && clockDigits(c) >= 0, c.mostly(looksLikeClock) && rank(c.Name, timeField) > 0)
	})
	if len(clocks) == 1 && clocks[0] != p.index[timeField] {
		p.addTimePart(clocks[0], ' ', clockDigits(p.columns[clocks[0]]))
	}
}

// isDateAlone reports whether a cell is a date without a time of day.
func isDateAlone(b []byte) bool {
	return isDate(append(slices.Clip(bytes.TrimSuffix(b, []byte(".0"))), " 12:00"...))
}

// findTime settles the columns of the time, and returns them as one.
func (p *plan) findTime(o FileOptions) (c column, found bool) {
	i := p.index[timeField]
	if cmp.Or(o.TimeField, o.Defaults.TimeField) == decode.NoField {
		return c, false
	}
	// The field that was given or guessed may be only a part of the time.
	if i < 0 || !readsAsTimes(p.columns[i], o) && (o.TimeField == "" || clockDigits(p.columns[i]) >= 0 || i == p.partNamed("year yr")) {
		dates := p.best(func(c column) int { return boolRank(hasWord(c.Name, "date day ymd yyyymmdd") && c.mostly(isDateAlone)) })
		if len(dates) == 1 {
			p.index[timeField] = dates[0]
		} else if !p.findDateParts() && i < 0 {
			return c, false
		}
	}
	c = p.columns[p.index[timeField]]
	numeric, _ := decode.NewTimeReader(o.Options, c.Name)
	if p.timeParts != nil || c.mostly(isDateAlone) && numeric.Format <= decode.RFC3339 && numeric.Epoch.IsZero() {
		p.findClock()
	}
	if p.timeParts == nil {
		return c, true
	}
	// Missing values leave the columns of the sample out of step, which changes no date's form.
	joined := column{label: c.label, Name: decode.Name{TimeFormat: decode.RFC3339}}
	for row, value := range c.values {
		var record decode.Cells
		record[timeField] = value
		for _, part := range p.timeParts {
			if values := p.columns[p.index[part.field]].values; len(values) > 0 {
				record[part.field] = values[min(row, len(values)-1)]
			}
		}
		joined.values = append(joined.values, p.joinTime(nil, &record))
	}
	for _, part := range p.timeParts {
		joined.label += " " + p.columns[p.index[part.field]].label
	}
	return joined, true
}

func (p *plan) settleTime(o FileOptions) error {
	c, found := p.findTime(o)
	if !found {
		return nil
	}
	if o.EnergyOnly { // no doubt about the times matters then
		defer func(warnings []string) { p.report.Warnings = warnings }(p.report.Warnings)
	}
	p.Times = timeReaderOf(c, o)
	if p.Times.Format == decode.AnyTime && p.Times.Epoch.IsZero() && c.mostly(isMJD) && (p.isIceCube() || hasWord(c.Name, "d day days")) {
		p.Times.Format = decode.ModifiedJulian
	}
	var how []string
	for _, part := range p.timeParts {
		how = append(how, p.describe(p.index[part.field]))
	}
	if how != nil {
		how[0] = "with " + how[0]
	}
	zoneOrigin := p.settleZone(c, o)
	if err := p.settleOrder(c, o); err != nil && !o.EnergyOnly {
		return err
	}
	for _, value := range c.values {
		t, format, ok := p.Times.ReadLoose(value)
		if !ok {
			continue
		}
		how = append(how, cmp.Or(c.about, p.describeFormat(value, format)))
		inUTC := p.Times
		inUTC.Zone = nil
		if same, _, _ := inUTC.ReadLoose(value); !same.Equal(t) {
			how = append(how, fmt.Sprintf("in the zone %s (%s)", p.Times.Zone, zoneOrigin))
		}
		p.took(timeField, append(how, "from "+t.Format(time.RFC3339))...)
		p.doubtTimes(c, t, format)
		return nil
	}
	if len(c.values) > 0 {
		p.took(timeField, append(how, "unreadable")...)
	}
	return nil
}

var orderWords = map[decode.DateOrder]string{decode.DayFirst: "day first", decode.MonthFirst: "month first", decode.YearFirst: "year first"}

func (p *plan) describeFormat(example []byte, format decode.TimeFormat) string {
	switch {
	case p.Times.Pattern != "":
		return fmt.Sprintf("%q", p.Times.Pattern)
	case format != decode.RFC3339 && !p.Times.Epoch.IsZero():
		return cmp.Or(strings.TrimLeft(strings.TrimPrefix(format.String(), "unix"), "_"), "s") + " since " + p.Times.Epoch.Format(time.RFC3339Nano)
	case format != decode.RFC3339 || decode.LooksLikeDate(example):
		return format.String()
	}
	return strings.TrimSuffix(fmt.Sprintf("dates such as %q, %s", example, orderWords[p.Times.Order]), ", ")
}

var (
	zoneInText = lazily(`(?:^|[^A-Za-z])((?i:utc|gmt|ut) ?[+−-] ?\d{1,2}(?::?\d\d)?)|[\[(] ?([+−-]\d\d:?\d\d) ?[\])]|\b([A-Z][A-Za-z]+(?:/[A-Z][\w-]+)+)|(?:^|[^A-Za-z])([A-Z]{2,3}T|MSK|MES?Z|UTC)(?:$|[^A-Za-z])`)
	aboutZone  = lazily(`(?i)\b(?:time[ _]?zone|tz|times|timestamps|dates|(?:time|date) (?:is|in))\b`)
	localTime  = lazily(`(?i:local)|\bLT\b|\b[CIB]ST\b`)
)

// settleZone takes the zone from the flag, the column's name, the text above the data or the settings, and says which.
func (p *plan) settleZone(c column, o FileOptions) (origin string) {
	if o.TimeZone != "" {
		return "from --time-zone"
	}
	texts := []string{c.label}
	for _, note := range p.notes {
		if aboutZone().MatchString(note) {
			texts = append(texts, note)
		}
	}
	for _, text := range texts {
		for _, m := range zoneInText().FindAllStringSubmatch(text, -1) {
			if p.Times.Zone = decode.ParseZone(cmp.Or(m[1:]...)); p.Times.Zone != nil {
				return "from the file"
			}
		}
	}
	if p.Times.Zone = decode.ParseZone(o.Defaults.TimeZone); p.Times.Zone == nil && slices.ContainsFunc(texts, localTime().MatchString) && c.mostly(isDate) {
		p.warn("the file speaks of local time, but times without a zone are read as UTC; give theirs with --time-zone")
	}
	return "from the settings"
}

// ambiguousDateError says that the dates so far can be read in several orders.
type ambiguousDateError struct {
	where   string
	example []byte
	orders  decode.DateOrder
}

func (e *ambiguousDateError) Error() string {
	var choices []string
	for order := decode.DayFirst; order <= decode.YearFirst; order <<= 1 {
		if e.orders&order != 0 {
			choices = append(choices, fmt.Sprintf("--time-format '%s' (%s)", datePattern(order, e.example), orderWords[order]))
		}
	}
	return fmt.Sprintf("dates such as %q in %s are ambiguous; give %s, or --time-field none to do without times", decode.Excerpt(e.example, 40), e.where, strings.Join(choices, " or "))
}

// datePattern returns the strftime pattern that reads dates like the example in one order.
func datePattern(order decode.DateOrder, example []byte) string {
	pattern := map[decode.DateOrder]string{decode.DayFirst: "%d/%m/%y", decode.MonthFirst: "%m/%d/%y", decode.YearFirst: "%y/%m/%d"}[order]
	if longYear().Match(example) {
		pattern = strings.Replace(pattern, "%y", "%Y", 1)
	}
	if !bytes.Contains(example, []byte("/")) {
		pattern = strings.ReplaceAll(pattern, "/", "-")
	}
	return pattern
}

var longYear = lazily(`[/-]\d\d?[/-]\d{4}`)

// narrowed returns the orders, of those still open (0 for all), that a date leaves open.
// A date that contradicts the others leaves them as they are, and will be unreadable.
func narrowed(open decode.DateOrder, date []byte) decode.DateOrder {
	orders := decode.OrdersOf(date)
	if open == 0 {
		return orders
	}
	return cmp.Or(open&orders, open)
}

func isSettled(orders decode.DateOrder) bool { return bits.OnesCount8(uint8(orders)) == 1 }

var orderInName = lazily(`(?i)(dd\W?mm\W?yy)|(mm\W?dd\W?yy)|yy\W?mm\W?dd`)

// settleOrder finds whether the day or the month comes first in dates such as 01/12/2026.
func (p *plan) settleOrder(c column, o FileOptions) error {
	if p.Times.Format > decode.RFC3339 || p.Times.Pattern != "" {
		return nil
	}
	var open, seen decode.DateOrder
	var example []byte
	contradicted := false
	for _, value := range c.values {
		if orders := decode.OrdersOf(value); orders != 0 {
			if open, seen = narrowed(open, value), seen|orders; example == nil {
				example = value
			}
			contradicted = contradicted || open&orders == 0
		}
	}
	switch m := orderInName().FindStringSubmatch(c.label); {
	case open == 0:
	case len(p.timeParts) > 0 && p.timeParts[0].separator == '-', m != nil && m[1]+m[2] == "":
		p.Times.Order = decode.YearFirst
	case m != nil && m[1] != "":
		p.Times.Order = decode.DayFirst
	case m != nil:
		p.Times.Order = decode.MonthFirst
	case isSettled(open) && !contradicted:
		p.Times.Order = open
	case o.order != 0 && !contradicted:
		p.Times.Order = o.order
	case !o.findOrder || contradicted:
		return &ambiguousDateError{p.describe(p.index[timeField]), example, seen}
	}
	return nil
}

// doubtTimes warns of numbers that may count from another epoch, or have lost digits.
func (p *plan) doubtTimes(c column, first time.Time, format decode.TimeFormat) {
	where := p.describe(p.index[timeField])
	// GPS seconds and a mission's elapsed time both look like Unix time before 2000, or ten years ago.
	guessed := p.Times.Format == decode.AnyTime && format != decode.RFC3339 && p.Times.Epoch.IsZero() && !hasWord(c.Name, "unix unixtime epoch posix utc gt")
	if guessed && (first.Year() < 2000 || first.After(time.Now().AddDate(5, 0, 0))) {
		p.warn("the dates are doubtful: as Unix time, %s starts on %s. If it counts from another time, such as a mission's start, give --time-epoch or --time-format gps; if not, --time-format %s",
			where, first.Format(time.DateOnly), format)
	}
	if strings.HasSuffix(c.about, singlePrecision) {
		p.warn("the times have lost digits: %s is stored as float32, which has only 7", where)
	}
	if step := timeStep(c, format); step > 1 {
		p.warn("the times have lost digits: %q in %s is good only to %g s. Write them in full; for ROOT's TTree::Scan, give the option \"colsize=24 precision=17\"", c.values[0], where, step)
	}
}

// timeStep returns the seconds to which a column's numbers were rounded by an exponent or by a float32, or else 0.
func timeStep(c column, format decode.TimeFormat) float64 {
	unit := math.Pow(1000, float64(decode.UnixSeconds-format))
	switch format {
	case decode.RFC3339:
		return 0
	case decode.GPSSeconds:
		unit = 1
	case decode.ModifiedJulian, decode.Julian:
		unit = secondsPerDay
	}
	finest, single, round := math.Inf(1), true, true
	for _, value := range c.values {
		d, ok := decode.ParseDecimal(value, '.')
		if !ok {
			continue
		}
		if v := d.Float(); bytes.ContainsAny(value, "eE") {
			finest = min(finest, d.Resolution())
		} else {
			shortest, _ := strconv.ParseFloat(strconv.FormatFloat(v, 'g', -1, 32), 64)
			finest, single, round = 0, single && (v == shortest || v == float64(float32(v))), round && math.Mod(v*unit, 60) == 0
		}
	}
	if numbers := slices.Compact(c.numbers()); finest == 0 && single && !round && unit <= 1 && len(numbers) >= fewValues {
		return unit * float64(math.Nextafter32(float32(numbers[0]), math.MaxFloat32)-float32(numbers[0]))
	}
	return finest * unit
}
