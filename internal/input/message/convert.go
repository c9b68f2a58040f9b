package message

import (
	"bytes"
	"errors"
	"math"
	"strings"
	"unicode/utf8"

	"crmon/event"
	"crmon/internal/input/value"
)

// Converter turns cells into events. Messages and all kinds of file share it.
type Converter struct {
	Unit        value.EnergyUnit
	Log10       bool
	Point       byte // the decimal mark
	Times       value.TimeReader
	Angles      value.AngleUnit // of the zenith
	PerExposure float64         // km² sr yr in the unit of the exposure; 0 stands for 1
	SkipID      bool            // the id is not made a string
	Loose       bool            // numbers may be written as in ParseLoose
	Grouped     bool            // a mark that is not the decimal one stands between thousands

	ids     strings.Builder // many ids share one allocation
	lastRun string
}

// newConverter takes what o leaves open from the names of the fields.
func newConverter(o Options, names Paths) Converter {
	energy := value.ParseName(names[Energy])
	c := Converter{
		Unit:   energy.Unit,
		Log10:  o.EnergyLog10 || energy.Log10,
		Point:  '.',
		Angles: ZenithUnitOf(o, value.ParseName(names[Zenith])),
	}
	if o.EnergyUnit != "" {
		c.Unit, _ = value.ParseUnit(o.EnergyUnit)
	}
	if size, known := value.ExposureUnit(names[Exposure]); known {
		c.PerExposure = size
	}
	c.Times, _ = TimeReaderOf(o, value.ParseName(names[Time])) // o is valid
	return c
}

// Convert fills e. An unreadable time is left zero, and does not reject the event.
func (c *Converter) Convert(record *Cells, e *event.Event) (reason Reason, badTime bool) {
	*e = event.Event{Zenith: math.NaN()}
	e.Energy, reason = c.energy(record[Energy], record[Unit])
	if reason != "" {
		return reason, false
	}
	if len(record[ID]) > event.MaxTextLength || len(record[Run]) > event.MaxTextLength {
		return TextTooLong, false
	}
	if b := record[ID]; len(b) > 0 && !c.SkipID && !IsPlaceholder(b) {
		e.ID = c.id(b)
	}
	if b := record[Run]; len(b) > 0 {
		if string(b) != c.lastRun {
			c.lastRun = value.ValidText(b)
		}
		e.Run = c.lastRun
	}
	if b := record[Zenith]; len(b) > 0 {
		e.Zenith = c.zenith(b)
	}
	for i := range quantities {
		if b := record[firstQuantity+Field(i)]; len(b) > 0 {
			if d, reason := c.Number(b); reason == "" && !math.IsInf(d.Float(), 0) {
				quantities[i].Set(e, d.Float())
			}
		}
	}
	if c.PerExposure != 0 {
		e.Exposure *= c.PerExposure
	}
	if b := record[Time]; len(b) > 0 {
		var ok bool
		e.Time, _, ok = c.Times.Read(b, c.Point)
		if !ok && c.Loose {
			e.Time, _, ok = c.Times.ReadLoose(b)
		}
		badTime = !ok && !value.IsMissing(b) && !value.IsNotFinite(b)
	}
	return "", badTime
}

func (c *Converter) energy(b, unitName []byte) (float64, Reason) {
	u := c.Unit
	if len(unitName) > 0 && !value.IsMissing(unitName) {
		var known bool
		u, known = value.ParseUnit(string(unitName))
		if !known {
			return 0, UnitUnknown
		}
	}
	d, ok := value.ParseDecimal(b, c.Point)
	if !ok {
		number, own, hasUnit := value.CutUnit(b)
		switch {
		case value.IsMissing(b):
			return 0, EnergyMissing
		case value.IsNotFinite(b):
			return 0, EnergyNotFinite
		case hasUnit && !c.Log10:
			b, u = number, own
		}
		var reason Reason
		d, reason = c.Number(b)
		if reason != "" {
			return 0, reason
		}
	}
	energy, err := d.InEeV(u, c.Log10)
	switch {
	case err == nil:
		return energy, ""
	case errors.Is(err, value.ErrNotPositive):
		return 0, EnergyNotPositive
	}
	return 0, EnergyOutOfRange
}

// Number reads a plain number.
func (c *Converter) Number(b []byte) (value.Decimal, Reason) {
	d, ok := value.ParseDecimal(b, c.Point)
	shows := value.NoMark
	if !ok && c.Loose {
		d, shows, ok = value.ParseLoose(b)
	}
	switch otherMark := shows == value.MaybeComma && c.Point == '.' || shows == value.MaybePoint && c.Point == ','; {
	case !ok:
		return d, EnergyNotNumber
	case otherMark && !c.Grouped:
		return d, EnergyAmbiguous
	case otherMark:
		d = d.Shifted(3)
	}
	return d, ""
}

func (c *Converter) zenith(b []byte) float64 {
	d, ok := value.ParseDecimal(b, c.Point)
	if !ok {
		d, _, ok = value.ParseLoose(bytes.TrimSuffix(bytes.TrimSuffix(b, []byte("°")), []byte("\xb0")))
	}
	degrees := c.Angles.InDegrees(d.Float())
	if !ok || degrees < 0 || degrees > 180 {
		return math.NaN()
	}
	return degrees
}

// IsPlaceholder reports whether an id is one such as NaN, which many events would share.
func IsPlaceholder(b []byte) bool {
	return len(b) == 0 || len(b) <= 4 && !value.IsDigit(b[0]) && (value.IsMissing(b) || value.IsNotFinite(b))
}

func (c *Converter) id(b []byte) string {
	if !isASCII(b) {
		return value.ValidText(b)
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
