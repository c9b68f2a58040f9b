package value

import (
	"bytes"
	"regexp"
	"slices"
	"strings"
	"sync"

	"golang.org/x/text/width"
)

// Evidence is what one number shows about its table's decimal mark.
type Evidence int

// What a number can show.
const (
	NoMark      Evidence = iota
	PointMark            // 21.6
	CommaMark            // 21,6
	MaybePoint           // 1.234, which is 1234 where the mark is a comma
	MaybeComma           // 1,234
	GroupsPoint          // 1,234.5 or 1,234,567
	GroupsComma          // 1.234,5 or 1.234.567
	EvidenceCount
)

type looseExpressions struct{ number, timesTen *regexp.Regexp }

var looseSyntax = sync.OnceValue(func() looseExpressions {
	return looseExpressions{
		number:   regexp.MustCompile(`^([+-]?[1-9]\d{0,2})((?:,\d{3})+|(?:\.\d{3})+|(?: \d{3})+|(?:'\d{3})+)([.,]\d+)?$`),
		timesTen: regexp.MustCompile(` ?[x×*·] ?10(?:\^|\*\*)\{?([+-]?\d+)\}?$`),
	}
})

var typography = strings.NewReplacer("\u00a0", " ", "\u202f", " ", "\u2009", " ", "\u2212", "-", "\u2019", "'",
	ByteOrderMark, "")

// ParseLoose reads a number as people write it in tables: with either decimal
// mark, in groups of thousands, as 3×10^19 or with its ± error. For MaybePoint and MaybeComma it
// takes the mark as decimal.
func ParseLoose(b []byte) (d Decimal, shows Evidence, ok bool) {
	if value, _, found := bytes.Cut(b, []byte("±")); found {
		b = TrimSpace(value)
	}
	d, shows, ok = parseEitherMark(b)
	if ok || len(b) == 0 || len(b) > 64 || slices.ContainsFunc(b, isNoPartOfNumber) {
		return d, shows, ok
	}
	text := strings.Trim(typography.Replace(superscripts.Replace(width.Narrow.String(ValidText(b)))), " '")
	if strings.Contains(text, "10") {
		text = looseSyntax().timesTen.ReplaceAllString(text, "e$1")
	}
	d, shows, ok = parseEitherMark([]byte(text))
	if ok {
		return d, shows, true
	}
	m := looseSyntax().number.FindStringSubmatch(text)
	if m == nil || m[3] != "" && m[3][0] == m[2][0] {
		return d, NoMark, false
	}
	d, shows, ok = parseEitherMark([]byte(m[1] + strings.ReplaceAll(m[2], m[2][:1], "") + m[3]))
	switch m[2][0] {
	case ',':
		shows = GroupsPoint
	case '.':
		shows = GroupsComma
	}
	return d, shows, ok
}

func isNoPartOfNumber(c byte) bool {
	return !IsDigit(c) && c < 0x80 && strings.IndexByte(".,+- 'eEdDx*^{}", c) < 0
}

func parseEitherMark(b []byte) (Decimal, Evidence, bool) {
	i := bytes.IndexAny(b, ".,")
	if i < 0 {
		d, ok := ParseDecimal(b, '.')
		return d, NoMark, ok
	}
	d, ok := ParseDecimal(b, b[i])
	shows := PointMark
	if b[i] == ',' {
		shows = CommaMark
		ok = ok && i > 0 && i+1 < len(b) && IsDigit(b[i+1])
	}
	whole := bytes.TrimLeft(b[:i], "+-")
	if len(whole) >= 1 && len(whole) <= 3 && whole[0] != '0' && len(b) == i+4 && !bytes.ContainsAny(b, "eEdD") {
		shows += MaybePoint - PointMark
	}
	return d, shows, ok
}
