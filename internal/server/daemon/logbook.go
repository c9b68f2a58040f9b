package daemon

import (
	"context"

	"crmon/internal/monitor/logbook"
)

// books returns the logbook of the monitor with this name, or those of all for none.
func (d *Daemon) books(name string) ([]*logbook.Book, error) {
	monitors, err := d.monitors(name)
	var books []*logbook.Book
	for _, m := range monitors {
		books = append(books, m.Logbook())
	}
	return books, err
}

// Log returns entries of one monitor's logbook, or of all for no name, oldest first.
// A monitor with bands has theirs too, since what is done to it is done to them.
func (d *Daemon) Log(ctx context.Context, name string, q logbook.Query) ([]logbook.Entry, error) {
	names := []string{name}
	for _, m := range d.config.Monitors {
		if m.Name == name && m.Banded {
			names = append(names, m.Combine...)
		}
	}
	var books []*logbook.Book
	for _, name := range names {
		own, err := d.books(name)
		if err != nil {
			return nil, err
		}
		books = append(books, own...)
	}
	return logbook.ReadAll(ctx, books, q)
}

// Note writes a note. One that names no monitor goes into every monitor's logbook, and so into any backup.
func (d *Daemon) Note(ctx context.Context, note logbook.Entry) error {
	books, err := d.books(note.Monitor)
	if err != nil {
		return err
	}
	for _, book := range books {
		if err := book.Write(ctx, note); err != nil {
			return err
		}
	}
	return nil
}
