// Package intake turns a monitor's messages into counts. A [Counter] decodes each
// message, gives its events to the ledger, and keeps account of what became of
// every one: counted, cut, a duplicate or rejected. It also watches the events as a
// whole for signs that the [Settings] misread them. It has no clock and does no I/O.
package intake

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"crmon/accumulate"
	"crmon/config"
	"crmon/internal/input/cut"
	"crmon/internal/input/message"
)

// Settings are those by which messages become a ledger. They are a stored format.
type Settings struct {
	Subject  string                 `json:"subject"` // empty for a monitor that combines others
	Input    message.Options        `json:"input"`
	Zenith   accumulate.ZenithRange `json:"zenith"`
	Period   accumulate.Period      `json:"period,omitzero"`
	Cut      cut.Spec               `json:"cut,omitzero"`
	Emin     float64                `json:"emin"`
	Capacity int                    `json:"capacity"`
	PerRun   bool                   `json:"per_run,omitempty"` // a window goes by run
}

// SettingsOf picks them from all of a monitor's settings.
func SettingsOf(m config.Monitor) Settings {
	return Settings{
		Subject:  m.Subject,
		Input:    m.Input.Normalized(),
		Zenith:   m.Zenith,
		Period:   m.Period,
		Cut:      m.Cut(),
		Emin:     m.Analysis.Emin,
		Capacity: m.StoreEvents,
		PerRun:   slices.ContainsFunc(m.Windows, func(w accumulate.Window) bool { return w.PerRun }),
	}
}

// LedgerOptions returns the options of the ledger that they fill.
func (s Settings) LedgerOptions() accumulate.Options {
	return accumulate.Options{
		Emin:      s.Emin,
		Capacity:  s.Capacity,
		Zenith:    s.Zenith,
		Period:    s.Period,
		IDScope:   accumulate.IDScope(s.Input.IDScope),
		Revisions: s.Input.Revisions,
	}
}

func (s *Settings) cuts() accumulate.Cuts {
	return accumulate.Cuts{Zenith: s.Zenith, Period: s.Period}
}

// Conflicts lists the changes that a ledger made with the old settings can't honour.
func (s Settings) Conflicts(old Settings) []string {
	var changes []string
	compare := func(key string, before, after any) {
		if before != after {
			changes = append(changes, fmt.Sprintf("%s changed from %v to %v", key, before, after))
		}
	}
	compare("subject", old.Subject, s.Subject)
	compare("input.energy_field", old.Input.EnergyField, s.Input.EnergyField)
	compare("input.energy_unit", old.Input.EnergyUnit, s.Input.EnergyUnit)
	compare("input.energy_log10", old.Input.EnergyLog10, s.Input.EnergyLog10)
	compare("zenith", DescribeZenith(old.Zenith), DescribeZenith(s.Zenith))
	if s.Zenith != (accumulate.ZenithRange{}) {
		compare("input.zenith_field", old.Input.ZenithField, s.Input.ZenithField)
		compare("input.zenith_unit", cmp.Or(old.Input.ZenithUnit, "degrees"), cmp.Or(s.Input.ZenithUnit, "degrees"))
	}
	if !s.Cut.Same(old.Cut) {
		changes = append(changes, fmt.Sprintf("where or bands changed from %q to %q", old.Cut, s.Cut))
	}
	// A period may narrow, but the events outside the old one were never kept.
	if reachesBeyond(s.Period, old.Period) {
		compare("period", old.Period.String(), s.Period.String())
	}
	return changes
}

// CountedOnEdge returns how many stored events lie on the upper edge of the zenith range, and were counted before a
// combination gave that edge to the next range.
func (s Settings) CountedOnEdge(ledger *accumulate.Ledger) int64 {
	edge := math.Nextafter(s.Zenith.Max, 180)
	if s.Zenith.Max == 0 || edge != math.Round(1e6*edge)/1e6 {
		return 0 // the range does not end just under a round angle
	}
	var count int64
	for e := range ledger.Snapshot().Events() {
		if e.Zenith == edge && e.Energy >= s.Emin {
			count++
		}
	}
	return count
}

// reachesBeyond reports whether p holds a time that other does not.
func reachesBeyond(p, other accumulate.Period) bool {
	startsEarlier := !other.From.IsZero() && p.From.Before(other.From)
	endsLater := !other.To.IsZero() && (p.To.IsZero() || p.To.After(other.To))
	return startsEarlier || endsLater
}

// DescribeZenith gives a zenith cut in words. Checkpoints hold the text, to compare it with the next start's.
// It doesn't tell a range from one that a combination has ended just under its edge, so that is no conflict.
func DescribeZenith(z accumulate.ZenithRange) string {
	if z == (accumulate.ZenithRange{}) {
		return "no cut"
	}
	return fmt.Sprintf("[%g, %.12g] degrees", z.Min, cmp.Or(z.Max, 180))
}
