package eventfile

import (
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"crmon/internal/input/message"
	"crmon/internal/present/human"
)

// Summary tells a user how a file was read.
type Summary struct {
	Name     string
	Events   int64
	Rejected int64
	Format   string
	Taken    []string
	Warnings []string // what was left out, or is in doubt
	// Understood holds the settings that repeat this reading. A time in several columns has no field in it.
	Understood  message.Options
	UnitInDoubt bool // see Report

	RelativeExposure bool // the bins' exposures are known only up to a common factor

	bins int64
}

func (f *File) summarize(events int64, found *findings, seen *repeats) Summary {
	s := Summary{
		Name:        f.Name,
		Understood:  found.Understood,
		UnitInDoubt: found.UnitInDoubt,
		Events:      events,
		Format:      found.Format,
		Taken:       slices.Clone(found.Taken),
		Warnings:    slices.Clone(found.Warnings),
	}
	s.RelativeExposure = found.RelativeExposure
	if !found.earliest.IsZero() {
		s.Taken = append(s.Taken,
			fmt.Sprintf("dates: %s to %s", found.earliest.Format(time.RFC3339), found.latest.Format(time.RFC3339)))
	} else if f.publishing && events > 0 && found.badTimes.Count == 0 {
		s.Taken = append(s.Taken, "dates: none, so each event gets its time of arrival")
	}
	conflict := fmt.Sprintf("%q has both %g and %g EeV",
		human.Line(seen.conflict.id, 60), seen.conflict.first, seen.conflict.second)
	switch {
	case !seen.areIDs(found):
		s.Understood.IDField = message.NoField
		s.Taken = slices.DeleteFunc(s.Taken, func(line string) bool { return strings.HasPrefix(line, "id: ") })
		s.warn("%s is not taken as an event id, since %s; every row counts, unless you give --id-field",
			found.IDField, conflict)
	case seen.conflicts > 0 && seen.revisions:
		s.warn("%s replaced by a later row with the same id (%s)",
			human.Plural(seen.conflicts, "row", "rows"), conflict)
	case seen.conflicts > 0:
		s.warn("%s left out as repeats of an id, %s of them with another energy (%s); the first of each id counts",
			human.Plural(seen.count, "row", "rows"), human.Count(seen.conflicts), conflict)
	case seen.count > 0:
		s.warn("%s left out as repeats of an id, such as %q; each id counts once",
			human.Plural(seen.count, "row", "rows"), human.Line(seen.example, 60))
	}
	for _, t := range found.leftOut {
		verb := "are"
		if t.Count == 1 {
			verb = "is"
		}
		effect := "and left out; --all-rows counts them"
		if found.allRows {
			effect = "and counted, as --all-rows says"
		}
		s.warn("%s of the %s rows %s %s, %s (%s)", human.Count(int64(t.Count)), human.Count(found.rows), verb,
			t.Reason.Text(), effect, t.Places(found.Place))
	}
	if c := found.judged; c.Read > 0 {
		s.Taken = append(s.Taken,
			fmt.Sprintf("cut: %s keeps %s of %s", f.Cuts[0], human.Count(c.Kept()), human.Events(c.Read)))
	}
	if t := found.lacking; t.Count > 0 {
		s.warn("%s left out, for lack of a value that the cut needs (%s)",
			human.Plural(int64(t.Count), "row is", "rows are"), t.Places(found.Place))
	}
	s.Warnings = append(s.Warnings, found.timeWarnings()...)
	for _, t := range found.Rejected {
		s.Rejected += int64(t.Count)
		s.warn("%s rejected: %s (%s)",
			human.Plural(int64(t.Count), "row", "rows"), t.Reason.Text(), t.Places(found.Place))
	}
	if t := found.badTimes; t.Count > 0 {
		effect := "left without one"
		if f.publishing {
			effect = "which the time of arrival will stand for"
		}
		s.warn("%s with an unreadable time, %s (%s); "+timeFlags, human.Events(int64(t.Count)), effect,
			t.Places(found.Place))
	}
	return s
}

// timeWarnings tells of the times that could be read, but not taken as they were written.
func (f *findings) timeWarnings() (warnings []string) {
	if t := f.unsetTimes; t.Count > 0 {
		warnings = append(warnings, fmt.Sprintf("%s from a clock that was not set, and taken as unknown (%s)",
			human.Plural(int64(t.Count), "time is", "times are"), t.Places(f.Place)))
	}
	if t := f.repeatedHour; t.Count > 0 {
		warnings = append(warnings, fmt.Sprintf("%s in the hour that came twice as summer time ended, "+
			"and placed by the order of the rows, "+
			"which may be an hour off (%s)", human.Plural(int64(t.Count), "time is", "times are"), t.Places(f.Place)))
	}
	return warnings
}

const timeFlags = "--time-field, --time-format and --time-epoch say how to read it"

func (s *Summary) warn(format string, args ...any) {
	s.Warnings = append(s.Warnings, fmt.Sprintf(format, args...))
}

// Lines says how the file was read: its format, and then each field. It leaves out the warnings.
func (s Summary) Lines() []string { return append([]string{s.Format}, s.Taken...) }

// Print writes the summary.
func (s Summary) Print(w io.Writer) {
	what := human.Events(s.Events)
	if s.bins > 0 {
		what = human.Plural(s.bins, "bin", "bins") + " of counts, with " + what + ","
	}
	fmt.Fprintf(w, "Read %s from %s (%s)\n", what, human.Line(s.Name, 1000), s.Format)
	for _, line := range s.Taken {
		fmt.Fprintln(w, "  "+line)
	}
	for _, warning := range s.Warnings {
		fmt.Fprintln(w, "  warning: "+warning)
	}
}
