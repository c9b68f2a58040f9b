package event

import "encoding/json"

// StandardMark opens a message whose fields and units are those of [Fields],
// whatever the monitor's input settings say.
const StandardMark = `{"crmon":1,`

// AppendJSON appends the event as one JSON object, leaving out what is unknown.
func (e Event) AppendJSON(dst []byte) []byte {
	return e.appendMembers(append(dst, '{'))
}

// AppendMessage appends events as one message of JSON lines that opens with
// [StandardMark], so that every monitor reads it rightly.
func AppendMessage(dst []byte, events []Event) []byte {
	for i, e := range events {
		if i == 0 {
			dst = append(dst, StandardMark...)
		} else {
			dst = append(dst, '\n', '{')
		}
		dst = e.appendMembers(dst)
	}
	return dst
}

// appendMembers appends all of an object but its opening brace.
func (e Event) appendMembers(dst []byte) []byte {
	for i := range fields {
		f, before := &fields[i], len(dst)
		dst = append(append(append(dst, '"'), f.Name...), `":`...)
		if f.Quoted {
			dst = append(dst, '"')
		}
		start := len(dst)
		dst = f.Append(dst, e)
		switch known := len(dst) > start; {
		case known && f.Quoted:
			dst = append(closeQuote(dst, start), ',')
		case known:
			dst = append(dst, ',')
		case f.Name == "energy": // an event always shows its energy
			dst = append(dst, "null,"...)
		default:
			dst = dst[:before]
		}
	}
	dst[len(dst)-1] = '}'
	return dst
}

// closeQuote ends the JSON string whose text is dst[start:], escaping it if need be.
func closeQuote(dst []byte, start int) []byte {
	for _, c := range dst[start:] {
		if c < ' ' || c > '~' || c == '"' || c == '\\' {
			quoted, _ := json.Marshal(string(dst[start:])) // a string always marshals
			return append(dst[:start-1], quoted...)
		}
	}
	return append(dst, '"')
}
