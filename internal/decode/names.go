package decode

import (
	"regexp"
	"slices"
	"strings"
	"sync"
)

// name is what the name of a column or a JSON member says about its values.
type name struct {
	words []string // in lower case, without the unit and the logarithm
	stem  string   // the words joined
	scale
	timeFormat timeFormat
	radians    bool
}

// scale is how energies are written.
type scale struct {
	unit    unit
	hasUnit bool
	log10   bool
	odd     string // a unit or function that is not one of ours, such as J or ln
}

type nameExpressions struct{ word, log, glued, multiple, power, qualified, simulated, measured *regexp.Regexp }

var nameSyntax = sync.OnceValue(func() nameExpressions {
	const qualifier = `(?:reco?|true|mc|sim|gen|prim|primary|sd|fd|obs|meas|tot|cr)`
	return nameExpressions{
		word:      regexp.MustCompile(`[\pL\pN]+`),
		log:       regexp.MustCompile(`^(?:(log10|log2|log|lg|l10|ln)(e|en|e` + qualifier + `|\w*energy\w*)?|(e|\w*energy)(log10|log|lg))$`),
		qualified: regexp.MustCompile(`^(?:e` + qualifier + `+|` + qualifier + `+e)$`),
		simulated: regexp.MustCompile(`true|truth|mc|sim|thrown|gen`),
		measured:  regexp.MustCompile(`rec|meas|obs`),
		power:     regexp.MustCompile(`10\s*(?:\^|\*\*)|\b\d[\d.]*e[+-]?\d|\b1000+\b`),
		glued:     regexp.MustCompile(`([a-zE0-9])([kMGTPE]eV)\b|((?i:energy))((?i:[kmgtpe]?ev))\b|([a-z])(Log|Lg)`),
		// [1 EeV], (10^18 eV), /1e18eV, x10**18 eV and the journals' 10+18eV
		multiple: regexp.MustCompile(`(?:10\s*(?:\^|\*\*|\+)\s*\(?\+?(-?\d+)\)?|(\d[\d.]*e[+-]?\d+)|(?:[\[(/×*]|\b(?:in|of|x)|^)[\sx×]*(\d[\d.]*))[\s*_]*([kmgtpe]?ev)\b`),
	}
})

var superscripts = strings.NewReplacer("10¹", "10^1", "10²", "10^2", "10³", "10^3", "10⁶", "10^6", "10⁹", "10^9", "₁₀", "10",
	"⁰", "0", "¹", "1", "²", "2", "³", "3", "⁴", "4", "⁵", "5", "⁶", "6", "⁷", "7", "⁸", "8", "⁹", "9")

var typesetting = strings.NewReplacer(`\times`, "×", "#times", "×", `\cdot`, "×", `\mathrm`, " ", `\textrm`, " ", `\text`, " ", `\rm`, " ",
	`\,`, " ", `\;`, " ", `\ `, " ", "~", " ", "$", " ", "{", "", "}", "")

// parseName takes names such as "E [PeV]", "log10(E/eV)" and "time_ms" apart.
func parseName(text string) name {
	syntax := nameSyntax()
	var n name
	lower := strings.ToLower(syntax.glued.ReplaceAllString(superscripts.Replace(text), "$1$3$5 $2$4$6"))
	lower = typesetting.Replace(lower)
	if m := syntax.multiple.FindStringSubmatch(lower); m != nil {
		n.setMultiple(m[1], m[2]+m[3], m[4])
		lower = strings.Replace(lower, m[0], " ", 1)
	}
	if syntax.power.MatchString(lower) { // E [eV] x 1e18 may have been multiplied, or may need to be
		n.odd = "a multiple of a unit"
	}
	for _, word := range syntax.word.FindAllString(lower, -1) {
		u, isUnit := parseUnit(word)
		switch m := syntax.log.FindStringSubmatch(word); {
		case isUnit && (word != "ev" || len(n.words) > 0 || strings.Contains(text, "eV")): // EV and ev_id count events
			n.unit, n.hasUnit = u, true
		case m != nil:
			if n.log10 = true; m[1] == "ln" || m[1] == "log2" {
				n.odd = m[1]
			}
			if rest := m[2] + m[3]; rest != "" {
				n.words = append(n.words, rest)
			}
		case oneOf(word, "j joule joules erg ergs zev vem mip adc") && len(n.words) > 0:
			n.odd = word
		case oneOf(word, "rad radian radians"):
			n.radians = true
		case word == "10" && n.log10, oneOf(word, "in deg degree degrees") && len(n.words) > 0:
		default:
			n.words = append(n.words, word)
		}
	}
	n.stem = strings.Join(n.words, "")
	switch {
	case strings.Contains(n.stem, "gps"):
		n.timeFormat = gpsSeconds
	case strings.Contains(n.stem, "mjd"):
		n.timeFormat = modifiedJulian
	}
	return n
}

// setMultiple takes a unit such as 10^18 eV or 0.001 EeV.
func (s *scale) setMultiple(power, factor, base string) {
	if power != "" {
		factor = "1e" + power
	}
	d, ok := parseDecimal([]byte(factor), '.')
	for d.digits >= 10 && d.digits%10 == 0 {
		d.digits, d.exp = d.digits/10, d.exp+1
	}
	u, _ := parseUnit(base)
	if s.hasUnit = ok && d.digits == 1 && max(d.exp, -d.exp) <= 30; s.hasUnit {
		s.unit = u + unit(d.exp)
	} else {
		s.odd = factor + " " + u.String()
	}
}

// oneOf reports whether word is in a list with spaces between its words.
func oneOf(word, list string) bool {
	for known := range strings.SplitSeq(list, " ") {
		if word == known {
			return true
		}
	}
	return false
}

func (n name) has(list string) bool {
	return slices.ContainsFunc(n.words, func(word string) bool { return oneOf(word, list) })
}

// aboutValues lists the words of a column that describes another's values.
const aboutValues = "d delta err errs error errors sigma sig std unc uncertainty sys syst stat lo hi low high min max " +
	"lower upper res resolution unit units threshold cut range scale bin bins flag loss ratio denergy"

// rank says how surely the name is that of f: 0 for not at all, and the higher the surer.
func (n name) rank(f field) int {
	var surest, sure, likely bool
	contains := func(parts ...string) bool {
		return slices.ContainsFunc(parts, func(part string) bool { return strings.Contains(n.stem, part) })
	}
	switch f {
	case energyField:
		const energy = "energy energies energie énergie energia energía энергия"
		surest = oneOf(n.stem, "e en ene "+energy) || n.stem == "" && n.hasUnit
		sure = n.has(energy) || nameSyntax().qualified.MatchString(n.stem) || n.has("e") && (n.hasUnit || n.log10)
		likely = contains("energy") && !contains("err", "sigma", "unc", "unit", "threshold", "resolution") || n.hasUnit || len(n.words) > 1 && n.words[0] == "e"
	case timeField:
		surest = oneOf(n.stem, "time timestamp datetime eventtime")
		sure = n.has("time timestamp datetime utc mjd gps gpstime unix unixtime epoch") || oneOf(n.stem, "gpssecond gpsseconds gpssec utctime")
		likely = n.has("date") || oneOf(n.stem, "t ts") || contains("time", "mjd")
	case idField:
		surest = oneOf(n.stem, "id eventid evtid evid")
		sure = oneOf(n.stem, "uid uuid showerid augerid infoid metaid")
		likely = oneOf(n.stem, "event evt ev eventno eventnr eventnum eventnumber evtno evtnum")
	case zenithField:
		surest = oneOf(n.stem, "zenith zenithangle")
		sure = oneOf(n.stem, "theta th zen ze θ")
		likely = n.has("zenith zenithangle theta zen") && !n.has("cos sin sec")
	case runField:
		surest = n.stem == "run"
		sure = oneOf(n.stem, "runid runno runnr runnum runnumber runname")
	case weightField:
		surest = oneOf(strings.TrimRight(n.stem, "0123456789"), "w wt wts wght evtw evw mcw") || n.has("wt") ||
			contains("weight", "wgt", "gewicht") && !contains("weighted")
	case unitField:
		return boolRank(oneOf(n.stem, "energyunit energyunits eunit"), oneOf(n.stem, "unit units") || strings.HasSuffix(n.stem, "energyunit"))
	}
	return boolRank(surest, sure && !n.has(aboutValues), likely && !n.has(aboutValues))
}

// boolRank returns 3 if the first test holds, 2 for the second, 1 for the third, or else 0.
func boolRank(tests ...bool) int {
	if i := slices.Index(tests, true); i >= 0 {
		return 3 - i
	}
	return 0
}
