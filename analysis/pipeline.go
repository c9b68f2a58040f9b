package analysis

import (
	"maps"
	"slices"
	"time"

	"crmon/analysis/internal/compare"
)

// Request is all that a result is made from. Only Sets is required.
type Request struct {
	// Sets are the events or counts. Several are fitted with one spectrum.
	Sets []DataSet
	// Joint gives even a single set the form of a joint fit, with Result.Joint.
	Joint bool

	// These name the result, and change no number in it.
	Version, Commit, Monitor, Window string
	Time                             time.Time

	// Contours and BinWidth add Fit.Contours and Fit.Binned to the fits of a single set. BinWidth is in lg E.
	Contours bool
	BinWidth float64

	// These were computed from the same sets beforehand, and go into the result.
	Scan     *Scan // which chose the set's Emin
	Timeline *Timeline
	KSTest   *KSTest

	// Fitted and Searched are the two costly stages. Run computes each one that is nil.
	// A caller that keeps them can run a request again for next to nothing, or
	// search less often than it fits. An empty Searched stands for no search.
	Fitted   *Fitted
	Searched *Searched
}

func (q Request) joint() bool { return q.Joint || len(q.Sets) > 1 }

// Run is the one way from data sets to a finished result:
//
//	fit P, DP and FP, and test them   [FitModels]
//	search for breaks with model B    [SearchBreaks]
//	conclude from both
//
// It is pure: it changes nothing in the request but the sets' caches, and the
// same request gives the same result. What can't be analysed gives StatusUnknown and a reason.
func Run(q Request) Result {
	if q.Fitted == nil {
		q.Fitted = FitModels(q)
	}
	result := q.Fitted.result.extensible()
	if q.Searched == nil && result.Status == StatusOK {
		q.Searched = SearchBreaks(q)
	}
	if q.Searched != nil && result.Status == StatusOK {
		result.addSearch(q.Searched)
		result.checkSharing(q.Sets, q.Searched)
	}
	result.addExtras(q)
	result.addOriginWarnings(q.Sets)
	result.addProvenance(q.Sets)
	if !slices.ContainsFunc(q.Sets, func(set DataSet) bool { return !set.Input.Origin.Ended }) {
		result.Forecast = nil
	}
	result.conclude()
	result.Version, result.Commit, result.Monitor, result.Window = q.Version, q.Commit, q.Monitor, q.Window
	result.Time = q.Time
	return *result
}

// Fitted is the fits of P, DP and FP to a request's sets, with their tests. It never changes.
type Fitted struct{ result Result }

// FitModels is the first stage of [Run]. Its cost does not grow with the number of events.
func FitModels(q Request) *Fitted {
	if !q.joint() && len(q.Sets) == 1 {
		return &Fitted{fitOne(q.Sets[0])}
	}
	return &Fitted{fitJointly(q.Sets)}
}

// Unfitted stands for [FitModels] where the n events above emin can't be had or fitted.
func Unfitted(reason error, emin float64, n int64) *Fitted {
	result := unknownResult()
	result.Reason, result.Emin, result.N = reason.Error(), emin, n
	return &Fitted{result}
}

// Searched is what model B found in a request's sets. It never changes.
type Searched struct {
	fit *SpectrumFit
	// The tops of the spectra with no exclusion, and with no outliers, where those are other events.
	unexcluded, withoutOutliers *Top
	// For a joint fit: whether its sets agree, and each one's own search.
	agreement  *Agreement
	comparison *compare.Comparison
	own        []*Searched
}

// SearchBreaks is the second stage of [Run], and needs nothing from the first.
func SearchBreaks(q Request) *Searched {
	found := new(Searched)
	switch {
	case len(q.Sets) == 0:
		return found
	case q.joint():
		for _, set := range q.Sets {
			found.own = append(found.own, SearchBreaks(Request{Sets: []DataSet{set}}))
		}
		found.comparison = compareSets(q.Sets)
		q.Sets = aligned(q.Sets, found.comparison)
		found.fit, found.agreement = searchJointly(q.Sets, found.comparison)
	default:
		found.fit = FitSpectrum(q.Sets[0].Input, q.Sets[0].Settings)
	}
	if found.fit != nil {
		found.unexcluded = topOfVariant(withoutExclusions(q.Sets))
		found.withoutOutliers = topOfVariant(withoutOutliers(q.Sets))
	}
	return found
}

func (r *Result) addSearch(found *Searched) {
	for i, own := range found.own {
		r.Joint.Sets[i].Result.addSearch(own)
	}
	r.addSpectrum(found.fit)
	r.addComparison(found.comparison)
	r.addAgreement(found.agreement)
	if r.Unexcluded != nil {
		r.Unexcluded.top = found.unexcluded
	}
	if r.Outliers != nil && r.Outliers.Without != nil {
		r.Outliers.Without.top = found.withoutOutliers
	}
}

// addExtras adds what only some requests ask for.
func (r *Result) addExtras(q Request) {
	r.Scan, r.Timeline, r.KSTest = q.Scan, q.Timeline, q.KSTest
	if q.Scan != nil {
		r.warnFirst(Warning{WarnEminScanned, "Emin was chosen from these data, " +
			"so the significances are a diagnostic and not for publication"})
	}
	if q.KSTest != nil {
		for m, p := range q.KSTest.P {
			if fit := r.Fits[m]; fit != nil {
				fit.KSP = &p
			}
		}
	}
	if q.joint() || len(q.Sets) == 0 {
		return
	}
	set := q.Sets[0]
	if q.Contours {
		AddContours(r, set.Input, set.Settings)
	}
	if q.BinWidth > 0 {
		AddBinnedFits(r, set.Input, set.Settings, q.BinWidth)
	}
}

// addOriginWarnings adds what the caller knows to be wrong with the events. In a joint fit each names its set.
func (r *Result) addOriginWarnings(sets []DataSet) {
	areBands := commonCut(sets) != nil
	for i, set := range sets {
		for _, w := range slices.Concat(set.Input.Origin.Warnings, set.Input.cutWarnings()) {
			if r.Joint != nil {
				r.Joint.Sets[i].Result.warn(w)
				lacks := func(other DataSet) bool { return !slices.Contains(other.Input.Origin.Warnings, w) }
				if !areBands || slices.ContainsFunc(sets, lacks) {
					w = w.about(set.Name)
				} else if i > 0 {
					continue // what holds for every band is said once
				}
			}
			r.warn(w)
		}
	}
}

// extensible returns a copy to which a later stage can add, leaving r as it is.
func (r *Result) extensible() *Result {
	c := *r
	c.setWarnings(r.WarningList)
	c.Fits = maps.Clone(r.Fits)
	for m, fit := range c.Fits {
		c.Fits[m] = new(*fit)
	}
	if r.Unexcluded != nil {
		c.Unexcluded = r.Unexcluded.extensible()
	}
	if r.Outliers != nil && r.Outliers.Without != nil {
		c.Outliers = new(*r.Outliers)
		c.Outliers.Without = r.Outliers.Without.extensible()
	}
	if r.Joint != nil {
		c.Joint = &Joint{Sets: make([]SetResult, len(r.Joint.Sets)), Agreement: r.Joint.Agreement}
		for i, set := range r.Joint.Sets {
			set.Result = set.Result.extensible()
			c.Joint.Sets[i] = set
		}
	}
	return &c
}
