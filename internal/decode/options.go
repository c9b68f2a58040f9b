package decode

import (
	"fmt"
	"strconv"
	"strings"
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
	// TimeFormat is rfc3339, unix, unix_ms, unix_us, unix_ns, gps or mjd. The
	// default is the format in the field's name, or else RFC 3339 for text and
	// Unix time for a number, in the unit that its size implies.
	TimeFormat  string `json:"time_format,omitempty" mapstructure:"time_format"`
	IDField     string `json:"id_field,omitempty" mapstructure:"id_field"`
	ZenithField string `json:"zenith_field,omitempty" mapstructure:"zenith_field"`
	RunField    string `json:"run_field,omitempty" mapstructure:"run_field"`

	// IDScope says what makes two events one: "run" (the default) for their run and
	// id, "subject" for their run, id and subject, or "global" for their id alone.
	IDScope string `json:"id_scope,omitempty" mapstructure:"id_scope"`
	// Revisions lets a later copy of an event replace the earlier one.
	Revisions bool `json:"revisions,omitempty" mapstructure:"revisions"`
	// ZenithUnit is degrees or radians. The default is the unit in the field's name, or else degrees.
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
	if _, ok := ParseUnit(o.EnergyUnit); !ok && o.EnergyUnit != "" {
		return fmt.Errorf("energy_unit: %q is not one of %s", o.EnergyUnit, strings.Join(unitNames[:], ", "))
	}
	if _, ok := ParseTimeFormat(o.TimeFormat); !ok {
		return fmt.Errorf("time_format: %q is not one of %s", o.TimeFormat, strings.Join(timeFormatNames[1:], ", "))
	}
	if o.EnergyField == NoField {
		return fmt.Errorf("energy_field: an event needs an energy, so it can't be %q", NoField)
	}
	if odd := ParseName(o.EnergyField).Odd; odd != "" && o.EnergyUnit == "" {
		return fmt.Errorf("energy_field: %q says %s, which can't be read; if that is not its unit, set energy_unit", o.EnergyField, odd)
	}
	for _, f := range Fields() {
		if n, err := strconv.Atoi(f.In(o)); err == nil && n < 1 {
			return fmt.Errorf("%s_field: columns are numbered from 1, not %d", f, n)
		}
	}
	return nil
}

// Normalized returns the options as a Decoder applies them, with every default
// filled in. Options that read messages alike are then equal.
func (o Options) Normalized() Options {
	names := messagePaths(o)
	c := newConverter(o, names)
	unitName := c.Unit.String()
	if _, ok := ParseUnit(unitName); !ok {
		unitName = "" // one such as 1e17 eV, which only the field's name can give
	}
	return Options{
		EnergyField: names[Energy], EnergyUnit: unitName, EnergyLog10: c.Log10,
		TimeField: names[Time], TimeFormat: timeFormatNames[c.TimeFormat],
		IDField: names[ID], ZenithField: names[Zenith], RunField: names[Run],
		IDScope: o.IDScope, Revisions: o.Revisions, ZenithUnit: o.ZenithUnit, TimeZone: o.TimeZone, TimeEpoch: o.TimeEpoch, ExposureField: o.ExposureField,
	}
}
