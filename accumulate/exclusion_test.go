package accumulate

import (
	"encoding/json"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"crmon/event"
)

func january(day int) time.Time { return time.Date(2026, 1, day, 0, 0, 0, 0, time.UTC) }

func TestAnExclusionNamesOneThingAndAReason(t *testing.T) {
	for text, cause := range map[string]string{
		`{"reason": "r", "from": "2026-01-01T00:00:00Z"}`: "",
		`{"reason": "r", "event": "a", "run": "1"}`:       "",
		`{"reason": "r"}`:                              "give one of",
		`{"reason": "r", "run": "1", "above": 3}`:      "give one of",
		`{"reason": " ", "run": "1"}`:                  "reason:",
		`{"reason": "r", "above": -3}`:                 "above:",
		`{"reason": "r", "run": "1", "replace": true}`: "replace:",
		`{"reason": "r", "from": "2026-01-01T00:00:00Z", "to": "2026-01-01T00:00:00Z"}`: "to:",
	} {
		var x Exclusion
		if err := json.Unmarshal([]byte(text), &x); err != nil {
			t.Fatal(err)
		}
		_, err := NewLedger(Options{Emin: 10}).Exclude(x)
		if (err == nil) != (cause == "") || err != nil && (!errors.Is(err, ErrBadExclusion) || !strings.Contains(err.Error(), cause)) {
			t.Errorf("%s gives %v, want %q", text, err, cause)
		}
	}
	if _, err := NewLedger(Options{Emin: 10}).TakeBack("1"); !errors.Is(err, ErrNoExclusion) {
		t.Errorf("taking back nothing gives %v", err)
	}
}

func TestAPreviewSaysWhatWillReallyGo(t *testing.T) {
	l, now := everyTenSeconds(Options{})
	s, hour := l.Snapshot(), time.Hour
	top := s.View(Window{}, now, 0).Top[0]
	for name, c := range map[string]struct {
		x       Exclusion
		removes Period
		events  int64
		exact   bool
	}{
		"whole days":                 {Exclusion{Period: Period{january(4), january(6)}}, Period{january(4), january(6)}, 2 * 8640, true},
		"edges in old days":          {Exclusion{Period: Period{january(4).Add(hour), january(5).Add(hour)}}, Period{january(4), january(6).Add(-9 * time.Second)}, 2 * 8640, false},
		"an edge late in an old run": {Exclusion{Period: Period{january(4).Add(23 * hour), january(5)}}, Period{noon.Add(200_000 * time.Second), january(5)}, 1600, false},
		"an edge in the store":       {Exclusion{Period: Period{From: now.Add(-hour / 2)}}, Period{From: now.Add(-hour / 2)}, 181, true},
		"a run":                      {Exclusion{Run: "2"}, Period{}, 20_000, true},
		"an old outlier":             {Exclusion{Event: top.ID}, Period{top.Time, top.Time.Add(1)}, 1, true},
		"an old, ordinary event":     {Exclusion{Event: "5"}, Period{}, 0, false},
	} {
		c.x.Reason = "a test"
		if x, err := s.Plan(c.x); err != nil || x.Removes.Period != c.removes || x.Events != c.events || x.Exact() != c.exact {
			t.Errorf("%s: %+v (%v), want %+v", name, x, err, c)
		}
	}
	for _, ledger := range []*Ledger{l, filled(10, Options{Emin: 10})} {
		x, _ := ledger.Snapshot().Plan(Exclusion{Event: "none", Reason: "a test"})
		if said := strings.Contains(x.Note, "left the rolling store"); said != (ledger == l) {
			t.Errorf("with %d of %d events in the store, an unknown id gives %q", ledger.Stored(), ledger.Snapshot().Count(), x.Note)
		}
	}
	if v := s.ViewOf(Period{From: january(4).Add(hour)}, 0); !hasWarning(v, "have left the rolling store") || v.Period.From != january(4).Add(time.Duration(200_000-129_600)*time.Second) {
		t.Errorf("a period that starts within an old run's day is %v, and warns %q", v.Period, v.Warnings)
	}
}

func TestAnExactExclusionStaysExactAndTakesLateEvents(t *testing.T) {
	for _, x := range []Exclusion{{Period: Period{noon.Add(100), noon.Add(200)}}, {Event: "150"}, {Above: 10.1555}} {
		l, want := NewLedger(Options{Emin: 10, Capacity: 10}), int64(0)
		x = mustExclude(t, l, x)
		for i := range 3 * chunkSize {
			e := event.Event{ID: strconv.Itoa(i), Time: noon.Add(time.Duration(i)), Energy: 10 + float64(i%1000)/1000}
			if l.Add(&e, noon); takes(x, e) {
				want++
			}
		}
		v := l.Snapshot().View(Window{}, noon, 0)
		if v.Excluded != want || v.Exclusions[0].Events != want || len(v.Warnings) > 0 || v.Above != x.Above {
			t.Errorf("%v takes %d events, want %d; warnings: %q", x, v.Excluded, want, v.Warnings)
		}
		if _, err := l.TakeBack(x.ID); err != nil || l.Snapshot().View(Window{}, noon, 0).Summary.Count() != 3*chunkSize {
			t.Errorf("taking back %v leaves events out (%v)", x, err)
		}
	}
}

func TestAnExclusionIsExactAfterAnotherIsTakenBack(t *testing.T) {
	l := NewLedger(Options{Emin: 10, Capacity: 10})
	first := mustExclude(t, l, Exclusion{Period: Period{To: january(1)}})
	for i := range 4 * chunkSize {
		if l.Add(&event.Event{Time: noon.Add(time.Duration(i)), Energy: 20}, noon); i == 2*chunkSize {
			if _, err := l.TakeBack(first.ID); err != nil {
				t.Fatal(err)
			}
			mustExclude(t, l, Exclusion{Period: Period{noon.Add(2 * chunkSize), noon.Add(2*chunkSize + 500)}})
		}
	}
	if v := l.Snapshot().View(Window{}, noon, 0); v.Excluded != 500 || len(v.Warnings) > 0 {
		t.Errorf("%d events are excluded, want 500; warnings: %q", v.Excluded, v.Warnings)
	}
}

func TestOverlappingRunsWidenAPeriodToTheDay(t *testing.T) {
	l := NewLedger(Options{Emin: 10, Capacity: 10})
	for i := range 2 * chunkSize { // each run overlaps the next
		l.Add(&event.Event{Time: noon.Add(time.Duration(i) * time.Second), Energy: 20, Run: strconv.Itoa(1 + (i+100*(i%2))/200)}, minute(1000))
	}
	if x := mustExclude(t, l, Exclusion{Period: Period{From: minute(60)}}); x.Removes.From != january(2) || x.Events != 2*chunkSize {
		t.Errorf("it removes %v, with %d events", x.Removes, x.Events)
	}
}

func TestAnEventIsExcludedInItsOwnRunOnly(t *testing.T) {
	l := timelineTest{t, NewLedger(Options{Emin: 10})}
	l.Add(&event.Event{ID: "1", Run: "a", Energy: 11}, noon)
	mustExclude(t, l.Ledger, Exclusion{Event: "1"})
	l.Add(&event.Event{ID: "1", Run: "b", Energy: 12}, noon)
	l.Add(&event.Event{ID: "1", Run: "c", Energy: 13}, noon)
	if _, err := l.Snapshot().Plan(Exclusion{Event: "1", Reason: "a test"}); !errors.Is(err, ErrBadExclusion) {
		t.Errorf("an id of three runs gives %v", err)
	}
	mustExclude(t, l.Ledger, Exclusion{Event: "1", Run: "c"})
	if v := l.Snapshot().View(Window{Events: 1}, noon, 5); !slices.Equal(v.Energies, []float64{12}) || v.Before.Count() != 0 || v.Excluded != 1 {
		t.Errorf("the last event is %v, after %d; %d are excluded", v.Energies, v.Before.Count(), v.Excluded)
	}
}

func TestAPeriodCanBeReplaced(t *testing.T) {
	const n = 3 * chunkSize
	o, p := Options{Emin: 10, Capacity: chunkSize + 5}, Period{From: january(5)}
	l, want := NewLedger(o), NewSummary(10)
	send := func(i int, scale float64) {
		l.Add(&event.Event{ID: strconv.Itoa(i), Time: minute(i), Energy: scale * float64(10+i%50)}, minute(n))
	}
	for i := range n {
		send(i, 1)
	}
	mustExclude(t, l, Exclusion{Period: p, Replace: true})
	for i := n - 1; i >= 0; i-- { // some are still in the store, and some are not
		if p.Contains(minute(i)) {
			send(i, 1.1)
			send(i, 1.1)
			want.Add(1.1 * float64(10+i%50))
		} else {
			want.Add(float64(10 + i%50))
		}
	}
	l, err := restored(l.Snapshot(), o)
	if err != nil {
		t.Fatal(err)
	}
	if v := l.Snapshot().View(Window{}, noon, 0); !sameBins(v.Summary, want, 1e-12) || v.Excluded != 0 || len(v.Exclusions) != 1 || l.Conflicts().Count != 0 {
		t.Errorf("all has %d events, want %d; %d are excluded, by %v", v.Summary.Count(), n, v.Excluded, v.Exclusions)
	}
}

func TestAMonitorsPeriodCutsEventsAndViews(t *testing.T) {
	l := goldenLedger(Options{Emin: 10, Period: Period{minute(10), minute(100)}})
	if n := l.Snapshot().Count(); n != 90 {
		t.Errorf("%d events are kept, want 90", n)
	}
	l, err := restored(l.Snapshot(), Options{Emin: 10, Period: Period{minute(20), minute(30)}})
	if err != nil {
		t.Fatal(err)
	}
	s := l.Snapshot()
	for _, v := range []View{s.View(Window{}, noon, 0), s.View(Window{Events: 50}, noon, 0), s.ViewOf(Period{To: minute(50)}, 0)} {
		if v.Period != (Period{minute(20), minute(29)}) || v.Summary.Count() != 10 || v.Excluded != 0 {
			t.Errorf("a narrower period holds %d events of %v", v.Summary.Count(), v.Period)
		}
	}
}

func TestExposureFollowsWindowsPeriodsAndExclusions(t *testing.T) {
	const all = 20 * 8640 // and each event adds 1 to the exposure, in 10 seconds
	l, now := everyTenSeconds(Options{})
	check := func(name string, v View, events float64) {
		t.Helper()
		want := Exposure{events, events * 10 / (365.25 * 86400), events / all}
		if got := v.Exposure; math.Abs(got.Carried-events) > 1e-6 || math.Abs(got.Years/want.Years-1)+math.Abs(got.Share/want.Share-1) > 5/events { // each end of a span is uncertain by a gap
			t.Errorf("%s has %+v, want %+v", name, got, want)
		}
	}
	view := func(w Window) View { return l.Snapshot().View(w, now, 0) }
	check("all", view(Window{}), all)
	check("two days", l.Snapshot().ViewOf(Period{january(4), january(6)}, 0), 2*8640)
	check("the last 300", view(Window{Events: 300}), 300)
	check("the run", view(Window{PerRun: true}), 12_800)
	check("half an hour", view(Window{Duration: 30 * time.Minute}), 180)
	mustExclude(t, l, Exclusion{Above: 1000})
	mustExclude(t, l, Exclusion{Period: Period{january(14), january(15)}})
	check("all but a day", view(Window{}), all-8640)
	mustExclude(t, l, Exclusion{Run: "2"})
	check("and a run", view(Window{}), all-8640-20_000)
	mustExclude(t, l, Exclusion{Period: Period{To: january(3)}})
	check("and the first half day", view(Window{}), all-8640-20_000-4320)

	for i := range 20 { // a stray run, and a stray time, have no time of their own
		l.Add(&event.Event{Run: "999", Time: january(3 + i), Energy: 20}, now)
	}
	l.Add(&event.Event{Time: time.Unix(1, 0), Energy: 20}, now)
	mustExclude(t, l, Exclusion{Run: "999"})
	check("and some strays", view(Window{}), all-8640-20_000-4320)
	l.Add(&event.Event{Time: now.AddDate(30, 0, 0), Energy: 20}, now)
	if years := view(Window{}).Exposure.Years; years > 17/365.25 {
		t.Errorf("with one event far in the future, 16.2 days count as %v years", years)
	}
}

func TestTheEventsOwnExposureComesFirst(t *testing.T) {
	got := []float64{Exposure{7, 2, 0.5}.Of(100, 10), Exposure{0, 2, 0.5}.Of(100, 10), Exposure{0, 2, 0.5}.Of(100, 0), Exposure{0, 2, 0.5}.Of(0, 0)}
	if !slices.Equal(got, []float64{7, 20, 50, 0}) {
		t.Errorf("the exposures are %v", got)
	}
	// A monitor that starts in a detector's mid-life has none of its earlier exposure.
	l := NewLedger(Options{Emin: 10})
	for i := range 100 {
		l.Add(&event.Event{Time: minute(i), Energy: 20, Exposure: float64(5000 + 2*i)}, minute(i))
	}
	if got := l.Snapshot().View(Window{}, noon, 0).Exposure.Carried; got != 200 {
		t.Errorf("the exposure is %v, want 200", got)
	}
}

func TestDatesAndTalliesSuitTheEventsSpan(t *testing.T) {
	for _, c := range []struct {
		gap   time.Duration
		dates int
	}{{100 * time.Millisecond, 100}, {10 * time.Second, 17}, {time.Hour, 43}, {7 * 24 * time.Hour, 100}} {
		l := NewLedger(Options{Emin: 10})
		for i := range 1000 {
			l.Add(&event.Event{Time: noon.Add(time.Duration(i) * c.gap), Energy: 20}, noon)
		}
		if dates := l.Snapshot().Dates(100); len(dates) != c.dates && (c.gap >= time.Second || len(dates) != 100) {
			t.Errorf("events every %v have %d dates, want %d", c.gap, len(dates), c.dates)
		}
		l.Add(&event.Event{Time: time.Unix(1, 0), Energy: 20}, noon)
		mustExclude(t, l, Exclusion{Above: 15})
		tallies, err := l.Snapshot().Tallies(100)
		var n int64
		for _, tally := range tallies {
			if n += tally.N; math.Abs(float64(tally.N)-float64(tally.To.Sub(tally.From))/float64(c.gap)) > 1 {
				t.Errorf("%+v is not one event every %v", tally, c.gap)
			}
		}
		if err != nil || n != 1000 {
			t.Errorf("the tallies of events every %v add up to %d (%v)", c.gap, n, err)
		}
	}
}

func TestTimesOverThousandsOfYearsMeetALimit(t *testing.T) {
	const n = 8 * chunkSize
	l, rng := NewLedger(Options{Emin: 10, Capacity: 10}), rand.New(rand.NewPCG(7, 8))
	p, inPeriod := Period{january(1), january(1).AddDate(100, 0, 0)}, int64(0)
	for i := range n {
		e := event.Event{Time: time.Date(1+rng.IntN(4000), 1, rng.IntN(365), 0, 0, 0, 0, time.UTC), Energy: 20, Run: strconv.Itoa(i)}
		if l.Add(&e, noon); p.Contains(e.Time) {
			inPeriod++
		}
	}
	mustExclude(t, l, Exclusion{Period: p})
	s := l.Snapshot()
	if v := s.View(Window{}, noon, 0); len(s.archive.months) != maxMonths+1 || v.Excluded != inPeriod || v.Summary.Count() != n-inPeriod {
		t.Errorf("%d months are in memory; %d events are excluded, want %d", len(s.archive.months), v.Excluded, inPeriod)
	}
	if steps, err := s.Growth(s.Dates(50)); err != nil || steps[len(steps)-1].Summary.Count() != n-inPeriod {
		t.Errorf("the growth does not end with every event (%v)", err)
	}
}

// hourly returns a ledger with an event for each letter, an hour apart. The letter names its run.
func hourly(runs string) *Ledger {
	l := NewLedger(Options{Emin: 10})
	for i, run := range runs {
		l.Add(&event.Event{ID: strconv.Itoa(i), Run: string(run), Energy: 20, Time: minute(60 * i)}, minute(60*i))
	}
	return l
}

func TestAnExcludedRunTakesOneGapForEachOfItsEvents(t *testing.T) {
	l := hourly("aaaaaaaaaabbbbccccccc") // 20 hours
	mustExclude(t, l, Exclusion{Run: "b", Reason: "HV trip"})
	x := l.Snapshot().View(Window{}, noon, 0).Exposure
	if hours := x.Years * 365.25 * 24; math.Abs(hours-16) > 1e-9 || math.Abs(x.Share-0.8) > 1e-9 {
		t.Errorf("%g hours are left, a share of %g; want 16 and 0.8", hours, x.Share)
	}
}

func TestAnEventAtTheExcludedEnergyStays(t *testing.T) {
	l := NewLedger(Options{Emin: 10})
	for _, energy := range []float64{20, 50, math.Nextafter(50, 60)} {
		l.Add(&event.Event{Energy: energy}, noon)
	}
	mustExclude(t, l, Exclusion{Above: 50, Reason: "saturation"})
	if v := l.Snapshot().View(Window{}, noon, 10); !slices.Equal(v.Energies, []float64{20, 50}) || v.Excluded != 1 {
		t.Errorf("%v are left, and %d excluded", v.Energies, v.Excluded)
	}
}

func TestTalliesCountAReplacedEventOnce(t *testing.T) {
	l := hourly("aaaaaa")
	mustExclude(t, l, Exclusion{Period: Period{From: noon, To: minute(150)}, Replace: true, Reason: "new reconstruction"})
	for i := range 3 {
		l.Add(&event.Event{ID: strconv.Itoa(i), Run: "a", Energy: 25, Time: minute(60 * i)}, minute(600))
	}
	tallies, err := l.Snapshot().Tallies(100)
	var n int64
	for _, tally := range tallies {
		n += tally.N
	}
	if n != 6 || l.Stored() != 9 || err != nil {
		t.Errorf("the tallies hold %d of %d stored events, want 6 of 9 (%v)", n, l.Stored(), err)
	}
}

func TestANewExclusionsIDFollowsTheHighest(t *testing.T) {
	l := hourly("abc")
	mustExclude(t, l, Exclusion{ID: "7", Run: "a", Reason: "moved here"})
	mustExclude(t, l, Exclusion{ID: "2", Run: "b", Reason: "moved here"})
	if x := mustExclude(t, l, Exclusion{Run: "c", Reason: "new"}); x.ID != "8" {
		t.Errorf("the id is %q, want 8", x.ID)
	}
}
