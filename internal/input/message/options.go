package message

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"crmon/internal/input/value"
)

// NoField stands in place of a field that the input does not have.
const NoField = "none"

// Options says where an event's values are and how they are written. A field is
// a name in any case, a dotted JSON path or a column number from 1.
//
// The zero value suits most input. A message then has the fields energy, time,
// id, zenith and run, and a file's fields are recognised by their names.
type Options struct {
	EnergyField string `json:"energy_field,omitempty" mapstructure:"energy_field"`
	// EnergyUnit is eV, keV, MeV, GeV, TeV, PeV or EeV. The default is the unit
	// in the field's name, or else EeV.
	EnergyUnit string `json:"energy_unit,omitempty" mapstructure:"energy_unit"`
	// EnergyLog10 says that values are log10(E/unit), even if the name does not.
	EnergyLog10 bool   `json:"energy_log10,omitempty" mapstructure:"energy_log10"`
	TimeField   string `json:"time_field,omitempty" mapstructure:"time_field"`
	// TimeFormat is rfc3339, unix, unix_ms, unix_us, unix_ns, gps, mjd, jd or a
	// strftime pattern. The default is the format in the field's name, or else a
	// date for text and Unix time for a number, in the unit that its size implies.
	TimeFormat  string `json:"time_format,omitempty" mapstructure:"time_format"`
	IDField     string `json:"id_field,omitempty" mapstructure:"id_field"`
	ZenithField string `json:"zenith_field,omitempty" mapstructure:"zenith_field"`
	RunField    string `json:"run_field,omitempty" mapstructure:"run_field"`

	// IDScope says what makes two events one: "run" (the default) for their run and
	// id, "subject" for their run, id and subject, or "global" for their id alone.
	IDScope string `json:"id_scope,omitempty" mapstructure:"id_scope"`
	// Revisions lets a later copy of an event replace the earlier one.
	Revisions bool `json:"revisions,omitempty" mapstructure:"revisions"`
	// ZenithUnit is degrees, radians, arcmin, arcsec or mrad. The default is the unit in the
	// field's name, or else degrees.
	ZenithUnit string `json:"zenith_unit,omitempty" mapstructure:"zenith_unit"`
	// TimeZone is an offset such as -03:00 or an IANA name, for times that state none. The default is UTC.
	TimeZone string `json:"time_zone,omitempty" mapstructure:"time_zone"`
	// TimeEpoch is a time in RFC 3339 or a date. Numbers are then seconds since it.
	TimeEpoch string `json:"time_epoch,omitempty" mapstructure:"time_epoch"`
	// ExposureField holds the exposure so far, in km² sr yr. By default there is none.
	ExposureField string `json:"exposure_field,omitempty" mapstructure:"exposure_field"`
}

// Validate reports the first wrong setting. The error starts with the setting's key.
func (o Options) Validate() error {
	if _, ok := value.ParseUnit(o.EnergyUnit); !ok && o.EnergyUnit != "" {
		return fmt.Errorf("energy_unit: %q is not one of %s", o.EnergyUnit, strings.Join(value.UnitNames(), ", "))
	}
	if _, err := TimeReaderOf(o, value.Name{}); err != nil {
		return err
	}
	if !slices.Contains([]string{"", "run", "subject", "global"}, o.IDScope) {
		return fmt.Errorf("id_scope: %q is not run, subject or global", o.IDScope)
	}
	if o.ZenithUnit != "" && value.ParseAngleUnit(o.ZenithUnit) == "" {
		return fmt.Errorf("zenith_unit: %q is not degrees, radians, arcmin, arcsec or mrad", o.ZenithUnit)
	}
	if o.EnergyField == NoField {
		return fmt.Errorf("energy_field: an event needs an energy, so it can't be %q", NoField)
	}
	if odd := value.ParseName(o.EnergyField).Odd; odd != "" && o.EnergyUnit == "" {
		return fmt.Errorf("energy_field: %q says %s, which can't be read; if that is not its unit, set energy_unit",
			o.EnergyField, odd)
	}
	for _, f := range Fields() {
		if n, err := strconv.Atoi(f.In(o)); err == nil && n < 1 {
			return fmt.Errorf("%s_field: columns are numbered from 1, not %d", f, n)
		}
	}
	return nil
}

// Normalized returns the options as a Decoder applies them, so that those that
// read messages alike are equal. Defaults are filled in up to RunField, and left
// empty after it, as stored checkpoints have them.
func (o Options) Normalized() Options {
	paths := messagePaths(o)
	c := newConverter(o, paths)
	for _, f := range Fields() {
		if setting := f.Setting(&o); setting != nil && (paths[f] != NoField || !f.OnlyIfNamed()) {
			*setting = paths[f]
		} else if setting != nil {
			*setting = ""
		}
	}
	o.EnergyUnit = c.Unit.String()
	o.EnergyLog10 = c.Log10
	if !slices.Contains(value.UnitNames(), o.EnergyUnit) {
		o.EnergyUnit = "" // one such as 1e17 eV, which only the field's name can give
	}
	o.TimeFormat = cmp.Or(c.Times.Pattern, c.Times.Format.String())
	o.ZenithUnit = string(c.Angles)
	if c.Angles == ZenithUnitOf(Options{}, value.ParseName(paths[Zenith])) {
		o.ZenithUnit = ""
	}
	if o.IDScope == "run" {
		o.IDScope = ""
	}
	return o
}

// ZenithUnitOf returns the unit of zenith angles, given what their field's name says.
func ZenithUnitOf(o Options, field value.Name) value.AngleUnit {
	return cmp.Or(value.ParseAngleUnit(o.ZenithUnit), field.Angle, value.Degrees)
}

// TimeReaderOf returns the reader of a field's times. Its name gives their format unless o does.
func TimeReaderOf(o Options, field value.Name) (value.TimeReader, error) {
	return value.NewTimeReader(o.TimeFormat, o.TimeZone, o.TimeEpoch, field.TimeFormat)
}
