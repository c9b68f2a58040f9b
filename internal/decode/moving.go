// Package decode turns messages into events.
package decode

import "crmon/event"

// Event is event.Event.
type Event = event.Event

// The limits of package event.
const (
	MinEnergy      = event.MinEnergy
	MaxEnergy      = event.MaxEnergy
	MaxMessageSize = event.MaxMessageSize
	MaxDepth       = event.MaxDepth
	MaxTextLength  = event.MaxTextLength

	maxLineLength = 1 << 20
	maxRecordSize = 16 << 20
	standardMark  = event.StandardMark
)
