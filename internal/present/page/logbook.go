package page

import (
	"context"
	"slices"
	"time"

	"crmon/accumulate"
	"crmon/internal/monitor/logbook"
	"crmon/internal/monitor/status"
)

const (
	// The page shows latestEntries, or at most mostEntries since the time that its reader gives.
	latestEntries = 12
	mostEntries   = 300
	// logbookWait keeps a silent broker from holding the page up.
	logbookWait = 700 * time.Millisecond
)

// logView is the logbook as the page shows it, oldest first.
type logView struct {
	Rows       []logRow
	Asked      string    // what the reader typed for the start of the shift
	Since      time.Time // and what that means
	HasEarlier bool      // entries that were asked for, and are not shown
	Download   string
	Problem    string

	entries []logbook.Entry // more than the rows, for the cards' acknowledgements
}

type logRow struct {
	logbook.Entry
	Day   string // if it is the first entry of its day
	Offer bool   // it has a fault that no exclusion covers
}

func (h *handler) readLog(ctx context.Context, snapshot status.Snapshot, asked string, since time.Time) logView {
	ctx, cancel := context.WithTimeout(ctx, logbookWait)
	defer cancel()
	v := logView{Asked: asked, Since: since, Download: "api/v1/log?format=csv"}
	entries, err := h.backend.Log(ctx, "", logbook.Query{Latest: mostEntries + 1})
	if err != nil {
		v.Problem = "The logbook can't be read just now: " + err.Error() + "."
		return v
	}
	v.entries = entries
	shown := latestEntries
	if !since.IsZero() {
		first, _ := slices.BinarySearchFunc(entries, since, func(e logbook.Entry, t time.Time) int {
			return e.Time.Compare(t)
		})
		entries, shown = entries[first:], mostEntries
		v.Download += "&from=" + since.Format(time.RFC3339)
	}
	v.HasEarlier = len(entries) > mostEntries
	entries = logbook.Together(entries[max(0, len(entries)-mostEntries):])
	v.HasEarlier = v.HasEarlier || len(entries) > shown
	var lastDay string
	for _, e := range entries[max(0, len(entries)-shown):] {
		row := logRow{Entry: e, Offer: stillCounts(snapshot.Monitor(e.Monitor), e.Fault)}
		if day := e.Time.Format(time.DateOnly); day != lastDay {
			row.Day, lastDay = day, day
		}
		v.Rows = append(v.Rows, row)
	}
	return v
}

// stillCounts reports whether a fault's events are in a monitor's results, to judge by its middle.
func stillCounts(m *status.Monitor, fault accumulate.Period) bool {
	if m == nil || fault.From.IsZero() || fault.To.IsZero() {
		return false
	}
	middle := fault.From.Add(fault.To.Sub(fault.From) / 2)
	return !slices.ContainsFunc(m.Exclusions, func(x accumulate.Exclusion) bool {
		return !x.Period.IsZero() && x.Contains(middle)
	})
}
