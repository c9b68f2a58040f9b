package guess

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"sync"

	"crmon/internal/input/value"
)

type noteExpressions struct{ clause, unit, setting, energy, log *regexp.Regexp }

var noteSyntax = sync.OnceValue(func() noteExpressions {
	const unit = `(?:(?:10\s*(?:\^|\*\*)\s*\{?[+-]?\d+\}?|\d[\d.]*(?:e[+-]?\d+)?)\s*)?[kmgtpe]?ev\b`
	return noteExpressions{
		clause: regexp.MustCompile(`[;,] +|\. `),
		// "in PeV", "[1 EeV]", "E/GeV" and "unit: eV" state a unit; "above 3 PeV" does not.
		unit: regexp.MustCompile(`(?i)(?:\bin\s+(?:units\s+of\s+)?|[\[(/]\s*|units?\W{1,4})(` + unit +
			`)|\benerg\w+\W{1,4}([kmgtpe]?ev)\b|^[\s\[(]*(?:[a-z°-]{1,3}[\s\])]+[\[(]?)*([kmgtpe]?ev)\b[\])]?(?:\s+[\[(]?[a-z°-]{1,3}[\])]?)*\s*$`),
		setting: regexp.MustCompile(`(?i)ev\W*[:=]\s*\d`), // beam energy [GeV] = 3
		energy:  regexp.MustCompile(`(?i)energ|^\W*units?\b|(?-i:\b(?:log|lg|log10)?E\b)`),
		log:     regexp.MustCompile(`(?i)\b(?:log|lg|log_?10|dex|logarithms?)(?:\b|e\b)`),
	}
})

// ScaleInNotes reads a statement such as "energies in PeV" from the text above
// the data. One that names the column beats one that does not.
func ScaleInNotes(notes []string, c Column) (value.Scale, error) {
	syntax := noteSyntax()
	var found []value.Scale
	best := 1
	for _, note := range notes {
		for _, clause := range syntax.clause.Split(note, -1) {
			m := syntax.unit.FindStringSubmatch(clause)
			if m == nil || syntax.setting.MatchString(clause) {
				continue
			}
			words := strings.FieldsFunc(clause, func(r rune) bool { return strings.ContainsRune(" \t/:=,()[]{}\"", r) })
			merit := RankOf(slices.Contains(words, c.Label), (syntax.energy.MatchString(clause) || m[3] != "") &&
				!HasWord(value.ParseName(strings.ReplaceAll(strings.ToLower(clause), "unit", "")), aboutValues))
			s := value.ParseName("E [" + cmp.Or(m[1], m[2], m[3]) + "]").Scale
			s.Log10 = syntax.log.MatchString(clause)
			if merit > best {
				best, found = merit, nil
			}
			if merit == best && !slices.Contains(found, s) {
				found = append(found, s)
			}
		}
	}
	switch len(found) {
	case 0:
		return value.Scale{}, nil
	case 1:
		return found[0], nil
	}
	return value.Scale{}, fmt.Errorf("the text above the data gives energies in more than one way (%s and %s); "+
		"say which holds with --energy-unit", found[0].Unit, found[1].Unit)
}
