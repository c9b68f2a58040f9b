package monitor_test

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"log/slog"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"crmon/accumulate"
	"crmon/alerts"
	"crmon/analysis"
	"crmon/config"
	"crmon/event"
	"crmon/internal/dev/bubble"
	"crmon/internal/monitor"
	"crmon/internal/monitor/state"
	"crmon/stream"
)

// These tests run monitors against a real NATS server, on a clock that passes
// only when everything waits. It starts at 2000-01-01, so the events are older.

const (
	emin    = 10
	subject = "crmon.events.default"
	// plain makes a refit cheap, for the tests that are not about its results.
	plain = "analysis: {emin: 10, resolution: {p1: 0}, models: [P], breaks: {count: none}}\n"
	// refit is the default time between refits, and a little more for the result to be published.
	refit = 5*time.Second + 500*time.Millisecond
)

func date(day int) time.Time { return time.Date(1990, 1, 1+day, 0, 0, 0, 0, time.UTC) }

func days(from, to int) accumulate.Period { return accumulate.Period{From: date(from), To: date(to)} }

// sky returns n events from E^-2.75 above Emin, evenly spread over some days. A seed has its own ids.
func sky(seed uint64, n int, p accumulate.Period) []event.Event {
	rng := rand.New(rand.NewPCG(seed, 1))
	events := make([]event.Event, n)
	gap := p.To.Sub(p.From) / time.Duration(n)
	for i := range events {
		events[i] = event.Event{
			ID:     strconv.FormatUint(seed, 10) + "." + strconv.Itoa(i),
			Time:   p.From.Add(gap*time.Duration(i) + gap/2),
			Energy: 1.001 * emin * math.Pow(1-rng.Float64(), -1/1.75),
			Zenith: 80 * rng.Float64(),
		}
	}
	return events
}

// suppressed is sky without any event above 3 Emin.
func suppressed(seed uint64, n int, p accumulate.Period) []event.Event {
	events := sky(seed, n, p)
	for i := range events {
		events[i].Energy = emin * (1.001 + math.Mod(events[i].Energy/emin-1, 2))
	}
	return events
}

func where(events []event.Event, keep func(event.Event) bool) []event.Event {
	return slices.DeleteFunc(slices.Clone(events), func(e event.Event) bool { return !keep(e) })
}

func within(events []event.Event, p accumulate.Period) []event.Event {
	return where(events, func(e event.Event) bool { return !e.Time.Before(p.From) && e.Time.Before(p.To) })
}

// tailPower returns the number of events at or above Emin, and the paper's τ = ν1² - ν2/2 with νk = mean(ln^k(E/Emin)).
func tailPower(events []event.Event) (n int64, tp float64) {
	var sum, squares float64
	for _, e := range events {
		if e.Energy >= emin {
			z := math.Log(e.Energy / emin)
			n++
			sum += z
			squares += z * z
		}
	}
	mean := sum / float64(n)
	return n, mean*mean - squares/float64(n)/2
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func contains(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("%q is not in:\n%s", part, text)
		}
	}
}

// pass lets time go by, and everything that is due by then happen.
func pass(d time.Duration) {
	time.Sleep(d)
	synctest.Wait()
}

// site is a server, and the settings of the instances that are started on it.
type site struct {
	*bubble.Server
	t        *testing.T
	settings string
}

func atSite(t *testing.T, settings string, test func(t *testing.T, s *site)) {
	bubble.Run(t, func(t *testing.T, server *bubble.Server) { test(t, &site{server, t, settings}) })
}

func (s *site) publish(events []event.Event) { s.t.Helper(); s.publishOn(subject, events) }

func (s *site) publishOn(subject string, events []event.Event) {
	s.t.Helper()
	for batch := range slices.Chunk(events, 1000) {
		s.send(subject, event.AppendMessage(nil, batch))
	}
}

func (s *site) send(subject string, data []byte) {
	s.t.Helper()
	_, err := s.JS.Publish(context.Background(), subject, data)
	must(s.t, err)
}

// purge empties a stream.
func (s *site) purge(name string) {
	s.t.Helper()
	held, err := s.JS.Stream(context.Background(), name)
	must(s.t, err)
	must(s.t, held.Purge(context.Background()))
}

// stored returns what a stream holds on a subject.
func stored[T any](s *site, name, subject string) (values []T) {
	s.t.Helper()
	for _, data := range s.Stored(s.t, name, subject) {
		var value T
		must(s.t, json.Unmarshal(data, &value))
		values = append(values, value)
	}
	return values
}

// notices returns the published notices of a rule, such as "fired".
func (s *site) notices(rule string) (notices []string) {
	for _, a := range stored[alerts.Alert](s, "CRMON_ALERTS", "crmon.alerts.*."+rule) {
		notices = append(notices, a.Notice)
	}
	return notices
}

// instance is one daemon's monitors. It stands for the first of them.
type instance struct {
	*monitor.Monitor
	t        *testing.T
	monitors []*monitor.Monitor
	config   *config.Config
	link     *bubble.Link
	broker   *stream.Broker
	log      logText

	cancel  context.CancelFunc
	running sync.WaitGroup
	errs    []error // of each monitor's Run, once it has returned
}

type logText struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (l *logText) Write(b []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.Write(b)
}

func (l *logText) String() string {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.String()
}

// launch starts an instance, and waits for nothing.
func (s *site) launch(recovery state.Recovery) *instance {
	s.t.Helper()
	c, err := config.Parse(s.settings)
	must(s.t, err)
	in := &instance{t: s.t, config: c, link: s.Link()}
	log := slog.New(slog.NewTextHandler(&in.log, nil))
	var subjects []string
	for _, m := range c.Monitors {
		if m.Combine == nil {
			subjects = append(subjects, m.Subject)
		}
	}
	ctx, cancel := context.WithCancel(context.Background())
	in.cancel = cancel
	in.broker, err = stream.Open(ctx, in.link.Options, "", subjects, log)
	must(s.t, err)
	in.monitors = monitor.New(c.Monitors, c.Receivers, monitor.Options{
		Broker: in.broker, Log: log, RefitInterval: c.RefitInterval, CheckpointInterval: c.CheckpointInterval,
		Lease: in.link.Options.Lease, PageURL: "http://page", Recovery: recovery,
	})
	in.Monitor = in.monitors[0]
	in.errs = make([]error, len(in.monitors))
	for i, m := range in.monitors {
		in.running.Go(func() { in.errs[i] = m.Run(ctx) })
	}
	s.t.Cleanup(func() {
		if in.kill(); s.t.Failed() {
			s.t.Log(in.log.String())
		}
	})
	return in
}

func (s *site) start() *instance { s.t.Helper(); return s.recover(state.Refuse) }

// recover starts an instance, and returns once each monitor has results.
func (s *site) recover(how state.Recovery) *instance {
	s.t.Helper()
	in := s.launch(how)
	in.await("the instance is ready", 20*time.Second, func() bool {
		return !slices.ContainsFunc(in.monitors, func(m *monitor.Monitor) bool { return !m.Ready() })
	})
	return in
}

// refusal starts an instance that must not run, and returns why.
func (s *site) refusal(how state.Recovery) string {
	s.t.Helper()
	in := s.launch(how)
	pass(10 * time.Second)
	err := in.stop()
	if _, refused := errors.AsType[state.Refusal](err); !refused {
		s.t.Fatalf("the instance ended with %v", err)
	}
	return err.Error()
}

func (in *instance) await(what string, limit time.Duration, holds func() bool) {
	in.t.Helper()
	deadline := time.Now().Add(limit)
	for pass(0); !holds(); pass(100 * time.Millisecond) {
		if time.Now().After(deadline) {
			in.t.Fatalf("after %v it is not so that %s: %+v", limit, what, in.Status())
		}
	}
}

// stop is SIGTERM.
func (in *instance) stop() error {
	in.cancel()
	in.running.Wait()
	in.broker.Close()
	return errors.Join(in.errs...)
}

// kill is kill -9: nothing more reaches the server.
func (in *instance) kill() {
	in.link.Cut()
	_ = in.stop()
}

func (in *instance) named(name string) *monitor.Monitor {
	return in.monitors[slices.IndexFunc(in.monitors, func(m *monitor.Monitor) bool { return m.Name() == name })]
}

func resultOf(m *monitor.Monitor, window string) *analysis.Result {
	shown := m.Status()
	return shown.Window(window).Result
}

func (in *instance) result() *analysis.Result { return resultOf(in.Monitor, accumulate.All) }

// holds checks that a result is that of just these events.
func holds(t *testing.T, r *analysis.Result, events []event.Event) {
	t.Helper()
	n, tp := tailPower(events)
	if r.N != n {
		t.Fatalf("window %s of %s holds %d events, want %d (%s)", r.Window, r.Monitor, r.N, n, r.Reason)
	}
	if r.TP != nil && math.Abs(r.TP.Tau-tp) > 1e-9 {
		t.Fatalf("window %s of %s has a tail power of %v, want %v", r.Window, r.Monitor, r.TP.Tau, tp)
	}
}

// firing returns the alert of a rule, or nil.
func (in *instance) firing(rule string) *alerts.Alert {
	for _, a := range in.Status().Alerts {
		if a.Rule == rule {
			return &a
		}
	}
	return nil
}

func (in *instance) exclude(x accumulate.Exclusion) accumulate.Exclusion {
	in.t.Helper()
	x.Reason = "a test"
	x.By = "shift"
	x, err := in.Exclude(context.Background(), x, false)
	must(in.t, err)
	return x
}

func (in *instance) takeBack(id string) {
	in.t.Helper()
	_, err := in.TakeBack(context.Background(), id, "expert")
	must(in.t, err)
}

// scattered gives evenly spaced events the times of a Poisson process.
func scattered(events []event.Event) []event.Event {
	rng := rand.New(rand.NewPCG(uint64(len(events)), 2))
	first, span := events[0].Time, events[len(events)-1].Time.Sub(events[0].Time)
	for i := range events {
		events[i].Time = first.Add(time.Duration(rng.Int64N(int64(span))))
	}
	slices.SortFunc(events, func(a, b event.Event) int { return a.Time.Compare(b.Time) })
	return events
}

// attach connects as a command does that reads what is stored.
func (s *site) attach() *stream.Broker {
	s.t.Helper()
	broker, err := stream.Attach(context.Background(), s.Link().Options, "")
	must(s.t, err)
	s.t.Cleanup(broker.Close)
	return broker
}
