package monitor

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"crmon/accumulate"
	"crmon/analysis"
	"crmon/config"
	"crmon/internal/monitor/intake"
	"crmon/internal/monitor/state"
	"crmon/internal/monitor/status"
)

// exactEnergies is the most events whose energies a refit is given, for an exact KS distance.
const exactEnergies = 20_000

// snapshot is a monitor's events between two messages.
type snapshot struct {
	ledger     *accumulate.Snapshot
	streamTime time.Time
	warnings   []analysis.Warning
	rate       analysis.RateMemory // of the window All

	uses   map[string]use
	epochs map[string]state.Epoch
	counts intake.Counts // only the outcomes and arrivals
	shared config.SharedExposure
	band   config.Band
	cut    *analysis.CutCounts
	period accumulate.Period // the monitor's
}

// scope is a window or, if Period is set, a stretch of event time.
type scope struct {
	Window accumulate.Window
	Period accumulate.Period
}

func (at snapshot) view(sc scope, energies int) accumulate.View {
	if sc.Period.IsZero() {
		return at.ledger.View(sc.Window, at.streamTime, energies)
	}
	return at.ledger.ViewOf(sc.Period, energies)
}

// input returns a scope's events as the analysis takes them, with the memory that the test of their rate leaves.
func (at snapshot) input(
	v accumulate.View, sc scope, settings analysis.Settings,
) (analysis.Input, analysis.RateMemory) {
	carried := v.Exposure.Carried > 0
	if at.shared.Field {
		v.Exposure.Carried, v.ExposureFault = 0, ""
	}
	in, memory := analysis.InputOf(v, settings), at.rate
	in.Origin.Provenance = at.provenance(cmp.Or(sc.Window.Name, accumulate.All), v, sc)
	in.Origin.Ended = at.ended(sc)
	if text := at.shared.Warning(in.Exposure, carried); text != "" {
		in.Origin.Warnings = append(in.Origin.Warnings, analysis.Warning{Kind: analysis.WarnSelection, Text: text})
	}
	var unshared string
	in.Exposure, unshared = at.band.ShareOf(in.Exposure)
	if unshared != "" {
		in.Origin.Warnings = append(in.Origin.Warnings, analysis.Warning{Kind: analysis.WarnSelection, Text: unshared})
	}
	in.Origin.Warnings = append(in.Origin.Warnings, at.warnings...)
	if !sc.Window.Sliding() && (carried || settings.Exposure.PerYear > 0) {
		in.Origin.Months = at.ledger.Months(sc.Period)
	}
	// The memory is of the present, so a period that has ended is tested without it.
	if !sc.Window.Sliding() && (sc.Period.To.IsZero() || sc.Period.To.After(at.streamTime)) {
		// Time can't stand in for a missing exposure: the rate of a detector that grows would seem to change.
		if slices.ContainsFunc(at.warnings, intake.LacksExposure) {
			in.Recent = nil
		}
		in, memory = in.Remembering(memory, settings)
	}
	return in, memory
}

// ended reports whether a scope can get no more events: the monitor's period is over, or its events have passed the
// end of the scope's.
func (at snapshot) ended(sc scope) bool {
	if !at.period.To.IsZero() && at.period.To.Before(at.streamTime) {
		return true
	}
	return !sc.Period.To.IsZero() && !at.view(scope{}, 0).Period.To.Before(sc.Period.To)
}

// selection is the events of a scope, ready for an analysis.
type selection struct {
	sets []analysis.DataSet // the monitor's own, or one for each that it combines
	err  error              // why they can't be had

	version    int64              // the sum of their ledgers'
	judged     int64              // the events that their cuts have read
	n          int64              // at or above Emin
	run        string             // that a per-run window holds
	exclusions string             // the ids of those that apply
	warnings   []analysis.Warning // of all the sets
	rate       analysis.RateMemory
	stuck      string // why the window takes none of the arriving events
}

func (a selection) equals(b selection) bool {
	return a.err == nil && a.version == b.version && a.n == b.n && a.judged == b.judged && a.continues(b) &&
		slices.Equal(a.warnings, b.warnings)
}

// continues reports whether b differs from a by no more than events that came and went.
func (a selection) continues(b selection) bool { return a.run == b.run && a.exclusions == b.exclusions }

func (a *selection) add(set analysis.DataSet, version int64) {
	in := set.Input
	a.sets = append(a.sets, set)
	a.version += version
	if cut := in.Origin.Provenance.Cut; cut != nil {
		a.judged += cut.Read
	}
	a.n += in.Summary.CountFrom(in.Summary.NearestEdge(set.Settings.Emin))
	a.warnings = append(a.warnings, in.Origin.Warnings...)
	for _, x := range in.Origin.Exclusions {
		a.exclusions += x.ID + " "
	}
}

// choose selects from the monitor's own events, or from those of the monitors that it combines.
func (h *holder) choose(ctx context.Context, at snapshot, sc scope) selection {
	if h.members != nil {
		return h.gather(ctx, sc.Period)
	}
	v, settings := at.view(sc, exactEnergies), h.settings.Analysis
	in, rate := at.input(v, sc, settings)
	chosen := selection{err: v.Err, run: v.Run, rate: rate, stuck: v.Stuck}
	chosen.add(analysis.DataSet{Name: h.Name(), Input: in, Settings: settings}, at.ledger.Version())
	return chosen
}

var windowCall = newCall("window", callTimeout, (*holder).packWindow)

func (h *holder) packWindow(_ context.Context, name string) (packedSet, error) {
	w, err := h.window(name)
	if err != nil {
		return packedSet{}, err
	}
	return h.pack(h.snapshot(), scope{Window: w})
}

// Window returns what a refit of a window is given, with its energies if they
// are asked for and this instance has them all.
func (m *Monitor) Window(
	ctx context.Context, name string, energies bool,
) (analysis.Input, analysis.Settings, error) {
	w, err := m.window(name)
	if err == nil {
		err = m.ownsEvents()
	}
	if err != nil {
		return analysis.Input{}, analysis.Settings{}, err
	}
	h := m.holder.Load()
	if h == nil {
		sent, err := windowCall.ask(ctx, m, name)
		if err == nil {
			sent.Settings, err = sent.settings(m.settings.Analysis)
		}
		return sent.input(), sent.Settings, err
	}
	return h.input(scope{Window: w}, energies)
}

func (h *holder) input(sc scope, energies bool) (analysis.Input, analysis.Settings, error) {
	limit := exactEnergies
	if energies {
		limit = accumulate.MaxCapacity
	}
	at := h.snapshot()
	v := at.view(sc, limit)
	in, _ := at.input(v, sc, h.settings.Analysis)
	return in, h.settings.Analysis, v.Err
}

func (m *Monitor) window(name string) (accumulate.Window, error) {
	i := slices.IndexFunc(m.settings.Windows, func(w accumulate.Window) bool { return w.Name == name })
	if i < 0 {
		return accumulate.Window{}, fmt.Errorf("window %q: %w", name, status.ErrNotFound)
	}
	return m.settings.Windows[i], nil
}
