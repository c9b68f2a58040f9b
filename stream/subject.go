package stream

import (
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
