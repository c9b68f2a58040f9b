package decode

import (
	"bytes"
	"math"
	"strings"
	"time"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
)

// cells holds the text of each field of one record, without quotes or padding.
type cells [cellCount][]byte

// converter turns cells into events. Messages and all kinds of file share it.
type converter struct {
	unit       unit
	log10      bool
	point      byte // the decimal mark
	timeFormat timeFormat
	radians    bool
	skipID     bool // the id is not made a string
	loose      bool // numbers may be written as in parseLoose
	grouped    bool // a mark that is not the decimal one stands between thousands

	stamp   []byte          // a date joined with its time of day
	ids     strings.Builder // many ids share one allocation
	lastRun string
}

// newConverter takes what o leaves open from the names of the fields.
func newConverter(o Options, names [fieldCount]string) converter {
	energy := parseName(names[energyField])
	c := converter{
		unit:       energy.unit,
		log10:      o.EnergyLog10 || energy.log10,
		point:      '.',
		timeFormat: parseName(names[timeField]).timeFormat,
		radians:    parseName(names[zenithField]).radians,
	}
	if o.EnergyUnit != "" {
		c.unit, _ = parseUnit(o.EnergyUnit)
	}
	if o.TimeFormat != "" {
		c.timeFormat, _ = parseTimeFormat(o.TimeFormat)
	}
	return c
}

// convert fills e. An unreadable time is left zero, and does not reject the event.
func (c *converter) convert(record *cells, e *Event) (reason Reason, badTime bool) {
	if e.Energy, reason = c.energy(record[energyField], record[unitField]); reason != "" {
		return reason, false
	}
	if len(record[idField]) > MaxTextLength || len(record[runField]) > MaxTextLength {
		return TextTooLong, false
	}
	e.ID, e.Run, e.Zenith, e.Time = "", "", math.NaN(), time.Time{}
	if b := record[idField]; len(b) > 0 && !c.skipID && !isPlaceholder(b) {
		e.ID = c.id(b)
	}
	if b := record[runField]; len(b) > 0 {
		if string(b) != c.lastRun {
			c.lastRun = validText(b)
		}
		e.Run = c.lastRun
	}
	if b := record[zenithField]; len(b) > 0 {
		e.Zenith = c.zenith(b)
	}
	if b := record[timeField]; len(b) > 0 {
		if clock := record[clockField]; len(clock) > 0 {
			c.stamp = append(append(append(c.stamp[:0], b...), ' '), clock...)
			b = c.stamp
		}
		var ok bool
		if e.Time, _, ok = parseTime(b, c.timeFormat, c.point); !ok && c.loose {
			e.Time, _, ok = readTime(b, c.timeFormat)
		}
		badTime = !ok && !isMissing(b) && !isNotFinite(b)
	}
	return "", badTime
}

func (c *converter) energy(b, unitName []byte) (float64, Reason) {
	u := c.unit
	if len(unitName) > 0 && !isMissing(unitName) {
		var known bool
		if u, known = parseUnit(string(unitName)); !known {
			return 0, UnitUnknown
		}
	}
	d, ok := parseDecimal(b, c.point)
	if !ok {
		number, own, hasUnit := cutUnit(b)
		switch {
		case isMissing(b):
			return 0, EnergyMissing
		case isNotFinite(b):
			return 0, EnergyNotFinite
		case hasUnit && !c.log10:
			b, u = number, own
		}
		var reason Reason
		if d, reason = c.unusualNumber(b); reason != "" {
			return 0, reason
		}
	}
	if c.log10 {
		return logEnergy(d, u)
	}
	return linearEnergy(d, u)
}

func (c *converter) unusualNumber(b []byte) (decimal, Reason) {
	d, ok := parseDecimal(b, c.point)
	shows := noMark
	if !ok && c.loose {
		d, shows, ok = parseLoose(b)
	}
	switch otherMark := shows == maybeComma && c.point == '.' || shows == maybePoint && c.point == ','; {
	case !ok:
		return d, EnergyNotNumber
	case otherMark && !c.grouped:
		return d, energyAmbiguous
	case otherMark:
		d.exp += 3
	}
	return d, ""
}

func (c *converter) zenith(b []byte) float64 {
	d, ok := parseDecimal(b, c.point)
	if !ok {
		d, _, ok = parseLoose(bytes.TrimSuffix(bytes.TrimSuffix(b, []byte("°")), []byte("\xb0")))
	}
	degrees := d.float()
	if c.radians {
		degrees *= 180 / math.Pi
	}
	if !ok || degrees < 0 || degrees > 180 {
		return math.NaN()
	}
	return degrees
}

// isPlaceholder reports whether an id is one such as NaN, which many events would share.
func isPlaceholder(b []byte) bool {
	return len(b) == 0 || len(b) <= 4 && !isDigit(b[0]) && (isMissing(b) || isNotFinite(b))
}

func (c *converter) id(b []byte) string {
	if !isASCII(b) {
		return validText(b)
	}
	if c.ids.Cap()-c.ids.Len() < len(b) {
		c.ids.Reset()
		c.ids.Grow(4096)
	}
	c.ids.Write(b)
	return c.ids.String()[c.ids.Len()-len(b):]
}

func isASCII(b []byte) bool {
	var all byte
	for _, c := range b {
		all |= c
	}
	return all < utf8.RuneSelf
}

// validText returns b as UTF-8. What is not UTF-8 is taken as Latin-1, which
// keeps different texts different whatever their code page.
func validText(b []byte) string {
	if !utf8.Valid(b) {
		b, _ = charmap.ISO8859_1.NewDecoder().Bytes(b) // every byte decodes
	}
	return string(b)
}
