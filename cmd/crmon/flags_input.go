package main

import (
	"errors"
	"strings"

	"github.com/spf13/cobra"

	"crmon/accumulate"
	"crmon/config"
	"crmon/internal/cli/offline"
	"crmon/internal/input/eventfile"
	"crmon/internal/input/message"
)

// inputFlags say how to read a file of events.
type inputFlags struct {
	given   eventfile.FileOptions
	thinned *offline.Thinned // what a long file is summed into, if anything
}

func addInputFlags(cmd *cobra.Command) *inputFlags {
	in := &inputFlags{}
	o, set := &in.given, cmd.Flags()
	set.StringVar(&o.EnergyField, "energy-field", "",
		"`field` of the energy: a name, a dotted JSON path or a column number from 1 (default: found by its name)")
	set.StringVar(&o.EnergyUnit, "energy-unit", "",
		"`unit` of the energies: eV, keV, MeV, GeV, TeV, PeV or EeV (default: the file's, or else EeV)")
	set.BoolVar(&o.EnergyLog10, "energy-log10", false,
		"the values are log10(E/unit), though their name does not say so")
	for _, f := range message.Fields() {
		if setting := f.Setting(&o.Options); setting != nil && f != message.Energy {
			set.StringVar(setting, f.String()+"-field", "", "`field` of "+f.Row().Meaning+", or none")
		}
	}
	set.StringVar(&o.TimeFormat, "time-format", "",
		"`format` of the times: rfc3339, unix, unix_ms, unix_us, unix_ns, gps, mjd, jd or a strftime pattern "+
			"(default: detected)")
	set.StringVar(&o.TimeZone, "time-zone", "",
		"`zone` of times that state none, such as -03:00 or Europe/Berlin (default: the file's, or else UTC)")
	set.StringVar(&o.TimeEpoch, "time-epoch", "",
		"`time` from which numbers count seconds, such as 2001-01-01T00:00:00Z")
	set.StringVar(&o.ZenithUnit, "zenith-unit", "",
		"`unit` of the zenith angles: degrees, radians, arcmin, arcsec or mrad (default: detected)")
	set.StringVar(&o.IDScope, "id-scope", "",
		"`scope` within which an id is unique: run (the default), subject or global")
	set.BoolVar(&o.Revisions, "revisions", false, "a later row with an id replaces the earlier one")
	set.StringVar(&o.CountField, "count-field", "",
		"`field` of the counts in a table of bins, or none if each row is an event (default: detected)")
	set.StringVar(&o.Table, "table", "",
		"`name` of the sheet, FITS extension, array or file in an archive (default: the one with energies)")
	set.StringVar(&o.Separator, "separator", "",
		"a table's `separator`: comma, semicolon, tab, bar or space (default: detected)")
	set.StringVar(&o.DecimalMark, "decimal-mark", "", "a table's decimal `mark`: point or comma (default: detected)")
	set.BoolVar(&o.AllRows, "all-rows", false,
		"count the rows that a file leaves out: hidden ones, and those outside its good times")
	set.BoolVar(&o.IgnoreWeights, "ignore-weights", false,
		"count each row once, even if a column named like a weight varies")
	return in
}

// markNames let a separator or decimal mark be given as itself.
var markNames = map[string]string{
	",": "comma", ".": "point", ";": "semicolon", "|": "bar", " ": "space", "\t": "tab", `\t`: "tab",
}

// options returns the flags, with the settings for messages as their defaults.
func (in *inputFlags) options(settings message.Options) (eventfile.FileOptions, error) {
	o := in.given
	o.Defaults = settings
	for _, mark := range []*string{&o.Separator, &o.DecimalMark} {
		if name, ok := markNames[*mark]; ok {
			*mark = name
		}
	}
	if err := o.Validate(); err != nil {
		key, cause, _ := strings.Cut(err.Error(), ":")
		return o, errors.New("--" + strings.ReplaceAll(key, "_", "-") + ":" + cause)
	}
	return o, nil
}

// read reads a file, or stdin for "-", for monitors with the same input settings. It prints how on stderr.
func (in *inputFlags) read(cmd *cobra.Command, path string, hash bool, monitors ...config.Monitor) (*eventfile.Sample,
	error) {
	o, err := in.options(monitors[0].Input)
	if err != nil {
		return nil, err
	}
	reader := offline.Reader{Options: o, Thinned: in.thinned, Checksum: hash, Stdin: cmd.InOrStdin(), Log: cmd.ErrOrStderr()}
	for _, m := range monitors {
		reader.Options.NeedZenith = reader.Options.NeedZenith || m.Zenith != accumulate.ZenithRange{}
		reader.Cuts = append(reader.Cuts, m.Cut())
	}
	return reader.Read(cmd.Context(), path)
}
