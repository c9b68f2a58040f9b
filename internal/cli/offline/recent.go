package offline

import (
	"cmp"
	"slices"

	"crmon/accumulate"
	"crmon/event"
	"crmon/internal/input/eventfile"
)

// eventsForRate bounds the events behind the test of the rate, as a monitor's rolling store does.
const eventsForRate = 1 << 18

// recent returns the latest of the selected events, by their times, or nil if they have none.
func (s *selection) recent(o Options) *accumulate.Recent {
	times := s.file.Times
	if times == nil {
		return nil
	}
	var rows []int
	keepLatest := func() {
		slices.SortStableFunc(rows, func(a, b int) int { return cmp.Compare(times[a], times[b]) })
		rows = slices.Delete(rows, 0, max(len(rows)-eventsForRate, 0))
	}
	for i, energy := range s.file.Energies {
		if times[i] == eventfile.NoTime || !s.kept.has(i) || o.Above > 0 && energy > o.Above {
			continue
		}
		rows = append(rows, i)
		if len(rows) == 2*eventsForRate {
			keepLatest()
		}
	}
	keepLatest()
	latest := accumulate.Collect(s.Settings.Emin, func(yield func(event.Event) bool) {
		for _, i := range rows {
			e := s.file.Event(i)
			if !yield(event.Event{Time: e.Time, Energy: e.Energy, Exposure: e.Exposure}) {
				return
			}
		}
	})
	return latest.ViewOf(accumulate.Period{}, 0).Recent
}
