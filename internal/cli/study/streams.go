package study

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"gonum.org/v1/gonum/mathext"

	"crmon/accumulate"
	"crmon/alerts"
	"crmon/analysis"
)

const (
	// streamCost is about how many sets take as long as one stream.
	streamCost = 200
	// looksPerWindow is how often a sliding window is looked at while it turns over.
	looksPerWindow = 20
	daysPerYear    = 365.25
)

// driftLadder has the sizes of the latest events that the daemon tests for drift within a window.
var driftLadder = []int64{100, 300, 1000, 3000, 10_000, 30_000, 100_000}

// StreamOptions describe whole streams and the rules that watch them.
type StreamOptions struct {
	Count  int   `json:"count"`
	Events int64 `json:"events"` // in each stream, at or above Emin
	// A look follows the last after LookEvery events or, if that is more, once
	// the window has changed by a share: LookGrowth for `all`, 1/20 for the others.
	LookEvery    int64   `json:"look_every"`
	LookGrowth   float64 `json:"look_growth"`
	EventsPerDay float64 `json:"events_per_day,omitempty"` // needed for windows by duration, and alarms a year
	RunEvents    int64   `json:"run_events"`               // the length of a run, for windows by run

	RefitInterval time.Duration       `json:"-"`
	Windows       []accumulate.Window `json:"-"`
	Rules         []alerts.Rule       `json:"-"`
}

// Streams is how often each rule fired on streams with nothing to find.
type Streams struct {
	StreamOptions
	Looks  int64        `json:"looks"`
	Failed int64        `json:"failed"` // looks with a failed fit
	Rules  []RuleAlarms `json:"rules"`
}

// RuleAlarms counts one rule's false alarms. The limits are one-sided, at 95%.
type RuleAlarms struct {
	Rule      string  `json:"rule"`
	Statistic string  `json:"statistic"`
	Robust    bool    `json:"robust"`
	Window    string  `json:"window"`
	Above     float64 `json:"above"`
	Skipped   string  `json:"skipped,omitempty"` // why it was not simulated
	*AlarmCounts
}

// AlarmCounts are the figures of a rule that was simulated.
type AlarmCounts struct {
	Fired       int     `json:"fired"` // streams in which it ever did
	Chance      float64 `json:"chance"`
	ChanceLimit float64 `json:"chance_limit"`
	Episodes    int     `json:"episodes"`
	// With a rate, the episodes a year over the streams' span.
	PerYear      *float64 `json:"per_year,omitempty"`
	PerYearLimit *float64 `json:"per_year_limit,omitempty"`
}

// watch is a window with rules on it.
type watch struct {
	accumulate.Window
	analyst
	length int64 // in events; 0 for `all`
}

// statisticOf names what a rule reads.
func statisticOf(rule alerts.Rule) analysis.Statistic {
	s := analysis.Statistic(rule.Statistic)
	if info, _ := s.Info(); rule.Robust && info.HasRobust {
		return s + robustSuffix
	}
	return s
}

// whySkipped says why a rule can't be simulated, or is "".
func (o StreamOptions) whySkipped(rule alerts.Rule) string {
	byDuration := slices.ContainsFunc(o.Windows, func(w accumulate.Window) bool {
		return w.Name == rule.Window && w.Duration > 0
	})
	switch {
	case rule.Statistic == string(analysis.StatRate) || rule.Statistic == string(analysis.StatScale):
		return "these streams have no times"
	case byDuration && o.EventsPerDay <= 0:
		return "a window by duration needs --rate"
	}
	return ""
}

// watches returns the windows that the rules need.
func (o StreamOptions) watches(s analysis.Settings) []watch {
	var watches []watch
	for _, window := range o.Windows {
		var statistics []analysis.Statistic
		for _, rule := range o.Rules {
			if rule.Window == window.Name && o.whySkipped(rule) == "" {
				statistics = append(statistics, statisticOf(rule))
			}
		}
		w := watch{Window: window, analyst: analystFor(s, statistics), length: int64(window.Events)}
		switch {
		case len(statistics) == 0:
			continue
		case window.Duration > 0:
			w.length = int64(math.Ceil(window.Duration.Hours() / 24 * o.EventsPerDay))
		case window.PerRun:
			w.length = o.RunEvents
		}
		watches = append(watches, w)
	}
	return watches
}

type streamOutcome struct {
	looks, failed int64
	episodes      map[string]int
}

func (r *Runner) streams(ctx context.Context, source *Source, s analysis.Settings, o StreamOptions) (*Streams, error) {
	o.Rules = slices.DeleteFunc(slices.Clone(o.Rules), alerts.Rule.IsHealth)
	watches := o.watches(s)
	outcomes, err := eachCosting(ctx, r, o.Count, streamCost, func(rng *rand.Rand) streamOutcome {
		return o.run(ctx, rng, source, watches)
	})
	if err != nil {
		return nil, err
	}
	out := &Streams{StreamOptions: o, Rules: []RuleAlarms{}}
	for _, outcome := range outcomes {
		out.Looks += outcome.looks
		out.Failed += outcome.failed
	}
	for _, rule := range o.Rules {
		alarms := RuleAlarms{
			Rule: rule.Name, Statistic: rule.Statistic, Robust: queryOf(statisticOf(rule)).Robust,
			Window: rule.Window, Above: rule.Above, Skipped: o.whySkipped(rule),
		}
		if alarms.Skipped == "" {
			alarms.AlarmCounts = o.count(rule.Name, outcomes)
		}
		out.Rules = append(out.Rules, alarms)
	}
	return out, nil
}

func (o StreamOptions) count(rule string, outcomes []streamOutcome) *AlarmCounts {
	c := &AlarmCounts{ChanceLimit: 1}
	for _, outcome := range outcomes {
		c.Episodes += outcome.episodes[rule]
		c.Fired += min(outcome.episodes[rule], 1)
	}
	c.Chance = float64(c.Fired) / float64(o.Count)
	if c.Fired < o.Count {
		c.ChanceLimit = mathext.InvRegIncBeta(float64(c.Fired+1), float64(o.Count-c.Fired), 0.95) // Clopper-Pearson
	}
	if o.EventsPerDay > 0 {
		years := float64(o.Count) * float64(o.Events) / o.EventsPerDay / daysPerYear
		c.PerYear = new(float64(c.Episodes) / years)
		c.PerYearLimit = new(mathext.GammaIncRegInv(float64(c.Episodes+1), 0.95) / years) // Poisson
	}
	return c
}

// run feeds one stream to the rules.
func (o StreamOptions) run(ctx context.Context, rng *rand.Rand, source *Source, watches []watch) streamOutcome {
	out := streamOutcome{episodes: map[string]int{}}
	machine, all := alerts.NewMachine("null", o.Rules, ""), accumulate.NewSummary(source.emin)
	var keep int64
	for _, w := range watches {
		keep = max(keep, w.length)
	}
	due, caches := make([]int64, len(watches)), make([]analysis.Cache, len(watches))
	for i, w := range watches {
		due[i] = min(o.gap(w, 0), o.Events)
	}

	var latest []float64
	for n := int64(0); n < o.Events && len(due) > 0 && ctx.Err() == nil; {
		next := slices.Min(due)
		if keep == 0 {
			source.Fill(all, rng, next-n)
			n = next
		}
		for ; n < next; n++ {
			latest = append(latest, source.Draw(rng))
			all.Add(latest[len(latest)-1])
		}
		latest = latest[max(int64(len(latest))-keep, 0):]
		for i, w := range watches {
			if due[i] != n {
				continue
			}
			in := w.input(all, latest, n)
			in.Cache = &caches[i]
			result, ok := w.analyze(in)
			result.Window = w.Name
			if result.N >= 3 && !ok {
				out.failed++
			}
			out.looks++
			step := o.gap(w, n)
			for range o.refitsIn(step) {
				out.observe(machine, o.clock(n), result)
			}
			due[i] = min(n+step, o.Events)
		}
	}
	return out
}

// observe shows a result to the rules, and counts those that fire.
func (out *streamOutcome) observe(machine *alerts.Machine, now time.Time, result *analysis.Result) {
	for _, notice := range machine.Observe(now, result) {
		machine.Published(notice)
		if notice.Notice == alerts.NoticeFired {
			out.episodes[notice.Rule]++
		}
	}
}

func (o StreamOptions) eventsPerRefit() float64 { return o.EventsPerDay * o.RefitInterval.Hours() / 24 }

// gap returns the events from a look at a window, after n events, to the next.
func (o StreamOptions) gap(w watch, n int64) int64 {
	change := w.length / looksPerWindow
	if w.length == 0 {
		change = int64(o.LookGrowth * float64(n))
	}
	return max(o.LookEvery, int64(o.eventsPerRefit()), change)
}

// refitsIn returns how many refits a look stands for: those until the next look, which would see nearly the
// same, but no more than any rule waits for.
func (o StreamOptions) refitsIn(events int64) int {
	longestWait := 1
	for _, rule := range o.Rules {
		longestWait = max(longestWait, rule.ForRefits)
	}
	return int(min(float64(longestWait), math.Ceil(float64(events)/o.eventsPerRefit())))
}

// clock returns the time of event n, at one a minute if there is no rate.
func (o StreamOptions) clock(n int64) time.Time {
	if o.EventsPerDay <= 0 {
		return time.Unix(60*n, 0)
	}
	return time.Unix(int64(float64(n)/o.EventsPerDay*86400), 0)
}

// input returns the window after n events, of which latest are the last.
func (w watch) input(all *accumulate.Summary, latest []float64, n int64) analysis.Input {
	if w.length == 0 {
		return analysis.Input{Summary: all}
	}
	length := min(w.length, n)
	if w.PerRun {
		length = (n-1)%w.length + 1
	}
	last := func(count int64) *accumulate.Summary {
		return accumulate.Summarize(all.Anchor(), latest[int64(len(latest))-count:])
	}
	in := analysis.Input{Summary: last(length), Before: all.Clone()}
	if w.Events > 0 {
		in.Recent = new(accumulate.Recent)
		for _, size := range driftLadder {
			if size < length {
				in.Recent.Ladder = append(in.Recent.Ladder, last(size))
			}
		}
	}
	for i, bin := range in.Summary.Bins() {
		in.Before.AddBin(i, accumulate.Bin{N: -bin.N})
	}
	return in
}
