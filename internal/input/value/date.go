package value

import (
	"bytes"
	"strings"
	"time"
)

// DateOrder is a set of the orders in which a date such as 01/12/26 may be written.
type DateOrder uint8

// The orders.
const (
	DayFirst DateOrder = 1 << iota
	MonthFirst
	YearFirst
)

// civil is a time as it was written, before its zone is applied.
type civil struct {
	year, month, day int
	seconds, nanos   int // of the day
	offset           int // seconds east of UTC
	hasZone          bool
}

func (c civil) validDate() bool {
	return c.month >= 1 && c.month <= 12 && c.day >= 1 && c.day <= daysInMonth(c.year, c.month)
}

// in returns the time, taking it to be in zone (nil for UTC) unless it states its own.
// As in Unix time, a leap second is the first second of the next day.
func (c civil) in(zone *time.Location) (time.Time, bool) {
	if !c.validDate() {
		return time.Time{}, false
	}
	seconds := daysSinceEpoch(c.year, c.month, c.day)*SecondsPerDay + int64(c.seconds-c.offset)
	if zone != nil && !c.hasZone {
		seconds = time.Date(c.year, time.Month(c.month), c.day, 0, 0, c.seconds, 0, zone).Unix()
	}
	return unixTime(seconds, int64(c.nanos))
}

// setDayOfYear sets the month and day, or leaves them invalid if the year has no such day.
func (c *civil) setDayOfYear(day int) {
	for c.month, c.day = 1, day; c.month < 12 && c.day > daysInMonth(c.year, c.month); c.month++ {
		c.day -= daysInMonth(c.year, c.month)
	}
}

// fullYear reads a year of two digits as POSIX does: 1969 to 2068.
func fullYear(year int) int { return 1969 + (year+31)%100 }

// parseDate reads a date as people write it, with or without a time of day and a zone.
// A date that has different readings among the allowed orders (0 for all) fails.
func parseDate(b []byte, allowed DateOrder, zone *time.Location) (time.Time, bool) {
	s := dateScanner{rest: b}
	c, _ := s.date(allowed)
	s.timeOfDay(&c)
	if s.failed || len(s.rest) > 0 {
		return time.Time{}, false
	}
	return c.in(zone)
}

// OrdersOf returns the orders in which b starts with a valid date. It returns 0
// if b is no date, or has a form that leaves no doubt.
func OrdersOf(b []byte) DateOrder {
	s := dateScanner{rest: b}
	_, orders := s.date(0)
	return orders
}

// LooksLikeDate reports whether b starts as a date with its year first.
func LooksLikeDate(b []byte) bool {
	return len(b) >= 8 && IsDigit(b[3]) && (b[4] == '-' || b[4] == '/')
}

// datePart is a number or the name of a month.
type datePart struct {
	value, digits int // a name has no digits
}

func (s *dateScanner) datePart() datePart {
	if n := s.digits(); n > 0 {
		part := datePart{s.number(1, 4, 9999), n}
		s.word("st", "nd", "rd", "th")
		return part
	}
	return datePart{value: s.monthName()}
}

// dateSeparator consumes what stands between the parts of a date, and returns its first byte.
func (s *dateScanner) dateSeparator() (first byte) {
	if len(s.rest) > 0 {
		first = s.rest[0]
	}
	s.take("-/.,")
	s.blanks()
	return first
}

func (s *dateScanner) date(allowed DateOrder) (c civil, valid DateOrder) {
	if s.word(weekdayNames...) >= 0 {
		s.dateSeparator()
	}
	if s.digits() >= 8 {
		return civil{year: s.number(4, 4, 9999), month: s.number(2, 2, 12), day: s.number(2, 2, 31)}, 0
	}
	first := s.datePart()
	separator := s.dateSeparator()
	second := s.datePart()
	if first.digits == 4 && second.digits == 3 {
		c.year = first.value
		c.setDayOfYear(second.value)
		return c, 0
	}
	s.dateSeparator()
	if n := s.digits(); first.digits == 0 && n < len(s.rest) && s.rest[n] == ':' { // Dec 21 14:03:00 UTC 2026
		s.clock(&c)
		s.zone(&c)
		s.blanks()
	}
	third := s.datePart()
	year := third.value
	if third.digits == 2 {
		year = fullYear(year)
	}
	switch {
	case first.digits == 4 && third.digits > 0:
		c.year = first.value
		c.month = second.value
		c.day = third.value
	case s.failed || first.digits > 2 || third.digits != 2 && third.digits != 4 || first.digits+second.digits == 0:
		s.failed = true
	case first.digits == 0:
		c.year, c.month, c.day = year, first.value, second.value
	case second.digits == 0 || separator == '.':
		c.year, c.month, c.day = year, second.value, first.value
	case separator == '/' || separator == '-':
		readings := [...]civil{{year: year, month: second.value, day: first.value},
			{year: year, month: first.value, day: second.value}, {}}
		if first.digits == 2 && third.digits == 2 {
			readings[2] = civil{year: fullYear(first.value), month: second.value, day: third.value}
		}
		return s.choose(readings, allowed)
	default:
		s.failed = true
	}
	return c, 0
}

// choose takes the readings in the order of DateOrder's bits. It fails unless the valid ones agree.
func (s *dateScanner) choose(readings [3]civil, allowed DateOrder) (c civil, valid DateOrder) {
	for i, reading := range readings {
		if order := DateOrder(1 << i); reading.validDate() && (allowed == 0 || allowed&order != 0) {
			s.failed = s.failed || valid != 0 && reading != c
			c, valid = reading, valid|order
		}
	}
	return c, valid
}

// timeOfDay reads what follows a date, if anything.
func (s *dateScanner) timeOfDay(c *civil) {
	s.take("Tt_,-:")
	s.blanks()
	if s.word("at") >= 0 {
		s.blanks()
	}
	if s.digits() > 0 {
		s.clock(c)
	}
	s.zone(c)
}

// clock reads 14:03, 14:03:00.5, 2:03 PM, 14h03, 1403 or 140300.
func (s *dateScanner) clock(c *civil) {
	var hour, minute, second int
	if n := s.digits(); n >= 4 {
		hour = s.number(2, 2, 23)
		minute = s.number(2, 2, 59)
		if n > 4 {
			second = s.number(2, 2, 60)
			if n == 9 || s.take(".,") {
				c.nanos = s.fraction()
			}
		}
	} else {
		hour = s.number(1, 2, 23)
		next, fewest := ":", 1
		switch {
		case s.take("h"):
			next = "m"
		case s.take("."):
			next, fewest = ".", 2
		case s.take("-"):
			next, fewest = "-", 2
		default:
			s.need(":")
		}
		minute = s.number(fewest, 2, 59)
		if s.take(next) && (next != "m" || s.digits() > 0) {
			second = s.number(fewest, 2, 60)
			if s.take(".,") {
				c.nanos = s.fraction()
			}
			s.word("s")
		}
	}
	s.blanks()
	c.seconds = 3600*s.halfOfDay(hour) + 60*minute + second
}

// halfOfDay applies an AM or PM, if one follows.
func (s *dateScanner) halfOfDay(hour int) int {
	half := s.word("am", "pm")
	if half < 0 {
		return hour
	}
	s.failed = s.failed || hour > 12
	return hour%12 + 12*half
}

var (
	monthNames = strings.Fields("jan feb mar apr may jun jul aug sep oct nov dec " +
		"january february march april may june july august september october november december")
	weekdayNames = strings.Fields("mon tue wed thu fri sat sun monday tuesday wednesday thursday friday " +
		"saturday sunday")
)

func (s *dateScanner) monthName() int {
	if s.word("sept") >= 0 {
		return 9
	}
	i := s.word(monthNames...)
	s.failed = s.failed || i < 0
	return i%12 + 1
}

var monthLengths = [...]int{0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31}

// parseUsualDate is the fast path for 2026-01-02T03:04:05.678Z. It leaves
// anything else, and February's 29th, to parseDate.
func parseUsualDate(b []byte) (time.Time, bool) {
	if len(b) < 20 || len(b) > 30 || len(b) == 21 || b[len(b)-1] != 'Z' || len(b) > 20 && b[19] != '.' ||
		b[4] != '-' || b[7] != '-' || b[10] != 'T' || b[13] != ':' || b[16] != ':' {
		return time.Time{}, false
	}
	pair := func(i int) int {
		if !IsDigit(b[i]) || !IsDigit(b[i+1]) {
			return 10000
		}
		return int(b[i]-'0')*10 + int(b[i+1]-'0')
	}
	year := 100*pair(0) + pair(2)
	month := pair(5)
	day := pair(8)
	hour := pair(11)
	minute := pair(14)
	second := pair(17)
	if month > 12 || day == 0 || day > monthLengths[month] || hour > 23 || minute > 59 || second > 60 {
		return time.Time{}, false
	}
	var nanos uint64
	for i := 20; i < len(b)-1; i++ {
		if !IsDigit(b[i]) {
			return time.Time{}, false
		}
		nanos = 10*nanos + uint64(b[i]-'0')
	}
	if nanos > 0 {
		nanos *= powersOf10[30-len(b)]
	}
	return unixTime(daysSinceEpoch(year, month, day)*SecondsPerDay+int64(3600*hour+60*minute+second), int64(nanos))
}

// dateScanner consumes a date's text, and remembers any failure.
type dateScanner struct {
	rest   []byte
	failed bool
}

// take consumes the next byte if it is in set.
func (s *dateScanner) take(set string) bool {
	for i := 0; i < len(set) && len(s.rest) > 0; i++ {
		if s.rest[0] == set[i] {
			s.rest = s.rest[1:]
			return true
		}
	}
	return false
}

func (s *dateScanner) need(set string) {
	if !s.take(set) {
		s.failed = true
	}
}

func (s *dateScanner) number(minDigits, maxDigits, largest int) int {
	v, n, b := 0, 0, s.rest
	for ; n < maxDigits && n < len(b) && IsDigit(b[n]); n++ {
		v = v*10 + int(b[n]-'0')
	}
	s.rest = b[n:]
	if n < minDigits || v > largest {
		s.failed = true
	}
	return v
}

// fraction returns the digits after a decimal mark in nanoseconds.
func (s *dateScanner) fraction() int {
	before := len(s.rest)
	nanos := s.number(1, 9, 1e9)
	nanos *= int(powersOf10[9-(before-len(s.rest))])
	for len(s.rest) > 0 && IsDigit(s.rest[0]) {
		s.rest = s.rest[1:]
	}
	return nanos
}

func (s *dateScanner) blanks() {
	const narrowSpace = "\u202f" // which recent systems put before AM and PM
	s.rest = bytes.TrimPrefix(s.rest[SkipSpace(s.rest, 0):], []byte(narrowSpace))
}

// digits counts the digits that come next.
func (s *dateScanner) digits() (n int) {
	for n < len(s.rest) && IsDigit(s.rest[n]) {
		n++
	}
	return n
}

// word consumes the next run of letters if it is one of words, and returns its index or -1.
func (s *dateScanner) word(lowerCaseWords ...string) int {
	n := 0
	for n < len(s.rest) && s.rest[n]|0x20-'a' <= 'z'-'a' {
		n++
	}
	for i := 0; n > 0 && i < len(lowerCaseWords); i++ {
		if IsOneOf(s.rest[:n], lowerCaseWords[i]) {
			s.rest = s.rest[n:]
			return i
		}
	}
	return -1
}

// daysSinceEpoch counts the days from 1970-01-01, for a month from 1 to 13.
func daysSinceEpoch(year, month, day int) int64 {
	if month < 3 { // a year that starts in March has its leap day last
		year, month = year-1, month+12
	}
	return int64(365*year + year/4 - year/100 + year/400 + (153*(month-3)+2)/5 + day - 719469)
}

func daysInMonth(year, month int) int {
	return int(daysSinceEpoch(year, month+1, 1) - daysSinceEpoch(year, month, 1))
}
