package monitor_test

import (
	"context"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"crmon/accumulate"
	"crmon/event"
	"crmon/internal/cli/backup"
	"crmon/internal/monitor/state"
)

var (
	sequences = flag.Int("sequences", 2, "how many random sequences to run")
	firstSeed = flag.Int("seed", 1, "the seed of the first of them")
)

// deed is a step in the model of a stream: events that arrive, a replacement that takes effect, or both.
type deed struct {
	number   int
	replaces accumulate.Period
	id       string // of a published replacement
	events   []event.Event
	zenith   float64 // the cut under which they were counted
}

// model is what a monitor's count must be, if it were made from a plain list.
type model struct {
	deeds      []deed
	exclusions []accumulate.Exclusion
	zenith     float64
}

func (m model) clone() model {
	return model{slices.Clone(m.deeds), slices.Clone(m.exclusions), m.zenith}
}

func (m model) counted() (events []event.Event) {
	for _, d := range m.deeds {
		if !d.replaces.IsZero() {
			events = outside(events, d.replaces)
		}
		events = append(events, where(d.events, func(e event.Event) bool { return e.Zenith <= d.zenith })...)
	}
	for _, x := range m.exclusions {
		events = outside(events, x.Period)
	}
	return events
}

// sequence is a site with the monitor "default", another, and their combination.
// The monitor "sky" has the events of "default" in two bands, and people do to it what they do to that.
type sequence struct {
	*site
	model
	rng    *rand.Rand
	daemon *instance // nil while it is down

	emin    float64
	store   int
	today   int
	steps   int
	showers []event.Event // all that the detector has seen
	others  int64         // the other monitor's events

	purged     bool
	backup     string
	backedUp   model
	backupStep int
}

func (q *sequence) configure() {
	q.settings = plain + fmt.Sprintf(`windows: []
refit: {interval: 2s}
checkpoint: {interval: %s}
store: {events: %d}
monitors:
  - {name: default, subject: %s, zenith: {max: %g}, analysis: {emin: %v}}
  - {name: other, subject: crmon.events.other}
  - {name: both, combine: [default, other]}
  - {name: sky, subject: %[3]s, zenith: {max: %[4]g}, analysis: {emin: %[5]v}, bands: {field: zenith, edges: [0, 20, 90]}}`, []string{"1s", "1h"}[q.rng.IntN(2)], q.store, subject, q.zenith, q.emin)
}

// running returns the daemon once it has read everything.
func (q *sequence) running() *instance {
	if q.daemon == nil {
		q.daemon = q.start()
	}
	pass(time.Millisecond)
	return q.daemon
}

func (q *sequence) exclude(x accumulate.Exclusion) accumulate.Exclusion {
	in := q.running()
	x.Reason = "a test"
	_, err := in.named("sky").Exclude(context.Background(), x, false)
	must(q.t, err)
	return in.exclude(x)
}

func (q *sequence) stop() {
	must(q.t, q.running().stop())
	q.daemon = nil
}

func (q *sequence) do(d deed) {
	d.number, d.zenith = q.steps, q.zenith
	q.deeds = append(q.deeds, d)
}

func (q *sequence) somePeriod() accumulate.Period {
	from := q.rng.IntN(q.today)
	return days(from, from+1+q.rng.IntN(q.today-from))
}

// observe returns new showers.
func (q *sequence) observe(n int, p accumulate.Period) []event.Event {
	events := sky(q.rng.Uint64()>>32, n, p)
	for i := range events {
		events[i].Time = events[i].Time.Add(time.Duration(q.rng.IntN(1e9)))
	}
	q.showers = append(q.showers, events...)
	return events
}

// reconstruct returns a period's showers with other energies, a few gone and a few new.
func (q *sequence) reconstruct(p accumulate.Period) []event.Event {
	kept := where(within(q.showers, p), func(event.Event) bool { return q.rng.IntN(100) > 0 })
	return append(recalibrated(kept, 0.9+0.3*q.rng.Float64()), q.observe(3, p)...)
}

func (q *sequence) publishNew() string {
	events := q.observe([]int{40, 300, 2500}[q.rng.IntN(3)], days(q.today, q.today+3))
	q.today += 3
	q.publish(events)
	q.do(deed{events: events})
	other := sky(uint64(q.steps), 50, days(q.today-3, q.today))
	q.publishOn("crmon.events.other", other)
	q.others += 50
	return "publish"
}

func (q *sequence) publishReplacement() string {
	p := q.somePeriod()
	events := q.reconstruct(p)
	u := q.replacement(events, p)
	if len(events) > 20 && q.rng.IntN(3) == 0 {
		if u.cutShort(len(events)) == nil {
			q.t.Fatal("the replacement was not cut short")
		}
		if q.rng.IntN(2) == 0 {
			return "give up a replacement of " + p.String()
		}
	}
	u.Replace.Reason = fmt.Sprint("step ", q.steps)
	must(q.t, u.run())
	q.do(deed{replaces: p, id: u.Replace.Reason, events: events})
	return "publish --replace " + p.String()
}

func (q *sequence) excludeAndPublish() string {
	p := q.somePeriod()
	q.exclude(accumulate.Exclusion{Period: p, Replace: true})
	pass(time.Millisecond)
	events := q.reconstruct(p)
	q.publish(events)
	q.do(deed{replaces: p, events: events})
	return "exclude --replace " + p.String()
}

// publishAgain forgets the flag. Either that changes nothing, or an alert says so. Then it is put right.
func (q *sequence) publishAgain() string {
	p := q.somePeriod()
	q.check()
	q.publish(recalibrated(within(q.counted(), p), 1.05))
	pass(3 * time.Second)
	if q.daemon.result().N != q.n() && q.daemon.firing("counted-twice") == nil {
		q.t.Fatalf("%d events count as %d, and the alerts are %v", q.n(), q.daemon.result().N, q.daemon.Status().Alerts)
	}
	q.exclude(accumulate.Exclusion{Period: p, Replace: true})
	pass(time.Millisecond)
	events := q.reconstruct(p)
	q.publish(events)
	q.do(deed{replaces: p, events: events})
	return "publish again " + p.String()
}

func (q *sequence) changeExclusions() string {
	in := q.running()
	pass(500 * time.Millisecond)
	list := slices.DeleteFunc(slices.Clone(in.Status().Exclusions), func(x accumulate.Exclusion) bool { return x.Replace && x.Published == 0 })
	if len(list) == 0 || q.rng.IntN(3) == 0 {
		from := q.rng.IntN(q.today)
		x := q.exclude(accumulate.Exclusion{Period: days(from, from+1)})
		q.exclusions = append(q.exclusions, x)
		return "exclude " + x.String()
	}
	x := list[q.rng.IntN(len(list))]
	in.takeBack(x.ID)
	banded := in.named("sky").Status().Exclusions
	i := slices.IndexFunc(banded, func(y accumulate.Exclusion) bool { return y.String() == x.String() && y.Reason == x.Reason })
	if i < 0 {
		q.t.Fatalf("the bands have the exclusions %v, and not %v", banded, x)
	}
	_, err := in.named("sky").TakeBack(context.Background(), banded[i].ID, "expert")
	must(q.t, err)
	q.exclusions = slices.DeleteFunc(q.exclusions, func(y accumulate.Exclusion) bool { return y.ID == x.ID })
	q.deeds = slices.DeleteFunc(q.deeds, func(d deed) bool { return d.id == x.Reason })
	return "take back " + x.String()
}

// recount starts the daemon on a new count of the stream.
func (q *sequence) recount() {
	for i := range q.deeds {
		q.deeds[i].zenith = q.zenith
	}
	how := state.Rebuild
	if q.purged {
		how = state.StartAfresh
	}
	q.daemon = q.recover(how)
}

func (q *sequence) changeSettings() string {
	q.stop()
	q.store = []int{100, 3000, 100_000}[q.rng.IntN(3)]
	q.emin = emin * math.Pow(10, 0.1*float64(q.rng.IntN(2))) // on a bin's edge
	choice := q.rng.IntN(5)
	if choice > 0 {
		q.zenith = 40 + math.Mod(q.zenith, 40) + 0.5 + float64(q.rng.IntN(3))*10
	}
	q.configure()
	switch choice {
	case 0:
		return "change Emin and the store"
	case 1:
		q.daemon = q.recover(state.KeepHistory)
		return "change the cut, with --keep-history"
	case 2:
		q.purge(eventStream)
		q.deeds, q.purged, q.backup = nil, true, ""
	}
	q.recount()
	return fmt.Sprint("change the cut and count again, purged: ", q.purged)
}

func (q *sequence) backUpOrRestore() string {
	if q.backup == "" || q.rng.IntN(4) == 0 {
		q.backup, q.backedUp, q.backupStep = q.backUp(), q.clone(), q.steps
		return "back up"
	}
	q.stop()
	_, err := q.restore(q.backup, backup.Target{Overwrite: true})
	must(q.t, err)
	q.exclusions = slices.Clone(q.backedUp.exclusions)
	for i, d := range q.deeds {
		q.deeds[i].zenith = q.zenith
		if k := slices.IndexFunc(q.backedUp.deeds, func(old deed) bool { return old.number == d.number }); k >= 0 {
			q.deeds[i].zenith = q.backedUp.deeds[k].zenith
		}
	}
	if q.backedUp.zenith != q.zenith {
		q.recount()
	}
	return "restore"
}

func (q *sequence) step() string {
	q.steps++
	pass(time.Millisecond)
	switch choice := q.rng.IntN(20); {
	case choice < 3:
		return q.publishNew()
	case choice < 4:
		events := q.observe(20, q.somePeriod())
		q.publish(events)
		q.do(deed{events: events})
		return "publish late events"
	case choice < 7:
		return q.publishReplacement()
	case choice < 9:
		return q.excludeAndPublish()
	case choice < 10:
		return q.publishAgain()
	case choice < 12:
		return q.changeExclusions()
	case choice < 14:
		return q.changeSettings()
	case choice < 18:
		return q.backUpOrRestore()
	case q.daemon == nil:
		q.check()
		return "start"
	}
	q.daemon.kill()
	q.daemon = nil
	return "kill -9"
}

func (q *sequence) n() int64 {
	return int64(len(where(q.counted(), func(e event.Event) bool { return e.Energy >= q.emin })))
}

// check compares the monitor and the combination with the model. No alert may doubt a count that is right.
func (q *sequence) check() {
	q.t.Helper()
	in := q.running()
	pass(4500 * time.Millisecond)
	if q.emin == emin {
		holds(q.t, in.result(), q.counted())
	}
	both := resultOf(in.named("both"), accumulate.All)
	if in.result().N != q.n() || both.N != q.n()+q.others {
		q.t.Fatalf("%d events count as %d, and with %d others as %d (%s)", q.n(), in.result().N, q.others, both.N, both.Reason)
	}
	// A band with too few events for a fit is left out of the joint one, which must then say so.
	sky := resultOf(in.named("sky"), accumulate.All)
	inBands := resultOf(in.named("sky-1"), accumulate.All).N + resultOf(in.named("sky-2"), accumulate.All).N
	if inBands != q.n() || sky.N != inBands && !strings.Contains(fmt.Sprint(sky.Warnings), "left out") {
		q.t.Fatalf("%d events count as %d in bands, and as %d in their fit (%s; %q)", q.n(), inBands, sky.N, sky.Reason, sky.Warnings)
	}
	if a := in.firing("counted-twice"); a != nil {
		q.t.Fatal(a.Summary)
	}
}

// Run more with: go test ./internal/monitor -run RandomSequences -sequences 1000
func TestRandomSequencesOfReplacementsRestoresAndRebuilds(t *testing.T) {
	for seed := *firstSeed; seed < *firstSeed+*sequences; seed++ {
		t.Run(fmt.Sprint("seed", seed), func(t *testing.T) {
			atSite(t, "", func(t *testing.T, s *site) {
				q := &sequence{site: s, rng: rand.New(rand.NewPCG(uint64(seed), 23)), emin: emin, store: 100, model: model{zenith: 60}}
				var steps []string
				defer func() {
					if t.Failed() {
						t.Log(strings.Join(steps, "\n"))
					}
				}()
				q.configure()
				q.running()
				q.publishNew()
				for range 14 {
					steps = append(steps, q.step())
				}
				q.check()
			})
		})
	}
}
