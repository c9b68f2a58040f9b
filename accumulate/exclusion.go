package accumulate

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"crmon/event"
)

// Errors about exclusions wrap one of these.
var (
	ErrBadExclusion = errors.New("the exclusion can't be used")
	ErrNoExclusion  = errors.New("there is no such exclusion")
)

// maxReasonLength keeps a ledger's head, which holds every exclusion, small.
const maxReasonLength = 2000

// Exclusion is a rule that leaves events out of every view, also those that
// come later. The events stay stored, so it can be taken back. It names one of
// a period, a run, an event and an energy.
type Exclusion struct {
	ID string `json:"id,omitempty"`

	Period
	Run   string  `json:"run,omitempty"`
	Event string  `json:"event,omitempty"` // an id. Give its Run too if ids restart.
	Above float64 `json:"above,omitempty"` // EeV
	// Replace limits a period to the events counted so far, to make way for a new reconstruction.
	Replace bool `json:"replace,omitempty"`
	// Published counts the events of that reconstruction, if they came with it. Taking it back then removes them.
	Published int64 `json:"published,omitempty"`

	Reason string    `json:"reason"`
	By     string    `json:"by,omitempty"`
	At     time.Time `json:"at,omitzero"`

	// Snapshot.Plan sets the rest.
	Removes Removal `json:"removes,omitzero"`
	// Events counts those at or above Emin that it removes: when it was planned, or from the View that lists it.
	Events int64 `json:"events"`
	// Note says how the removal differs from what was asked, if it does.
	Note string `json:"note,omitempty"`
}

// Removal is what an exclusion really removes. Among events that have left the
// rolling store, a period may grow to whole slices and an energy fall to a bin's edge.
type Removal struct {
	Period         // for an event, the time at which it was found
	Run    string  `json:"run,omitempty"`
	Above  float64 `json:"above,omitempty"`
	// For Replace: when the last message before it reached the stream, and how many events the ledger had kept by then.
	Arrived time.Time `json:"arrived,omitzero"`
	Counted int64     `json:"counted,omitempty"`
}

// Exact reports whether the exclusion removes just what it names.
func (x Exclusion) Exact() bool { return x.Note == "" }

// IsZero reports whether x is the zero Exclusion.
func (x Exclusion) IsZero() bool { return x == Exclusion{} }

// IsZero reports whether nothing has been planned.
func (r Removal) IsZero() bool { return r == Removal{} }

// String says what the exclusion names.
func (x Exclusion) String() string {
	switch {
	case x.Event != "" && x.Run != "":
		return "event " + x.Event + " of run " + x.Run
	case x.Event != "":
		return "event " + x.Event
	case x.Run != "":
		return "run " + x.Run
	case x.Above != 0:
		return "everything above " + strconv.FormatFloat(x.Above, 'g', -1, 64) + " EeV"
	case x.Replace:
		return "the earlier reconstruction of " + x.Period.String()
	}
	return x.Period.String()
}

func beyondJSON(t time.Time) bool {
	_, err := t.MarshalJSON()
	return err != nil
}

// Validate reports why the exclusion can't be used. The error wraps ErrBadExclusion.
func (x Exclusion) Validate() error {
	kinds := 0
	for _, named := range []bool{!x.Period.IsZero(), x.Run != "" || x.Event != "", x.Above != 0} {
		if named {
			kinds++
		}
	}
	err := x.Period.Validate()
	switch {
	case kinds != 1:
		err = errors.New("give one of a period (from, to), a run, an event and an energy (above)")
	case x.Above != 0 && !(x.Above >= event.MinEnergy && x.Above <= event.MaxEnergy):
		err = fmt.Errorf("above: %g is not an energy", x.Above)
	case slices.ContainsFunc([]time.Time{x.From, x.To, x.At, x.Removes.Arrived}, beyondJSON):
		err = errors.New("from and to must lie in the years 0 to 9999")
	case x.Replace && x.Period.IsZero():
		err = errors.New("replace: it needs a period")
	case strings.TrimSpace(x.Reason) == "":
		err = errors.New("reason: say why the events are left out")
	case len(x.Reason) > maxReasonLength:
		err = fmt.Errorf("reason: it is longer than %d bytes", maxReasonLength)
	case max(len(x.Run), len(x.Event), len(x.By)) > event.MaxTextLength:
		err = fmt.Errorf("run, event and by may have at most %d bytes each", event.MaxTextLength)
	case !utf8.ValidString(x.Run) || !utf8.ValidString(x.Event):
		err = errors.New("run and event must be UTF-8")
	}
	if err != nil {
		return fmt.Errorf("%w: %w", ErrBadExclusion, err)
	}
	return nil
}

// excludedInARow latest events are no chance, whichever exclusions take them.
const excludedInARow = 20

// ExcludingAll returns the exclusion that took the latest event, if all new events
// are being left out: that event came after the exclusion was made, and either the
// excluded period holds the present, or the events before it were left out too.
func (l *Ledger) ExcludingAll() (Exclusion, bool) {
	s := &l.state
	var latest *Exclusion
	n := 0
	for e := range s.newestFirst(max(s.store.unarchived(), s.store.next-chunkSize), s.store.next, 0) {
		if s.filter.ownerOf(e.position) != noOwner {
			continue // a replacement brings no new events
		}
		taker := s.filter.takerOf(e)
		if taker == included || taker == superseded {
			break
		}
		if latest == nil {
			latest = &s.filter.exclusions[taker]
		}
		n++
		present := !latest.Period.IsZero() && latest.interval().contains(s.clock.lastArrival)
		if s.clock.lastArrival > unixNano(latest.At) && (present || n == excludedInARow) {
			return *latest, true
		}
		if n == excludedInARow {
			break
		}
	}
	return Exclusion{}, false
}

// takerOf is judge for exclusions of every kind.
func (f *filter) takerOf(e *entry) int {
	verdict := f.judge(e)
	if verdict != included || !f.excludesTime(e.time) {
		return verdict
	}
	return f.periods[slices.IndexFunc(f.periods, func(r periodRule) bool { return r.contains(e.time) })].index
}
