package decode

import (
	"bytes"
	"slices"
	"strings"
	"time"
)

// TimeFormat is a way to write times.
type TimeFormat int

// The formats.
const (
	AnyTime TimeFormat = iota // RFC 3339, or Unix time in the unit that its size implies
	RFC3339
	unixSeconds
	unixMillis
	unixMicros
	unixNanos
	GpsSeconds
	modifiedJulian
)

var timeFormatNames = [...]string{"", "rfc3339", "unix", "unix_ms", "unix_us", "unix_ns", "gps", "mjd"}

func (f TimeFormat) String() string { return timeFormatNames[f] }

// ParseTimeFormat reads the name of a format.
func ParseTimeFormat(name string) (TimeFormat, bool) {
	i := slices.Index(timeFormatNames[:], strings.ToLower(name))
	return TimeFormat(max(i, 0)), i >= 0
}

const (
	secondsPerDay = 86400
	gpsEpoch      = 315964800 // 1980-01-06 in Unix time
	unixEpochMJD  = 40587

	// Times run from 1900 to 2200, which fits in 64 bits of Unix nanoseconds.
	earliestTime = -2208988800
	latestTime   = 7258118400
)

// leapSeconds holds the GPS time of each second inserted into UTC since 1980.
var leapSeconds = func() (gps []int64) {
	for i, month := range []int{ // UTC took each just before this month
		198107, 198207, 198307, 198507, 198801, 199001, 199101, 199207, 199307,
		199407, 199601, 199707, 199901, 200601, 200901, 201207, 201507, 201701,
	} {
		gps = append(gps, daysSinceEpoch(month/100, month%100, 1)*secondsPerDay-gpsEpoch+int64(i))
	}
	return gps
}()

// parseTime reads b, and returns the format in which it was read.
func parseTime(b []byte, format TimeFormat, point byte) (time.Time, TimeFormat, bool) {
	if format == RFC3339 || format == AnyTime && LooksLikeDate(b) {
		t, ok := parseDate(b)
		return t, RFC3339, ok
	}
	d, ok := ParseDecimal(b, point)
	if !ok {
		return time.Time{}, format, false
	}
	return numericTime(d, format)
}

func numericTime(d Decimal, format TimeFormat) (time.Time, TimeFormat, bool) {
	if format == AnyTime {
		format = unixFormatBySize(d)
	}
	if d.negative || format == AnyTime {
		return time.Time{}, format, false
	}
	if format >= unixSeconds && format <= unixNanos {
		d.exp -= 3 * int(format-unixSeconds)
	}
	whole, fraction, ok := d.split()
	if !ok || whole >= latestTime {
		return time.Time{}, format, false
	}
	seconds, nanos := int64(whole), int64(fraction/1e9)
	switch format {
	case GpsSeconds:
		leaps, _ := slices.BinarySearch(leapSeconds, seconds)
		seconds += gpsEpoch - int64(leaps)
	case modifiedJulian:
		nanos = int64(fraction / 1e4 * secondsPerDay / 1e5)
		seconds = (seconds - unixEpochMJD) * secondsPerDay
	}
	t, ok := unixTime(seconds, nanos)
	return t, format, ok
}

// unixFormatBySize returns the unit that puts d between 1973 and 2096, if any.
func unixFormatBySize(d Decimal) TimeFormat {
	v := d.Float()
	for format := unixSeconds; format <= unixNanos; format++ {
		if v >= 1e8 && v < 4e9 {
			return format
		}
		v /= 1000
	}
	return AnyTime
}

func unixTime(seconds, nanos int64) (time.Time, bool) {
	if seconds < earliestTime || seconds >= latestTime {
		return time.Time{}, false
	}
	return time.Unix(seconds, nanos).UTC(), true
}

// parseDate reads RFC 3339 and its everyday forms: a space for the T, no zone
// (UTC then), no seconds, a date alone. As in Unix time, a leap second is the
// first second of the next day.
func parseDate(b []byte) (time.Time, bool) {
	if t, ok := parseUsualDate(b); ok {
		return t, true
	}
	s := dateScanner{rest: b}
	year := s.number(4, 4, 9999)
	s.need("-/")
	month := s.number(1, 2, 12)
	s.need("-/")
	day := s.number(1, 2, 31)
	if s.failed || month == 0 || day == 0 || day > 28 && day > daysInMonth(year, month) {
		return time.Time{}, false
	}
	var seconds, nanos int
	if s.take("T t_") {
		seconds = 3600 * s.number(1, 2, 23)
		s.need(":")
		seconds += 60 * s.number(2, 2, 59)
		if s.take(":") {
			seconds += s.number(2, 2, 60)
			if s.take(".,") {
				nanos = s.fraction()
			}
		}
		seconds -= s.zoneOffset()
	}
	if s.failed || len(s.rest) > 0 {
		return time.Time{}, false
	}
	return unixTime(daysSinceEpoch(year, month, day)*secondsPerDay+int64(seconds), int64(nanos))
}

var monthLengths = [...]int{0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31}

// parseUsualDate is a fast parseDate for 2026-01-02T03:04:05.678Z. It leaves
// anything else, and February's 29th, to that.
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
	year, month, day, hour, minute, second := 100*pair(0)+pair(2), pair(5), pair(8), pair(11), pair(14), pair(17)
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
	return unixTime(daysSinceEpoch(year, month, day)*secondsPerDay+int64(3600*hour+60*minute+second), int64(nanos))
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

// zoneOffset returns the seconds east of UTC.
func (s *dateScanner) zoneOffset() (offset int) {
	s.take(" ")
	if s.take("Zz") {
		return 0
	}
	if west := s.take("-"); west || s.take("+") {
		offset = 3600 * s.number(2, 2, 23)
		if s.take(":") || len(s.rest) > 0 && IsDigit(s.rest[0]) {
			offset += 60 * s.number(2, 2, 59)
		}
		if west {
			offset = -offset
		}
	}
	if IsOneOf(bytes.TrimPrefix(s.rest, []byte(" ")), "utc", "gmt") {
		s.rest = nil
	}
	return offset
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

// LooksLikeDate reports whether b starts as a date with its year first.
func LooksLikeDate(b []byte) bool {
	return len(b) >= 8 && IsDigit(b[3]) && (b[4] == '-' || b[4] == '/')
}

// ReadTime is parseTime for numbers in any spelling.
func ReadTime(b []byte, format TimeFormat) (time.Time, TimeFormat, bool) {
	if d, _, ok := ParseLoose(b); ok && format != RFC3339 {
		return numericTime(d, format)
	}
	return parseTime(b, format, '.')
}
