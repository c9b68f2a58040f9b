// Package event holds the reconstructed event, and decodes it from messages and files.
package event

import "time"

// The energies that an event may have, in EeV. Anything else is rejected.
const (
	MinEnergy = 1e-30
	MaxEnergy = 1e30
)

// Event is one reconstructed cosmic ray.
type Event struct {
	ID     string    // empty when the event has none
	Time   time.Time // zero when unknown
	Energy float64   // EeV
	Zenith float64   // degrees; NaN when unknown
	Run    string    // empty when unknown
}
