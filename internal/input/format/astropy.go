package format

import (
	"strings"

	"crmon/internal/input/value"
)

// astropyUnits returns the unit of each column from Astropy's description of a table, as in ECSV.
func astropyUnits(lines []string) map[string]string {
	units := map[string]string{}
	name := ""
	for _, line := range lines {
		for _, m := range astropyMember().FindAllStringSubmatch(strings.TrimSpace(line), -1) {
			if cell := strings.Trim(m[2], `'" `); m[1] == "name" {
				name = cell
			} else if name != "" {
				units[name], name = cell, ""
			}
		}
	}
	return units
}

var astropyMember = value.Regexp(`(?:^(?:- \{?)?|, )(name|unit): ([^,}]*)`)
