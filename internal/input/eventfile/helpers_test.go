package eventfile

import (
	"context"
	"errors"
	"io"
	"strings"
	"testing"

	"crmon/event"
	"crmon/internal/input/message"
)

// readFrom returns a file's events and its final report.
func readFrom(ctx context.Context, file io.Reader, o FileOptions) ([]event.Event, Report, error) {
	r, err := NewReader(ctx, file, o)
	if err != nil {
		return nil, Report{}, err
	}
	defer r.Close()
	var events []event.Event
	for {
		rows, err := r.Read()
		if errors.Is(err, io.EOF) {
			return events, r.Report(), nil
		}
		if err != nil {
			return events, r.Report(), err
		}
		for _, row := range rows {
			events = append(events, row.Event)
		}
	}
}

func mustRead(t *testing.T, text string, o FileOptions) ([]event.Event, Report) {
	t.Helper()
	events, report, err := readFrom(t.Context(), strings.NewReader(text), o)
	if err != nil {
		t.Fatal(err)
	}
	return events, report
}

func energiesOf(events []event.Event) (energies []float64) {
	for _, e := range events {
		energies = append(energies, e.Energy)
	}
	return energies
}

func given(o message.Options) FileOptions { return FileOptions{Options: o} }
