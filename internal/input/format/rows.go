package format

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"crmon/internal/input/message"
	"crmon/internal/input/value"
)

// Rows counts the rows that have one fault.
type Rows struct {
	Reason  message.Reason
	Count   int
	Lines   []int  // the first few
	Example string // the start of the first
}

// Add counts one more. It asks only the first few for their line.
func (r *Rows) Add(line func() int, text []byte) {
	const listed = 5
	r.Count++
	if r.Count == 1 {
		r.Example = value.Excerpt(text, 60)
	}
	if len(r.Lines) < listed {
		r.Lines = append(r.Lines, line())
	}
}

// Places writes, for example, `line 3: "x"; also lines 8, 9, …`, if word is "line".
func (r Rows) Places(word string) string {
	text := fmt.Sprintf("%s %d: %q", word, r.Lines[0], r.Example)
	var others []string
	for _, line := range slices.Compact(slices.Clone(r.Lines))[1:] {
		others = append(others, strconv.Itoa(line))
	}
	if len(others) > 0 && r.Count > len(r.Lines) {
		others = append(others, "…")
	}
	switch len(others) {
	case 0:
		return text
	case 1:
		return text + "; also " + word + " " + others[0]
	}
	return text + "; also " + word + "s " + strings.Join(others, ", ")
}
