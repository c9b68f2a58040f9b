// Package secret holds text that must not reach a log, an error or the API.
package secret

import "log/slog"

const hidden = "<secret>"

// Text hides itself when it is printed, logged or marshalled. Convert it to a string to use it.
type Text string

func (t Text) String() string {
	if t == "" {
		return ""
	}
	return hidden
}

// GoString hides the text from %#v.
func (t Text) GoString() string { return t.String() }

// MarshalText hides the text from JSON and YAML.
func (t Text) MarshalText() ([]byte, error) { return []byte(t.String()), nil }

// LogValue hides the text from slog.
func (t Text) LogValue() slog.Value { return slog.StringValue(t.String()) }
