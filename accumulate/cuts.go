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

// Verdict is what a cut on other fields, such as a declination, has made of an event. An event does not hold them,
// so it is judged where it is read. Any verdict above Fails is a failure too.
//
// Deprecated: This is crmon's own plumbing. It keeps working, but other programs should not need it.
type Verdict uint8

// The verdicts.
const (
	Passes Verdict = iota
	Lacks          // the event has no value for a field
	Fails
)

// VerdictOn returns that of event i. Without verdicts, all events pass.
//
// Deprecated: This is crmon's own plumbing. It keeps working, but other programs should not need it.
func VerdictOn(verdicts []Verdict, i int) Verdict {
	if len(verdicts) == 0 {
		return Passes
	}
	return verdicts[i]
}

// Keeps reports whether an event passes every cut. If it has no time, its
// arrival stands for that, and without either it lies in no period.
func (c *Cuts) Keeps(e *event.Event, where Verdict, arrived time.Time) bool {
	switch {
	case c.Period.IsZero():
		return c.keeps(e, where, 0)
	case e.Time.IsZero() && arrived.IsZero():
		return false
	}
	return c.keeps(e, where, timeOr(e.Time, unixNano(arrived)))
}

// keeps is Keeps for an event whose time is known to be at.
func (c *Cuts) keeps(e *event.Event, where Verdict, at int64) bool {
	if where != Passes || !c.Zenith.Contains(e.Zenith) {
		return false
	}
	return c.Period.IsZero() || c.Period.interval().contains(at)
}

// cuts returns those by which a ledger with these options keeps events.
func (o *Options) cuts() Cuts { return Cuts{Zenith: o.Zenith, Period: o.Period} }
