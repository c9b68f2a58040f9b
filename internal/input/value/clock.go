package value

import (
	"bytes"
	"cmp"
	"math"
	"strings"
	"time"
)

// TimeScale is a scale such as TT, in upper case. The zero value is UTC.
type TimeScale string

// aheadOfTAI holds the scales without leap seconds, and their lead in 1977. TDB stays within 2 ms of TT.
var aheadOfTAI = map[TimeScale]time.Duration{
	"TAI": 0,
	"GPS": -gpsBehindTAI * time.Second,
	"TT":  ttAheadOfTAI,
	"TDB": ttAheadOfTAI,
	"TCG": ttAheadOfTAI,
	"TCB": ttAheadOfTAI,
}

const ttAheadOfTAI = 32184 * time.Millisecond

// gainOnTT holds the rates L_G and L_B at which the coordinate times have run ahead since 1977.
var gainOnTT = map[TimeScale]float64{"TCG": 6.969290134e-10, "TCB": 1.550519768e-8}

// ParseTimeScale reads a scale in any case, with or without its realisation, as in TT(TAI).
// UT1 is taken as UTC, which is kept within 0.9 s of it.
func ParseTimeScale(text string) (TimeScale, bool) {
	name, _, _ := strings.Cut(strings.ToUpper(text), "(")
	name = strings.TrimSpace(name)
	switch name {
	case "", "UTC", "UT", "UT1", "GMT":
		return "", true
	case "TDT", "ET":
		return "TT", true
	case "IAT":
		return "TAI", true
	}
	_, known := aheadOfTAI[TimeScale(name)]
	if !known {
		return "", false
	}
	return TimeScale(name), true
}

func (s TimeScale) String() string { return cmp.Or(string(s), "UTC") }

// toUTC converts what a clock of this scale shows.
func (s TimeScale) toUTC(t time.Time) time.Time {
	if s == "" {
		return t
	}
	const start1977 = 220924800
	gain := gainOnTT[s] * float64(t.Unix()-start1977)
	t = t.Add(-aheadOfTAI[s] - time.Duration(gain*1e9))
	return time.Unix(unixFromTAI(t.Unix()), int64(t.Nanosecond()))
}

// A Clock is how a file says that its times are written: as dates in a scale, or as a count from an origin.
// A count may be two numbers with a space between them, whose sum keeps more digits than a float64.
type Clock struct {
	Scale   TimeScale
	Pattern string // of strftime, for dates of an unusual form

	Unit          float64    // seconds in a count of 1; 0 if the file does not say what numbers count
	Day, Fraction float64    // their sum is the MJD of the count 0, in Scale
	Offset        [2]float64 // seconds that are added to each count, as a whole number and the rest
	// Stretched says that a day with a leap second has its 86,401 seconds in the count's usual step, as in astropy.
	Stretched bool
	Years     bool   // a count is a calendar year with its fraction, whatever Unit says
	Name      string // of the count, such as "gps" or "s since MJD 51910"
}

// DayClock returns the clock of MJDs, or with julian, of Julian dates.
func DayClock(scale TimeScale, julian bool) Clock {
	if julian {
		return Clock{Scale: scale, Unit: SecondsPerDay, Day: MJDFromJD, Name: Julian.String()}
	}
	return Clock{Scale: scale, Unit: SecondsPerDay, Name: ModifiedJulian.String()}
}

// MJDFromJD is what turns a Julian date into a modified one.
const MJDFromJD = -2400000.5

// read returns the time in UTC, and whether it was a date.
func (c *Clock) read(b []byte) (t time.Time, isDate, ok bool) {
	first, second, twoParts := bytes.Cut(b, []byte(" "))
	a, isNumber := ParseDecimal(first, '.')
	rest, hasRest := ParseDecimal(second, '.')
	if isNumber && twoParts == hasRest && c.Unit > 0 {
		t, ok = c.Count(a.Float(), rest.Float())
		return t, false, ok
	}
	if c.Pattern != "" {
		t, ok = parsePattern(b, c.Pattern, nil)
	} else {
		t, ok = parseDate(bytes.TrimPrefix(b, []byte("+0")), 0, nil) // FITS allows years of five digits
	}
	return c.Scale.toUTC(t).UTC(), true, ok
}

// Count returns the time in UTC of the count a + b. It is the roundest that a float64 allows, to the microsecond.
func (c *Clock) Count(a, b float64) (time.Time, bool) {
	if c.Years {
		return c.calendarYear(a + b)
	}
	// The seconds since 1970 are summed as a whole number and a rest, which keeps the nanoseconds.
	day, dayFraction := math.Modf(c.Day)
	origin := (day - unixEpochMJD) * SecondsPerDay
	count, fraction := math.Modf(a)
	whole, rest := math.Modf(count * c.Unit)
	more, rest := math.Modf(rest + (fraction+b)*c.Unit + (dayFraction+c.Fraction)*SecondsPerDay + c.Offset[1])
	whole += more + c.Offset[0]
	if !(math.Abs(whole+origin) < 1e12) {
		return time.Time{}, false
	}
	scale := c.Scale
	// Seconds elapsed in UTC include its leap seconds. Days, and seconds since 1970, leave them out.
	if scale == "" && c.Unit < SecondsPerDay && origin > 0 {
		origin = float64(taiFromUnix(int64(origin)))
		scale = "TAI"
	}
	t := scale.toUTC(time.Unix(int64(whole+origin), int64(math.Round(rest*1e9))))
	if scale == "" && c.Stretched {
		midnight := t.Truncate(24 * time.Hour).Unix()
		leap := taiFromUnix(midnight+SecondsPerDay) - taiFromUnix(midnight) - SecondsPerDay
		t = t.Add(t.Sub(time.Unix(midnight, 0)) * time.Duration(leap) / SecondsPerDay)
	}
	finest := math.Abs(cmp.Or(b, a))
	return roundest(t, (math.Nextafter(finest, math.Inf(1))-finest)*c.Unit)
}

func (c *Clock) calendarYear(years float64) (time.Time, bool) {
	if !(years >= 1900 && years < 2200) {
		return time.Time{}, false
	}
	year, fraction := math.Modf(years)
	start := time.Date(int(year), 1, 1, 0, 0, 0, 0, time.UTC)
	t := start.Add(time.Duration(fraction * float64(start.AddDate(1, 0, 0).Sub(start))))
	const float64Step = 7.2e-6 // seconds between neighbouring years
	return roundest(c.Scale.toUTC(t), float64Step)
}

// roundest returns the roundest time within so many seconds of t, from whole seconds down to microseconds.
func roundest(t time.Time, tolerance float64) (time.Time, bool) {
	step := time.Second
	for step > time.Microsecond && t.Round(step).Sub(t).Abs().Seconds() > tolerance {
		step /= 10
	}
	t = t.Round(step)
	return unixTime(t.Unix(), int64(t.Nanosecond()))
}

// RepeatedHour returns both readings of the clock time that t has in a zone, if it came twice as summer time ended.
func RepeatedHour(t time.Time, zone *time.Location) (first, second time.Time, repeated bool) {
	local := t.In(zone)
	start, end := local.ZoneBounds()
	for _, change := range [...]time.Time{start, end} {
		if change.IsZero() || t.Sub(change).Abs() > 3*time.Hour {
			continue
		}
		_, before := change.Add(-time.Second).Zone()
		_, after := change.Zone()
		back := time.Duration(before-after) * time.Second
		switch since := t.Sub(change); {
		case since < 0 && since >= -back:
			return t, t.Add(back), true
		case since >= 0 && since < back:
			return t.Add(-back), t, true
		}
	}
	return t, t, false
}
