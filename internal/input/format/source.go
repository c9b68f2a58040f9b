package format

import (
	"bytes"
	"context"
	"errors"
	"io"
	"sync/atomic"
	"time"
)

const chunkSize = 128 << 10

// source holds the unread part of a file as text whose lines all end in \n. A
// goroutine reads ahead, so that unpacking overlaps parsing and a wait can end.
type source struct {
	text    []byte
	line    int   // the number of the line on which text begins
	err     error // why no more text will come: io.EOF at the end
	unended bool  // the last line had no line end of its own

	// Set before the first chunk:
	wrappers []string      // such as gzip
	encoding string        // such as UTF-16
	format   *binaryFormat // nil for text
	content  seekable      // that of a binary format
	packed   *atomic.Int64 // the bytes read of the outermost file

	ctx    context.Context
	buffer []byte
	chunks chan chunk
	spare  chan []byte
}

type chunk struct {
	text    []byte
	err     error
	unended bool
}

// newSource reads r, which lies within the given wrappers.
func newSource(ctx context.Context, r io.Reader, wrappers []string, packed *atomic.Int64) *source {
	const ahead = 3
	s := &source{
		ctx:      ctx,
		line:     1,
		wrappers: wrappers,
		packed:   packed,
		chunks:   make(chan chunk, ahead),
		spare:    make(chan []byte, ahead),
	}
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
		text, afterCR = unifyLineEnds(text[:n], afterCR)
		if len(text) > 0 {
			open = text[len(text)-1] != '\n'
		}
		unended := open && errors.Is(err, io.EOF)
		if unended {
			text = append(text, '\n')
		}
		s.chunks <- chunk{text, err, unended} // there is room for every buffer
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
		line, b, afterCR = bytes.Cut(b, []byte{'\r'})
		if afterCR {
			out = append(append(out, line...), '\n')
		} else {
			out = append(out, line...)
		}
	}
	return out, afterCR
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
		s.text, s.err, s.unended = append(s.text, c.text...), c.err, c.unended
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

// Read takes the text as a stream, for a format that has a parser of its own.
func (s *source) Read(b []byte) (int, error) {
	s.fillUntil(func() bool { return len(s.text) > 0 })
	if len(s.text) == 0 {
		return 0, s.err
	}
	n := copy(b, s.text)
	s.skip(n)
	return n, nil
}
