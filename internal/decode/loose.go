package decode

import (
	"bytes"
	"regexp"
	"slices"
	"strings"
	"sync"

	"golang.org/x/text/width"
)

// evidence is what one number shows about its table's decimal mark.
type evidence int

const (
	noMark      evidence = iota
	pointMark            // 21.6
	commaMark            // 21,6
	maybePoint           // 1.234, which is 1234 where the mark is a comma
	maybeComma           // 1,234
	groupsPoint          // 1,234.5 or 1,234,567
	groupsComma          // 1.234,5 or 1.234.567
	evidenceCount
)

type looseExpressions struct{ number, timesTen *regexp.Regexp }

var looseSyntax = sync.OnceValue(func() looseExpressions {
	return looseExpressions{
		number:   regexp.MustCompile(`^([+-]?[1-9]\d{0,2})((?:,\d{3})+|(?:\.\d{3})+|(?: \d{3})+|(?:'\d{3})+)([.,]\d+)?$`),
		timesTen: regexp.MustCompile(` ?[x×*·] ?10(?:\^|\*\*)\{?([+-]?\d+)\}?$`),
	}
})

var typography = strings.NewReplacer("\u00a0", " ", "\u202f", " ", "\u2009", " ", "\u2212", "-", "\u2019", "'", byteOrderMark, "")

// parseLoose reads a number as people write it in tables: with either decimal
// mark, in groups of thousands, as 3×10^19 or with its ± error. For maybePoint and maybeComma it
// takes the mark as decimal.
func parseLoose(b []byte) (d decimal, shows evidence, ok bool) {
	if value, _, found := bytes.Cut(b, []byte("±")); found {
		b = trimSpace(value)
	}
	if d, shows, ok = parseEitherMark(b); ok || len(b) == 0 || len(b) > 64 || slices.ContainsFunc(b, isNoPartOfNumber) {
		return d, shows, ok
	}
	text := strings.Trim(typography.Replace(superscripts.Replace(width.Narrow.String(validText(b)))), " '")
	if strings.Contains(text, "10") {
		text = looseSyntax().timesTen.ReplaceAllString(text, "e$1")
	}
	if d, shows, ok = parseEitherMark([]byte(text)); ok {
		return d, shows, true
	}
	m := looseSyntax().number.FindStringSubmatch(text)
	if m == nil || m[3] != "" && m[3][0] == m[2][0] {
		return d, noMark, false
	}
	d, shows, ok = parseEitherMark([]byte(m[1] + strings.ReplaceAll(m[2], m[2][:1], "") + m[3]))
	switch m[2][0] {
	case ',':
		shows = groupsPoint
	case '.':
		shows = groupsComma
	}
	return d, shows, ok
}

func isNoPartOfNumber(c byte) bool {
	return !isDigit(c) && c < 0x80 && strings.IndexByte(".,+- 'eEdDx*^{}", c) < 0
}

func parseEitherMark(b []byte) (decimal, evidence, bool) {
	i := bytes.IndexAny(b, ".,")
	if i < 0 {
		d, ok := parseDecimal(b, '.')
		return d, noMark, ok
	}
	d, ok := parseDecimal(b, b[i])
	shows := pointMark
	if b[i] == ',' {
		shows, ok = commaMark, ok && i > 0 && i+1 < len(b) && isDigit(b[i+1])
	}
	if whole := bytes.TrimLeft(b[:i], "+-"); len(whole) >= 1 && len(whole) <= 3 && whole[0] != '0' && len(b) == i+4 && !bytes.ContainsAny(b, "eEdD") {
		shows += maybePoint - pointMark
	}
	return d, shows, ok
}

// isNumeric reports whether a cell holds a number, even one with a unit or NaN.
func isNumeric(b []byte) bool {
	number, _, _ := cutUnit(b)
	_, _, ok := parseLoose(number)
	return ok || isNotFinite(b)
}
