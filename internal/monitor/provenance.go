package monitor

import (
	"time"

	"crmon/accumulate"
	"crmon/analysis"
	"crmon/internal/monitor/state"
)

// use is a result that a monitor's events go into: one of its windows, or a combination that it is a member of.
type use struct {
	hash string // of this monitor's settings, as that result takes them
	all  string // of all that result's settings; a change of it begins a new epoch
}

// combinationKey tells a combination from a window of the same name, since no name has a "+".
func combinationKey(name string) string { return "+" + name }

// findUses gives each monitor its uses, by the window's name or the combination's key.
func findUses(monitors []*Monitor) {
	for _, m := range monitors {
		m.uses = map[string]use{}
		for _, w := range m.settings.Windows {
			hash := m.settings.SettingsHash(w.Name)
			m.uses[w.Name] = use{hash, hash}
		}
	}
	for _, combination := range monitors {
		var all string
		hashes := make([]string, len(combination.members))
		for i, member := range combination.members {
			joined := member.settings
			joined.Analysis = combination.settings.Joining(joined.Analysis)
			hashes[i] = joined.SettingsHash(accumulate.All)
			all += hashes[i]
		}
		for i, member := range combination.members {
			member.uses[combinationKey(combination.Name())] = use{hashes[i], all}
		}
	}
}

// openEpochs keeps each stored epoch whose settings still hold, and begins the others now. The counter then counts
// the events that arrive in each. It is called before the reader starts.
func (h *holder) openEpochs(now time.Time) {
	epochs := map[string]state.Epoch{}
	var starts []time.Time
	for key, use := range h.uses {
		epoch := h.operations.Epochs[key]
		if epoch.Hash != use.all {
			epoch = state.Epoch{Hash: use.all, Since: now.UTC().Truncate(time.Millisecond)}
		}
		epochs[key] = epoch
		starts = append(starts, epoch.Since)
	}
	h.operations.Epochs, h.epochs = epochs, epochs
	h.counter.CountSince(starts)
}

// provenance returns that of a scope's view, for one of the monitor's uses.
func (at snapshot) provenance(key string, v accumulate.View, sc scope) analysis.Provenance {
	use, known := at.uses[key]
	if !known || v.Err != nil {
		return analysis.Provenance{}
	}
	since := at.epochs[key].Since
	arrived := at.counts.Arrivals.Since(since)
	n := at.count(v)

	// A sliding window holds the latest arrivals. Any other view may hold every event that came before.
	surely := arrived - v.Excluded
	if !sc.Window.Sliding() {
		whole := v
		if !sc.Period.IsZero() {
			whole = at.view(scope{}, 0)
		}
		// The first misses events that were replaced, and the second those that were under an earlier Emin.
		ever := max(at.count(whole)+whole.Excluded, at.counts.Outcomes[accumulate.Accepted])
		surely = n - (ever - arrived)
	}
	return analysis.Provenance{
		SettingsHash: use.hash, SettingsSince: since, EventsSince: new(min(max(surely, 0), n)), Cut: at.cut,
	}
}

// count returns a view's events at or above Emin.
func (at snapshot) count(v accumulate.View) int64 {
	return v.Summary.CountFrom(v.Summary.NearestEdge(at.ledger.Emin()))
}
