package value

import (
	"math"
	"strconv"
	"strings"
	"sync"
)

// AngleUnit is a unit of angles. The zero value is unknown, and stands for degrees.
type AngleUnit string

// The units that a setting may name.
const (
	Degrees AngleUnit = "degrees"
	Radians AngleUnit = "radians"
)

var angleUnits = map[string]AngleUnit{
	"deg": Degrees, "degree": Degrees, "degrees": Degrees,
	"rad": Radians, "radian": Radians, "radians": Radians,
	"arcmin": "arcmin", "arcmins": "arcmin", "arcminute": "arcmin", "arcminutes": "arcmin",
	"arcsec": "arcsec", "arcsecs": "arcsec", "arcsecond": "arcsec", "arcseconds": "arcsec",
	"mas": "mas", "mrad": "mrad", "mdeg": "mdeg", "hourangle": "hourangle",
}

// ParseAngleUnit accepts a unit in any case. It returns "" for anything else.
func ParseAngleUnit(text string) AngleUnit { return angleUnits[strings.ToLower(text)] }

// InDegrees converts an angle. It divides where it can, so that 3600 arcminutes are exactly 60°.
func (u AngleUnit) InDegrees(angle float64) float64 {
	switch u {
	case Radians:
		return angle * (180 / math.Pi)
	case "mrad":
		return angle / 1000 * (180 / math.Pi)
	case "arcmin":
		return angle / 60
	case "arcsec":
		return angle / 3600
	case "mas":
		return angle / 3600e3
	case "mdeg":
		return angle / 1000
	case "hourangle":
		return angle * 15
	}
	return angle
}

// Dimensions is a product of powers of units, such as that of an exposure or a flux.
type Dimensions struct {
	Size                             float64 // in EeV, km, yr and sr
	Energy, Length, Time, SolidAngle float64
}

// Times returns d × other^power.
func (d Dimensions) Times(other Dimensions, power float64) Dimensions {
	return Dimensions{
		Size:       d.Size * math.Pow(other.Size, power),
		Energy:     d.Energy + power*other.Energy,
		Length:     d.Length + power*other.Length,
		Time:       d.Time + power*other.Time,
		SolidAngle: d.SolidAngle + power*other.SolidAngle,
	}
}

// IsExposure reports whether d is an area times a solid angle times a time.
func (d Dimensions) IsExposure() bool {
	return d == Dimensions{Size: d.Size, Length: 2, Time: 1, SolidAngle: 1}
}

var unitSymbols = sync.OnceValue(func() map[string]Dimensions {
	const year = 365.25 * SecondsPerDay
	symbols := map[string]Dimensions{}
	for names, d := range map[string]Dimensions{
		"km":                                  {Size: 1, Length: 1},
		"m":                                   {Size: 1e-3, Length: 1},
		"cm":                                  {Size: 1e-5, Length: 1},
		"yr yrs year years y a":               {Size: 1, Time: 1},
		"d day days":                          {Size: SecondsPerDay / year, Time: 1},
		"h hr hour hours":                     {Size: 3600 / year, Time: 1},
		"min":                                 {Size: 60 / year, Time: 1},
		"s sec second seconds":                {Size: 1 / year, Time: 1},
		"sr ster":                             {Size: 1, SolidAngle: 1},
		"erg":                                 {Size: 6.241509074e-7, Energy: 1},
		"particles events counts count ct ph": {Size: 1},
	} {
		for name := range strings.FieldsSeq(names) {
			symbols[name] = d
		}
	}
	for i, name := range unitNames {
		symbols[strings.ToLower(name)] = Dimensions{Size: math.Pow10(3*i - 18), Energy: 1}
	}
	return symbols
})

var (
	unitSpelling = strings.NewReplacer("**", "^", "⁻", "-", "−", "-", "[", "(", "]", ")", "_", " ", "·", " ", "×", " ",
		"*", " ")
	unitFactor = Regexp(`^(?:10(?:\^\(?([+-]?\d+)\)?|([+-]\d+))|\d[\d.]*(?:e[+-]?\d+)?)`)
	unitPower  = Regexp(`^(?: ?\^ ?\(([+-]?\d+(?:\.\d+)?)\)|(?: ?\^ ?)?([+-]?\d+(?:\.\d+)?))`)
)

// DimensionsIn finds the unit that ends a label, as in "J [1/(EeV km2 sr yr)]" or "exposure_m2_sr_s".
func DimensionsIn(label string) (Dimensions, bool) {
	const longest = 200
	if len(label) > longest {
		return Dimensions{}, false
	}
	if name, unit, found := strings.Cut(label, "["); found && !strings.HasSuffix(name, "/") {
		label = "[" + unit
	}
	text := unitSpelling.Replace(typesetting.Replace(superscripts.Replace(strings.ToLower(label))))
	for i := range len(text) {
		if !strings.ContainsRune(" (/", rune(text[i])) {
			continue
		}
		d, rest, ok := parseProduct(text[i:])
		if ok && rest == "" && d.Size > 0 && !math.IsInf(d.Size, 0) && d != (Dimensions{Size: d.Size}) {
			return d, true
		}
	}
	return Dimensions{}, false
}

// parseProduct reads factors up to a closing bracket or the end. All that follow a slash divide.
func parseProduct(text string) (d Dimensions, rest string, ok bool) {
	d.Size = 1
	for sign := 1.0; ; {
		text = strings.TrimLeft(text, " .")
		if text == "" || text[0] == ')' {
			return d, text, true
		}
		if text[0] == '/' {
			sign, text = -1, text[1:]
			continue
		}
		var factor Dimensions
		factor, text, ok = parseFactor(text)
		if !ok {
			return d, text, false
		}
		power := 1.0
		if m := unitPower().FindStringSubmatch(text); m != nil {
			power, _ = strconv.ParseFloat(m[1]+m[2], 64)
			text = text[len(m[0]):]
		}
		d = d.Times(factor, sign*power)
	}
}

// parseFactor reads a bracket, a number or a symbol.
func parseFactor(text string) (d Dimensions, rest string, ok bool) {
	if text[0] == '(' {
		d, rest, ok = parseProduct(text[1:])
		rest, closed := strings.CutPrefix(rest, ")")
		return d, rest, ok && closed
	}
	if m := unitFactor().FindStringSubmatch(text); m != nil {
		number := m[0]
		if m[1]+m[2] != "" {
			number = "1e" + m[1] + m[2]
		}
		size, err := strconv.ParseFloat(number, 64)
		return Dimensions{Size: size}, text[len(m[0]):], err == nil
	}
	word := text[:len(text)-len(strings.TrimLeft(text, "abcdefghijklmnopqrstuvwxyz"))]
	if _, known := unitSymbols()[word]; !known && strings.HasPrefix(word, "sr") { // km2sryr
		word = "sr"
	}
	d, ok = unitSymbols()[word]
	return d, text[len(word):], ok
}

// ExposureUnit returns the size in km² sr yr of the unit in a label. That is also the default.
func ExposureUnit(label string) (size float64, ok bool) {
	d, found := DimensionsIn(label)
	if inverse := (Dimensions{Size: 1}).Times(d, -1); found && inverse.IsExposure() { // exposure/km2 sr yr
		return inverse.Size, true
	}
	if found && (d.Length != 0 || d.SolidAngle != 0) {
		return d.Size, d.IsExposure()
	}
	return 1, !strings.ContainsAny(label, "[(")
}
