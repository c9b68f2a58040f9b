package message

import (
	"bytes"
	"slices"
	"strconv"

	"crmon/event"
	"crmon/internal/input/value"
)

// Batch is what one message held.
type Batch struct {
	Events   []event.Event
	Rejected []Rejection
	// BadTimes counts the events whose time could not be read. They are in
	// Events, with a zero Time.
	BadTimes int
	// BadTimeAt holds their indices in Events.
	BadTimeAt []int
	// BadTimeText is the first such time as it was written; it shares the message's memory.
	BadTimeText []byte

	hints hints
}

func (b *Batch) addBadTime(index int, text []byte) {
	if b.BadTimes == 0 {
		b.BadTimeText = text
	}
	b.BadTimes++
	b.BadTimeAt = append(b.BadTimeAt, index)
}

// Rejection is a part of a message that could not be used.
type Rejection struct {
	Reason Reason
	Text   []byte // the rejected part; it shares the message's memory
}

// Excerpt returns the start of the rejected text as valid UTF-8, to keep or log.
func (r Rejection) Excerpt() string { return value.Excerpt(r.Text, 512) }

// Decoder decodes messages: one JSON event, an array of them, or JSON lines. It
// is not safe for concurrent use.
type Decoder struct {
	configured, standard messageFormat
	batch                Batch
}

type messageFormat struct {
	JSONRecords
	Converter
	watch  Watcher    // or nil
	copies [][2]Field // to and from, for the extras that are an event's own fields too
}

// A Watcher sees each event as it is decoded, with the cells and the text of its record.
type Watcher func(record *Cells, e *event.Event, text []byte)

// NewDecoder returns a decoder, or the error of o.Validate.
func NewDecoder(o Options) (*Decoder, error) { return NewWatchedDecoder(o, nil, nil) }

// NewWatchedDecoder returns a decoder that also fills the cells from FirstExtra on, from up to MaxExtras paths.
func NewWatchedDecoder(o Options, extras []string, watch Watcher) (*Decoder, error) {
	if err := o.Validate(); err != nil {
		return nil, err
	}
	return &Decoder{
		batch:      Batch{hints: hints{revisions: o.Revisions}},
		configured: newMessageFormat(o, messagePaths(o), extras, watch),
		standard:   newMessageFormat(Options{}, standardPaths(), extras, watch),
	}, nil
}

func newMessageFormat(o Options, paths Paths, extras []string, watch Watcher) messageFormat {
	m := messageFormat{Converter: newConverter(o, paths), watch: watch}
	for i, path := range extras {
		// A value that goes into two cells would keep the parser from its fast path.
		if same := slices.Index(paths[:], path); same >= 0 {
			m.copies = append(m.copies, [2]Field{FirstExtra + Field(i), Field(same)})
		} else {
			paths[FirstExtra+Field(i)] = path
		}
	}
	m.JSONRecords = NewJSONRecords(paths, false)
	return m
}

// Decode returns the message's good events and its rejected parts. The batch and
// its slices are reused by the next call; the events' strings stay valid.
func (d *Decoder) Decode(text []byte) *Batch {
	batch := &d.batch
	batch.Events = batch.Events[:0]
	batch.Rejected = batch.Rejected[:0]
	batch.BadTimes = 0
	batch.BadTimeAt = batch.BadTimeAt[:0]
	batch.BadTimeText = nil
	batch.hints.aliases = batch.hints.aliases[:0]
	batch.hints.first = nil
	switch {
	case len(text) > event.MaxMessageSize:
		batch.Rejected = append(batch.Rejected, Rejection{TooLarge, text})
	case value.SkipSpace(text, 0) == len(text):
		batch.Rejected = append(batch.Rejected, Rejection{NotJSON, text})
	case bytes.HasPrefix(text, []byte(event.StandardMark)):
		d.standard.decode(text, batch)
	default:
		d.configured.decode(text, batch)
	}
	return batch
}

func (m *messageFormat) decode(text []byte, batch *Batch) {
	_, byColumn := ColumnNumber(m.paths[Energy])
	for i := 0; ; {
		record, ok := m.Next(text, i, true)
		if !ok {
			return
		}
		i = record.End
		if record.Reason == "" && text[record.Start] != '{' && (!byColumn || text[record.Start] != '[') {
			record.Reason = NotAnEvent
		}
		if record.Reason == "" {
			n := len(batch.Events)
			batch.Events = slices.Grow(batch.Events, 1)
			var badTime bool
			record.Reason, badTime = m.Convert(&m.Cells, &batch.Events[:n+1][n])
			if record.Reason == "" {
				batch.Events = batch.Events[:n+1]
				if m.Cells[aliasCell] != nil || m.Cells[firstCell] != nil {
					batch.hints.note(n, &m.Cells)
				}
				if m.watch != nil {
					for _, c := range m.copies {
						m.Cells[c[0]] = m.Cells[c[1]]
					}
					m.watch(&m.Cells, &batch.Events[n], text[record.Start:record.End])
				}
				if badTime {
					batch.addBadTime(n, m.Cells[Time])
				}
				continue
			}
		}
		batch.Rejected = append(batch.Rejected, Rejection{record.Reason, text[record.Start:record.End]})
	}
}

// ColumnNumber returns the index from 0 of a field that is given by its number.
func ColumnNumber(field string) (int, bool) {
	if field == "" || !value.IsDigit(field[0]) {
		return 0, false
	}
	n, err := strconv.Atoi(field)
	return n - 1, err == nil
}
