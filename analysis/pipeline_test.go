package analysis

import (
	"reflect"
	"testing"
	"time"

	"crmon/accumulate"
	"crmon/event"
)

// steadyView returns a window of 2,000 events that came every minute.
func steadyView(t *testing.T, w accumulate.Window) Input {
	start, energies := time.Date(2020, 1, 1, 0, 0, 0, 0, time.UTC), draw(t, newRand(1), pureLaw, ideal, 2000)
	history := accumulate.Collect(1, func(yield func(event.Event) bool) {
		for i, energy := range energies {
			yield(event.Event{Energy: energy, Time: start.Add(time.Duration(i) * time.Minute)})
		}
	})
	return InputOf(history.View(w, start, 0), Settings{})
}

func TestAnalyzeLeavesTheRateToAddRateAndKeepsWhatDriftNeeds(t *testing.T) {
	s, all := Settings{Emin: 1, Models: []Model{P}}, steadyView(t, accumulate.Window{})
	if rate := Run(Request{Sets: []DataSet{{Input: all, Settings: s}}}).Rate; rate == nil || rate.PerDay < 1400 || rate.PerDay > 1480 {
		t.Errorf("Run gives the rate %+v, want 1,440 a day", rate)
	}
	if rate := Analyze(all, s).Rate; rate != nil {
		t.Errorf("Analyze gives the rate %+v", rate)
	}
	window := steadyView(t, accumulate.Window{Events: 1000})
	window.Sliding = false // Before alone asks for the test of drift
	want := Run(Request{Sets: []DataSet{{Input: window, Settings: s}}}).Drift
	if got := Analyze(window, s).Drift; got == nil || *got != *want {
		t.Errorf("Analyze gives the drift %+v, and Run %+v", got, want)
	}
}

func TestRunChangesNoStageThatItIsGiven(t *testing.T) {
	in := inputOf(append(draw(t, newRand(2), NewSpectrum(DP, 3.3, 2, 2.5), ideal, 50_000), 1e9), 1)
	in.Origin.Warnings = []Warning{{WarnInput, "a row was skipped"}}
	q := Request{Sets: []DataSet{{Name: "a", Input: in, Settings: Settings{Emin: 1}}}, Joint: true}
	want := Run(q)
	q.Fitted, q.Searched = FitModels(q), SearchBreaks(q)
	first := Run(q)
	Run(Request{Sets: q.Sets, Joint: true, Fitted: q.Fitted, Searched: new(Searched)})
	if second := Run(q); !reflect.DeepEqual(first, want) || !reflect.DeepEqual(second, want) {
		t.Errorf("the results differ, with the warnings\n%q\n%q\n%q", want.Warnings, first.Warnings, second.Warnings)
	}
}

func TestACutThatTakesEventsFromAFluxGetsAWarning(t *testing.T) {
	for _, c := range []struct {
		exposure float64
		removed  int64
		want     bool
	}{{100, 250, true}, {0, 250, false}, {100, 0, false}} {
		in := inputOf(draw(t, newRand(3), pureLaw, ideal, 750), 1)
		in.Exposure, in.Origin.Provenance.Cut = c.exposure, &CutCounts{Where: "dec < 0", Read: 750 + c.removed, Removed: c.removed}
		r := Analyze(in, Settings{Emin: 1, Models: []Model{P}})
		if warns(r, "the cut removes 25% of the events") != c.want || r.Warned(WarnExposure) != c.want {
			t.Errorf("%+v gives %q", c, r.Warnings)
		}
	}
}
