package event

import (
	"regexp"
	"slices"
	"strings"
	"sync"
)

// name is what the name of a column or a JSON member says about its values.
type name struct {
	stem       string // the words that are left, joined, in lower case
	unit       unit
	hasUnit    bool
	log10      bool
	ln         bool
	oddUnit    string // a unit that is not one of ours, such as J or 10^18 eV
	timeFormat timeFormat
	radians    bool
}

var nameSyntax = sync.OnceValue(func() (s struct{ camel, word, log, glued, scale, bracket *regexp.Regexp }) {
	s.camel = regexp.MustCompile(`([a-z]{2})([A-Z])`)
	s.word = regexp.MustCompile(`[\pL\pN]+`)
	s.log = regexp.MustCompile(`^(?:log10|log|lg|ln)(e|en|energy|ereco|erec|etrue)?$`)
	s.glued = regexp.MustCompile(`^(energy)([kmgtpe]?ev)$`)
	s.scale = regexp.MustCompile(`(?:10\s*(?:\^|\*\*)\s*\{?|1(?:\.0*)?e)\+?(-?\d+)\}?\s*([kmgtpe]?ev)`)
	s.bracket = regexp.MustCompile(`[\[(/]\s*([^\[\]()/]*?)\s*[\])]*$`)
	return s
})

// parseName takes names such as "E [PeV]", "log10(E/eV)" and "time_ms" apart.
func parseName(text string) name {
	syntax := nameSyntax()
	var n name
	var words []string
	for _, word := range syntax.word.FindAllString(strings.ToLower(text), -1) {
		if u, ok := parseUnit(word); ok && len(words) > 0 {
			n.unit, n.hasUnit = u, true
			continue
		}
		if m := syntax.log.FindStringSubmatch(word); m != nil {
			n.log10 = true
			word = m[1]
		}
		words = append(words, word)
	}
	n.stem = strings.Join(words, "")
	n.radians = slices.Contains(words, "rad")
	switch {
	case strings.Contains(n.stem, "gps"):
		n.timeFormat = gpsSeconds
	case strings.Contains(n.stem, "mjd"):
		n.timeFormat = modifiedJulian
	}
	return n
}
