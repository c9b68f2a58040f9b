package message

import (
	"bytes"
	"strings"

	"crmon/internal/input/value"
)

// JSONRecords walks the records of a JSON text: objects one after another, or the
// elements of arrays. After a broken record it goes on with the next.
type JSONRecords struct {
	jsonParser
	InArray  bool
	oneArray bool // stop at the end of an array
	Arrays   int  // the count of those opened
	indent   int  // that of the line on which the current top-level value began
}

// NewJSONRecords returns a walker that fills its Cells from the paths. With
// oneArray, it stops at the end of each array.
func NewJSONRecords(paths Paths, oneArray bool) JSONRecords {
	return JSONRecords{jsonParser: newJSONParser(paths), oneArray: oneArray}
}

// JSONRecord is the place of one record. Unless it has a reason, its fields are in cells.
type JSONRecord struct {
	Start, End int
	Reason     Reason
}

// Next reads the first record from b[i:]. With no whole record left, it returns
// false and, in end, the position from which to go on once there is more text.
// final says that there will be none.
func (r *JSONRecords) Next(b []byte, i int, final bool) (JSONRecord, bool) {
	for ; i < len(b); i++ {
		switch c := b[i]; {
		case c <= ' ' || c == ',':
		case c == ']' && r.InArray:
			r.InArray = false
			if r.oneArray {
				return JSONRecord{End: i + 1}, false
			}
		case c == '[' && !r.InArray:
			r.InArray = true
			r.indent = indentAt(b, i)
			r.Arrays = r.Arrays + 1
		case c == value.ByteOrderMark[0] && bytes.HasPrefix(b[i:], []byte(value.ByteOrderMark)):
			i += len(value.ByteOrderMark) - 1
		default:
			return r.record(b, i, final)
		}
	}
	if final && r.InArray {
		r.InArray = false
		return JSONRecord{i, i, NotJSON}, true // the array was cut short
	}
	return JSONRecord{End: i}, false
}

func (r *JSONRecords) record(b []byte, start int, final bool) (JSONRecord, bool) {
	end := badSyntax
	if r.InArray || b[start] == '{' {
		end = r.parse(b, start)
	}
	reason := NotJSON
	switch {
	case end >= 0 && r.repeated:
		return JSONRecord{start, end, EnergyRepeated}, true
	case end >= 0 && (!r.InArray || endsElement(b, end)):
		return JSONRecord{start, end, ""}, true
	case end == cutShort && !final:
		return JSONRecord{End: start}, false
	case end == tooDeep:
		reason = TooDeep
	}

	if !r.InArray {
		r.indent = indentAt(b, start)
	} else {
		end = skipElement(b, start, r.indent)
		if end >= 0 {
			return JSONRecord{start, end, reason}, true
		}
		if end == cutShort && !final {
			return JSONRecord{End: start}, false
		}
	}
	end = nextTopLevelLine(b, start, r.indent)
	if end == len(b) && !final {
		return JSONRecord{End: start}, false
	}
	r.InArray = false
	return JSONRecord{start, end, reason}, true
}

// endsElement reports whether what follows b[:i] can follow an array's element.
func endsElement(b []byte, i int) bool {
	if last := b[i-1]; last == '}' || last == ']' {
		return true
	}
	i = value.SkipSpace(b, i)
	return i == len(b) || b[i] == ',' || b[i] == ']'
}

// skipElement finds the end of an array's broken element by its brackets alone.
func skipElement(b []byte, i, indent int) int {
	for depth := 0; i < len(b); i++ {
		switch b[i] {
		case '"':
			i, _ = skipString(b, i)
			if i < 0 {
				return i
			}
			i--
		case '{', '[':
			depth++
		case '}', ']':
			if depth == 0 && b[i] == ']' {
				return i
			}
			depth--
			if depth <= 0 {
				return i + 1
			}
		case ',':
			if depth == 0 {
				return i
			}
		case '\n':
			next := value.SkipSpace(b[:min(len(b), i+1+indent)], i+1)
			if next < len(b) && (b[next] == '{' || b[next] == '[') {
				return badSyntax // a new line of JSON lines
			}
		}
	}
	return cutShort
}

// nextTopLevelLine returns the start of the first line after b[i] that can begin
// a new value. Deeper lines are parts of the broken one, and must not be read as events.
func nextTopLevelLine(b []byte, i, indent int) int {
	for {
		n := bytes.IndexByte(b[i:], '\n')
		if n < 0 {
			return len(b)
		}
		start := i + n + 1
		for i = start; i < len(b) && (b[i] == ' ' || b[i] == '\t'); {
			i++
		}
		if i < len(b) && i-start <= indent && b[i] > ' ' && b[i] != '}' && b[i] != ']' && b[i] != '"' {
			return start
		}
	}
}

// indentAt counts the blanks just before b[i].
func indentAt(b []byte, i int) int {
	return i - len(bytes.TrimRight(b[:i], " \t"))
}

// OpensJSON tells the start of JSON from that of a title or a name such as [EeV].
func OpensJSON(b []byte) bool {
	i := value.SkipSpace(b, 0)
	if i == len(b) || b[i] != '{' && b[i] != '[' {
		return false
	}
	next := value.SkipSpace(b, i+1)
	if b[i] == '{' || next == len(b) || strings.IndexByte(`{["]`, b[next]) >= 0 {
		return true
	}
	end := skipScalar(b, next)
	if end < 0 {
		return false
	}
	end = value.SkipSpace(b, end)
	return end == len(b) || b[end] == ',' || b[end] == ']' && value.SkipSpace(b, end+1) == len(b)
}
