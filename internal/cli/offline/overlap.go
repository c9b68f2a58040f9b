package offline

import (
	"fmt"
	"slices"

	"crmon/analysis"
	"crmon/config"
	"crmon/internal/input/overlap"
	"crmon/internal/present/human"
)

// mostCompared is about how many of each file's highest events are searched for an overlap.
const mostCompared = 200_000

// divide returns the files with their monitors' cuts fitted together, where one file is given for several monitors.
func divide(files []File) []File {
	files = slices.Clone(files)
	var monitors []*config.Monitor
	for i := range files {
		monitors = append(monitors, &files[i].Monitor)
	}
	config.Divide(monitors, func(i, j int) bool { return files[i].SHA256 != "" && files[i].SHA256 == files[j].SHA256 })
	return files
}

// checkApart refuses data sets that share events.
func checkApart(sets []*selection, o Options) error {
	for i, a := range sets {
		for _, b := range sets[i+1:] {
			if of := a.file.Monitor.Band.Of; of != "" && of == b.file.Monitor.Band.Of {
				continue
			}
			if shared := a.sharedWith(b, o); shared != "" {
				return fmt.Errorf("--joint: %s (%s) and %s (%s) overlap: they share %s. Joined, "+
					"these would count twice "+
					"and overstate every sigma. Take them out of one file, or give the monitors periods, zenith "+
					"ranges or cuts that keep them apart", a.Name, a.file.Name, b.Name, b.file.Name, shared)
			}
		}
	}
	return nil
}

// sharedWith names what both selections count, or returns "".
func (s *selection) sharedWith(other *selection, o Options) string {
	floor := max(s.Settings.Emin, other.Settings.Emin)
	if s.file.Bins != nil || other.file.Bins != nil {
		return sharedCounts(s.Input.Counts, other.Input.Counts, floor)
	}
	raised := max(floor, lowestCompared(s.Input.Energies), lowestCompared(other.Input.Energies))
	found, ok := overlap.Find(s.eventsFrom(raised, o), other.eventsFrom(raised, o))
	switch {
	case !ok:
		return ""
	case raised > floor:
		return "at least " + found.String()
	}
	return found.String()
}

// lowestCompared returns the energy above which about mostCompared of these lie, or 0 if there are no more.
func lowestCompared(energies []float64) float64 {
	if len(energies) <= mostCompared {
		return 0
	}
	step := len(energies)/mostCompared + 1
	var sample []float64
	for i := 0; i < len(energies); i += step {
		sample = append(sample, energies[i])
	}
	slices.Sort(sample)
	return sample[max(len(sample)-1-mostCompared/step, 0)]
}

// eventsFrom lists the selected events at or above an energy.
func (s *selection) eventsFrom(floor float64, o Options) []overlap.Event {
	var events []overlap.Event
	for i, energy := range s.file.Energies {
		if energy >= floor && s.kept.has(i) && (o.Above == 0 || energy <= o.Above) {
			e := s.file.Event(i)
			events = append(events, overlap.Event{ID: e.ID, Time: e.Time, Energy: e.Energy})
		}
	}
	return events
}

// sharedCounts names the events of two tables that have the same count in every bin that both have.
func sharedCounts(a, b []analysis.CountBin, floor float64) string {
	// Two independent counts of n agree with a chance of about 1/√(4πn), which is a tenth at n = 8.
	const telling, leastBins = 8, 3
	var bins, tellingBins int64
	var events float64
	for _, bin := range a {
		i := slices.IndexFunc(b, func(other analysis.CountBin) bool { return other.Lo == bin.Lo && other.Hi == bin.Hi })
		switch {
		case i < 0 || bin.Hi <= floor:
			continue
		case b[i].Count != bin.Count:
			return ""
		case bin.Count >= telling:
			tellingBins++
		}
		bins++
		events += bin.Count
	}
	if events == 0 || tellingBins < leastBins && !slices.Equal(a, b) {
		return ""
	}
	return fmt.Sprintf("%s, with the same counts in %s", human.Events(int64(events)), human.Plural(bins, "bin", "bins"))
}
