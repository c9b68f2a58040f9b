package analysis

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
)

// The ranges of model B.
const (
	maxBreaks = 5
	// DefaultBreakWidth is the ω of Auger's fit, Phys. Rev. D 102, 062005.
	DefaultBreakWidth            = 0.05
	minBreakWidth, maxBreakWidth = 0.02, 1.0
)

// Breaks says how model B is fitted. The zero value chooses the number of
// breaks from the data, and gives each a width of 0.05.
type Breaks struct {
	None      bool    `json:"none,omitempty"`  // leave model B out
	Count     *int    `json:"count,omitempty"` // 0 to 5; nil chooses it
	Width     float64 `json:"width,omitempty"` // ω, from 0.02 to 1
	FreeWidth bool    `json:"free_width,omitempty"`
}

// ParseBreaks reads the settings count (auto, none, or 0 to 5) and width (a
// number, or free). Empty text is the default. An error starts with the key.
func ParseBreaks(count, width string) (Breaks, error) {
	var b Breaks
	switch count = strings.ToLower(strings.TrimSpace(count)); count {
	case "", "auto":
	case "none":
		b.None = true
	default:
		n, err := strconv.Atoi(count)
		if err != nil {
			return b, fmt.Errorf("breaks.count: %q is not auto, none or a number from 0 to %d", count, maxBreaks)
		}
		b.Count = &n
	}
	switch width = strings.ToLower(strings.TrimSpace(width)); width {
	case "":
	case "free":
		b.FreeWidth = true
	default:
		var err error
		if b.Width, err = strconv.ParseFloat(width, 64); err != nil || b.Width == 0 {
			return b, fmt.Errorf("breaks.width: %q is not free or a number from %g to %g", width, minBreakWidth, maxBreakWidth)
		}
	}
	return b, b.validate()
}

func (b Breaks) validate() error {
	if b.Count != nil && (*b.Count < 0 || *b.Count > maxBreaks) {
		return fmt.Errorf("breaks.count: %d is outside 0 to %d", *b.Count, maxBreaks)
	}
	if w := b.width(); !(w >= minBreakWidth && w <= maxBreakWidth) {
		return fmt.Errorf("breaks.width: %g is outside %g to %g", w, minBreakWidth, maxBreakWidth)
	}
	return nil
}

func (b Breaks) width() float64 { return cmp.Or(b.Width, DefaultBreakWidth) }

// Exposure is a detector's exposure in km² sr yr, as a total or a rate. The zero value is unknown.
type Exposure struct {
	Total   float64 `json:"total,omitempty" mapstructure:"total"`       // of all the events
	PerYear float64 `json:"per_year,omitempty" mapstructure:"per_year"` // of event time
}

func (e Exposure) validate() error {
	switch {
	case !(e.Total >= 0) || math.IsInf(e.Total, 0):
		return fmt.Errorf("exposure.total: %g is not a positive number of km² sr yr", e.Total)
	case !(e.PerYear >= 0) || math.IsInf(e.PerYear, 0):
		return fmt.Errorf("exposure.per_year: %g is not a positive number of km² sr yr", e.PerYear)
	case e.Total > 0 && e.PerYear > 0:
		return errors.New("exposure: give either total or per_year, not both")
	}
	return nil
}
