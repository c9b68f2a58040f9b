package intake

import (
	"fmt"
	"math"
	"slices"
	"time"

	"crmon/analysis"
	"crmon/event"
	"crmon/internal/present/human"
)

const (
	// radianZeniths angles in a row under π degrees are no chance: about 1 shower in 200 is that steep.
	radianZeniths = 10
	// badTimeMemory is how long after the last unreadable time the results still warn of it.
	badTimeMemory = 24 * time.Hour
)

// watchZeniths counts the latest angles in a row that are under π. An angle of 0 often means "unknown".
func (c *Counter) watchZeniths(events []event.Event) {
	small := 0
	for i := range slices.Backward(events) {
		zenith := events[i].Zenith
		if zenith > math.Pi {
			c.SmallZeniths = 0
			break
		}
		if zenith > 0 {
			small++
		}
	}
	c.SmallZeniths = min(c.SmallZeniths+small, radianZeniths)
}

// Warnings returns the signs that the settings misread the events.
func (c *Counter) Warnings() []analysis.Warning {
	var warnings []analysis.Warning
	warn := func(kind analysis.WarningKind, text string) {
		warnings = append(warnings, analysis.Warning{Kind: kind, Text: text})
	}
	if c.SmallZeniths >= radianZeniths {
		warn("zenith_unit", "the latest zenith angles are all under π, so they may be radians "+
			"that are read as degrees and pass every cut; check input.zenith_unit")
	}
	if c.LastBadTime != "" && c.LastEvent.Sub(c.LastBadTimeAt) < badTimeMemory {
		warn("bad_times", fmt.Sprintf("events have times that can't be read, such as %q, "+
			"and count at their time of arrival (%s so far); check input.time_format, time_zone and time_epoch",
			c.LastBadTime, human.Count(c.BadTimes)))
	}
	for _, text := range c.Cut.warnings() {
		warn("cut", text)
	}
	if text := c.Thresholds.warning(); text != "" {
		warn("pooled_thresholds", text)
	}
	return append(warnings, c.needWarnings()...)
}
