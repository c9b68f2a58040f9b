// Package label checks the names that users give to monitors, windows, rules and receivers.
package label

import (
	"errors"
	"fmt"
	"regexp"
)

var valid = regexp.MustCompile(`^[A-Za-z0-9_-]{1,64}$`)

// Validate reports a name that can't be a token of a NATS subject, a part of a
// URL and a metric's label. The message starts with the key "name".
func Validate(name string) error {
	switch {
	case name == "":
		return errors.New("name: it is missing")
	case !valid.MatchString(name):
		return fmt.Errorf("name: %.80q is not 1 to 64 letters, digits, - and _", name)
	}
	return nil
}
