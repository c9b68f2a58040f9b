// Package event holds the reconstructed event, and decodes it from messages and files.
package event

import (
	"encoding/json"
	"math"
	"strconv"
	"time"
)

// The energies that an event may have, in EeV. Anything else is rejected.
const (
	MinEnergy = 1e-30
	MaxEnergy = 1e30
)

// Limits on input. What exceeds one is refused.
const (
	MaxMessageSize = 8 << 20 // bytes in a message
	MaxDepth       = 32      // levels of JSON nesting within an event
	MaxTextLength  = 256     // bytes in an id or a run name

	maxLineLength = 1 << 20  // bytes in a table's row
	maxRecordSize = 16 << 20 // bytes in one event of a JSON file, which may carry its traces
)

// Event is one reconstructed cosmic ray.
type Event struct {
	ID     string    // empty when the event has none
	Time   time.Time // zero when unknown
	Energy float64   // EeV
	Zenith float64   // degrees; NaN when unknown
	Run    string    // empty when unknown
}

// AppendJSON appends the event as one JSON object, leaving out what is unknown.
// Decoding it with the zero Options gives the same event back.
func (e Event) AppendJSON(dst []byte) []byte {
	return e.appendMembers(append(dst, '{'))
}

func (e Event) appendMembers(dst []byte) []byte {
	if e.ID != "" {
		dst = append(appendQuoted(append(dst, `"id":`...), e.ID), ',')
	}
	if !e.Time.IsZero() {
		dst = append(e.Time.UTC().AppendFormat(append(dst, `"time":"`...), time.RFC3339Nano), `",`...)
	}
	dst = appendNumber(append(dst, `"energy":`...), e.Energy)
	if !math.IsNaN(e.Zenith) {
		dst = appendNumber(append(dst, `,"zenith":`...), e.Zenith)
	}
	if e.Run != "" {
		dst = appendQuoted(append(dst, `,"run":`...), e.Run)
	}
	return append(dst, '}')
}

// standardMark opens a message whose fields and units are the standard ones.
const standardMark = `{"crmon":1,`

// AppendMessage appends events as one message of JSON lines. The message is
// marked so that a Decoder reads it rightly whatever its Options are.
func AppendMessage(dst []byte, events []Event) []byte {
	for i, e := range events {
		if i == 0 {
			dst = append(dst, standardMark...)
		} else {
			dst = append(dst, '\n', '{')
		}
		dst = e.appendMembers(dst)
	}
	return dst
}

func appendNumber(dst []byte, v float64) []byte {
	switch size := math.Abs(v); {
	case math.IsNaN(v) || math.IsInf(v, 0):
		return append(dst, "null"...)
	case size != 0 && (size < 1e-6 || size >= 1e15):
		return strconv.AppendFloat(dst, v, 'e', -1, 64)
	}
	return strconv.AppendFloat(dst, v, 'f', -1, 64)
}

func appendQuoted(dst []byte, s string) []byte {
	for i := range len(s) {
		if c := s[i]; c < ' ' || c > '~' || c == '"' || c == '\\' {
			quoted, _ := json.Marshal(s) // a string always marshals
			return append(dst, quoted...)
		}
	}
	return append(append(append(dst, '"'), s...), '"')
}
