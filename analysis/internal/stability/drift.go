package stability

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/combin"

	"crmon/accumulate"
	"crmon/analysis/internal/num"
)

// The values of Drift.Direction.
const (
	Softer = "softer"  // the window has too few events above Drift.Energy
	Harder = "harder"  // it has too many
	PileUp = "pile-up" // it has too many at Drift.Energy itself
)

// Drift compares the latest events with those before them.
type Drift struct {
	Sigma     float64 `json:"sigma"` // never negative; Direction gives the sense
	Log10P    float64 `json:"log10_p"`
	Direction string  `json:"direction"`
	Energy    float64 `json:"energy"`   // where the two differ most
	Observed  int64   `json:"observed"` // the latest events above (or at) Energy
	Expected  float64 `json:"expected"` // and what the earlier events predict
	NBefore   int64   `json:"n_before"`
	// Events is the number of latest events: the window, or the rung of its ladder that differs most.
	Events int64 `json:"events"`
	Onset
}

const (
	// minDriftEvents is needed both in the window and before it.
	minDriftEvents = 100
	// pileUpShare is the part of the false-alarm chance that is spent on pile-ups.
	pileUpShare = 0.1
	// windowShare is the part that a window keeps beside its ladder, so that the ladder costs it only 0.02σ at 5σ.
	windowShare = 0.9
	// energyStep is the least distance between tested energies, in the logit of the share above. Closer ones
	// say the same.
	energyStep = 0.25
	// leastExpected is the count in a window under which testing an energy would only cost trials.
	leastExpected = 0.01
	// negligibleLogP is where 1 - e^-p equals p to every digit.
	negligibleLogP = -30
)

// pooledBin counts one bin's events: the window's, and all.
type pooledBin struct {
	index       int
	window, all float64
}

// pool returns the bins of all from first up, with the counts of a part of it, and their totals.
func pool(part, all *accumulate.Summary, first int) (bins []pooledBin, total pooledBin) {
	for i, bin := range all.Bins() {
		if i >= first {
			bins = append(bins, pooledBin{index: i, all: float64(bin.N)})
			total.all += float64(bin.N)
		}
	}
	k := 0
	for i, bin := range part.Bins() {
		for k < len(bins) && bins[k].index < i {
			k++
		}
		if k < len(bins) && bins[k].index == i {
			bins[k].window = min(float64(bin.N), bins[k].all)
			total.window += bins[k].window
		}
	}
	return bins, total
}

// CompareSpectra tests a window against the events before it, and each rung of
// recent's ladder likewise. The rungs share what the window leaves of the false-alarm chance.
// Only the bins from first up count. recent may be nil. The drift is nil if there are too few events.
func CompareSpectra(window, before *accumulate.Summary, recent *accumulate.Recent, first int) (*Drift, error) {
	all := window.Clone()
	if err := all.Merge(before); err != nil {
		return nil, err
	}
	if recent == nil {
		recent = new(accumulate.Recent)
	}
	var rungs []*Drift
	for _, rung := range recent.Ladder {
		if d := compareWithAll(rung, all, first); d != nil {
			rungs = append(rungs, d)
		}
	}
	tests, trials := rungs, float64(len(rungs))
	if whole := compareWithAll(window, all, first); whole != nil {
		if len(rungs) > 0 {
			whole.Log10P -= math.Log10(windowShare)
		}
		tests = append(tests, whole)
		trials = trials / (1 - windowShare)
	}
	for _, d := range rungs {
		d.Log10P += math.Log10(trials)
	}
	if len(tests) == 0 {
		return nil, nil
	}
	d := slices.MinFunc(tests, func(a, b *Drift) int { return cmp.Compare(a.Log10P, b.Log10P) })
	// So far it bounds the expected number of excursions; one or more has this chance.
	logP := d.Log10P * math.Ln10
	if logP > negligibleLogP {
		logP = math.Log(-math.Expm1(-math.Exp(logP)))
	}
	d.Sigma = max(num.SigmaOfLogP(logP), 0)
	d.Log10P = logP / math.Ln10
	if d.Sigma >= OnsetSigma {
		d.Onset = d.onset(slices.Concat(recent.Stretches...), all)
	}
	return d, nil
}

// onset finds the arrival at which the share of events above (or at) d.Energy most likely changed, and
// the one at which it changed back, if it has.
func (d *Drift) onset(arrivals []accumulate.Arrival, all *accumulate.Summary) Onset {
	if len(arrivals) < minDriftEvents {
		return Onset{}
	}
	const edgeSlack = 1e-4 // keeps an energy that a change of unit has put just under an edge
	bin := all.Index(d.Energy)
	lo := all.Edge(bin) * (1 - edgeSlack)
	hi := math.Inf(1)
	marked := all.CountFrom(bin)
	if d.Direction == PileUp {
		hi = all.Edge(bin+1) * (1 - edgeSlack)
		marked = marked - all.CountFrom(bin+1)
	}
	markedFrom := make([]float64, len(arrivals)+1)
	for i, a := range slices.Backward(arrivals) {
		markedFrom[i] = markedFrom[i+1]
		if a.Energy >= lo && a.Energy < hi {
			markedFrom[i]++
		}
	}
	// The events before the rung join the earlier side, since the arrivals may be only a sample.
	total := float64(len(arrivals)) + float64(d.NBefore)
	allMarked := markedFrom[0] + float64(marked-d.Observed)
	share := allMarked / total
	// score is the log-likelihood ratio of a span with a share of its own, if that differs in one direction.
	score := func(fewer bool) func(from, to int) float64 {
		return func(from, to int) float64 {
			n, k := float64(to-from), markedFrom[from]-markedFrom[to]
			if (k < n*share) != fewer {
				return 0
			}
			others, markedOthers := total-n, allMarked-k
			return logRatioTerm(k, n*share) + logRatioTerm(n-k, n*(1-share)) +
				logRatioTerm(markedOthers, others*share) + logRatioTerm(others-markedOthers, others*(1-share))
		}
	}
	end, same, opposite := len(arrivals), score(d.Direction == Softer), score(d.Direction != Softer)
	best, earliest := likeliestChange(0, end-1, func(i int) float64 { return same(i, end) })
	toBeat, ended := same(best, end)+endMargin, span{}

	// The change may be over. Or it is the repair of a fault, which then lies before it and goes the other way.
	faultStart, _ := likeliestChange(0, best, func(i int) float64 { return opposite(i, max(best, i+1)) })
	for _, c := range []struct {
		from  int
		score func(from, to int) float64
	}{{best, same}, {faultStart, opposite}} {
		s := likeliestSpan(end, c.from, c.score)
		if own := c.score(s.from, s.to); own > toBeat && s.from > 0 && s.latest < end {
			toBeat, ended = own, s
		}
	}
	if ended.to > 0 {
		return newOnset(timeNear(arrivals, max(ended.earliest-1, 0)), timeNear(arrivals, ended.from),
			timeNear(arrivals, ended.latest))
	}

	since := timeNear(arrivals, best)
	latest := timeNear(arrivals, len(arrivals)-1)
	for _, a := range arrivals[len(arrivals)-timeVoters:] {
		if a.Time > latest && a.Time-latest <= latest-since {
			latest = a.Time
		}
	}
	return newOnset(timeNear(arrivals, max(earliest-1, 0)), since, latest)
}

// compareWithAll tests whether a window's events are a random pick from all. If
// so, its count in any range of energies is hypergeometric, whatever the spectrum
// and the detector. It gives Log10P as a bound that may pass 0, and no Sigma.
//
// The counts above a ladder of energies are tested on both sides. The rungs are
// evenly spaced in the logit of the share above them, so each decade of the tail
// weighs as much as the bulk. Each single bin is tested too, for an excess among
// the events in and above it: energies that saturate pile up, and leave none above.
func compareWithAll(window, all *accumulate.Summary, first int) *Drift {
	bins, total := pool(window, all, first)
	if total.window < minDriftEvents || total.all-total.window < minDriftEvents {
		return nil
	}
	share := total.window / total.all
	predicted := func(part pooledBin) float64 { return (part.all - part.window) * share / (1 - share) }
	step := Drift{Direction: Softer, Energy: window.Edge(first)}
	pile := Drift{Direction: PileUp}
	stepLogP, pileLogP := -math.Ln2, 0.0
	var above pooledBin
	var gaps []float64 // between rungs, in logit
	lastRung, piles := math.Inf(-1), 0.0
	for k := len(bins) - 1; k >= 0; k-- {
		bin := bins[k]
		if bin.all > 1 {
			piles++
		}
		above.window = above.window + bin.window
		above.all = above.all + bin.all
		if expected := above.window / above.all * bin.all; bin.window > expected+2*math.Sqrt(expected)+1 {
			if logP := logHypergeometricTail(bin, above); logP < pileLogP {
				pileLogP = logP
				pile.Observed = int64(bin.window)
				pile.Expected = predicted(bin)
				pile.Energy = window.Edge(bin.index) * math.Exp(accumulate.BinWidth/2)
			}
		}
		logit := math.Log(above.all / (total.all - above.all))
		if k == 0 || above.all < 2 || share*min(above.all, total.all-above.all) < leastExpected ||
			logit < lastRung+energyStep {
			continue
		}
		if !math.IsInf(lastRung, -1) {
			gaps = append(gaps, logit-lastRung)
		}
		lastRung = logit
		if logP := logHypergeometricTail(above, total); logP < stepLogP {
			stepLogP = logP
			step = Drift{
				Direction: Softer,
				Energy:    window.Edge(bin.index),
				Observed:  int64(above.window),
				Expected:  predicted(above),
			}
			if above.window > step.Expected {
				step.Direction = Harder
			}
		}
	}

	found := step
	logP := logLadderTail(stepLogP, gaps) - math.Log(1-pileUpShare)
	pileLogP += math.Log(max(piles, 1) / pileUpShare)
	if pileLogP < min(logP, 0) {
		found, logP = pile, pileLogP
	}
	found.Log10P = logP / math.Ln10
	found.Events = int64(total.window)
	found.NBefore = int64(total.all - total.window)
	return &found
}

// logLadderTail turns the smallest one-sided p-value on the ladder into a bound
// for the whole ladder and both sides (Hunter's bound). Neighbouring rungs have
// the correlation ρ = e^(-gap/2), and a new excursion above z starts between
// them with the chance 2T(z, √((1-ρ)/(1+ρ))), for Owen's T.
func logLadderTail(logP float64, gaps []float64) float64 {
	z := max(num.SigmaOfLogP(logP), 1)
	excursions := 1.0
	for _, gap := range gaps {
		excursions += math.Erf(z * math.Sqrt(math.Tanh(gap/4)/2))
	}
	return logP + math.Log(2*excursions)
}

// logHypergeometricTail returns the log mid-p-value of the window's count among
// part.all events, on the side where it lies.
func logHypergeometricTail(part, total pooledBin) float64 {
	k := part.window
	drawn := part.all
	marked := total.window
	unmarked := total.all - total.window
	if k < drawn*marked/total.all {
		k, marked, unmarked = drawn-k, unmarked, marked
	}
	logFirst := combin.LogGeneralizedBinomial(marked, k) + combin.LogGeneralizedBinomial(unmarked, drawn-k) -
		combin.LogGeneralizedBinomial(total.all, drawn)
	sum := 0.5
	for term := 1.0; term > 1e-9*sum && k < min(drawn, marked); k++ {
		term *= (marked - k) * (drawn - k) / ((k + 1) * (unmarked - drawn + k + 1))
		sum += term
	}
	return logFirst + math.Log(sum)
}
