package value

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"time"
)

// TimeFormat is a way to write times.
type TimeFormat int

// The formats.
const (
	AnyTime TimeFormat = iota // a date, or Unix time in the unit that its size implies
	RFC3339                   // or any other date in text
	UnixSeconds
	unixMillis
	unixMicros
	UnixNanos
	GPSSeconds
	ModifiedJulian
	Julian
)

var timeFormatNames = [...]string{"", "rfc3339", "unix", "unix_ms", "unix_us", "unix_ns", "gps", "mjd", "jd"}

func (f TimeFormat) String() string { return timeFormatNames[f] }

// SecondsPerDay leaves out leap seconds, as Unix time does.
const SecondsPerDay = 86400

const (
	unixEpochMJD = 40587
	unixEpochJD  = 2440587 // and a half

	// Times run from 1900 to 2200, which fits in 64 bits of Unix nanoseconds.
	earliestTime = -2208988800
	latestTime   = 7258118400
)

// TimeReader reads the times of one field. The zero value reads dates and Unix times, in UTC.
type TimeReader struct {
	Format  TimeFormat
	Pattern string         // of strftime; it replaces Format
	Zone    *time.Location // of dates that state none; nil for UTC
	Epoch   time.Time      // unless it is zero, numbers count from it
	Clock   *Clock         // what the file says of its times; it replaces all the rest
	Order   DateOrder      // of dates such as 01/12/2026; 0 reads only those with one reading
}

// NewTimeReader takes the settings time_format, time_zone and time_epoch, and the format that holds
// if they state none. An error starts with the key of the wrong setting.
func NewTimeReader(format, zone, epoch string, otherwise TimeFormat) (r TimeReader, err error) {
	switch known := slices.Index(timeFormatNames[:], strings.ToLower(format)); {
	case strings.Contains(format, "%"):
		r.Pattern, err = expandPattern(format)
		if err != nil {
			return r, fmt.Errorf("time_format: %q %w", format, err)
		}
	case known < 0:
		return r, fmt.Errorf("time_format: %q is not one of %s, or a strftime pattern such as %q",
			format, strings.Join(timeFormatNames[1:], ", "), "%d.%m.%Y %H:%M")
	case known > 0 || epoch != "":
		r.Format = TimeFormat(known)
	default:
		r.Format = otherwise
	}
	if zone != "" {
		r.Zone = ParseZone(zone)
		if r.Zone == nil {
			return r, fmt.Errorf("time_zone: %q is not an offset such as -03:00 or a name such as "+
				"America/Argentina/Mendoza", zone)
		}
	}
	if epoch == "" {
		return r, nil
	}
	var ok bool
	r.Epoch, ok = parseDate([]byte(epoch), 0, r.Zone)
	if !ok {
		return r, fmt.Errorf("time_epoch: %q is not a time from 1900 to 2200, such as 2001-01-01T00:00:00Z", epoch)
	}
	if r.Pattern != "" || r.Format == RFC3339 || r.Format > UnixNanos {
		return r, fmt.Errorf("time_epoch: the time format %s has no use for one; give only one of them", format)
	}
	return r, nil
}

// Read returns the time, and the format in which it was read. point is the decimal mark.
func (r *TimeReader) Read(b []byte, point byte) (time.Time, TimeFormat, bool) {
	if r.Clock != nil {
		t, isDate, ok := r.Clock.read(b)
		if isDate {
			return t, RFC3339, ok
		}
		return t, AnyTime, ok
	}
	if r.Pattern != "" {
		if t, ok := parsePattern(b, r.Pattern, r.Zone); ok {
			return t, RFC3339, true
		}
		t, ok := parseUsualDate(b) // it has one reading, whatever the pattern
		return t, RFC3339, ok
	}
	if r.Format <= RFC3339 {
		if t, ok := parseUsualDate(b); ok {
			return t, RFC3339, true
		}
	}
	d, isNumber := ParseDecimal(b, point)
	if r.Format == RFC3339 || r.Format == AnyTime && (!isNumber || r.Epoch.IsZero() && mayBeCompactDate(b)) {
		if t, ok := parseDate(b, r.Order, r.Zone); ok || r.Format == RFC3339 {
			return t, RFC3339, ok
		}
	}
	if !isNumber {
		return time.Time{}, r.Format, false
	}
	return r.numeric(d)
}

// ReadLoose reads a time whose number may have any spelling, and says in which format it was.
func (r *TimeReader) ReadLoose(b []byte) (time.Time, TimeFormat, bool) {
	t, format, ok := r.Read(b, '.')
	if ok || r.Format == RFC3339 || r.Pattern != "" || r.Clock != nil {
		return t, format, ok
	}
	if d, _, isNumber := ParseLoose(b); isNumber {
		return r.numeric(d)
	}
	return t, format, false
}

// mayBeCompactDate reports whether a number has the length of 20261221, with
// perhaps 1403, 140300 or 140300250 after it. As Unix time, those that start
// with a year would be before 1977.
func mayBeCompactDate(b []byte) bool {
	s := dateScanner{rest: b}
	n := s.digits()
	return n == 14 || n == len(b) && (n == 8 || n == 12 || n == 17)
}

func (r *TimeReader) numeric(d Decimal) (time.Time, TimeFormat, bool) {
	format, counted := r.Format, !r.Epoch.IsZero()
	if format == AnyTime && counted {
		format = UnixSeconds
	} else if format == AnyTime {
		format = unixFormatBySize(d)
	}
	if d.negative && !counted || format == AnyTime {
		return time.Time{}, format, false
	}
	if format <= UnixNanos {
		d.exp -= 3 * int(format-UnixSeconds)
	}
	whole, fraction, ok := d.split()
	if !ok || whole >= latestTime-earliestTime {
		return time.Time{}, format, false
	}
	seconds, nanos := int64(whole), int64(fraction/1e9)
	nanosOfDay := int64(fraction / 1e4 * SecondsPerDay / 1e5)
	switch {
	case counted && d.negative:
		seconds = r.Epoch.Unix() - seconds
		nanos = int64(r.Epoch.Nanosecond()) - nanos
	case counted:
		seconds = r.Epoch.Unix() + seconds
		nanos = int64(r.Epoch.Nanosecond()) + nanos
	case format == GPSSeconds:
		seconds = unixFromTAI(seconds + gpsEpoch + gpsBehindTAI)
	case format == ModifiedJulian:
		seconds = (seconds - unixEpochMJD) * SecondsPerDay
		nanos = nanosOfDay
	case format == Julian:
		seconds = (seconds-unixEpochJD)*SecondsPerDay - SecondsPerDay/2
		nanos = roundedToDigits(nanosOfDay, d)
	}
	t, ok := unixTime(seconds, nanos)
	return t, format, ok
}

// roundedToDigits returns the roundest time of day, down to whole seconds, that
// a Julian date's digits allow: 2461396.08541667 is 14:03:00 and not 0.3 ms later.
func roundedToDigits(nanos int64, days Decimal) int64 {
	const float64Step = 41e3 // nanoseconds between neighbouring Julian dates in a float64
	tolerance := max(days.Resolution()*SecondsPerDay*1e9/2, float64Step)
	for step := int64(1e9); step > 1; step /= 10 {
		if round := (nanos + step/2) / step * step; math.Abs(float64(round-nanos)) <= tolerance {
			return round
		}
	}
	return nanos
}

// unixFormatBySize returns the unit that puts d between 1973 and 2096, if any.
func unixFormatBySize(d Decimal) TimeFormat {
	v := d.Float()
	for format := UnixSeconds; format <= UnixNanos; format++ {
		if v >= 1e8 && v < 4e9 {
			return format
		}
		v /= 1000
	}
	return AnyTime
}

func unixTime(seconds, nanos int64) (time.Time, bool) {
	t := time.Unix(seconds, nanos).UTC()
	seconds = t.Unix()
	if seconds < earliestTime || seconds >= latestTime {
		return time.Time{}, false
	}
	return t, true
}

// AppliesZone reports whether b is a date that states no zone of its own, so that it is read in r.Zone.
func (r *TimeReader) AppliesZone(b []byte) bool {
	inZone, _, _ := r.ReadLoose(b)
	other := *r
	other.Zone = time.FixedZone("", 1) // which is no real zone's offset
	shifted, _, _ := other.ReadLoose(b)
	return !inZone.Equal(shifted)
}
