package publish

import (
	"cmp"
	"fmt"
	"strings"

	"crmon/config"
	"crmon/internal/input/cut"
	"crmon/internal/input/eventfile"
)

// DefaultSubject is where events go when neither a subject nor a monitor is named.
const DefaultSubject = "crmon.events.default"

// Destination returns the monitor that events are meant for, from its name or a subject. Both may be empty.
func Destination(c *config.Config, name, subject string) (config.Monitor, error) {
	if name != "" {
		m, err := c.Monitor(name)
		if m.Banded { // its bands all read the same messages
			return c.Monitor(m.Combine[0])
		}
		return m, err
	}
	for _, m := range c.Monitors {
		if SubjectOf(m) == cmp.Or(subject, DefaultSubject) {
			return m, nil
		}
	}
	switch {
	case len(c.Monitors) == 1:
		return c.Monitors[0], nil
	case c.Monitors[0].Banded && len(c.Monitors) == 1+len(c.Monitors[0].Combine):
		return c.Monitors[1], nil
	case subject != "":
		return c.Top, nil
	}
	return c.Top, fmt.Errorf("no monitor reads %s, so give --subject or --monitor, such as --monitor %s",
		DefaultSubject, c.Monitors[0].Name)
}

// SelectionFor returns what to do with a file's other columns, given the flags --where and --fields.
// The cut in a monitor's settings is left to the monitor, which counts what it removes.
func SelectionFor(m config.Monitor, where string, fields []string) (s eventfile.Selection, err error) {
	s.Carry, s.Needs = fields, []cut.Spec{m.Cut()}
	if where = strings.TrimSpace(where); where != "" {
		s.Cuts = []cut.Spec{{Where: where}}
		if _, err := cut.Compile(s.Cuts[0], ""); err != nil {
			return s, fmt.Errorf("--where: %w", err)
		}
	}
	return s, nil
}

// SubjectOf returns a subject that the monitor reads.
func SubjectOf(m config.Monitor) string {
	return strings.NewReplacer("*", "default", ">", "default").Replace(m.Subject)
}
