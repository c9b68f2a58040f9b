package guess

import (
	"math"
	"strconv"
	"strings"

	"crmon/internal/input/value"
)

var (
	areaUnit     = value.Regexp(`(?:^|[^a-z])([kc]?m) ?(?:\^|\*\*)?\{?[2²]`)
	durationUnit = value.Regexp(`(?:^|[^a-z]|sr)(yrs?|years?|y|a|days?|d|h|hr|s|sec)(?:$|[^a-z])`)
	powerOfTen   = value.Regexp(`(?:10 ?(?:\^|\*\*)\{?|\b1e)([+-]?\d+)`)
)

// exposureUnit returns the size in km² sr yr of the unit in a label. That is also the default.
func exposureUnit(label string) (size float64, ok bool) {
	const year = 365.25 * value.SecondsPerDay
	label = strings.ToLower(label)
	area := areaUnit().FindStringSubmatch(label)
	duration := durationUnit().FindStringSubmatch(label)
	if area == nil || duration == nil {
		return 1, area == nil && !strings.ContainsAny(label, "[(")
	}
	size = map[string]float64{"km": 1, "m": 1e-6, "cm": 1e-10}[area[1]] *
		map[byte]float64{
			'y': 1,
			'a': 1,
			'd': value.SecondsPerDay / year,
			'h': 3600 / year,
			's': 1 / year,
		}[duration[1][0]]
	if m := powerOfTen().FindStringSubmatch(label); m != nil {
		power, _ := strconv.Atoi(m[1])
		size *= math.Pow10(power)
	}
	return size, strings.Contains(label, "sr")
}
