package breaks

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"

	"crmon/analysis/internal/model"
)

// DefaultWidth is the ω of Auger's fit, Phys. Rev. D 102, 062005.
const DefaultWidth = 0.05

// Settings says how model B is fitted. The zero value chooses the number of
// breaks from the data, and gives each a width of 0.05.
type Settings struct {
	None      bool    `json:"none,omitempty"`  // leave model B out
	Count     *int    `json:"count,omitempty"` // 0 to 5; nil chooses it
	Width     float64 `json:"width,omitempty"` // ω, from 0.02 to 1
	FreeWidth bool    `json:"free_width,omitempty"`
}

// ParseSettings reads the settings count (auto, none, or 0 to 5) and width (a
// number, or free). Empty text is the default. An error starts with the key.
func ParseSettings(count, width string) (Settings, error) {
	var b Settings
	count = strings.ToLower(strings.TrimSpace(count))
	switch count {
	case "", "auto":
	case "none":
		b.None = true
	default:
		n, err := strconv.Atoi(count)
		if err != nil {
			return b, fmt.Errorf("breaks.count: %q is not auto, none or a number from 0 to %d", count, model.MaxBreaks)
		}
		b.Count = &n
	}
	width = strings.ToLower(strings.TrimSpace(width))
	switch width {
	case "":
	case "free":
		b.FreeWidth = true
	default:
		var err error
		b.Width, err = strconv.ParseFloat(width, 64)
		if err != nil || b.Width == 0 {
			return b, fmt.Errorf("breaks.width: %q is not free or a number from %g to %g",
				width, model.MinBreakWidth, model.MaxBreakWidth)
		}
	}
	return b, Validate(b)
}

// Validate reports a setting that is out of range. The message starts with its key.
func Validate(b Settings) error {
	if b.Count != nil && (*b.Count < 0 || *b.Count > model.MaxBreaks) {
		return fmt.Errorf("breaks.count: %d is outside 0 to %d", *b.Count, model.MaxBreaks)
	}
	if w := b.width(); !(w >= model.MinBreakWidth && w <= model.MaxBreakWidth) {
		return fmt.Errorf("breaks.width: %g is outside %g to %g", w, model.MinBreakWidth, model.MaxBreakWidth)
	}
	return nil
}

func (b Settings) width() float64 { return cmp.Or(b.Width, DefaultWidth) }
