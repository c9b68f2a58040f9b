package format

import (
	"cmp"
	"fmt"
	"math"
	"strings"
	"time"

	"crmon/internal/input/guess"
	"crmon/internal/input/message"
	"crmon/internal/input/value"
)

// fitsTimeKeys are the keywords of section 9 of the standard, which a table inherits from the primary header.
var fitsTimeKeys = strings.Fields("MJDREF MJDREFI MJDREFF JDREF JDREFI JDREFF DATEREF TIMESYS TIMEUNIT TIMEZERO " +
	"TIMEOFFS OBS_ID")

const (
	unixEpochMJD = 40587
	mjdFromJD    = -2400000.5
	ttAheadOfTAI = 32.184 // seconds
)

// aheadOfTAI holds the scales without leap seconds. TDB stays within 2 ms of TT.
var aheadOfTAI = map[string]float64{
	"TAI": 0,
	"IAT": 0,
	"TT":  ttAheadOfTAI,
	"TDT": ttAheadOfTAI,
	"ET":  ttAheadOfTAI,
	"TDB": ttAheadOfTAI,
	"GPS": -value.GPSBehindTAI,
}

var fitsTimeUnits = map[string]float64{"s": 1, "sec": 1, "second": 1, "seconds": 1, "ms": 1e-3, "us": 1e-6, "ns": 1e-9,
	"min": 60, "h": 3600, "d": value.SecondsPerDay, "day": value.SecondsPerDay, "days": value.SecondsPerDay}

// fitsClock turns the values of a column into UTC.
type fitsClock struct {
	about       string
	unit        float64 // in seconds
	whole, rest float64 // seconds from 1970 to the value 0; two numbers keep the nanoseconds
	atomic      bool    // they count as TAI does, and not as Unix time
	stretched   bool    // a day with a leap second has 86,401 seconds in the same step of 1
}

// clock returns that of column n, or nil if it holds no times or the options say how to read them.
func (h fitsHeader) clock(n int64, o Options) *fitsClock {
	name := value.ParseName(h.ofColumn("TTYPE", n))
	scale := strings.ToUpper(h.ofColumn("TCTYP", n))
	_, atomic := aheadOfTAI[scale]
	isTime := atomic || scale == "UTC"
	if !isTime {
		scale = strings.ToUpper(cmp.Or(h["TIMESYS"], "UTC"))
		isTime = name.TimeFormat == value.AnyTime &&
			(guess.Rank(name, message.Time) == 3 || name.Stem == "met" ||
				strings.EqualFold(h.ofColumn("TTYPE", n), o.TimeField))
	}
	unitName := strings.ToLower(cmp.Or(h.ofColumn("TCUNI", n), h.ofColumn("TUNIT", n), h["TIMEUNIT"], "s"))
	day, fraction, ok := h.reference()
	if !isTime || !ok || fitsTimeUnits[unitName] == 0 || o.TimeFormat != "" || o.TimeEpoch != "" {
		return nil
	}
	c := &fitsClock{
		unit:  fitsTimeUnits[unitName],
		about: fmt.Sprintf("%s since MJD %.11g in %s", unitName, day+fraction, scale),
	}
	c.whole = (day - unixEpochMJD) * value.SecondsPerDay
	c.rest = fraction*value.SecondsPerDay +
		(h.number("TIMEZERO", 0)+h.number("TIMEOFFS", 0))*cmp.Or(fitsTimeUnits[strings.ToLower(h["TIMEUNIT"])], 1)
	ahead, atomic := aheadOfTAI[scale]
	c.rest -= ahead
	// Seconds elapsed in UTC include its leap seconds. Days, and seconds since 1970, leave them out.
	c.atomic = atomic
	if !atomic && c.unit < value.SecondsPerDay && c.whole > 0 {
		c.whole = float64(value.TAIFromUnix(int64(c.whole)))
		c.atomic = true
	}
	return c
}

// reference returns the MJD from which times count, as a whole day and a fraction.
func (h fitsHeader) reference() (day, fraction float64, ok bool) {
	switch {
	case h["MJDREFI"] != "":
		day = h.number("MJDREFI", 0)
		fraction = h.number("MJDREFF", 0)
	case h["MJDREF"] != "":
		day = h.number("MJDREF", 0)
	case h["JDREFI"] != "" || h["JDREF"] != "":
		day = h.number("JDREFI", h.number("JDREF", 0)) + mjdFromJD
		fraction = h.number("JDREFF", 0)
	default:
		t, _, ok := (&value.TimeReader{Format: value.RFC3339}).ReadLoose([]byte(h["DATEREF"]))
		midnight := t.Truncate(24 * time.Hour)
		return float64(midnight.Unix()/value.SecondsPerDay + unixEpochMJD), t.Sub(midnight).Hours() / 24, ok
	}
	return math.Floor(day), day - math.Floor(day) + fraction, true
}

// append appends the time of the value a + b, to the microsecond, or nothing for NaN.
func (c *fitsClock) append(dst []byte, a, b float64) []byte {
	whole, fraction := math.Modf(a)
	whole, rest := math.Modf(whole * c.unit)
	more, rest := math.Modf(rest + (fraction+b)*c.unit + c.rest)
	whole += more + c.whole
	switch {
	case math.IsNaN(a + b):
		return dst
	case !(math.Abs(whole) < 1e12):
		return append(dst, "out of range"...)
	}
	t := time.Unix(int64(whole), int64(math.Round(rest*1e9)))
	if c.atomic {
		t = time.Unix(value.UnixFromTAI(t.Unix()), int64(t.Nanosecond()))
	} else if c.stretched {
		midnight := t.Truncate(24 * time.Hour)
		leap := value.TAIFromUnix(midnight.Unix()+
			value.SecondsPerDay) - value.TAIFromUnix(midnight.Unix()) - value.SecondsPerDay
		t = t.Add(t.Sub(midnight) * time.Duration(leap) / value.SecondsPerDay)
	}
	return appendTime(dst, t.Round(time.Microsecond), true)
}
