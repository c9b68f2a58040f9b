package message

import (
	"encoding/binary"
	"math/bits"

	"crmon/internal/input/value"
)

// shape is the last JSON record with its values taken out. A producer writes
// each event alike, so comparing the text between the values replaces parsing it.
type shape struct {
	text   []byte
	slots  []slot
	tail   int // where in text the last value is followed
	usable bool

	learning bool
	position int // in the record being learnt, after its last value
	seen     fieldSet
}

// slot is a value's place, with the text before it.
type slot struct {
	start, end int    // of that text, in shape.text
	word, mask uint64 // its first 8 bytes
	field      Field  // or -1
}

const maxShapeSize = 4096

func (s *shape) reset(position int) {
	*s = shape{text: s.text[:0], slots: s.slots[:0], learning: true, position: position}
}

// add notes the value b[start:end], which belongs to the given fields.
func (s *shape) add(b []byte, start, end int, fields fieldSet) {
	s.learning = s.learning && fields&s.seen == 0 && fields&(fields-1) == 0 &&
		len(s.text)+start-s.position < maxShapeSize
	if !s.learning {
		return
	}
	next := slot{start: len(s.text), field: -1}
	if fields != 0 {
		next.field = fields.first()
	}
	var word [8]byte
	n := copy(word[:], b[s.position:start])
	next.word = binary.LittleEndian.Uint64(word[:])
	next.mask = 1<<(8*n) - 1
	s.text = append(s.text, b[s.position:start]...)
	next.end = len(s.text)
	s.slots = append(s.slots, next)
	s.position = end
	s.seen = s.seen | fields
}

// finish notes that the record ends before b[end], or failed.
func (s *shape) finish(b []byte, end int) {
	s.usable = s.learning && end >= 0 && end-s.position < maxShapeSize
	if s.usable {
		s.tail = len(s.text)
		s.text = append(s.text, b[s.position:end]...)
	}
	s.learning = false
}

// match reads the record at b[i] into the cells of the shape's fields, and
// returns its end. It returns -1 if the record has another shape.
func (s *shape) match(b []byte, i int, into *Cells) int {
	if !s.usable {
		return -1
	}
	for k := range s.slots {
		slot := &s.slots[k]
		start := i + slot.end - slot.start
		if start >= len(b) {
			return -1
		}
		if i+8 <= len(b) && start-i <= 8 {
			if binary.LittleEndian.Uint64(b[i:])&slot.mask != slot.word {
				return -1
			}
		} else if string(b[i:start]) != string(s.text[slot.start:slot.end]) {
			return -1
		}
		var token []byte
		switch c := b[start]; {
		case c == '"':
			i = plainStringEnd(b, start+1)
			if i == len(b) || b[i] != '"' {
				return -1
			}
			token, i = b[start+1:i], i+1
			if len(token) > 0 && (token[0] <= ' ' || token[len(token)-1] <= ' ') {
				token = value.TrimSpace(token)
			}
		case value.IsDigit(c):
			for i = start + 1; i < len(b) && byteClass[b[i]]&endsToken == 0; {
				i++
			}
			token = b[start:i]
		default:
			i = skipScalar(b, start)
			if i < 0 {
				return -1
			}
			if suits(slot.field, c) {
				token = b[start:i]
			}
		}
		if slot.field >= 0 {
			into[slot.field] = token
		}
	}
	end := i + len(s.text) - s.tail
	if end > len(b) || b[i] != s.text[s.tail] || end > i+1 && string(b[i:end]) != string(s.text[s.tail:]) {
		return -1
	}
	return end
}

// plainStringEnd returns the position of the first quote, backslash or line break from b[i] on.
func plainStringEnd(b []byte, i int) int {
	const ones, highs = 0x0101010101010101, 0x8080808080808080
	for ; i+8 <= len(b); i += 8 {
		// x-ones&^x has the high bit set in the lowest byte of x that is 0.
		word := binary.LittleEndian.Uint64(b[i:])
		quote, backslash, newline := word^'"'*ones, word^'\\'*ones, word^'\n'*ones
		if found := ((quote-ones)&^quote | (backslash-ones)&^backslash | (newline-ones)&^newline) & highs; found != 0 {
			return i + bits.TrailingZeros64(found)/8
		}
	}
	for i < len(b) && byteClass[b[i]]&endsString == 0 {
		i++
	}
	return i
}
