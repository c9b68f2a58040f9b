package intake

import (
	"fmt"
	"maps"
	"slices"
	"time"

	"crmon/accumulate"
	"crmon/alerts"
	"crmon/internal/input/message"
	"crmon/internal/monitor/status"
	"crmon/internal/present/human"
)

// Counts say what became of every message. They are a stored format.
type Counts struct {
	Outcomes   accumulate.Outcomes `json:"outcomes"`
	RejectedBy map[string]int64    `json:"rejected_by,omitempty"`
	Rejected   []status.Rejected   `json:"rejected,omitempty"` // the last few
	BadTimes   int64               `json:"bad_times,omitempty"`
	Losses     int64               `json:"losses,omitempty"`
	LastLoss   string              `json:"last_loss,omitempty"`
	LastEvent  time.Time           `json:"last_event,omitzero"` // when it arrived

	LastEventTime time.Time       `json:"last_event_time,omitzero"` // its own
	LastBadTime   string          `json:"last_bad_time,omitempty"`  // as it was written
	LastBadTimeAt time.Time       `json:"last_bad_time_at,omitzero"`
	SmallZeniths  int             `json:"small_zeniths,omitempty"` // the latest angles in a row that are under π
	Thresholds    thresholds      `json:"thresholds,omitzero"`
	Lacks         map[string]Lack `json:"lacks,omitempty"` // by field
	Arrivals      Arrivals        `json:"arrivals,omitempty"`
	Cut           CutCounts       `json:"cut,omitzero"`

	Parts      int64 `json:"parts,omitempty"`       // messages that were parts of replacements
	PartEvents int64 `json:"part_events,omitempty"` // and their events
	// that they have completed, until the monitor has taken note
	Replaced []accumulate.Exclusion `json:"replaced,omitempty"`
}

// Clone returns a copy that further counting leaves alone.
func (c Counts) Clone() Counts {
	c.RejectedBy = maps.Clone(c.RejectedBy)
	c.Rejected = slices.Clone(c.Rejected)
	c.Lacks = maps.Clone(c.Lacks)
	c.Arrivals = slices.Clone(c.Arrivals)
	c.Thresholds.Subjects = slices.Clone(c.Thresholds.Subjects)
	return c
}

// Carried returns counts that were made under the old settings, without what the new ones make meaningless.
func (c Counts) Carried(old, now Settings) Counts {
	if c.Thresholds.Emin != now.Emin {
		c.Thresholds = thresholds{Emin: now.Emin}
	}
	if !old.Cut.Same(now.Cut) {
		c.Cut = c.Cut.after(old.Cut, c.LastEvent)
	}
	if old.Input.ZenithUnit != now.Input.ZenithUnit {
		c.SmallZeniths = 0
	}
	return c
}

// Events returns the outcomes by name.
func (c Counts) Events() status.EventCounts {
	return status.EventCounts{
		Accepted:  c.Outcomes[accumulate.Accepted],
		BelowEmin: c.Outcomes[accumulate.BelowEmin],
		Cut:       c.Outcomes[accumulate.Cut],
		Duplicate: c.Outcomes[accumulate.Duplicate],
		Rejected:  c.Outcomes[accumulate.Rejected],
	}
}

// Show fills in the counts of a status.
func (c *Counter) Show(shown *status.Monitor) {
	conflicts := c.Ledger.Conflicts()
	shown.Events = c.Events()
	shown.RejectedBy = maps.Clone(c.RejectedBy)
	shown.Rejected = slices.Clone(c.Rejected)
	shown.BadTimes = c.BadTimes
	shown.LackingField = c.Cut.Missing
	shown.Losses = c.Losses
	shown.LastEvent = c.LastEvent.UTC()
	shown.StoreEvents = c.Ledger.Stored()
	shown.Exclusions = c.Ledger.Exclusions()
	shown.ExcludingAll = c.excludingAll()
	if shown.ExcludingAll != "" {
		shown.Warnings = append(shown.Warnings, shown.ExcludingAll)
	}
	shown.Conflicts = conflicts.Count
	shown.Revised = conflicts.Revised
	for _, x := range conflicts.Examples {
		shown.ConflictExamples = append(shown.ConflictExamples, status.Conflict{
			Time: x.Time, Subject: x.Subject, Run: x.Run, ID: x.ID, Energy: x.Energy, Counted: x.Known,
		})
	}
}

func (c *Counter) excludingAll() string {
	x, all := c.Ledger.ExcludingAll()
	if !all {
		return ""
	}
	return fmt.Sprintf("all new events are left out, by exclusion %s (%s), so the results stand still", x.ID, x)
}

// Health returns the counts that the health rules watch. The events of a replacement say nothing of the detector.
func (c *Counter) Health() alerts.Health {
	events, conflicts := c.Events(), c.Ledger.Conflicts()
	health := alerts.Health{
		Events:    events.Accepted + events.BelowEmin + events.Cut + events.Duplicate - c.PartEvents,
		Rejected:  events.Rejected,
		Losses:    c.Losses,
		LastLoss:  c.LastLoss,
		Conflicts: conflicts.Count,
		Repeats:   c.Ledger.Repeats(),
	}
	if n := len(c.Rejected); n > 0 {
		health.LastRejection = message.Reason(c.Rejected[n-1].Reason).Text()
	}
	if n := len(conflicts.Examples); n > 0 {
		health.LastConflict = describeConflict(conflicts.Examples[n-1])
	}
	return health
}

func describeConflict(c accumulate.Conflict) string {
	who := fmt.Sprintf("id %q", c.ID)
	if c.Run != "" {
		who += fmt.Sprintf(" of run %q", c.Run)
	}
	unit := human.UnitFor(c.Known)
	return fmt.Sprintf("%s had %s and came again with %s", who, unit.Round(c.Known, 7), unit.Round(c.Energy, 7))
}
