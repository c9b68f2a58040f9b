package eventfile

import (
	"bufio"
	"bytes"
	"compress/bzip2"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"

	"crmon/internal/decode"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

const chunkSize = 128 << 10

// source holds the unread part of a file as text whose lines all end in \n. A
// goroutine reads ahead, so that unpacking overlaps parsing and a wait can end.
type source struct {
	text    []byte
	line    int      // the number of the line on which text begins
	err     error    // why no more text will come: io.EOF at the end
	packing []string // such as gzip and UTF-16; set before the first chunk

	ctx    context.Context
	stop   context.CancelFunc
	buffer []byte
	chunks chan chunk
	spare  chan []byte
}

type chunk struct {
	text []byte
	err  error
}

func newSource(ctx context.Context, r io.Reader) *source {
	const ahead = 3
	s := &source{line: 1, chunks: make(chan chunk, ahead), spare: make(chan []byte, ahead)}
	s.ctx, s.stop = context.WithCancel(ctx)
	for range ahead {
		s.spare <- nil
	}
	go s.readAhead(r)
	return s
}

func (s *source) readAhead(raw io.Reader) {
	r, err := s.unpack(raw)
	if err != nil {
		s.chunks <- chunk{err: err}
		return
	}
	for afterCR, open := false, false; err == nil; {
		var text []byte
		select {
		case text = <-s.spare:
		case <-s.ctx.Done():
			return
		}
		if text == nil {
			text = make([]byte, chunkSize+1)
		}
		var n int
		n, err = r.Read(text[:chunkSize])
		if text, afterCR = unifyLineEnds(text[:n], afterCR); len(text) > 0 {
			open = text[len(text)-1] != '\n'
		}
		if errors.Is(err, io.ErrUnexpectedEOF) {
			err = fmt.Errorf("the file is cut short: %w", err)
		} else if errors.Is(err, io.EOF) && open {
			text = append(text, '\n')
		}
		s.chunks <- chunk{text, err} // there is room for every buffer
	}
}

// unifyLineEnds turns CR and CRLF into LF in place. afterCR says that the text
// before ended in a CR.
func unifyLineEnds(b []byte, afterCR bool) ([]byte, bool) {
	out := b[:0]
	for len(b) > 0 {
		if afterCR && b[0] == '\n' {
			b = b[1:]
		}
		var line []byte
		if line, b, afterCR = bytes.Cut(b, []byte{'\r'}); afterCR {
			out = append(append(out, line...), '\n')
		} else {
			out = append(out, line...)
		}
	}
	return out, afterCR
}

var binaryFormats = []struct{ magic, name, remedy string }{
	{"PK\x03\x04", "a zip archive or a workbook", "unpack it, or save the sheet as CSV"},
	{"\xd0\xcf\x11\xe0", "an Excel workbook", "save the sheet as CSV"},
	{"\xfd7zXZ", "packed with xz", "pipe it in: xz -dc FILE | crmon ... -"},
	{"\x28\xb5\x2f\xfd", "packed with zstd", "pipe it in: zstd -dc FILE | crmon ... -"},
	{"root\x00", "a ROOT file", "write its events as CSV"},
	{"\x89HDF", "an HDF5 file", "write its events as CSV"},
	{"PAR1\x15", "a Parquet file", "write its events as CSV"},
	{"\x93NUMPY", "a NumPy file", "write its events with numpy.savetxt"},
	{"SIMPLE  =", "a FITS file", "write its events as CSV"},
	{"%PDF-", "a PDF document", "copy its table into a text file"},
}

// unpack undoes compression and wide encodings. Legacy code pages pass through,
// since digits and separators are ASCII in all of them.
func (s *source) unpack(raw io.Reader) (io.Reader, error) {
	r := bufio.NewReader(raw)
	start, err := r.Peek(4)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	start, _ = r.Peek(max(len(start), r.Buffered()))
	has := func(magic string) bool { return bytes.HasPrefix(start, []byte(magic)) }
	widen := func(name string, e encoding.Encoding) (io.Reader, error) {
		s.packing = append(s.packing, name)
		return e.NewDecoder().Reader(r), nil
	}
	for _, format := range binaryFormats {
		if has(format.magic) {
			return nil, fmt.Errorf("the file is %s, not text; %s", format.name, format.remedy)
		}
	}
	switch zeros := zeroPattern(start); {
	case len(s.packing) > 2:
		return nil, errors.New("the file is compressed more than twice; unpack it first")
	case has("\x1f\x8b"):
		s.packing = append(s.packing, "gzip")
		unzipped, err := gzip.NewReader(r)
		if err != nil {
			return nil, fmt.Errorf("the gzip file is damaged or cut short: %w", err)
		}
		return s.unpack(unzipped)
	case has("BZh") && bytes.Contains(start, []byte("1AY&SY")):
		s.packing = append(s.packing, "bzip2")
		return s.unpack(bzip2.NewReader(r))
	case has("\xff\xfe\x00\x00") || has("\x00\x00\xfe\xff") || zeros == "x000":
		return widen("UTF-32", utf32.UTF32(utf32.LittleEndian, utf32.UseBOM))
	case has("\xff\xfe") || has("\xfe\xff") || zeros == "x0x0":
		return widen("UTF-16", unicode.UTF16(unicode.LittleEndian, unicode.UseBOM))
	case zeros == "0x0x":
		return widen("UTF-16", unicode.UTF16(unicode.BigEndian, unicode.UseBOM))
	case has(decode.ByteOrderMark):
		_, err = r.Discard(len(decode.ByteOrderMark))
		return r, err
	}
	return r, nil
}

// zeroPattern shows which of the first four bytes are 0, as ASCII has in a wide encoding.
func zeroPattern(b []byte) string {
	var pattern strings.Builder
	for _, c := range b[:min(4, len(b))] {
		pattern.WriteByte("0x"[min(c, 1)])
	}
	return pattern.String()
}

// more adds a chunk to the text, which may move. It returns false when there is
// no more, or when timeout fires first.
func (s *source) more(timeout <-chan time.Time) bool {
	if s.err != nil {
		return false
	}
	select {
	case c := <-s.chunks:
		if len(s.text)+len(c.text) > cap(s.text) {
			if need := len(s.text) + len(c.text); need > cap(s.buffer) {
				s.buffer = make([]byte, max(2*need, 6*len(c.text)))
			}
			s.text = s.buffer[:copy(s.buffer, s.text)]
		}
		s.text, s.err = append(s.text, c.text...), c.err
		if c.text != nil {
			s.spare <- c.text
		}
		return true
	case <-s.ctx.Done():
		s.err = s.ctx.Err()
	case <-timeout:
	}
	return false
}

// grow waits for more text. Long text is doubled, so that parsing it anew each
// time stays linear.
func (s *source) grow() {
	size := len(s.text)
	s.fillUntil(func() bool { return len(s.text) > size && (size <= chunkSize || len(s.text) >= 2*size) })
}

// fillUntil adds text until there is enough, or no more.
func (s *source) fillUntil(enough func() bool) {
	for !enough() {
		if !s.more(nil) {
			return
		}
	}
}

// ended reports whether the text is all that is left of the file.
func (s *source) ended() bool { return errors.Is(s.err, io.EOF) }

// failure returns the error that stopped the reading early, if any.
func (s *source) failure() error {
	if s.ended() {
		return nil
	}
	return s.err
}

// skip drops the first n bytes of the text.
func (s *source) skip(n int) {
	s.line += bytes.Count(s.text[:n], []byte{'\n'})
	s.text = s.text[n:]
}
