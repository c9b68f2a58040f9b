package guess

import (
	"cmp"
	"fmt"

	"crmon/internal/input/message"
	"crmon/internal/input/value"
)

var decimalMarks = map[string]byte{"point": '.', "comma": ','}

// Options says what the user knows of a file, and what the caller needs from it.
type Options struct {
	// Options override the file. A field that they name must be there.
	message.Options
	// Defaults hold where the file has their fields and gives no unit of its own.
	Defaults message.Options

	DecimalMark   string // point or comma
	IgnoreWeights bool   // count each row once, even if a column of weights varies
	CountField    string // that of counts in bins, or NoField for a file of events

	EnergyOnly bool // leave out times, and without NeedZenith and NeedRun, zeniths and runs
	NeedZenith bool
	NeedRun    bool
	TakeCounts bool // a table of counts is read, and not refused

	// For cuts: the fields of an event that must be there, and the keys of the columns for the cells from
	// message.FirstExtra on. Carry says which columns go along with each event, and is nil for none.
	Own    []message.Field
	Extras []string
	Carry  func(key string) bool

	// Choose replaces the search for events. It returns the columns that go into the cells from message.FirstExtra on.
	Choose func([]Column) ([]int, error)

	Order     value.DateOrder // of the dates, if that was found beforehand
	FindOrder bool            // the reading is only to find it
}

// Conclusions is how a file was understood.
type Conclusions struct {
	Taken      []string // for each field, where it is and how it is written
	Warnings   []string
	Understood message.Options // the settings that repeat this reading

	IDField          string    // empty when there is none
	GuessedID        bool      // the id was found by its name, and may be something else
	CounterID        bool      // its name is that of a counter, which may start again in another file
	UnitInDoubt      bool      // no unit is given, and the energies are far too large for EeV or look like logarithms
	Logarithms       error     // says that the energies look like logarithms, if they do
	Bins             *binTable // nil for a file of events
	RelativeExposure bool      // the bins' exposures are known only up to a common factor
	Export           bool      // the columns are those of crmon export
}

// Warn adds a warning.
func (f *Conclusions) Warn(format string, args ...any) {
	f.Warnings = append(f.Warnings, fmt.Sprintf(format, args...))
}

// Validate reports the first wrong option. The error starts with the option's key.
func (o Options) Validate() error {
	if o.DecimalMark != "" && decimalMarks[o.DecimalMark] == 0 {
		return fmt.Errorf("decimal_mark: %q is not point or comma", o.DecimalMark)
	}
	return cmp.Or(o.Options.Validate(), o.Defaults.Validate())
}
