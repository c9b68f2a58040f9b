package cut

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"crmon/accumulate"
	"crmon/event"
	"crmon/internal/input/guess"
	"crmon/internal/input/message"
	"crmon/internal/input/value"
)

// Decoder decodes messages, and judges each of their events. It is not safe for concurrent use.
type Decoder struct {
	decoder *message.Decoder
	judge   *Judge // nil without a cut
	batch   Batch
}

// Batch is what one message held.
type Batch struct {
	*message.Batch
	// Verdicts has one for each event, or is nil without a cut.
	Verdicts []accumulate.Verdict
	// Lacking is the field that the first event without a verdict lacked, and Record that event's text.
	Lacking string
	Record  []byte
}

// NewDecoder returns a decoder, or the error of the options or the cut.
func NewDecoder(o message.Options, s Spec) (*Decoder, error) {
	d := &Decoder{}
	var err error
	if s == (Spec{}) {
		d.decoder, err = message.NewDecoder(o)
		return d, err
	}
	c, err := Compile(s, o.EnergyField)
	if err != nil {
		return nil, err
	}
	var paths []string
	d.judge = c.NewJudge(func(name string) message.Field {
		if !slices.Contains(paths, name) {
			paths = append(paths, name)
		}
		return message.FirstExtra + message.Field(slices.Index(paths, name))
	}, &message.Converter{Point: '.'})
	if len(paths) > message.MaxExtras {
		return nil, errors.New("the expression spells its fields in too many ways")
	}
	d.decoder, err = message.NewWatchedDecoder(o, paths, d.watch)
	return d, err
}

func (d *Decoder) watch(record *message.Cells, e *event.Event, text []byte) {
	verdict := d.judge.Judge(record, e)
	d.batch.Verdicts = append(d.batch.Verdicts, verdict)
	if verdict == accumulate.Lacks && d.batch.Record == nil {
		d.batch.Lacking, d.batch.Record = d.judge.Lacking, text
	}
}

// Decode is that of a message.Decoder. The next call reuses the batch.
func (d *Decoder) Decode(text []byte) *Batch {
	d.batch.Verdicts, d.batch.Record = d.batch.Verdicts[:0], nil
	d.batch.Batch = d.decoder.Decode(text)
	return &d.batch
}

// Lack says what the first event without a verdict lacked, and which fields it had.
func (b *Batch) Lack() string {
	var names []string
	message.WalkJSON(b.Record, 0, "", 0, func(path string, _ []byte) {
		if len(names) < guess.ListedNames && path != "crmon" {
			names = append(names, value.Excerpt([]byte(path), 40))
		}
	})
	return fmt.Sprintf("%s, and had the fields %s", b.Lacking, strings.Join(names, ", "))
}
