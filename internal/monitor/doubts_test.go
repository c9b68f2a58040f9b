package monitor

import (
	"fmt"
	"log/slog"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"crmon/accumulate"
	"crmon/event"
)

func testTally(in intake) *tally {
	t, _ := newTally("test", state{ledger: accumulate.NewLedger(in.ledgerOptions())}, in, slog.New(slog.DiscardHandler))
	return t
}

func (t *tally) doubted() string { return fmt.Sprint(t.doubts()) }

// source is a subject whose events follow E^-2.75 above a threshold.
type source struct {
	n                 int
	threshold, zenith float64
}

func TestOnlyThresholdsThatPlainlyDifferAreDoubted(t *testing.T) {
	for name, c := range map[string]struct {
		sources []source
		doubted bool
	}{
		"10 and 20 EeV":           {[]source{{300, 10, 30}, {300, 20, 30}}, true},
		"10 and 12.5 EeV":         {[]source{{3000, 12.5, 30}, {3000, 10, 30}}, true},
		"beyond the counted ones": {[]source{{300, 10, 30}, {300, 5000, 30}}, true},
		"both below Emin":         {[]source{{9000, 3, 30}, {9000, 9, 30}}, false},
		"too few events":          {[]source{{3000, 10, 30}, {199, 20, 30}}, false},
		"too small a share":       {[]source{{30_000, 10, 30}, {250, 20, 30}}, false},
		"one of them is cut":      {[]source{{300, 10, 30}, {300, 20, 70}}, false},
		"the same, many times":    {slices.Repeat([]source{{200, 10, 30}}, 300), false},
		"after many others":       {append(slices.Repeat([]source{{200, 10, 30}}, 40), source{200, 20, 30}), true},
	} {
		tally, rng := testTally(intake{Emin: 10, Zenith: accumulate.ZenithRange{Max: 60}}), rand.New(rand.NewPCG(1, 1))
		doubted := false
		for i, s := range c.sources {
			events := []event.Event{{Energy: s.threshold, Zenith: 30}} // one that passes the cut
			for range s.n - 1 {
				events = append(events, event.Event{Energy: s.threshold * math.Pow(1-rng.Float64(), -1/1.75), Zenith: s.zenith})
			}
			tally.Message(fmt.Sprint("array", i), event.AppendMessage(nil, events), 1, noon.Add(time.Duration(i)))
			tally.settle()
			doubted = doubted || strings.Contains(tally.doubted(), "thresholds differ")
		}
		if doubted != c.doubted || len(tally.Thresholds.Subjects) > subjectsFollowed {
			t.Errorf("%s: the doubts are %s, of %d subjects", name, tally.doubted(), len(tally.Thresholds.Subjects))
		}
	}
}

func TestADoubtAboutAnglesOrTimesComesAndGoes(t *testing.T) {
	tally, now := testTally(intake{Emin: 10}), noon
	for _, step := range []struct {
		event string
		times int
		after time.Duration
		want  string
	}{
		{`"zenith": 0`, 50, 0, "[]"},
		{`"zenith": 1.2`, 9, 0, "[]"},
		{`"zenith": null`, 5, 0, "[]"},
		{`"zenith": 3.1`, 1, 0, "radians"},
		{`"zenith": 3.2`, 1, 0, "[]"},
		{`"time": "teatime"`, 2, 0, `"teatime"`},
		{`"time": 1700000000`, 1, 23 * time.Hour, "2 so far"},
		{`"time": 1700000000`, 1, 2 * time.Hour, "[]"},
	} {
		now = now.Add(step.after)
		for range step.times {
			tally.Message("s", []byte(`{"energy": 20, `+step.event+`}`), 1, now)
		}
		if got := tally.doubted(); !strings.Contains(got, step.want) {
			t.Errorf("after %s the doubts are %s, want %s", step.event, got, step.want)
		}
	}
}

func TestAReceiptCountsEachEventOfItsMessageOnce(t *testing.T) {
	tally := testTally(intake{Emin: 10, Zenith: accumulate.ZenithRange{Max: 60}})
	line := func(id int, energy, zenith float64) string {
		return fmt.Sprintf(`{"id": %d, "energy": %g, "zenith": %g}`+"\n", id, energy, zenith)
	}
	tally.Message("s", []byte(line(1, 20, 30)+line(2, 20, 30)+line(2, 21, 30)), 6, noon)
	tally.Message("s", []byte(line(1, 20, 30)+line(2, 25, 30)+line(3, 20, 30)+line(4, 5, 30)+line(5, 20, 70)+line(6, -1, 30)), 7, noon)
	const want = `{"monitor":"test","seq":7,"new":1,"below_emin":1,"duplicate":1,"conflict":1,"cut":1,"rejected":1}`
	if got := string(tally.Receipt()); got != want {
		t.Errorf("the receipt is %s", got)
	}
}
