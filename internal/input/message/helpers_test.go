package message

import (
	"testing"
)

func mustDecode(t testing.TB, o Options, message string) *Batch {
	t.Helper()
	d, err := NewDecoder(o)
	if err != nil {
		t.Fatal(err)
	}
	return d.Decode([]byte(message))
}
