package export

import (
	"bufio"
	"encoding/csv"
	"fmt"
	"io"
	"iter"
	"slices"

	"crmon/event"
	"crmon/internal/input/message"
	"crmon/internal/present/human"
)

// Writer writes events, which it may go through twice. input is how their monitor reads messages, normalized.
type Writer func(w io.Writer, events iter.Seq[event.Event], input message.Options) error

// For returns the writer of a format.
func For(format string) (Writer, error) {
	switch format {
	case "csv":
		return writeCSV, nil
	case "jsonl", "json":
		return writeJSON, nil
	}
	return nil, fmt.Errorf("%q is not csv or jsonl", format)
}

// writeJSON marks the first line as standard if the monitor's own settings would misread it.
func writeJSON(w io.Writer, events iter.Seq[event.Event], input message.Options) error {
	out, mark := bufio.NewWriter(w), input != message.Options{}.Normalized()
	for e := range events {
		line := e.AppendJSON(out.AvailableBuffer())
		if mark {
			line = event.AppendMessage(nil, []event.Event{e})
			mark = false
		}
		if _, err := out.Write(append(line, '\n')); err != nil {
			return err
		}
	}
	return out.Flush()
}

// writeCSV names the energy's unit if the monitor's events came in another.
func writeCSV(w io.Writer, events iter.Seq[event.Event], input message.Options) error {
	out, fields := csv.NewWriter(w), columns(events)
	row := make([]string, len(fields))
	for i, f := range fields {
		row[i] = f.Name
		if f.Name == "energy" && (input.EnergyUnit != "EeV" || input.EnergyLog10) {
			row[i] = "energy_EeV"
		}
	}
	if err := out.Write(row); err != nil {
		return err
	}
	var cell []byte
	for e := range events {
		for i, f := range fields {
			cell = f.Append(cell[:0], e)
			row[i] = string(cell)
			if f.Quoted {
				row[i] = human.Cell(row[i])
			}
		}
		if err := out.Write(row); err != nil {
			return err
		}
	}
	out.Flush()
	return out.Error()
}

// columns returns the basic fields, and each further one that any event has.
func columns(events iter.Seq[event.Event]) []event.Field {
	return slices.DeleteFunc(event.Fields(), func(f event.Field) bool {
		if f.Set == nil {
			return false
		}
		for e := range events {
			if len(f.Append(nil, e)) > 0 {
				return false
			}
		}
		return true
	})
}
