// Package event decodes events from messages and reads them from files.
//
// [NewDecoder] reads messages as a monitor does, and [NewReader] reads a file as
// crmon analyze does. A program that only makes events needs just crmon/event,
// whose names are repeated here.
package event

import (
	"context"
	"io"

	"crmon/event"
	"crmon/internal/input/eventfile"
	"crmon/internal/input/message"
	"crmon/internal/input/value"
)

// The energies that an event may have, in EeV, and the limits on input.
const (
	MinEnergy      = event.MinEnergy
	MaxEnergy      = event.MaxEnergy
	MaxMessageSize = event.MaxMessageSize
	MaxDepth       = event.MaxDepth
	MaxTextLength  = event.MaxTextLength
)

// NoField stands in place of a field that the input does not have.
const NoField = message.NoField

// The reasons for a rejection.
const (
	NotJSON           = message.NotJSON
	NotAnEvent        = message.NotAnEvent
	TooLarge          = message.TooLarge
	TooDeep           = message.TooDeep
	TextTooLong       = message.TextTooLong
	WrongCellCount    = message.WrongCellCount
	CommentedOut      = message.CommentedOut
	SummaryRow        = message.SummaryRow
	UnitUnknown       = message.UnitUnknown
	EnergyMissing     = message.EnergyMissing
	EnergyRepeated    = message.EnergyRepeated
	EnergyNotNumber   = message.EnergyNotNumber
	EnergyNotFinite   = message.EnergyNotFinite
	EnergyNotPositive = message.EnergyNotPositive
	EnergyOutOfRange  = message.EnergyOutOfRange
)

type (
	// Event is one reconstructed cosmic ray.
	Event = event.Event

	// Options says where an event's values are and how they are written.
	Options = message.Options
	// Decoder decodes messages. It is not safe for concurrent use.
	Decoder = message.Decoder
	// Batch is what one message held.
	Batch = message.Batch
	// Rejection is a part of a message that could not be used.
	Rejection = message.Rejection
	// Reason says why a message or a row was rejected.
	Reason = message.Reason

	// FileOptions says how to read a file. With the zero value, the file itself says.
	FileOptions = eventfile.FileOptions
	// Reader reads the events of a file.
	Reader = eventfile.Reader
	// Row is an event of a file.
	Row = eventfile.Row
	// Report says how a file was understood, and what could not be used so far.
	Report = eventfile.Report
	// Tally counts the rows that have one fault.
	Tally = eventfile.Tally
)

// AppendMessage appends events as one message that every monitor reads rightly.
func AppendMessage(dst []byte, events []Event) []byte { return event.AppendMessage(dst, events) }

// NewDecoder returns a decoder, or the error of o.Validate.
func NewDecoder(o Options) (*Decoder, error) { return message.NewDecoder(o) }

// ParseEnergy reads a positive energy such as "32", "3 PeV" or "1e19eV", and returns it in EeV.
func ParseEnergy(text string) (float64, error) { return value.ParseEnergy(text) }

// NewReader reads the start of a file, and works out its layout. ctx ends all reading.
func NewReader(ctx context.Context, file io.Reader, o FileOptions) (*Reader, error) {
	return eventfile.NewReader(ctx, file, o)
}
