package value

import (
	"regexp"
	"slices"
	"strings"
	"sync"
)

// Name is what the name of a column or a JSON member says about its values.
type Name struct {
	Words []string // in lower case, without the unit and the logarithm
	Stem  string   // the words joined
	Scale
	TimeFormat TimeFormat
	Angle      AngleUnit
	TimeScale  TimeScale
}

// Scale is how energies are written.
type Scale struct {
	Unit    EnergyUnit
	HasUnit bool
	Log10   bool
	Odd     string // a unit or function that is not one of ours, such as J or ln
}

// EnergyQualifier matches what joins E in names such as Ereco and lgEmc.
const EnergyQualifier = `(?:reco?|true|mc|sim|gen|prim|primary|sd|fd|obs|meas|tot|cr)`

type nameExpressions struct{ word, log, glued, multiple, power *regexp.Regexp }

var nameSyntax = sync.OnceValue(func() nameExpressions {
	return nameExpressions{
		word: regexp.MustCompile(`[\pL\pN]+`),
		log: regexp.MustCompile(`^(?:(log10|log2|log|lg|l10|ln)(e|en|e` + EnergyQualifier +
			`|\w*energy\w*)?|(e|\w*energy)(log10|log|lg))$`),
		power: regexp.MustCompile(`10\s*(?:\^|\*\*)|\b\d[\d.]*e[+-]?\d|\b1000+\b`),
		glued: regexp.MustCompile(`([a-zE0-9])([kMGTPE]eV)\b|((?i:energy))((?i:[kmgtpe]?ev))\b|([a-z])(Log|Lg)`),
		// [1 EeV], (10^18 eV), /1e18eV, x10**18 eV and the journals' 10+18eV
		multiple: regexp.MustCompile(`(?:10\s*(?:\^|\*\*|\+)\s*\(?\+?(-?\d+)\)?|(\d[\d.]*e[+-]?\d+)|(?:[\[(/×*]|\b(?:in|of|x)|^)[\sx×]*(\d[\d.]*))[\s*_]*([kmgtpe]?ev)\b`),
	}
})

var superscripts = strings.NewReplacer("10¹", "10^1", "10²", "10^2", "10³", "10^3", "10⁶", "10^6", "10⁹", "10^9", "₁₀",
	"10",
	"⁰", "0", "¹", "1", "²", "2", "³", "3", "⁴", "4", "⁵", "5", "⁶", "6", "⁷", "7", "⁸", "8", "⁹", "9")

var typesetting = strings.NewReplacer(`\times`, "×", "#times", "×", `\cdot`, "×", `\mathrm`, " ", `\textrm`, " ",
	`\text`, " ", `\rm`, " ",
	`\,`, " ", `\;`, " ", `\ `, " ", "~", " ", "$", " ", "{", "", "}", "")

// ParseName takes names such as "E [PeV]", "log10(E/eV)" and "time_ms" apart.
func ParseName(text string) Name {
	syntax := nameSyntax()
	var n Name
	lower := strings.ToLower(syntax.glued.ReplaceAllString(superscripts.Replace(text), "$1$3$5 $2$4$6"))
	lower = typesetting.Replace(lower)
	if m := syntax.multiple.FindStringSubmatch(lower); m != nil {
		n.setMultiple(m[1], m[2]+m[3], m[4])
		lower = strings.Replace(lower, m[0], " ", 1)
	}
	if syntax.power.MatchString(lower) { // E [eV] x 1e18 may have been multiplied, or may need to be
		n.Odd = "a multiple of a unit"
	}
	for _, word := range syntax.word.FindAllString(lower, -1) {
		u, isUnit := ParseUnit(word)
		switch m := syntax.log.FindStringSubmatch(word); {
		case isUnit && (word != "ev" || len(n.Words) > 0 || strings.Contains(text, "eV")): // EV and ev_id count events
			n.Unit, n.HasUnit = u, true
		case m != nil:
			n.Log10 = true
			if m[1] == "ln" || m[1] == "log2" {
				n.Odd = m[1]
			}
			if rest := m[2] + m[3]; rest != "" {
				n.Words = append(n.Words, rest)
			}
		case OneOf(word, "j joule joules erg ergs zev vem mip adc") && len(n.Words) > 0:
			n.Odd = word
		case word == "dex":
			n.Log10 = true
		case angleUnits[word] != "" && (len(n.Words) > 0 || angleUnits[word] == Radians):
			n.Angle = angleUnits[word]
		case word == "10" && n.Log10, word == "in" && len(n.Words) > 0:
		default:
			n.Words = append(n.Words, word)
		}
	}
	n.Stem = strings.Join(n.Words, "")
	if i := slices.IndexFunc(n.Words, func(word string) bool { return OneOf(word, "tt tai tdb") }); i >= 0 {
		n.TimeScale, _ = ParseTimeScale(n.Words[i])
	}
	switch {
	case strings.Contains(n.Stem, "gps"):
		n.TimeFormat = GPSSeconds
	case strings.Contains(n.Stem, "mjd") || strings.Contains(n.Stem, "modifiedjulian"):
		n.TimeFormat = ModifiedJulian
	case slices.Contains(n.Words, "jd") || strings.Contains(n.Stem, "julian"):
		n.TimeFormat = Julian
	}
	return n
}

// setMultiple takes a unit such as 10^18 eV or 0.001 EeV.
func (s *Scale) setMultiple(power, factor, base string) {
	if power != "" {
		factor = "1e" + power
	}
	d, ok := ParseDecimal([]byte(factor), '.')
	for d.digits >= 10 && d.digits%10 == 0 {
		d.digits, d.exp = d.digits/10, d.exp+1
	}
	u, _ := ParseUnit(base)
	s.HasUnit = ok && d.digits == 1 && max(d.exp, -d.exp) <= 30
	if s.HasUnit {
		s.Unit = u + EnergyUnit(d.exp)
	} else {
		s.Odd = factor + " " + u.String()
	}
}
