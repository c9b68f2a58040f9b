package intake

import (
	"bytes"
	"encoding/json"
	"fmt"
	"time"

	"crmon/accumulate"
	"crmon/internal/input/cut"
	"crmon/internal/monitor/status"
	"crmon/internal/present/human"
)

// A message with a part of a replacement is one line of JSON:
//
//	{"crmon_replace":{Part},"events":[{"crmon":1,...},{...}]}
//
// Every part describes the whole, so they may come in any order or twice, and a new
// count of the stream finds the replacement again. A crmon that knows nothing of
// replacements sees one event without an energy, and so counts nothing twice.
const (
	partOpening   = `{"crmon_replace":`
	eventsOpening = `,"events":[`
	partClosing   = `]}`
)

const (
	maxAttemptLength = 64
	exclusionsNamed  = 20 // in a receipt
	// unfinishedMemory is how long after its latest part the status tells of an unfinished replacement.
	unfinishedMemory = 24 * time.Hour
)

// Part says which events of which replacement a message holds. It is a stored format.
type Part struct {
	ID      string `json:"id"`      // the same whenever these events are published for this period
	Attempt string `json:"attempt"` // new each time
	accumulate.Period
	Total  int64  `json:"total"` // events in all its parts
	First  int64  `json:"first"` // the number of this part's first, from 0
	Reason string `json:"reason"`
	By     string `json:"by,omitempty"`
}

// Wrap appends to dst the message of a part, whose events are as message.AppendMessage gives them.
func (p Part) Wrap(dst, events []byte) []byte {
	header, _ := json.Marshal(p) // Validate has checked its times
	dst = append(append(append(dst, partOpening...), header...), eventsOpening...)
	for line := range bytes.Lines(events) {
		dst = append(dst, line...)
		if dst[len(dst)-1] == '\n' {
			dst[len(dst)-1] = ','
		}
	}
	return append(dst, partClosing...)
}

// unwrap returns the part that a message is, and its events. For any other message it returns nil and the message.
func unwrap(data []byte) (*Part, []byte) {
	rest, isPart := bytes.CutPrefix(data, []byte(partOpening))
	if !isPart {
		return nil, data
	}
	header, events, _ := bytes.Cut(rest, []byte(eventsOpening))
	events, whole := bytes.CutSuffix(events, []byte(partClosing))
	p := new(Part)
	if !whole || json.Unmarshal(header, p) != nil || p.Validate() != nil {
		return nil, data // and it is rejected
	}
	return p, events
}

// Validate reports why no monitor would take the part.
func (p Part) Validate() error {
	// An id that is a number would be taken for that of an exclusion that a person made.
	named := len(p.ID) == 12 && len(bytes.Trim([]byte(p.ID), "0123456789abcdef")) == 0 && p.ID[0] >= 'a'
	if !named || p.Attempt == "" || len(p.Attempt) > maxAttemptLength || p.Total < 1 {
		return fmt.Errorf("%w: it lacks an id, an attempt or a total", accumulate.ErrBadExclusion)
	}
	return p.exclusion().Validate()
}

func (p Part) exclusion() accumulate.Exclusion {
	return accumulate.Exclusion{
		ID: p.ID, Period: p.Period, Replace: true, Published: p.Total, Reason: p.Reason, By: p.By,
	}
}

// countPart counts a part of a replacement. Its events are no news of the detector, so nothing watches them.
func (c *Counter) countPart(p *Part, batch *cut.Batch, from envelope) {
	c.Parts++
	c.PartEvents += int64(len(batch.Events))
	if p.First == 0 { // a monitor uses an exposure that events carry, whether or not its settings name one
		c.hadExposure = c.Ledger.Snapshot().ViewOf(p.Period, 0).Exposure.Carried > 0
	}
	taken := false
	n := int64(len(batch.Events) + len(batch.Rejected))
	progress := c.Ledger.AddReplacing(p.Attempt, p.exclusion(), p.First, n, from.stored, func() {
		taken = true
		c.add(batch, from)
	})
	c.replacing = &progress
	switch {
	case progress.Refusal != "":
		c.replaceLog.Error("a replacement is refused", "period", p.String(), "reason", progress.Refusal)
		if !taken {
			c.Outcomes[accumulate.Cut] += int64(len(batch.Events))
		}
	case !taken:
		c.Outcomes[accumulate.Duplicate] += int64(len(batch.Events))
	case progress.InForce:
		c.Replaced = append(c.Replaced, progress.Exclusion)
	}
}

// describeReplacement adds to a receipt how far its message has brought a replacement.
func (c *Counter) describeReplacement(r *status.Receipt) {
	r.Replacement = c.replacing
	r.HadExposure = c.hadExposure
	if c.replacing == nil || !c.replacing.InForce {
		return
	}
	for _, s := range c.Thresholds.Subjects {
		r.Subjects = append(r.Subjects, s.Subject)
	}
	replaced := c.replacing.Exclusion.Removes.Period
	for _, x := range c.Ledger.Exclusions() {
		isPeriod := !x.Period.IsZero() && !x.Replace
		if isPeriod && overlap(x.Removes.Period, replaced) && len(r.Exclusions) < exclusionsNamed {
			r.Exclusions = append(r.Exclusions, x.ID)
		}
	}
}

func overlap(a, b accumulate.Period) bool {
	return (a.To.IsZero() || a.To.After(b.From)) && (b.To.IsZero() || b.To.After(a.From))
}

// Unfinished describes the replacements that lack events, as far as a message of one has come in the last day.
func (c *Counter) Unfinished(now time.Time) (texts []string) {
	for _, r := range c.Ledger.Unfinished() {
		if x := r.Exclusion; now.Sub(r.Heard) < unfinishedMemory {
			texts = append(texts, fmt.Sprintf("a replacement of %v has %s of its %s, and counts only once it has all; "+
				"if it was cut short, run crmon publish --replace again",
				x.Period, human.Count(x.Published-r.Missing), human.Events(x.Published)))
		}
	}
	return texts
}
