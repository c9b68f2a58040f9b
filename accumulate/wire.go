package accumulate

import (
	"encoding/binary"
	"errors"
	"math"
)

// ErrDamaged reports bytes that are not a valid encoding.
var ErrDamaged = errors.New("the encoding is damaged")

// The encodings are little-endian; counts and positions are signed varints.

func appendFloat(b []byte, v float64) []byte {
	return binary.LittleEndian.AppendUint64(b, math.Float64bits(v))
}

func appendInts(b []byte, values ...int64) []byte {
	for _, v := range values {
		b = binary.AppendVarint(b, v)
	}
	return b
}

func appendText[T string | []byte](b []byte, text T) []byte {
	return append(binary.AppendVarint(b, int64(len(text))), text...)
}

func appendTexts(b []byte, texts []string) []byte {
	b = binary.AppendVarint(b, int64(len(texts)))
	for _, text := range texts {
		b = appendText(b, text)
	}
	return b
}

// wireReader gives zeros from its first failure on, so that a decoder checks only once.
type wireReader struct {
	rest   []byte
	failed bool
}

func (r *wireReader) require(ok bool) {
	if !ok {
		r.rest, r.failed = nil, true
	}
}

// int undoes the zig-zag of binary.AppendVarint.
func (r *wireReader) int() int64 {
	v := r.unsigned()
	return int64(v>>1) ^ -int64(v&1)
}

func (r *wireReader) unsigned() uint64 {
	v, n := binary.Uvarint(r.rest)
	if r.require(n > 0); r.failed {
		return 0
	}
	r.rest = r.rest[n:]
	return v
}

// between reads an integer from lo to hi.
func (r *wireReader) between(lo, hi int) int {
	v := r.int()
	if r.require(v >= int64(lo) && v <= int64(hi)); r.failed {
		return 0
	}
	return int(v)
}

func (r *wireReader) fixed() uint64 {
	if r.require(len(r.rest) >= 8); r.failed {
		return 0
	}
	v := binary.LittleEndian.Uint64(r.rest)
	r.rest = r.rest[8:]
	return v
}

func (r *wireReader) float() float64 { return math.Float64frombits(r.fixed()) }

// text aliases the input.
func (r *wireReader) text() []byte {
	n := r.between(0, len(r.rest))
	if r.require(n <= len(r.rest)); r.failed {
		return nil
	}
	text := r.rest[:n]
	r.rest = r.rest[n:]
	return text
}

func (r *wireReader) texts(limit int) []string {
	texts := make([]string, r.between(0, min(limit, len(r.rest))))
	for i := range texts {
		texts[i] = string(r.text())
	}
	return texts
}

func (r *wireReader) finish() error {
	if r.failed || len(r.rest) > 0 {
		return ErrDamaged
	}
	return nil
}
