package alerts

import (
	"math/rand/v2"
	"testing"
	"time"

	"crmon/analysis"
)

// feed is a monitor that checks once a second and refits at every fifth check.
type feed struct {
	*timeline
	all analysis.Result
}

func newFeed(t *testing.T) *feed {
	return &feed{newTimeline(healthRule(t, "none-accepted")), analysis.Result{Window: "all", Emin: 10}}
}

func (f *feed) run(seconds int, each func() (events, accepted int64)) {
	for i := range seconds {
		events, accepted := each()
		f.health.Events, f.all.N = f.health.Events+events, f.all.N+accepted
		if f.wait(time.Second, time.Second); i%5 == 0 {
			f.Observe(f.now, &f.all)
		}
	}
}

func steady(events, accepted int64) func() (int64, int64) {
	return func() (int64, int64) { return events, accepted }
}

func TestEventsThatAreNeverAcceptedRaiseAnAlert(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	rare := func() (int64, int64) { return 10, int64(rng.IntN(200) / 199) }
	for name, c := range map[string]struct {
		usual  func() (int64, int64)
		within int // seconds: 25 mean gaps between acceptances
	}{
		"every event":  {steady(10, 10), 25 * 5},
		"one in 2,000": {rare, 25 * 200},
	} {
		t.Run(name, func(t *testing.T) {
			f := newFeed(t)
			f.run(100_000, c.usual)
			f.expect(t, "")
			f.restart(t)
			f.run(c.within, steady(10, 0))
			f.expect(t, "fired")
			contains(t, f.notices[0].Summary, "were all duplicates, cut or below Emin")
			f.run(100, steady(0, 0))
			f.expect(t, "fired")
			f.run(10, steady(10, 1))
			f.expect(t, "fired resolved")
		})
	}
}

func TestAnOutageOrARepeatedFileOrANewEminIsNotHeldAgainstTheEvents(t *testing.T) {
	f := newFeed(t)
	f.run(1000, steady(10, 10))
	f.run(10_000, steady(0, 0))
	f.run(3, steady(100_000, 0))
	f.run(10_000, steady(0, 0))
	f.all.Emin, f.all.N = 1000, 2
	f.run(10_000, steady(10, 0))
	f.expect(t, "")
}
