package accumulate

import (
	"time"

	"crmon/event"
)

// Cuts say which events belong to a data set. A ledger and the analysis of a
// file both ask [Cuts.Keeps], so they count the same events. The zero value keeps all.
type Cuts struct {
	Zenith ZenithRange
	Period Period
}

// Keeps reports whether an event passes every cut. If it has no time, its
// arrival stands for that, and without either it lies in no period.
func (c *Cuts) Keeps(e *event.Event, arrived time.Time) bool {
	switch {
	case c.Period.IsZero():
		return c.keeps(e, 0)
	case e.Time.IsZero() && arrived.IsZero():
		return false
	}
	return c.keeps(e, timeOr(e.Time, unixNano(arrived)))
}

// keeps is Keeps for an event whose time is known to be at.
func (c *Cuts) keeps(e *event.Event, at int64) bool {
	if !c.Zenith.Contains(e.Zenith) {
		return false
	}
	return c.Period.IsZero() || c.Period.interval().contains(at)
}

// cuts returns those by which a ledger with these options keeps events.
func (o *Options) cuts() Cuts { return Cuts{Zenith: o.Zenith, Period: o.Period} }
