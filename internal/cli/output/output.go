// Package output is where a command's results go: JSON on a stream, files, figures and the log.
package output

import (
	"encoding/json"
	"errors"
	"io"
	"log/slog"
	"os"

	"crmon/config"
)

// JSON writes a value, indented for people.
func JSON(w io.Writer, value any) error {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	return encoder.Encode(value)
}

// File creates a file with what write gives.
func File(path string, write func(io.Writer) error) error {
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	return errors.Join(write(file), file.Close())
}

// Logger returns the log that the settings ask for.
func Logger(w io.Writer, settings config.Log) *slog.Logger {
	o := &slog.HandlerOptions{Level: settings.Level}
	if settings.Format == "json" {
		return slog.New(slog.NewJSONHandler(w, o))
	}
	return slog.New(slog.NewTextHandler(w, o))
}
