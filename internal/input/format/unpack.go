package format

import (
	"bufio"
	"bytes"
	"cmp"
	"compress/bzip2"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"sync/atomic"

	"crmon/internal/input/value"

	"github.com/klauspost/compress/zstd"
	"github.com/ulikunitz/xz"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// Limits on wrappers. Lists of events pack 2 to 30 times smaller.
const (
	maxWrappers      = 3
	maxExpansion     = 200       // unpacked bytes for each byte of the file,
	freeExpansion    = 32 << 20  // once there are more than this
	trustedExpansion = 1 << 20   // bytes that are parsed whatever their share
	maxWindow        = 128 << 20 // bytes of history that a decompressor may keep: zstd's own default limit
	spoolInMemory    = 8 << 20   // more goes to a temporary file
)

var errExpands = fmt.Errorf("the file unpacks to over %d times its size, which is the limit past %d MiB; "+
	"if it is sound, unpack it first or save it without compression",
	maxExpansion, freeExpansion>>20)

// checkExpansion refuses a small file that unpacks to a huge one.
func checkExpansion(unpacked float64, packed int64) error {
	if unpacked > freeExpansion && unpacked > maxExpansion*float64(packed) {
		return errExpands
	}
	return nil
}

// seekable is content that can be read in any order.
type seekable interface {
	io.ReaderAt
	Size() int64
}

// metered reads a file, and counts the bytes for the limit and the progress bar.
type metered struct {
	io.Reader
	whole seekable // nil for a pipe
	n     *atomic.Int64
}

func newMetered(r io.Reader) metered {
	c := metered{Reader: r, n: new(atomic.Int64)}
	if file, ok := r.(*os.File); ok {
		info, _ := file.Stat()
		if section := SectionOf(file, info); section != nil {
			c.whole = section
		}
	} else if section, ok := r.(*io.SectionReader); ok {
		c.whole = section
	}
	return c
}

func (c metered) Read(b []byte) (int, error) {
	n, err := c.Reader.Read(b)
	c.n.Add(int64(n))
	return n, err
}

func (c metered) ReadAt(b []byte, at int64) (int, error) {
	n, err := c.whole.ReadAt(b, at)
	c.n.Add(int64(n))
	return n, err
}

func (c metered) Size() int64 { return c.whole.Size() }

// unpacked is the output of a decompressor, within the limit.
type unpacked struct {
	io.Reader
	wrapper string
	n       int64
	packed  *atomic.Int64

	held bytes.Buffer
	err  error // that follows what is held
}

// Read holds back content that is on its way to the limit, since parsing it costs far more than unpacking it.
func (u *unpacked) Read(b []byte) (int, error) {
	for len(b) > 0 && u.err == nil && u.n > trustedExpansion && u.n > maxExpansion*u.packed.Load() {
		var n int
		n, u.err = u.read(b)
		u.held.Write(b[:n])
	}
	switch {
	case u.held.Len() > 0 && !errors.Is(u.err, errExpands):
		return u.held.Read(b)
	case u.err != nil:
		return 0, u.err
	}
	return u.read(b)
}

func (u *unpacked) read(b []byte) (int, error) {
	n, err := u.Reader.Read(b)
	u.n += int64(n)
	if err == nil {
		return n, checkExpansion(float64(u.n), u.packed.Load())
	}
	if errors.Is(err, io.EOF) || errors.Is(err, errExpands) {
		return n, err
	}
	return n, damaged(u.wrapper, err)
}

func damaged(format string, err error) error {
	return fmt.Errorf("the %s file is damaged or cut short: %w", format, err)
}

// A wrapper is a kind of compression.
type wrapper struct {
	name  string
	opens func(start []byte) bool
	open  func(io.Reader) (io.Reader, error)
}

var wrappers = []wrapper{
	{"gzip", startsWith("\x1f\x8b"), func(r io.Reader) (io.Reader, error) { return gzip.NewReader(r) }},
	{"bzip2", func(b []byte) bool { return startsWith("BZh")(b) && bytes.Contains(b, []byte("1AY&SY")) },
		func(r io.Reader) (io.Reader, error) { return bzip2.NewReader(r), nil }},
	{"xz", startsWith("\xfd7zXZ"), func(r io.Reader) (io.Reader, error) { return xz.NewReader(r) }},
	{"zstd", startsWith("\x28\xb5\x2f\xfd", "\x50\x2a\x4d\x18"), openZstd},
}

func startsWith(magics ...string) func([]byte) bool {
	return func(b []byte) bool {
		for _, magic := range magics {
			if bytes.HasPrefix(b, []byte(magic)) {
				return true
			}
		}
		return false
	}
}

// openZstd decodes on the caller's goroutine, so that there is nothing to close.
func openZstd(r io.Reader) (io.Reader, error) {
	return zstd.NewReader(r, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(maxWindow))
}

// unpack undoes compression and wide encodings. Legacy code pages pass through,
// since digits and separators are ASCII in all of them. For a binary format it
// sets s.format and s.content, and returns io.EOF.
func (s *source) unpack(raw io.Reader) (io.Reader, error) {
	r := bufio.NewReader(raw)
	start, err := peekStart(r)
	if err != nil {
		return nil, err
	}
	s.format = formatOf(start)
	if s.format != nil {
		if c, ok := raw.(metered); ok && c.whole != nil {
			s.content = c
		} else if s.format.read != nil {
			s.content, err = spool(s.ctx, r)
		}
		return nil, cmp.Or(err, io.EOF)
	}
	for _, w := range wrappers {
		if !w.opens(start) {
			continue
		}
		if err := s.enter(w.name); err != nil {
			return nil, err
		}
		inner, err := w.open(r)
		if err != nil {
			return nil, damaged(w.name, err)
		}
		return s.unpack(&unpacked{Reader: inner, wrapper: w.name, packed: s.packed})
	}
	widen := func(name string, e encoding.Encoding) (io.Reader, error) {
		s.encoding = name
		return e.NewDecoder().Reader(r), nil
	}
	switch zeros := zeroPattern(start); {
	case startsWith("\xff\xfe\x00\x00", "\x00\x00\xfe\xff")(start) || zeros == "x000":
		return widen("UTF-32", utf32.UTF32(utf32.LittleEndian, utf32.UseBOM))
	case startsWith("\xff\xfe", "\xfe\xff")(start) || zeros == "x0x0":
		return widen("UTF-16", unicode.UTF16(unicode.LittleEndian, unicode.UseBOM))
	case zeros == "0x0x":
		return widen("UTF-16", unicode.UTF16(unicode.BigEndian, unicode.UseBOM))
	case startsWith(value.ByteOrderMark)(start):
		_, err = r.Discard(len(value.ByteOrderMark))
	}
	return r, err
}

// peekStart returns enough of the content to tell its format. It does not wait
// for more of a pipe once a line has come.
func peekStart(r *bufio.Reader) ([]byte, error) {
	const longestMagic = 10
	for n := 4; ; n++ {
		_, err := r.Peek(n)
		ended := errors.Is(err, io.EOF)
		if err != nil && !ended {
			return nil, err
		}
		if start, _ := r.Peek(r.Buffered()); ended || len(start) >= longestMagic || bytes.IndexByte(start, '\n') >= 0 {
			return start, nil
		}
	}
}

// enter notes one more wrapper.
func (s *source) enter(wrapper string) error {
	s.wrappers = append(s.wrappers, wrapper)
	if len(s.wrappers) > maxWrappers {
		return fmt.Errorf("the file is packed more than %d times over; unpack it first", maxWrappers)
	}
	return nil
}

// zeroPattern shows which of the first four bytes are 0, as ASCII has in a wide encoding.
func zeroPattern(b []byte) string {
	var pattern strings.Builder
	for _, c := range b[:min(4, len(b))] {
		pattern.WriteByte("0x"[min(c, 1)])
	}
	return pattern.String()
}

// spool copies a stream to where it can be read in any order, until ctx ends.
func spool(ctx context.Context, r io.Reader) (seekable, error) {
	var start bytes.Buffer
	if _, err := io.CopyN(&start, r, spoolInMemory); errors.Is(err, io.EOF) {
		return bytes.NewReader(start.Bytes()), nil
	} else if err != nil {
		return nil, err
	}
	file, err := os.CreateTemp("", "crmon-")
	if err != nil {
		return nil, fmt.Errorf("a large binary file that is packed or piped needs a temporary file; set TMPDIR, "+
			"or unpack it first: %w", err)
	}
	removed := os.Remove(file.Name()) == nil // Windows can't while it is open
	context.AfterFunc(ctx, func() {
		file.Close()
		if !removed {
			os.Remove(file.Name())
		}
	})
	size, err := io.Copy(file, io.MultiReader(&start, r))
	return io.NewSectionReader(file, 0, size), err
}

// SectionOf returns what is left to read of a regular file, or nil for any other.
func SectionOf(file *os.File, info os.FileInfo) *io.SectionReader {
	if at, err := file.Seek(0, io.SeekCurrent); err == nil && info != nil && info.Mode().IsRegular() &&
		info.Size() > at {
		return io.NewSectionReader(file, at, info.Size()-at)
	}
	return nil
}
