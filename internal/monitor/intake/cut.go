package intake

import (
	"fmt"
	"math/bits"
	"slices"
	"time"

	"crmon/internal/input/cut"
	"crmon/internal/present/human"
)

// CutCounts say what the present cut has made of the events. They are a stored format.
type CutCounts struct {
	cut.Counts
	Lack string `json:"lack,omitempty"` // what one of the events without a verdict lacked
	// Earlier lists the cuts that the kept history was counted with, oldest first.
	Earlier []EarlierCut `json:"earlier,omitempty"`
}

// EarlierCut is a cut that held for the events that arrived up to a time.
type EarlierCut struct {
	Cut   string    `json:"cut"`
	Until time.Time `json:"until"`
}

// after returns the counts with which a new cut begins, if the history is kept.
func (c CutCounts) after(old cut.Spec, lastEvent time.Time) CutCounts {
	earlier := slices.Clip(c.Earlier)
	if n := len(earlier); !lastEvent.IsZero() && (n == 0 || lastEvent.After(earlier[n-1].Until)) {
		earlier = append(earlier, EarlierCut{old.String(), lastEvent.UTC()})
	}
	return CutCounts{Earlier: earlier}
}

func (c *Counter) countVerdicts(batch *cut.Batch, from envelope) {
	before := c.Cut.Missing
	c.Cut.Add(batch.Verdicts...)
	// The fields are listed anew each time that the count doubles, which costs a flood of such events nothing.
	if bits.Len64(uint64(c.Cut.Missing)) > bits.Len64(uint64(before)) {
		c.Cut.Lack = human.Line(batch.Lack(), 500)
		c.rejectLog.Warn("events lack a field that the cut needs, and are left out", "events", c.Cut.Missing, "seq",
			from.seq, "lacked", c.Cut.Lack)
	}
}

// warnings tells of the events that the cut could not judge, and of those that another one judged.
func (c CutCounts) warnings() (texts []string) {
	if c.Missing > 0 {
		texts = append(texts, fmt.Sprintf("%s left out, for lack of a value that the cut needs (one lacked %s)",
			human.Plural(c.Missing, "event is", "events are"), c.Lack))
	}
	var earlier []string
	for _, e := range c.Earlier[max(len(c.Earlier)-3, 0):] {
		earlier = append(earlier, fmt.Sprintf("those that arrived up to %s had %q", human.Time(e.Until), e.Cut))
	}
	if earlier != nil {
		texts = append(texts,
			"the events were not all cut alike: "+human.List(earlier)+". Use a period after that, or start once "+
				"with --rebuild")
	}
	return texts
}
