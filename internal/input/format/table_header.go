package format

import (
	"bytes"
	"cmp"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"

	"crmon/internal/input/guess"
	"crmon/internal/input/message"
	"crmon/internal/input/value"
)

type headerExpressions struct{ prefix, bound, branch, word, legend, unit *regexp.Regexp }

var headerSyntax = sync.OnceValue(func() headerExpressions {
	const unit = `(?i:[kmgtpe]?ev)\b`
	return headerExpressions{
		prefix: regexp.MustCompile(`^(?i:(?:the )?(?:columns?|cols|fields|format|header)(?: are)?)\s*[:=]\s*`),
		// A title such as "Events above 10^19 eV" gives a value, not the unit.
		bound:  regexp.MustCompile(`(?i)(?:\b(?:above|below|over|from|to|at|than|and|threshold|cut|emin|primary energy)\b|[<>≤≥=])\W*\d[\d.^*{}e+×x -]*` + unit),
		branch: regexp.MustCompile(`/[DFILC](?::|$)`), // ROOT's energy/D:zenith/F
		// A name with what follows it in brackets, after a slash or as a unit.
		word:   regexp.MustCompile(`"[^"]*"|[^\s\[(]*(?:\s*\[[^\]]*\]|\s*\((?:[^()]|\([^()]*\))*\)|\s*/\s*|\s+in\s+(?:deg\w*|rad\w*)| (?:in )?` + unit + `|\S)+`),
		legend: regexp.MustCompile(`^(?i:col(?:umn)?\.?\s*)?[(\[]?(\d{1,3})[\s):.=\]-]+(\pL.*)`),
		unit: regexp.MustCompile(`^(?:[\[(].*[\])]|` + unit +
			`|(?i:deg|degrees?|rad|s|sec|ms|ns|m|km|kg|°|units?:?)|10\S+\s*` + unit + `|(?i:log|lg).*[(/]` + unit +
			`.*)$`),
	}
})

// authors matches a list such as "Abreu P., Aglietta M.", whose initial E is no energy.
var authors = value.Regexp(`\pL\pL \p{Lu}\.(?:-?\p{Lu}\.)*, \p{Lu}\pL+ \p{Lu}\.|\p{Lu}\. ?\p{Lu}\pL+, \p{Lu}\. ?\p{Lu}|\bet al\.`)

var timeUnit = value.Regexp(`^(?i:gps|m?jd|utc?|gmt|unix|iso ?8601|yyyy|dd|mm|hh)(?:\b|_|mm)`)

// inverseUnit matches a flux's unit, whose GeV names no energy.
var inverseUnit = value.Regexp(`eV\)?(?:\^|\*\*)?[{(]?-1|^1?/.*eV|\bsr\b`)

// uncomment returns a line without its comment mark.
func uncomment(line []byte) string {
	text := strings.TrimPrefix(value.ValidText(line), value.ByteOrderMark)
	if isComment(line) {
		text = strings.TrimSpace(strings.TrimLeft(text, " \t#%!/"))
	}
	return text
}

// readings returns the ways to take a line as names, the likeliest first.
func (l *layout) readings(line sampleLine) [][]string {
	text := headerSyntax().prefix.ReplaceAllString(uncomment(line.text), "")
	if line.comment && authors().MatchString(text) {
		return nil
	}
	if branch := headerSyntax().branch; branch.MatchString(text) && !strings.ContainsAny(text, " ,;\t") {
		text = branch.ReplaceAllString(text, string(l.separator))
	}
	cut := func(s splitter, text string) (names []string) {
		for _, cell := range s.split(nil, []byte(text)) {
			names = append(names, string(cell))
		}
		return names
	}
	filled := func(names []string) []string {
		return slices.DeleteFunc(names, func(name string) bool { return name == "" })
	}
	var all [][]string
	if l.separator != ' ' {
		own := cut(l.splitter, text)
		for len(own) > max(1, l.width) && own[len(own)-1] == "" {
			own = own[:len(own)-1]
		}
		if len(own) == 2 && l.separator == ',' && guess.IsUnitName(own[1]) &&
			guess.NamesEnergy(own[:1], guess.Options{}) {
			return nil // Energy, EeV
		}
		all = append(all, own)
		if l.separator == '\t' { // names aligned with extra tabs, or a first column named #
			all = append(all, filled(cut(l.splitter, text)), cut(l.splitter, value.ValidText(line.text)))
		}
		if !line.comment && l.separator != '\t' {
			return all
		}
	}
	for _, separator := range []byte(",;|") {
		if names := filled(cut(splitter{separator: separator}, text)); len(names) > 1 {
			if len(names) == 2 && guess.IsUnitName(names[1]) { // Energy, EeV
				return append(all, []string{text})
			}
			all = append(all, names)
		}
	}
	if len(all) > 0 && l.separator == ' ' && !strings.Contains(strings.TrimSpace(text), "  ") {
		return all
	}
	words := headerSyntax().word.FindAllString(text, -1)
	for i, word := range words {
		words[i] = strings.Trim(word, `" `)
	}
	if !slices.ContainsFunc(words, isProse) || len(words) == 1 {
		all = append(all, words)
		if l.hasRowLabels(line) {
			all = append(all, append([]string{""}, words...))
		}
	}
	if headerSyntax().bound.MatchString(text) {
		return nil
	}
	return append(all, cut(splitter{separator: ' ', wide: true}, text))
}

// isProse reports whether a word is more likely from a title than from a header.
func isProse(word string) bool {
	return value.OneOf(strings.ToLower(word), "of the in for from and with by at is are above to = list table "+
		"spectrum events catalog catalogue file sample values") ||
		strings.HasSuffix(word, ":")
}

// isSentence reports whether a name is more likely a piece of prose that commas happened to cut out.
func isSentence(name string) bool {
	name, _, _ = strings.Cut(strings.ReplaceAll(name, "(", "["), "[")
	words := strings.Fields(name)
	return len(words) > 4 && slices.ContainsFunc(words, isProse) ||
		len(words) > 1 && value.OneOf(strings.ToLower(words[0]), "and which with but")
}

// hasRowLabels reports whether the rows begin with a label that the header leaves
// unnamed. R quotes it, and pandas indents the header past it.
func (l *layout) hasRowLabels(header sampleLine) bool {
	rows := 0
	for i := l.first; i < len(l.lines); i++ {
		if l.numbers[i] == 0 || !fits(l.cells[i], l.width) {
			continue
		}
		first := l.lines[i].text[0]
		if (first != '"' || header.text[0] != '"') &&
			(first <= ' ' || value.SkipSpace(header.text, 0) <= len(l.cells[i][0])) {
			return false
		}
		rows++
	}
	return rows > 0
}

// names returns the reading of line i that suits the rows below it, if any.
func (l *layout) names(i int) []string {
	if l.lines[i].blank || len(l.lines[i].text) > 64<<10 {
		return nil
	}
	for _, names := range l.readings(l.lines[i]) {
		var all, fitting, short int
		for k, row := range l.cells {
			switch {
			case l.numbers[k] == 0:
				continue
			case k > i && fits(row, len(names)):
				fitting++
			case k > i && len(row) < len(names):
				short++
			case k < i && len(row) != l.width:
				continue // a preamble
			}
			all++
		}
		suits := all == 0 || fitting > 0 && 2*(fitting+short) >= all
		if l.lines[i].comment && slices.ContainsFunc(names, isSentence) {
			continue
		}
		if suits && len(names) > 0 &&
			!slices.ContainsFunc(names, func(name string) bool { return guess.IsNumeric([]byte(name)) }) {
			return names
		}
	}
	return nil
}

// findHeader looks for the names of the columns, and sets where the data begin.
func (l *layout) findHeader(o Options) {
	typical, best := l.first, 0
	for i, line := range l.lines {
		if l.numbers[i] > 0 && fits(l.cells[i], cmp.Or(len(l.header), l.width)) && l.named == 2 && i >= typical {
			break
		}
		if l.header != nil && l.takeUnits(i) {
			continue
		}
		if line.blank || l.numbers[i] > 0 && !l.mayHaveUnit(i) {
			continue
		}
		names := l.names(i)
		if names == nil {
			continue
		}
		// The nearest line wins among equals. A bare line beats a comment, and tabs beat prose.
		energy := guess.NamesEnergy(names, o.Options)
		var merit int
		switch {
		case energy && !line.comment:
			merit = 5
		case i > typical || !line.comment && l.isBadRow(i):
			continue
		case !line.comment:
			merit = 4
		case energy && bytes.IndexByte(line.text, '\t') >= 0:
			merit = 3
		case energy:
			merit = 2
		default:
			merit = 1
		}
		if merit >= best {
			best = merit
			l.header = names
			l.headerLine = i
			l.units = nil
			l.first = i + 1
			l.named = 1
			if energy {
				l.named = 2
			}
		}
	}
	if names := l.legend(typical); names != nil && best <= 2 && (l.named < 2 || len(names) == 1) {
		l.header = names
		l.headerLine = -1
		l.first = typical
		l.named = 2
	}
	if l.header != nil {
		l.width = len(l.header)
		// Comments below the header may still give the unit.
		for l.first < typical && (l.lines[l.first].blank || l.lines[l.first].comment && !l.hidesRow(l.first)) {
			l.first++
		}
	}
}

// hidesRow reports whether a comment would be a row without its mark.
func (l *layout) hidesRow(i int) bool {
	cells := l.split(nil, []byte(uncomment(l.lines[i].text)))
	return l.headerLine >= 0 && !l.lines[l.headerLine].comment && fits(cells, l.width) &&
		slices.ContainsFunc(cells, guess.IsNumeric)
}

// mayHaveUnit reports whether the number in line i may belong to a name, as in E [1e18 eV].
func (l *layout) mayHaveUnit(i int) bool {
	return l.separator == ' ' && bytes.ContainsAny(l.lines[i].text, "[(") && i < l.first
}

// isBadRow reports whether a line without numbers is a row of missing values.
func (l *layout) isBadRow(i int) bool {
	return !slices.ContainsFunc(l.cells[i], func(cell []byte) bool { return !value.IsMissing(cell) })
}

// takeUnits takes line i if it is a row of units below the header.
func (l *layout) takeUnits(i int) bool {
	if l.numbers[i] > 0 || l.lines[i].blank || l.units != nil && l.lines[i].text[0] != '|' || l.named < 2 {
		return false
	}
	if text := l.lines[i].text; l.separator == ' ' && text[0] == '|' { // IPAC's rows of types, units and null values
		l.first = i + 1
		if i == l.headerLine+2 {
			l.units = strings.Split(strings.ReplaceAll(string(text[1:]), " ", ""), "|")
		}
		return true
	}
	var cells []string
	for _, cell := range l.split(nil, []byte(uncomment(l.lines[i].text))) {
		cells = append(cells, string(cell))
	}
	units, times, others := 0, 0, 0
	for _, cell := range cells {
		switch {
		case headerSyntax().unit.MatchString(cell):
			units++
		case timeUnit().MatchString(cell):
			times++
		case inverseUnit().MatchString(cell):
		case guess.Rank(value.ParseName(cell), message.Energy) > 0:
			return false
		case !value.IsMissing([]byte(cell)):
			others++
		}
	}
	if units+times == 0 || l.lines[i].comment && others > units+times || units == 0 && others > times {
		return false
	}
	l.timeUnits = units == 0 && !l.lines[i].comment
	l.first = i + 1
	if len(cells) >= len(l.header) { // a shorter row is still read as a note
		for _, cell := range cells {
			l.units = append(l.units, strings.Trim(cell, "[]"))
		}
	}
	return true
}

// legend returns the names from comments such as "# column 2: energy (EeV)", if every column has one.
func (l *layout) legend(before int) (names []string) {
	for _, line := range l.lines[:before] {
		if m := headerSyntax().legend.FindStringSubmatch(uncomment(line.text)); m != nil &&
			m[1] == strconv.Itoa(len(names)+1) {
			names = append(names, m[2])
		}
	}
	if len(names) != l.width {
		return nil
	}
	return names
}
