package eventfile

import (
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"crmon/internal/human"
)

// Summary tells a user how a file was read.
type Summary struct {
	Name     string
	Events   int64
	Rejected int64
	Format   string
	Taken    []string
	Warnings []string // what was left out, or is in doubt
}

// areIDs reports whether the file's id field is one. A guessed field whose
// repeats have different energies is something else, such as a particle type.
func (r *repeats) areIDs(report Report) bool { return r.conflicts == 0 || !report.GuessedID }

func summarize(name string, events int64, report Report, seen *repeats) Summary {
	s := Summary{Name: name, Events: events, Format: report.Format, Taken: slices.Clone(report.Taken), Warnings: slices.Clone(report.Warnings)}
	conflict := fmt.Sprintf("%q has both %g and %g EeV", human.Line(seen.conflict.id, 60), seen.conflict.first, seen.conflict.second)
	switch {
	case !seen.areIDs(report):
		s.Taken = slices.DeleteFunc(s.Taken, func(line string) bool { return strings.HasPrefix(line, "id: ") })
		s.warn("%s is not taken as an event id, since %s; every row counts, unless you give --id-field", report.IDField, conflict)
	case seen.conflicts > 0:
		s.warn("%s left out as repeats of an id, %s of them with another energy (%s); the first of each id counts",
			counted(seen.count, "row"), human.Count(seen.conflicts), conflict)
	case seen.count > 0:
		s.warn("%s left out as repeats of an id, such as %q; each id counts once", counted(seen.count, "row"), human.Line(seen.example, 60))
	}
	for _, t := range report.Rejected {
		s.Rejected += int64(t.Count)
		s.warn("%s rejected: %s (%s)", counted(int64(t.Count), "row"), t.Reason.Text(), places(t))
	}
	if t := report.BadTimes; t.Count > 0 {
		s.warn("%s with an unreadable time, which will be that of arrival (%s); --time-field and --time-format say how to read it",
			counted(int64(t.Count), "event"), places(t))
	}
	return s
}

func (s *Summary) warn(format string, args ...any) {
	s.Warnings = append(s.Warnings, fmt.Sprintf(format, args...))
}

func counted(n int64, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return human.Count(n) + " " + noun + "s"
}

// places writes, for example, `line 3: "x"; also lines 8, 9, …`.
func places(t Tally) string {
	text := fmt.Sprintf("line %d: %q", t.Lines[0], t.Example)
	var others []string
	for _, line := range slices.Compact(slices.Clone(t.Lines))[1:] {
		others = append(others, strconv.Itoa(line))
	}
	if len(others) > 0 && t.Count > len(t.Lines) {
		others = append(others, "…")
	}
	switch len(others) {
	case 0:
		return text
	case 1:
		return text + "; also line " + others[0]
	}
	return text + "; also lines " + strings.Join(others, ", ")
}

// Print writes the summary.
func (s Summary) Print(w io.Writer) {
	fmt.Fprintf(w, "Read %s from %s (%s)\n", counted(s.Events, "event"), human.Line(s.Name, 1000), s.Format)
	for _, line := range s.Taken {
		fmt.Fprintln(w, "  "+line)
	}
	for _, warning := range s.Warnings {
		fmt.Fprintln(w, "  warning: "+warning)
	}
}
