package analysis

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"crmon/accumulate"
	"crmon/analysis/internal/num"
	"crmon/internal/present/human"
)

// Statistic names a significance that rules and metrics can use.
type Statistic string

// The statistics, each a one-sided sigma.
const (
	StatFinding   Statistic = "finding" // the finding's sigma, or 0 if it is a softening
	StatTP        Statistic = "tp"
	StatTPIdeal   Statistic = "tp_ideal"
	StatLRDP      Statistic = "lr_dp"
	StatLRFP      Statistic = "lr_fp"
	StatLR        Statistic = "lr"       // the calibrated better of DP and FP
	StatLRPaper   Statistic = "lr_paper" // the smaller of the paper's two p-values
	StatAnytime   Statistic = "anytime"
	StatDrift     Statistic = "drift"
	StatRate      Statistic = "rate"
	StatScale     Statistic = "scale" // of long stretches of time
	StatOutlier   Statistic = "outlier"
	StatSoftening Statistic = "softening" // the largest sigma of such a break
	StatHardening Statistic = "hardening"
)

// statistics is the table that rules, metrics, the page and the studies loop
// over. A new statistic is a file with its row, and a line here.
var statistics = slices.Concat([]statistic{tpStatistic, tpIdealStatistic}, modelRatioStatistics(), []statistic{
	lrStatistic,
	paperStatistic,
	anytimeStatistic,
	driftStatistic,
	rateStatistic,
	scaleStatistic,
	outlierStatistic,
	breakStatistic(StatSoftening, Softening, "Softening"),
	breakStatistic(StatHardening, Hardening, "Hardening"),
	findingStatistic,
})

// Finding is what a high value of a statistic shows.
type Finding string

// The findings.
const (
	FindsSuppression Finding = "suppression" // the flux falls steeply at the top
	FindsBreak       Finding = "break"       // the index changes
	FindsChange      Finding = "change"      // recent events differ from earlier ones
	FindsOutlier     Finding = "outlier"     // the highest events stand apart
)

// Windows says for which sets of events a statistic is valid.
type Windows int

// The kinds of set.
const (
	AnyWindow     Windows = iota
	GrowingWindow         // no event ever leaves it
	SlidingWindow         // other events come before it
)

// StatisticInfo describes a statistic.
type StatisticInfo struct {
	Name    Statistic
	Label   string // for a tile or a legend: "TP"
	Title   string // for a row of a table: "Tail power (TP)"
	Brief   string // for under a tile: "valid at every look"
	Meaning string // for a sentence: "the tail-power test"
	Advice  string // what a shift crew should do when it is high

	Finds   Finding
	Windows Windows
	Models  []Model // it needs one of these, if any

	Headline      bool // it is always shown
	NeverNegative bool
	HasRobust     bool // it has a form that allows for an error in the efficiency
	TakesRange    bool // Query.Between applies
}

// reader returns a statistic's value in a result, or nil if it has none.
type reader func(r *Result, q Query) *float64

// statistic is a row of the table. It has either plain or compute.
type statistic struct {
	StatisticInfo
	plain, robust reader
	// compute finds a value for Result.Sigmas, or nil, once the fits are in r.
	compute func(r *Result, sets []DataSet) *float64
	detail  func(r *Result) string // optional; it is called only if the value is known
	unknown func(r *Result) string // optional: why it has no value
}

// Statistics lists every statistic.
func Statistics() []Statistic {
	names := make([]Statistic, len(statistics))
	for i, row := range statistics {
		names[i] = row.Name
	}
	return names
}

// row returns the statistic's row, which is empty for an unknown name.
func (s Statistic) row() statistic {
	if i := slices.IndexFunc(statistics, func(row statistic) bool { return row.Name == s }); i >= 0 {
		return statistics[i]
	}
	return statistic{}
}

// Info describes the statistic, and reports whether there is one of this name.
func (s Statistic) Info() (StatisticInfo, bool) {
	row := s.row()
	row.HasRobust = row.robust != nil
	row.Models = slices.Clone(row.Models)
	return row.StatisticInfo, row.Name != ""
}

// Query asks a result for one number.
type Query struct {
	Statistic Statistic
	Robust    bool       // the robust form, if the statistic has one
	Between   [2]float64 // where a break must lie, in EeV; the zero value is anywhere
}

// Read returns the value that q asks for, and whether it is known. r may be nil.
func (r *Result) Read(q Query) (float64, bool) {
	row := q.Statistic.row()
	switch {
	case r == nil, r.NoVerdict != "" && row.Finds == FindsSuppression && row.Name != StatFinding:
		return 0, false
	case q.Robust && row.robust != nil:
		return num.Known(row.robust(r, q))
	case row.plain != nil:
		return num.Known(row.plain(r, q))
	}
	sigma, ok := r.Sigmas[q.Statistic]
	return sigma, ok
}

// Sigma returns a statistic's plain value, and whether it is known.
func (r *Result) Sigma(s Statistic) (float64, bool) { return r.Read(Query{Statistic: s}) }

// RobustSigma returns a statistic's robust value, and whether it has a known one.
func (r *Result) RobustSigma(s Statistic) (float64, bool) {
	if s.row().robust == nil {
		return 0, false
	}
	return r.Read(Query{Statistic: s, Robust: true})
}

// Detail gives the figures behind a statistic, or "" if it has none or is unknown.
func (r *Result) Detail(s Statistic) string {
	if _, ok := r.Sigma(s); !ok || s.row().detail == nil {
		return ""
	}
	return s.row().detail(r)
}

// WhyUnknown says in a few words why a statistic has no value, or "" if it has one.
func (r *Result) WhyUnknown(s Statistic) string {
	_, ok := r.Sigma(s)
	switch row := s.row(); {
	case ok:
		return ""
	case r == nil:
		return "no refit yet"
	case r.Status != StatusOK && row.Finds != FindsChange: // a change is tested without a fit
		brief, _, _ := strings.Cut(r.Reason, ": ")
		return cmp.Or(human.Line(brief, 80), "no result")
	case r.NoVerdict != "" && row.Finds == FindsSuppression:
		return "no verdict"
	case len(row.Models) > 0 && !slices.ContainsFunc(row.Models, func(m Model) bool { return r.Fits[m] != nil }):
		return "no fit of " + strings.ReplaceAll(strings.Trim(fmt.Sprint(row.Models), "[]"), " ", " or ")
	case row.unknown != nil:
		return row.unknown(r)
	}
	return "not computed"
}

// computeSigmas fills Sigmas from the rows that compute their own value.
func (r *Result) computeSigmas(sets []DataSet) {
	for _, row := range statistics {
		if row.compute == nil {
			continue
		}
		if sigma, ok := num.Known(row.compute(r, sets)); ok && num.IsFinite(sigma) {
			if r.Sigmas == nil {
				r.Sigmas = map[Statistic]float64{}
			}
			r.Sigmas[row.Name] = sigma
		}
	}
}

// field returns the reader of a value in a part of the result that may be missing.
func field[T any](part func(*Result) *T, value func(*T) *float64) reader {
	return func(r *Result, _ Query) *float64 {
		if p := part(r); p != nil {
			return value(p)
		}
		return nil
	}
}

// sliding reports whether the result is that of a daemon's sliding window.
func (r *Result) sliding() bool { return r.Window != "" && r.Window != accumulate.All }
