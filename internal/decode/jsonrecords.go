package decode

import "bytes"

// jsonRecords walks the records of a JSON text: objects one after another, or the
// elements of arrays. After a broken record it goes on with the next.
type jsonRecords struct {
	jsonParser
	inArray  bool
	oneArray bool // stop at the end of an array
	arrays   int  // the count of those opened
	indent   int  // that of the line on which the current top-level value began
}

// jsonRecord is the place of one record. Unless it has a reason, its fields are in cells.
type jsonRecord struct {
	start, end int
	reason     Reason
}

// next reads the first record from b[i:]. With no whole record left, it returns
// false and, in end, the position from which to go on once there is more text.
// final says that there will be none.
func (r *jsonRecords) next(b []byte, i int, final bool) (jsonRecord, bool) {
	for ; i < len(b); i++ {
		switch c := b[i]; {
		case c <= ' ' || c == ',':
		case c == ']' && r.inArray:
			if r.inArray = false; r.oneArray {
				return jsonRecord{end: i + 1}, false
			}
		case c == '[' && !r.inArray:
			r.inArray, r.indent, r.arrays = true, indentAt(b, i), r.arrays+1
		case c == byteOrderMark[0] && bytes.HasPrefix(b[i:], []byte(byteOrderMark)):
			i += len(byteOrderMark) - 1
		default:
			return r.record(b, i, final)
		}
	}
	if final && r.inArray {
		r.inArray = false
		return jsonRecord{i, i, NotJSON}, true // the array was cut short
	}
	return jsonRecord{end: i}, false
}

const byteOrderMark = "\uFEFF"

func (r *jsonRecords) record(b []byte, start int, final bool) (jsonRecord, bool) {
	end := badSyntax
	if r.inArray || b[start] == '{' {
		end = r.parse(b, start)
	}
	reason := NotJSON
	switch {
	case end >= 0 && r.repeated:
		return jsonRecord{start, end, EnergyRepeated}, true
	case end >= 0 && (!r.inArray || endsElement(b, end)):
		return jsonRecord{start, end, ""}, true
	case end == cutShort && !final:
		return jsonRecord{end: start}, false
	case end == tooDeep:
		reason = TooDeep
	}

	if !r.inArray {
		r.indent = indentAt(b, start)
	} else if end = skipElement(b, start, r.indent); end >= 0 {
		return jsonRecord{start, end, reason}, true
	} else if end == cutShort && !final {
		return jsonRecord{end: start}, false
	}
	if end = nextTopLevelLine(b, start, r.indent); end == len(b) && !final {
		return jsonRecord{end: start}, false
	}
	r.inArray = false
	return jsonRecord{start, end, reason}, true
}

// endsElement reports whether what follows b[:i] can follow an array's element.
func endsElement(b []byte, i int) bool {
	if last := b[i-1]; last == '}' || last == ']' {
		return true
	}
	i = skipSpace(b, i)
	return i == len(b) || b[i] == ',' || b[i] == ']'
}

// skipElement finds the end of an array's broken element by its brackets alone.
func skipElement(b []byte, i, indent int) int {
	for depth := 0; i < len(b); i++ {
		switch b[i] {
		case '"':
			if i, _ = skipString(b, i); i < 0 {
				return i
			}
			i--
		case '{', '[':
			depth++
		case '}', ']':
			if depth == 0 && b[i] == ']' {
				return i
			}
			if depth--; depth <= 0 {
				return i + 1
			}
		case ',':
			if depth == 0 {
				return i
			}
		case '\n':
			if next := skipSpace(b[:min(len(b), i+1+indent)], i+1); next < len(b) && (b[next] == '{' || b[next] == '[') {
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
