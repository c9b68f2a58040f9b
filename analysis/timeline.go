package analysis

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"crmon/accumulate"
	"crmon/analysis/internal/compare"
	"crmon/analysis/internal/fit"
	"crmon/analysis/internal/model"
	"crmon/analysis/internal/significance"
)

const (
	// timelinePoints is about as many as a plot can show.
	timelinePoints = 200
	timelineDay    = 24 * time.Hour
)

// History gives the events before any date. An [accumulate.Snapshot] is one.
type History interface {
	// Dates returns at most limit rising dates, of which the last is after every event.
	Dates(limit int) []time.Time
	// Growth returns the events before each of some rising dates.
	Growth(dates []time.Time) ([]accumulate.Step, error)
}

// TimelineSet is one data set of a timeline. Where a shared flux is to fix a free
// scale, Settings.Exposure.Total must be the exposure of all its events.
type TimelineSet struct {
	History  History
	Settings Settings
}

// NewTimeline returns the significances against the date of the events, from a
// joint fit if there are several sets. It does not refit a point whose events
// and settings are as they were in previous, which may be nil, and keeps those
// of its Passages that still hold.
func NewTimeline(previous *Timeline, sets ...TimelineSet) (*Timeline, error) {
	if len(sets) == 0 {
		return nil, errors.New("a timeline needs a data set")
	}
	if previous == nil {
		previous = new(Timeline)
	}
	b := timelineBuilder{
		sets:   sets,
		fitted: map[pointKey]TimelinePoint{}, earlier: previous.fitted,
		cleared: map[stretch]bool{}, clearedBefore: previous.cleared,
	}
	var dates []time.Time
	for _, set := range sets {
		if err := set.Settings.Validate(); err != nil {
			return nil, err
		}
		dates = append(dates, set.History.Dates(max(timelinePoints/len(sets), 2))...)
	}
	slices.SortFunc(dates, time.Time.Compare)
	dates = slices.CompactFunc(dates, time.Time.Equal)
	if err := b.align(dates); err != nil {
		return nil, err
	}
	snapshots, err := b.snapshots(dates)
	if err != nil {
		return nil, err
	}

	t := &Timeline{
		Points: []TimelinePoint{}, First5Sigma: map[string]time.Time{}, Passages: map[string]Passage{},
		fitted: b.fitted, cleared: b.cleared,
	}
	for _, m := range snapshots {
		t.Points = append(t.Points, b.point(m, withBreaks))
	}
	for _, track := range timelineTracks {
		passage, shown, err := b.passage(track, snapshots, previous.Passages[track.name()])
		if err != nil {
			return nil, err
		}
		if shown != nil {
			t.Points = append(t.Points, b.point(shown, withBreaks))
			t.Passages[track.name()], t.First5Sigma[track.name()] = passage, passage.Time
		}
	}
	slices.SortFunc(t.Points, func(p, q TimelinePoint) int { return p.Time.Compare(q.Time) })
	t.Points = slices.CompactFunc(t.Points, func(p, q TimelinePoint) bool { return p.Time.Equal(q.Time) })
	return t, nil
}

// effort is how much of an analysis a point gets.
type effort int

const (
	withBreaks  effort = iota // the fits and model B's search, for the finding
	allFits                   // P, DP and FP
	tpOnly                    // P's fit
	anytimeOnly               // and the prior's grid
)

// track is one curve of a timeline, and the least effort that gives it.
type track struct {
	Query
	effort effort
}

var timelineTracks = []track{
	{Query{Statistic: StatTP}, tpOnly}, {Query{Statistic: StatTP, Robust: true}, tpOnly},
	{Query{Statistic: StatLR}, allFits}, {Query{Statistic: StatLR, Robust: true}, allFits},
	{Query{Statistic: StatAnytime}, anytimeOnly}, {Query{Statistic: StatAnytime, Robust: true}, anytimeOnly},
	{Query{Statistic: StatFinding}, withBreaks},
}

func (t track) name() string {
	if t.Robust {
		return string(t.Statistic) + "_robust"
	}
	return string(t.Statistic)
}

// of is 0 where the point has no value.
func (t track) of(p TimelinePoint) float64 {
	sigma, _ := p.Sigma(t.Statistic)
	if t.Robust {
		sigma, _ = p.RobustSigma(t.Statistic)
	}
	return sigma
}

// snapshot is every set's events before one date.
type snapshot struct {
	time   time.Time
	steps  []accumulate.Step
	digest [sha256.Size]byte // of the steps and the settings
}

type pointKey struct {
	digest [sha256.Size]byte
	effort effort
}

type timelineBuilder struct {
	sets                   []TimelineSet
	alignments             []compare.Alignment // of each set
	fitted, earlier        map[pointKey]TimelinePoint
	cleared, clearedBefore map[stretch]bool // in which a track does not pass
	cache                  Cache
}

func (b *timelineBuilder) snapshots(dates []time.Time) ([]*snapshot, error) {
	snapshots := make([]*snapshot, len(dates))
	for i, date := range dates {
		snapshots[i] = &snapshot{time: date.UTC()}
	}
	var text []byte
	for k, set := range b.sets {
		steps, err := set.History.Growth(dates)
		if err != nil {
			return nil, err
		}
		settings, err := json.Marshal(set.Settings)
		if err != nil {
			return nil, err
		}
		if b.alignments[k] != (compare.Alignment{}) {
			settings = fmt.Append(settings, b.alignments[k])
		}
		for i, step := range steps {
			m := snapshots[i]
			text = appendStep(append(append(text[:0], m.digest[:]...), settings...), step)
			m.steps = append(m.steps, step)
			m.digest = sha256.Sum256(text)
		}
	}
	return snapshots, nil
}

// appendStep rounds the sums to single precision, since their last digits depend on the order of adding.
func appendStep(text []byte, step accumulate.Step) []byte {
	order := binary.LittleEndian
	text = order.AppendUint64(text, math.Float64bits(step.Above))
	text = order.AppendUint64(text, math.Float64bits(step.Summary.Anchor()))
	for i, bin := range step.Summary.Bins() {
		text = order.AppendUint32(text, uint32(i))
		text = order.AppendUint64(text, uint64(bin.N))
		text = order.AppendUint32(text, math.Float32bits(float32(bin.S1)))
	}
	return text
}

// point analyses a snapshot, unless that has been done.
func (b *timelineBuilder) point(m *snapshot, e effort) TimelinePoint {
	for _, key := range []pointKey{{m.digest, withBreaks}, {m.digest, min(e, allFits)}, {m.digest, e}} {
		p, ok := b.fitted[key]
		if !ok {
			p, ok = b.earlier[key]
		}
		if ok {
			b.fitted[key], p.Time = p, m.time
			return p
		}
	}
	r := b.analyze(m, e)
	value := func(s Statistic) *float64 {
		if sigma, ok := r.Sigma(s); ok {
			return &sigma
		}
		return nil
	}
	p := TimelinePoint{Time: m.time, N: r.N, TP: value(StatTP), LR: value(StatLR), Anytime: value(StatAnytime)}
	p.Finding = r.Finding
	if r.Robust != nil && r.NoVerdict == "" {
		p.Robust = &Robust{Tolerance: r.Robust.Tolerance, TP: r.Robust.TP, LR: r.Robust.LR, Anytime: r.Robust.Anytime}
	}
	b.fitted[pointKey{m.digest, e}] = p
	return p
}

// analyze finds the significances alone, and perhaps the finding. It leaves out a set that has too few events yet.
func (b *timelineBuilder) analyze(m *snapshot, e effort) Result {
	r := unknownResult()
	r.LR, r.Reason = map[Model]*LR{}, "there are too few events"
	var sets []*fit.Data
	for i, step := range m.steps {
		in := Input{Summary: step.Summary, Emax: step.Above, alignment: b.alignments[i]}
		data, err := in.dataset(b.sets[i].Settings)
		r.N += int64(math.Round(data.N))
		if err == nil {
			sets = append(sets, data)
		}
	}
	s := b.sets[0].Settings
	if e > allFits {
		s.Models = []Model{P}
	}
	if len(sets) > 0 {
		b.test(&r, sets, s, e)
	}
	if e == withBreaks {
		r.conclude()
	}
	return r
}

func (b *timelineBuilder) test(r *Result, sets []*fit.Data, s Settings, e effort) {
	f, err := fit.New(&b.cache, sets...)
	if err != nil {
		r.Reason = err.Error()
		return
	}
	r.Emin, r.Reason = f.Emin, ""
	r.addSignificances(f, s, e == tpOnly)
	if e != withBreaks || r.Status != StatusOK {
		return
	}
	r.Fits = map[Model]*Fit{P: f.Describe(model.Pure, s.Errors, nil)}
	if better := significance.BetterModel(r.LR); r.headline(true).lr >= hintSigma {
		r.Fits[better] = f.Describe(model.Of(better), s.Errors, nil)
		for name := range r.LR {
			if name != better && fallOfFit(better, r.Fits[better]).onLimit() { // the finding may take its energy
				r.Fits[name] = f.Describe(model.Of(name), s.Errors, nil)
			}
		}
	}
	for _, data := range sets {
		r.Outliers = findOutliers(data.Sample, nil).joined(r.Outliers)
	}
	r.top = topOf(f, s)
}
