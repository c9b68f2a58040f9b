package publish

import (
	"cmp"
	"fmt"
	"strings"

	"crmon/config"
)

// DefaultSubject is where events go when neither a subject nor a monitor is named.
const DefaultSubject = "crmon.events.default"

// Destination returns the monitor that events are meant for, from its name or a subject. Both may be empty.
func Destination(c *config.Config, name, subject string) (config.Monitor, error) {
	if name != "" {
		return c.Monitor(name)
	}
	for _, m := range c.Monitors {
		if SubjectOf(m) == cmp.Or(subject, DefaultSubject) {
			return m, nil
		}
	}
	switch {
	case len(c.Monitors) == 1:
		return c.Monitors[0], nil
	case subject != "":
		return c.Top, nil
	}
	return c.Top, fmt.Errorf("no monitor reads %s, so give --subject or --monitor, such as --monitor %s",
		DefaultSubject, c.Monitors[0].Name)
}

// SubjectOf returns a subject that the monitor reads.
func SubjectOf(m config.Monitor) string {
	return strings.NewReplacer("*", "default", ">", "default").Replace(m.Subject)
}
