package monitor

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

// doubt is a warning about the events as a whole, which every result carries.
type doubt struct {
	kind analysis.WarningKind
	text string
}

// watchZeniths counts the latest angles in a row that are under π. An angle of 0 often means "unknown".
func (t *tally) watchZeniths(events []event.Event) {
	small := 0
	for i := range slices.Backward(events) {
		if zenith := events[i].Zenith; zenith > math.Pi {
			t.SmallZeniths = 0
			break
		} else if zenith > 0 {
			small++
		}
	}
	t.SmallZeniths = min(t.SmallZeniths+small, radianZeniths)
}

func (t *tally) doubts() (doubts []doubt) {
	if t.SmallZeniths >= radianZeniths {
		doubts = append(doubts, doubt{"zenith_unit", "the latest zenith angles are all under π, so they may be radians that are read as degrees " +
			"and pass every cut; check input.zenith_unit"})
	}
	if t.LastBadTime != "" && t.LastEvent.Sub(t.LastBadTimeAt) < badTimeMemory {
		doubts = append(doubts, doubt{"bad_times", fmt.Sprintf("events have times that can't be read, such as %q, and count at their time of arrival (%s so far); "+
			"check input.time_format, time_zone and time_epoch", t.LastBadTime, human.Count(t.BadTimes))})
	}
	if text := t.Thresholds.warning(); text != "" {
		doubts = append(doubts, doubt{"pooled_thresholds", text})
	}
	return doubts
}
