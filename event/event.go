// Package event holds the reconstructed event, and the table of its fields.
//
// A producer fills an [Event] and sends [Event.AppendJSON], or [AppendMessage]
// for several, on a NATS subject that a monitor reads. Code that handles every
// field alike, such as a writer of tables, loops over [Fields].
package event

import "time"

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
)

// Event is one reconstructed cosmic ray. Each member has a row in [Fields].
type Event struct {
	ID       string    // empty when the event has none
	Time     time.Time // zero when unknown
	Energy   float64   // EeV
	Zenith   float64   // degrees; NaN when unknown
	Run      string    // empty when unknown
	Exposure float64   // the detector's exposure so far, in km² sr yr; 0 when unknown
}
