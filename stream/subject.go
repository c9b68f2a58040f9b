package stream

import (
	"slices"
	"strings"

	"github.com/nats-io/nats-server/v2/server"
)

// overlaps reports whether some subject matches both filters.
func overlaps(a, b string) bool { return server.SubjectsCollide(a, b) }

// covers reports whether filter matches every subject that other does.
func covers(filter, other string) bool {
	outer, inner := strings.Split(filter, "."), strings.Split(other, ".")
	for i, token := range outer {
		switch {
		case i == len(inner):
			return false
		case token == ">":
			return true
		case inner[i] == ">" || (token != "*" && token != inner[i]):
			return false
		}
	}
	return len(outer) == len(inner)
}

// union returns filters that match each of subjects and don't overlap, as a
// stream's must not. Two that overlap are replaced by one that covers both.
func union(subjects []string) []string {
	var filters []string
	for _, subject := range subjects {
		for {
			i := slices.IndexFunc(filters, func(f string) bool { return overlaps(f, subject) })
			if i < 0 {
				break
			}
			subject = generalize(filters[i], subject)
			filters = slices.Delete(filters, i, i+1)
		}
		filters = append(filters, subject)
	}
	return filters
}

// generalize returns the narrowest filter that covers two overlapping ones.
func generalize(a, b string) string {
	tokens := strings.Split(a, ".")
	for i, other := range strings.Split(b, ".") {
		if tokens[i] == ">" || other == ">" {
			return strings.Join(append(tokens[:i], ">"), ".")
		}
		if tokens[i] != other {
			tokens[i] = "*"
		}
	}
	return strings.Join(tokens, ".")
}

// eventSubjects returns what carries events: the usual subjects and the monitors' own.
func eventSubjects(monitored []string) []string {
	return union(append([]string{EventSubjects}, monitored...))
}
