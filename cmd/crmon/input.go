package main

import (
	"errors"
	"strings"

	"github.com/spf13/cobra"

	"crmon/internal/decode"
	"crmon/internal/eventfile"
)

// inputFlags say how to read a file of events.
type inputFlags struct{ given eventfile.FileOptions }

func addInputFlags(cmd *cobra.Command) *inputFlags {
	in := &inputFlags{}
	o, set := &in.given, cmd.Flags()
	set.StringVar(&o.EnergyField, "energy-field", "", "`field` of the energy: a name, a dotted JSON path or a column number from 1 (default: found by its name)")
	set.StringVar(&o.EnergyUnit, "energy-unit", "", "`unit` of the energies: eV, keV, MeV, GeV, TeV, PeV or EeV (default: the file's, or else EeV)")
	set.BoolVar(&o.EnergyLog10, "energy-log10", false, "the values are log10(E/unit), though their name does not say so")
	set.StringVar(&o.TimeField, "time-field", "", "`field` of the time, or none")
	set.StringVar(&o.TimeFormat, "time-format", "", "`format` of the times: rfc3339, unix, unix_ms, unix_us, unix_ns, gps or mjd (default: by name and size)")
	set.StringVar(&o.IDField, "id-field", "", "`field` of the event id, or none")
	set.StringVar(&o.ZenithField, "zenith-field", "", "`field` of the zenith angle, or none")
	set.StringVar(&o.RunField, "run-field", "", "`field` of the run, or none")
	set.StringVar(&o.Separator, "separator", "", "a table's `separator`: comma, semicolon, tab, bar or space (default: detected)")
	set.StringVar(&o.DecimalMark, "decimal-mark", "", "a table's decimal `mark`: point or comma (default: detected)")
	set.BoolVar(&o.IgnoreWeights, "ignore-weights", false, "count each row once, even if a column named like a weight varies")
	return in
}

var markNames = map[string]string{",": "comma", ".": "point", ";": "semicolon", "|": "bar", " ": "space", "\t": "tab", `\t`: "tab"}

// options returns the flags, with the settings for messages as their defaults.
func (in *inputFlags) options(settings decode.Options) (eventfile.FileOptions, error) {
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

// readRequest says what a command needs from a file beside its energies.
type readRequest struct {
	Config   decode.Options
	Zenith   bool
	Checksum bool
}

// readAll reads a file, or stdin for "-", and prints how it was read on stderr.
func (in *inputFlags) readAll(cmd *cobra.Command, path string, request readRequest) (*eventfile.Sample, error) {
	o, err := in.options(request.Config)
	if err != nil {
		return nil, err
	}
	o.NeedZenith = request.Zenith
	file, err := eventfile.Open(path, cmd.InOrStdin())
	if err != nil {
		return nil, err
	}
	defer file.Close()
	sample, err := file.ReadAll(cmd.Context(), o, request.Checksum, cmd.ErrOrStderr())
	if err != nil {
		return nil, err
	}
	sample.Print(cmd.ErrOrStderr())
	return sample, nil
}
