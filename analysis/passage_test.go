package analysis

import (
	"encoding/json"
	"testing"
	"time"

	"crmon/accumulate"
	"crmon/event"
)

func TestAPassageIsFoundToTheEventAndKeptOnceItsDayIsSummed(t *testing.T) {
	const perDay = 400
	s := Settings{Emin: 1, Models: []Model{P}, Errors: NoErrors}
	s.Breaks.None = true
	energies := draw(t, newRand(1), brokenLaw, ideal, 16_000)
	timeOf := func(i int) time.Time { return firstDay.Add(time.Duration(i) * 24 * time.Hour / perDay) }
	first, summary := -1, accumulate.NewSummary(1)
	for sigma := 0.0; sigma < 5; {
		first++
		summary.Add(energies[first])
		r := Analyze(Input{Summary: summary}, s)
		sigma, _ = r.Sigma(StatTP)
	}

	ledger := accumulate.NewLedger(accumulate.Options{Emin: 1, Capacity: 2000})
	add := func(from, to int) {
		for i := from; i < to; i++ {
			ledger.Add(&event.Event{Energy: energies[i], Time: timeOf(i)}, timeOf(i))
		}
	}
	// after returns the passage as a later process finds it, from what an earlier one stored.
	after := func(stored Passage, s Settings) Passage {
		var previous Timeline
		text, _ := json.Marshal(Timeline{Passages: map[string]Passage{"tp": stored}})
		if err := json.Unmarshal(text, &previous); err != nil {
			t.Fatal(err)
		}
		return timelineOf(t, &previous, TimelineSet{ledger.Snapshot(), s}).Passages["tp"]
	}
	toTheDay := func(why string, p Passage) {
		t.Helper()
		if p.Time.Sub(p.After) != 24*time.Hour {
			t.Errorf("%s, the passage is %+v", why, p)
		}
	}

	add(0, first+3) // its day is not over
	exact := after(Passage{}, s)
	if !exact.After.Equal(timeOf(first)) || exact.Time.Sub(exact.After) != time.Second || exact.N != int64(first+1) {
		t.Fatalf("the passage is %+v, want event %d, at %v", exact, first+1, timeOf(first))
	}
	add(first+3, len(energies))
	toTheDay("with no memory", after(Passage{}, s))
	kept := after(exact, s)
	if again := after(kept, s); !kept.Time.Equal(exact.Time) || again != kept {
		t.Errorf("%+v became %+v, and then %+v", exact, kept, again)
	}

	exclude := func(from, to time.Time) {
		if _, err := ledger.Exclude(accumulate.Exclusion{Period: accumulate.Period{From: from, To: to}, Reason: "a test"}); err != nil {
			t.Fatal(err)
		}
	}
	exclude(timeOf(len(energies)-perDay), time.Time{})
	if p := after(kept, s); p != kept {
		t.Errorf("a later exclusion made it %+v", p)
	}
	other := s
	other.Emin = 1.01
	toTheDay("with another Emin", after(kept, other))
	exclude(firstDay, timeOf(perDay))
	toTheDay("without the first day", after(kept, s))
}
