package message

import (
	"bytes"
	"encoding/json"
	"math/bits"
	"strconv"

	"crmon/event"
	"crmon/internal/input/value"
)

// jsonParser picks the wanted fields out of one JSON value in a single pass. It
// is not a library's because it must keep every digit of a number, take the NaN
// and Infinity that Python and C write, and not allocate.
//
// Its methods take the position of a value and return the position after it, or
// one of the negative codes below.
type jsonParser struct {
	paths  Paths // dotted; empty for a field that is not wanted
	wanted fieldSet

	Cells    Cells
	exact    fieldSet // fields whose name matched in case too
	repeated bool     // the energy was given twice, differently

	shape shape
}

const (
	badSyntax = -1 - iota
	cutShort  // the text ended inside the value
	tooDeep
)

// fieldSet has bit f set for each field f.
type fieldSet uint64

func newJSONParser(paths Paths) jsonParser {
	p := jsonParser{paths: paths}
	for f, path := range paths {
		if path != "" && path != NoField {
			p.wanted |= 1 << f
		}
	}
	return p
}

// parse reads the record at b[i] into p.cells. A record that is a lone value is
// its own energy.
func (p *jsonParser) parse(b []byte, i int) int {
	p.repeated = false
	if end := p.shape.match(b, i, &p.Cells); end >= 0 {
		return end
	}
	p.Cells, p.exact = Cells{}, 0
	p.shape.reset(i)
	if b[i] == '{' || b[i] == '[' {
		end := p.container(b, i, p.wanted, 0, 1)
		p.shape.finish(b, end)
		return end
	}
	end := skipScalar(b, i)
	if end >= 0 {
		p.Cells[Energy] = ScalarText(b[i:end])
	}
	return end
}

// container reads an object, or an array, whose keys are 1, 2, 3 and so on. The
// first offset bytes of the paths of the fields in open lead to it.
func (p *jsonParser) container(b []byte, i int, open fieldSet, offset, depth int) int {
	if depth > event.MaxDepth {
		return tooDeep
	}
	closer := b[i] + 2 // in ASCII, } and ] come two after { and [
	var index [20]byte
	for n := int64(1); ; n++ {
		i = value.SkipSpace(b, i+1)
		if i == len(b) {
			return cutShort
		}
		if b[i] == closer {
			return i + 1
		}
		var key []byte
		if closer == '}' {
			key, i = memberKey(b, i)
			if i < 0 {
				return i
			}
		} else if open != 0 {
			key = strconv.AppendInt(index[:0], n, 10)
		}
		here, exact, below := p.match(key, open, offset)

		start := i
		if b[i] == '{' || b[i] == '[' {
			i = p.container(b, i, below, offset+len(key)+1, depth+1)
			p.shape.learning = p.shape.learning && here == 0
		} else {
			i = skipScalar(b, i)
			if i >= 0 {
				p.shape.add(b, start, i, here)
			}
		}
		if i < 0 {
			return i
		}
		if here != 0 {
			p.keep(b[start:i], here, exact)
		}

		i = value.SkipSpace(b, i)
		switch {
		case i == len(b):
			return cutShort
		case b[i] == closer:
			return i + 1
		case b[i] != ',':
			return badSyntax
		}
	}
}

// match returns the fields whose paths end at key, those of them that match in
// case too, and the fields whose paths go on below it.
func (p *jsonParser) match(key []byte, open fieldSet, offset int) (here, exact, below fieldSet) {
	end := offset + len(key)
	for ; open != 0; open &= open - 1 {
		bit := open & -open
		switch path := p.paths[bit.first()]; {
		case len(path) == end && path[offset:] == string(key):
			here, exact = here|bit, exact|bit
		case len(path) == end && value.EqualFold(key, path[offset:]):
			here |= bit
		case len(path) > end && path[end] == '.' && value.EqualFold(key, path[offset:end]):
			below |= bit
		}
	}
	return here, exact, below
}

func (s fieldSet) first() Field { return Field(bits.TrailingZeros64(uint64(s))) }

// keep stores a value. A name in the right case beats one in another.
func (p *jsonParser) keep(token []byte, here, exact fieldSet) {
	text := ScalarText(token)
	for here &^= p.exact &^ exact; here != 0; here &= here - 1 {
		switch f := here.first(); {
		case f == Energy:
			old := p.Cells[f]
			p.repeated = p.repeated || old != nil && (p.exact^exact)&1 == 0 && !bytes.Equal(old, text)
			p.Cells[f] = text
		case token[0] == '"' || suits(f, token[0]):
			p.Cells[f] = text
		}
	}
	p.exact |= exact
}

// suits reports whether a field takes an unquoted value that starts with c. An
// id of true or {} is no id, but a wrong energy or time is reported.
func suits(f Field, c byte) bool {
	return value.IsDigit(c) || c == '-' || f == Energy || f == Time || f >= FirstExtra && c != '{' && c != '['
}

// memberKey reads `"key":` and returns the position of the value after it.
func memberKey(b []byte, i int) (key []byte, next int) {
	if b[i] != '"' {
		return nil, badSyntax
	}
	end, escaped := skipString(b, i)
	if end < 0 {
		return nil, end
	}
	key = b[i+1 : end-1]
	if escaped {
		key = unescape(b[i:end])
	}
	i = value.SkipSpace(b, end)
	if i < len(b) && b[i] != ':' {
		return nil, badSyntax
	}
	i = value.SkipSpace(b, i+1)
	if i >= len(b) {
		return nil, cutShort
	}
	return key, i
}

// ScalarText returns a value without its quotes, escapes and padding.
func ScalarText(token []byte) []byte {
	if token[0] != '"' {
		return token
	}
	text := token[1 : len(token)-1]
	if bytes.IndexByte(text, '\\') >= 0 {
		text = unescape(token)
	}
	return value.TrimSpace(text)
}

func unescape(quoted []byte) []byte {
	var s string
	if json.Unmarshal([]byte(value.ValidText(quoted)), &s) != nil {
		return quoted[1 : len(quoted)-1] // such as a Windows path with single backslashes
	}
	return []byte(s)
}

// The classes of bytes that end a run of plain text.
const (
	endsString = 1 << iota
	endsToken
)

var byteClass = func() (class [256]uint8) {
	for c := range byte(' ' + 1) {
		class[c] = endsToken
	}
	for _, c := range `,:[]{}"` {
		class[c] = endsToken
	}
	for _, c := range "\"\\\n" {
		class[c] |= endsString
	}
	return class
}()

func skipString(b []byte, i int) (end int, escaped bool) {
	for i++; i < len(b); i++ {
		if byteClass[b[i]]&endsString == 0 {
			continue
		}
		switch b[i] {
		case '"':
			return i + 1, escaped
		case '\n':
			return badSyntax, false
		}
		i, escaped = i+1, true
	}
	return cutShort, false
}

// skipScalar passes a string, a number or a literal. A number's digits are
// checked only if it is used.
func skipScalar(b []byte, i int) int {
	if b[i] == '"' {
		end, _ := skipString(b, i)
		return end
	}
	end := i
	for end < len(b) && byteClass[b[end]]&endsToken == 0 {
		end++
	}
	switch c := b[i]; {
	case end == len(b):
		return cutShort
	case value.IsDigit(c) || c == '-' || c == '+' || c == '.':
		return end
	case value.IsOneOf(b[i:end], "null", "true", "false") || value.IsNotFinite(b[i:end]):
		return end
	}
	return badSyntax
}

// WalkJSON calls visit with the path of each scalar and each inner array in the
// container at b[i]. An array's value runs to the end of b.
func WalkJSON(b []byte, i int, prefix string, depth int, visit func(path string, token []byte)) int {
	closer := b[i] + 2
	for n := 1; depth < event.MaxDepth; n++ {
		i = value.SkipSpace(b, i+1)
		if i == len(b) || b[i] == closer {
			return i + 1
		}
		key := []byte(strconv.Itoa(n))
		if closer == '}' {
			key, i = memberKey(b, i)
			if i < 0 {
				return i
			}
		}
		switch path, start := prefix+string(key), i; b[i] {
		case '{':
			i = WalkJSON(b, i, path+".", depth+1, visit)
		case '[':
			visit(path, b[i:])
			i = new(jsonParser).container(b, i, 0, 0, depth+1)
		default:
			i = skipScalar(b, i)
			if i >= 0 {
				visit(path, b[start:i])
			}
		}
		if i < 0 {
			return i
		}
		i = value.SkipSpace(b, i)
		if i >= len(b) || b[i] != ',' {
			return i + 1
		}
	}
	return tooDeep
}

// SkipValue returns the position after the value at b[i], or a negative one.
// short says that b ended within the value.
func SkipValue(b []byte, i int) (end int, short bool) {
	if b[i] == '{' || b[i] == '[' {
		end = new(jsonParser).container(b, i, 0, 0, 1)
	} else {
		end = skipScalar(b, i)
	}
	return end, end == cutShort
}

// NextMember reads the member that follows the bracket or comma at b[i], and
// returns the position of what follows it in turn. keys says that the container
// is an object. The value is nil at the end, and runs to the end of b if it is cut short.
func NextMember(b []byte, i int, keys bool) (key, token []byte, next int) {
	if i >= len(b) || b[i] != ',' && b[i] != '[' && b[i] != '{' {
		return nil, nil, len(b)
	}
	i = value.SkipSpace(b, i+1)
	if i < len(b) && keys {
		key, i = memberKey(b, i)
	}
	if i < 0 || i == len(b) {
		return nil, nil, len(b)
	}
	switch end, short := SkipValue(b, i); {
	case end > i:
		return key, b[i:end], value.SkipSpace(b, end)
	case short && (b[i] == '{' || b[i] == '['):
		return key, b[i:], len(b)
	}
	return nil, nil, len(b)
}
