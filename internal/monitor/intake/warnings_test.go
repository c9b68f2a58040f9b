package intake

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

var noon = time.Date(2026, 1, 2, 12, 0, 0, 0, time.UTC)

func testCounter(s Settings) *Counter {
	c, _ := NewCounter("test", s, accumulate.NewLedger(s.LedgerOptions()), Counts{}.Carried(s, s), slog.New(slog.DiscardHandler))
	return c
}

func (c *Counter) warned() string {
	c.Wait()
	return fmt.Sprint(c.Warnings())
}

// source is a subject whose events follow E^-2.75 above a threshold.
type source struct {
	n                 int
	threshold, zenith float64
}

func TestOnlyThresholdsThatPlainlyDifferAreWarnedOf(t *testing.T) {
	for name, c := range map[string]struct {
		sources []source
		warned  bool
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
		counter, rng := testCounter(Settings{Emin: 10, Zenith: accumulate.ZenithRange{Max: 60}}), rand.New(rand.NewPCG(1, 1))
		warned := false
		for i, s := range c.sources {
			events := []event.Event{{Energy: s.threshold, Zenith: 30}} // one that passes the cut
			for range s.n - 1 {
				events = append(events, event.Event{Energy: s.threshold * math.Pow(1-rng.Float64(), -1/1.75), Zenith: s.zenith})
			}
			counter.Message(fmt.Sprint("array", i), event.AppendMessage(nil, events), 1, noon.Add(time.Duration(i)))
			counter.Wait()
			warned = warned || strings.Contains(counter.warned(), "thresholds differ")
		}
		if warned != c.warned || len(counter.Thresholds.Subjects) > subjectsFollowed {
			t.Errorf("%s: the warnings are %s, of %d subjects", name, counter.warned(), len(counter.Thresholds.Subjects))
		}
	}
}

func TestAWarningAboutAnglesOrTimesComesAndGoes(t *testing.T) {
	counter, now := testCounter(Settings{Emin: 10}), noon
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
			counter.Message("s", []byte(`{"energy": 20, `+step.event+`}`), 1, now)
		}
		if got := counter.warned(); !strings.Contains(got, step.want) {
			t.Errorf("after %s the warnings are %s, want %s", step.event, got, step.want)
		}
	}
}

func TestAReceiptCountsEachEventOfItsMessageOnce(t *testing.T) {
	counter := testCounter(Settings{Emin: 10, Zenith: accumulate.ZenithRange{Max: 60}})
	line := func(id int, energy, zenith float64) string {
		return fmt.Sprintf(`{"id": %d, "energy": %g, "zenith": %g}`+"\n", id, energy, zenith)
	}
	counter.Message("s", []byte(line(1, 20, 30)+line(2, 20, 30)+line(2, 21, 30)), 6, noon)
	counter.Message("s", []byte(line(1, 20, 30)+line(2, 25, 30)+line(3, 20, 30)+line(4, 5, 30)+line(5, 20, 70)+line(6, -1, 30)+line(1, 20, 30)), 7, noon)
	const want = `{"monitor":"test","seq":7,"new":1,"below_emin":1,"duplicate":2,"conflict":1,"cut":1,"rejected":1}`
	if got := string(counter.Receipt()); got != want {
		t.Errorf("the receipt is %s", got)
	}
}
