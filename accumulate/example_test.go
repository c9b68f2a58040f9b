package accumulate_test

import (
	"fmt"
	"time"

	"crmon/accumulate"
	"crmon/event"
)

// Summaries with the same anchor add, as their events do.
func ExampleSummary_Merge() {
	north := accumulate.Summarize(10, []float64{8, 12, 25})
	south := accumulate.Summarize(10, []float64{11, 60})
	if err := north.Merge(south); err != nil {
		fmt.Println(err)
	}
	fmt.Println(north.CountFrom(0), "of", north.Count(), "events are at or above 10 EeV")
	// Output: 4 of 5 events are at or above 10 EeV
}

// A ledger counts each event once. Ids may start again in each run.
func ExampleLedger() {
	ledger := accumulate.NewLedger(accumulate.Options{Emin: 10})
	now := time.Now()
	for _, e := range []event.Event{
		{Run: "1", ID: "1", Energy: 21.6},
		{Run: "1", ID: "1", Energy: 21.6},
		{Run: "2", ID: "1", Energy: 48},
		{Run: "2", ID: "2", Energy: 3},
	} {
		fmt.Println(ledger.Add(&e, now))
	}
	view := ledger.Snapshot().View(accumulate.Window{PerRun: true}, now, 100)
	fmt.Println("run", view.Run, "holds", view.Energies)
	// Output:
	// accepted
	// duplicate
	// accepted
	// below_emin
	// run 2 holds [48 3]
}

// Plan an exclusion to see what it would remove, and then put it in force.
func ExampleLedger_Exclude() {
	day := func(d int) time.Time { return time.Date(2026, 3, d, 0, 0, 0, 0, time.UTC) }
	ledger := accumulate.NewLedger(accumulate.Options{Emin: 10})
	for d := 1; d <= 30; d++ {
		ledger.Add(&event.Event{Time: day(d), Energy: 20}, day(d))
	}
	plan, err := ledger.Snapshot().Plan(accumulate.Exclusion{
		Period: accumulate.Period{From: day(8), To: day(15)}, Reason: "wrong calibration",
	})
	if err == nil {
		_, err = ledger.Exclude(plan)
	}
	fmt.Println(plan, "removes", plan.Events, "events; error:", err)
	fmt.Println(ledger.Snapshot().ViewOf(accumulate.Period{To: day(20)}, 0).Summary.Count(), "are left before the 20th")
	// Output:
	// 2026-03-08 to 2026-03-15 removes 7 events; error: <nil>
	// 12 are left before the 20th
}
