package value

import (
	"bytes"
	"regexp"
	"strings"
	"sync"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
)

// IsDigit reports whether c is an ASCII digit.
func IsDigit(c byte) bool { return c-'0' <= 9 }

// SkipSpace returns the position of the first byte from b[i] on that is not blank.
func SkipSpace(b []byte, i int) int {
	for i < len(b) && b[i] <= ' ' {
		i++
	}
	return i
}

// TrimSpace drops blanks and control characters from both ends.
func TrimSpace(b []byte) []byte {
	for len(b) > 0 && b[len(b)-1] <= ' ' {
		b = b[:len(b)-1]
	}
	return b[SkipSpace(b, 0):]
}

// ByteOrderMark may open a file, or a part of joined files.
const ByteOrderMark = "\uFEFF"

// ValidText returns b as UTF-8. What is not UTF-8 is taken as Latin-1, which
// keeps different texts different whatever their code page.
func ValidText(b []byte) string {
	if !utf8.Valid(b) {
		b, _ = charmap.ISO8859_1.NewDecoder().Bytes(b) // every byte decodes
	}
	return string(b)
}

// Excerpt returns the start of b, up to limit bytes, as valid UTF-8.
func Excerpt(b []byte, limit int) string {
	b = TrimSpace(b)
	if len(b) <= limit {
		return ValidText(b)
	}
	for back := 1; back < utf8.UTFMax && !utf8.RuneStart(b[limit]); back++ {
		limit--
	}
	return ValidText(b[:limit]) + "…"
}

// IsMissing reports whether b is one of the usual ways to write "no value".
func IsMissing(b []byte) bool {
	return len(b) == 0 || IsOneOf(b, "null", "none", "na", "n/a", "#n/a", "<na>", "nat", "-", "--", `\n`)
}

// IsNotFinite reports whether b spells NaN or an infinity.
func IsNotFinite(b []byte) bool {
	return IsOneOf(bytes.TrimLeft(b, "+-"), "nan", "inf", "infinity", "nan(ind)")
}

// IsOneOf reports whether b is one of the words, in any case.
func IsOneOf(b []byte, lowerCaseWords ...string) bool {
	for _, word := range lowerCaseWords {
		if len(b) == len(word) && EqualFold(b, word) {
			return true
		}
	}
	return false
}

// EqualFold compares b with s, which has the same length, ignoring ASCII case.
func EqualFold(b []byte, s string) bool {
	for i, c := range b {
		if c != s[i] && (c|0x20 != s[i]|0x20 || c|0x20-'a' > 'z'-'a') {
			return false
		}
	}
	return true
}

// OneOf reports whether word is in a list with spaces between its words.
func OneOf(word, list string) bool {
	for known := range strings.SplitSeq(list, " ") {
		if word == known {
			return true
		}
	}
	return false
}

// Regexp compiles an expression when it is first used, so that commands start quickly.
func Regexp(expression string) func() *regexp.Regexp {
	return sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(expression) })
}
