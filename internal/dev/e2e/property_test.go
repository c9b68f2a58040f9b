//go:build unix

package e2e

import (
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"crmon/accumulate"
	"crmon/event"
)

var (
	sequences = flag.Int("sequences", 4, "how many random sequences to run")
	firstSeed = flag.Int("seed", 1, "the seed of the first of them")
)

const (
	sequenceSteps = 14
	modelStore    = 300 // events: most sequences overflow it
	modelRecent   = 40
	// The events are an hour apart, so that half an hour of the wall clock moves none out of the window.
	modelSpan = 100*time.Hour + 30*time.Minute
	// settledAfter ordinary events, every window must have followed the detector.
	settledAfter = 60
)

// detector makes events whose ids restart in each run.
type detector struct {
	rng     *rand.Rand
	clock   time.Time
	run     string
	lastRun int
	lastID  map[string]int
}

func (d *detector) events(n int) []event.Event {
	events := make([]event.Event, n)
	for i := range events {
		d.clock = d.clock.Add(time.Hour)
		d.lastID[d.run]++
		events[i] = event.Event{
			ID: strconv.Itoa(d.lastID[d.run]), Run: d.run, Time: d.clock, Zenith: 30,
			Energy: 0.95 * emin * math.Pow(1-d.rng.Float64(), -1/1.75),
		}
	}
	return events
}

// odd returns an event with a stray run or time, or changes the run or the clock for good.
func (d *detector) odd() (what string, events []event.Event) {
	e := &d.events(1)[0]
	switch d.rng.IntN(8) {
	case 0:
		what, e.Run = "a stray run", []string{"999999", "0", "-1", ""}[d.rng.IntN(4)]
		e.ID = fmt.Sprint("stray", d.rng.Uint32())
	case 1:
		what, e.Time = "no time", time.Time{}
	case 2:
		what, e.Time = "a stray time", e.Time.Add(time.Duration(d.rng.IntN(60)-30)*365*24*time.Hour)
	case 3:
		what, d.clock = "the clock goes back 3 hours", d.clock.Add(-3*time.Hour)
	case 4:
		if what = "the clock goes back 10 years"; d.clock.Year() > 2000 {
			d.clock = d.clock.Add(-3650 * 24 * time.Hour)
		}
	case 5:
		what, d.run = "an earlier run comes again", strconv.Itoa(1+d.rng.IntN(d.lastRun))
	default:
		d.lastRun++
		what, d.run = "a new run", strconv.Itoa(d.lastRun)
	}
	return what, []event.Event{*e}
}

// expectation is the model: what a monitor must make of the events that it reads.
type expectation struct {
	revisions  bool
	kept       []event.Event
	exclusions []accumulate.Exclusion

	read, duplicates, changed int64 // changed: duplicates with another energy
}

func (m *expectation) add(events []event.Event) {
	for _, e := range events {
		m.read++
		store := m.kept[max(0, len(m.kept)-modelStore):]
		i := slices.IndexFunc(store, func(k event.Event) bool { return k.ID == e.ID && k.Run == e.Run })
		if i < 0 {
			m.kept = append(m.kept, e)
			continue
		}
		m.duplicates++
		if store[i].Energy != e.Energy {
			if m.changed++; m.revisions {
				store[i].Energy = e.Energy
			}
		}
	}
}

// counted returns the events at or above Emin that no exclusion removes.
func (m *expectation) counted() []event.Event {
	return filter(m.kept, func(e event.Event) bool {
		return e.Energy >= emin && !slices.ContainsFunc(m.exclusions, func(x accumulate.Exclusion) bool {
			if x.Event != "" {
				return e.ID == x.Event && e.Run == x.Run
			} else if x.Run != "" {
				return e.Run == x.Run
			}
			return !e.Time.Before(x.From) && e.Time.Before(x.To)
		})
	})
}

// sequence is one daemon, with a stream and a monitor of its own on a shared server.
type sequence struct {
	*site
	detector
	expectation
	name   string
	js     jetstream.JetStream
	stream jetstream.Stream
	shared bool   // the stream has another subject too
	daemon *crmon // nil while it is down

	sent [][]event.Event // every message
	// unsure is the messages that no checkpoint is known to hold. The model has not had them yet.
	unsure [][]event.Event
	lost   bool
}

func (q *sequence) publish(events []event.Event) {
	_, err := q.js.Publish(q.t.Context(), q.name+".events", event.AppendMessage(nil, events))
	must(q.t, err)
	if q.shared && q.rng.IntN(2) == 0 {
		_, err = q.js.Publish(q.t.Context(), q.name+".weather", []byte("calm"))
		must(q.t, err)
	}
	q.sent, q.unsure = append(q.sent, events), append(q.unsure, events)
}

// catchUp returns once the daemon runs and has read everything.
func (q *sequence) catchUp() {
	if q.daemon == nil {
		q.daemon = q.start()
	}
	q.daemon.read(int(q.read) + len(slices.Concat(q.unsure...)))
}

// confirm says that the first n unsure messages are in a checkpoint, and the others lost.
func (q *sequence) confirm(n int) {
	q.add(slices.Concat(q.unsure[:n]...))
	q.lost, q.unsure = q.lost || n < len(q.unsure), nil
}

// purge empties the stream while the daemon is down, and finds from its count how far its checkpoint had got.
func (q *sequence) purge() {
	must(q.t, q.stream.Purge(q.t.Context()))
	q.daemon = q.start()
	missing := total(q.daemon.monitors()[0].Events) - q.read
	n := 0
	for ; missing > 0 && n < len(q.unsure); n++ {
		missing -= int64(len(q.unsure[n]))
	}
	if missing != 0 {
		q.t.Fatalf("the count is %d off the end of a message", missing)
	}
	if q.confirm(n); q.lost {
		q.daemon.alert("events-lost")
	}
}

// changeExclusions adds or takes back an exclusion, which also stores a checkpoint.
func (q *sequence) changeExclusions() string {
	q.catchUp()
	if n := len(q.exclusions); n > 0 && q.rng.IntN(3) == 0 {
		i := q.rng.IntN(n)
		q.daemon.takeBack(q.name, q.exclusions[i].ID)
		q.confirm(len(q.unsure))
		q.exclusions = slices.Delete(q.exclusions, i, i+1)
		return "take an exclusion back"
	}
	q.confirm(len(q.unsure))
	store := q.kept[max(0, len(q.kept)-modelStore):]
	x, some, stored := accumulate.Exclusion{Run: "1"}, q.kept[q.rng.IntN(len(q.kept))], store[q.rng.IntN(len(store))]
	switch kind := q.rng.IntN(3); {
	case kind == 0 && some.Time.Year() > 1980 && some.Time.Year() <= 2020:
		x = accumulate.Exclusion{}
		x.From = some.Time.Truncate(24 * time.Hour)
		x.To = x.From.AddDate(0, 0, 1+q.rng.IntN(3))
	case kind == 1 && stored.Run != "" && len(filter(q.kept, func(e event.Event) bool { return e.ID == stored.ID && e.Run == stored.Run })) == 1:
		x.Event, x.Run = stored.ID, stored.Run
	case some.Run != "":
		x.Run = some.Run
	}
	if i := slices.IndexFunc(q.exclusions, func(y accumulate.Exclusion) bool { return y.String() == x.String() }); i >= 0 {
		q.daemon.takeBack(q.name, q.exclusions[i].ID)
		q.exclusions = slices.Delete(q.exclusions, i, i+1)
		return "take back " + x.String()
	}
	x.ID = q.daemon.exclude(q.name, x).ID
	q.exclusions = append(q.exclusions, x)
	return "exclude " + x.String()
}

func (q *sequence) step() string {
	switch choice := q.rng.IntN(20); {
	case choice < 5:
		q.publish(q.events(1 + q.rng.IntN(150)))
		return "publish"
	case choice < 9:
		what, events := q.odd()
		q.publish(events)
		return what
	case choice < 11:
		q.publish(q.sent[q.rng.IntN(len(q.sent))])
		return "publish again"
	case choice < 12:
		q.publish(scaled(q.sent[q.rng.IntN(len(q.sent))], 0.8+0.4*q.rng.Float64()))
		return "publish again with other energies"
	case choice < 15:
		return q.changeExclusions()
	case q.daemon == nil && choice < 18:
		q.purge()
		return "purge and start"
	case q.daemon == nil:
		q.daemon = q.start()
		return "start"
	case choice < 19:
		time.Sleep(time.Duration(q.rng.IntN(30)) * time.Millisecond)
		q.daemon.kill()
		q.daemon = nil
		return "kill -9"
	}
	q.catchUp()
	q.daemon.stop()
	q.confirm(len(q.unsure))
	q.daemon = nil
	return "stop"
}

// check compares the counts and every window with the model's.
func (q *sequence) check() {
	q.publish(q.events(settledAfter))
	q.catchUp()
	q.confirm(len(q.unsure))
	c, m := q.daemon, q.daemon.monitors()[0]
	conflicts, revised := q.changed, int64(0)
	if q.revisions {
		conflicts, revised = 0, q.changed
	}
	if m.Events.Duplicate != q.duplicates || m.Events.Cut+m.Events.Rejected != 0 || m.Conflicts != conflicts || m.Revised != revised {
		q.t.Errorf("%+v, %d conflicts and %d revised; want %d duplicates, %d and %d", m.Events, m.Conflicts, m.Revised, q.duplicates, conflicts, revised)
	}
	if conflicts > 0 {
		c.alert("id-conflicts")
	}
	// On a shared stream, a purge of the other subject's unread messages looks the same as a loss.
	if q.lost {
		c.alert("events-lost")
	} else if m.Losses > 0 && !q.shared {
		q.t.Errorf("%d losses are reported, and there was none", m.Losses)
	}
	all := q.counted()
	c.holds(q.name+"/all", all)
	c.holds(q.name+"/run", filter(all, func(e event.Event) bool { return e.Run == q.run }))
	c.holds(q.name+"/span", filter(all, func(e event.Event) bool { return e.Time.After(q.clock.Add(-modelSpan)) && !e.Time.After(q.clock) }))
	inStore := expectation{kept: q.kept[max(0, len(q.kept)-modelStore):], exclusions: q.exclusions}
	recent := inStore.counted()
	c.holds(q.name+"/recent", recent[max(0, len(recent)-modelRecent):])
}

// Run more with: go test ./internal/dev/e2e -run RandomSequences -parallel 8 -sequences 1000
func TestRandomSequencesAgreeWithAModel(t *testing.T) {
	t.Parallel()
	url := newServer(t, true, "").start().url
	js := connect(t, url)
	for seed := *firstSeed; seed < *firstSeed+*sequences; seed++ {
		t.Run(fmt.Sprint("seed", seed), func(t *testing.T) {
			t.Parallel()
			rng := rand.New(rand.NewPCG(uint64(seed), 0))
			q := &sequence{
				name: fmt.Sprint("seed", seed), js: js, shared: rng.IntN(2) == 0, expectation: expectation{revisions: rng.IntN(2) == 0},
				detector: detector{rng: rng, clock: time.Date(2015, 1, 1, 0, 0, 0, 0, time.UTC), run: "1", lastRun: 1, lastID: map[string]int{}},
			}
			q.site = newSite(t, fmt.Sprintf(`nats: {url: %s, lease: 2s}
checkpoint: {interval: %s}
input: {revisions: %v}
store: {events: %d}
windows: [{name: recent, events: %d}, {name: run, per_run: true}, {name: span, duration: %v}]
monitors: [{name: %s, subject: %[7]s.events}]`, url, []string{"20ms", "1h"}[rng.IntN(2)], q.revisions, modelStore, modelRecent, modelSpan, q.name))
			subjects := []string{q.name + ".events"}
			if q.shared {
				subjects = append(subjects, q.name+".weather")
			}
			var err error
			q.stream, err = js.CreateStream(t.Context(), jetstream.StreamConfig{Name: q.name, Subjects: subjects, Storage: jetstream.MemoryStorage})
			must(t, err)
			q.publish(q.events(settledAfter))
			q.changeExclusions()
			for range sequenceSteps {
				t.Log(q.step())
			}
			q.check()
			q.daemon.kill()
			must(t, js.DeleteStream(t.Context(), q.name))
		})
	}
}
