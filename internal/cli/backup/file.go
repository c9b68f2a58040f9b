// Package backup copies what monitors have stored into one file, and back.
//
// The file is a ZIP archive, followed by a line with its SHA-256. It holds
// backup.json, and for monitor number m the entries m/head, m/chunk/<k>,
// m/part/<key>, m/logbook.json, and m/record/<n>/<name> in the order of n.
package backup

import (
	"archive/zip"
	"bufio"
	"bytes"
	"compress/flate"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"time"

	"crmon/stream"
)

const (
	format       = 1
	summaryEntry = "backup.json"
	trailerStart = "\ncrmon backup, SHA-256 "
	trailerSize  = int64(len(trailerStart)) + 2*sha256.Size + 1
)

// ErrDamaged reports a file that is not a whole backup.
var ErrDamaged = errors.New("is damaged, cut short, or no crmon backup")

// Summary says what a backup holds.
type Summary struct {
	Format   int       `json:"format"`
	Version  string    `json:"version"` // of the crmon that took it
	Commit   string    `json:"commit"`
	Time     time.Time `json:"time"` // it holds every event that was stored before this
	Monitors []Monitor `json:"monitors"`
}

// Monitor is one monitor in a backup.
type Monitor struct {
	Name       string `json:"name"`
	Events     int64  `json:"events"`
	FirstChunk int64  `json:"first_chunk"`
	EndChunk   int64  `json:"end_chunk"`
}

func trailer(sum []byte) []byte { return fmt.Appendf(nil, "%s%x\n", trailerStart, sum) }

// writeFile replaces path with the archive that fill makes, once that is whole and on the disk.
func writeFile(path string, fill func(*zip.Writer) error) error {
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return fmt.Errorf("%s is not a plain file", path)
	}
	file, err := os.CreateTemp(filepath.Dir(path), "."+filepath.Base(path)+".*")
	if err != nil {
		return err
	}
	defer os.Remove(file.Name())
	defer file.Close()
	sum := sha256.New()
	archive := zip.NewWriter(io.MultiWriter(file, sum))
	compressor, _ := flate.NewWriter(nil, flate.BestSpeed) // the level is valid
	archive.RegisterCompressor(zip.Deflate, func(w io.Writer) (io.WriteCloser, error) {
		compressor.Reset(w)
		return compressor, nil
	})
	if err := errors.Join(fill(archive), archive.Close()); err != nil {
		return err
	}
	_, err = file.Write(trailer(sum.Sum(nil)))
	if err := errors.Join(err, file.Sync(), file.Close()); err != nil {
		return err
	}
	return os.Rename(file.Name(), path)
}

// File is a backup whose checksum is right.
type File struct {
	Summary
	file    *os.File
	archive *zip.Reader
	entries map[string]*zip.File
}

// Open reads and checks a whole backup. Its error may be ErrDamaged or stream.ErrTooNew.
func Open(path string) (*File, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	f := &File{file: file, entries: map[string]*zip.File{}}
	if err := f.check(); err != nil {
		file.Close()
		return nil, fmt.Errorf("%s %w", path, err)
	}
	return f, nil
}

func (f *File) check() error {
	info, err := f.file.Stat()
	if err != nil || !info.Mode().IsRegular() {
		return errors.Join(errors.New("is not a plain file"), err)
	}
	size := info.Size() - trailerSize
	if size < 0 {
		return ErrDamaged
	}
	sum, end := sha256.New(), make([]byte, trailerSize)
	in := bufio.NewReader(f.file)
	_, err = io.CopyN(sum, in, size)
	if err == nil {
		_, err = io.ReadFull(in, end)
	}
	if err != nil {
		return fmt.Errorf("can't be read: %w", err)
	}
	if !bytes.Equal(end, trailer(sum.Sum(nil))) {
		return ErrDamaged
	}
	f.archive, err = zip.NewReader(f.file, size)
	if err != nil {
		return ErrDamaged
	}
	for _, entry := range f.archive.File {
		f.entries[entry.Name] = entry
	}
	return f.readSummary()
}

func (f *File) readSummary() error {
	data, err := f.read(summaryEntry)
	err = errors.Join(err, json.Unmarshal(data, &f.Summary))
	if f.Format > format {
		return fmt.Errorf("has format %d, %w (%s)", f.Format, stream.ErrTooNew, f.Version)
	}
	if err != nil {
		return ErrDamaged
	}
	return nil
}

func (f *File) read(name string) ([]byte, error) {
	entry, found := f.entries[name]
	if !found {
		return nil, fmt.Errorf("the backup lacks %s", name)
	}
	r, err := entry.Open()
	if err != nil {
		return nil, err
	}
	defer r.Close()
	return io.ReadAll(r)
}

// Close releases the file.
func (f *File) Close() { f.file.Close() }
