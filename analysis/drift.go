package analysis

import (
	"math"

	"gonum.org/v1/gonum/stat/combin"

	"crmon/accumulate"
)

const (
	// minDriftEvents is needed both in the window and before it.
	minDriftEvents = 100
	// pileUpShare is the part of the false-alarm chance that is spent on pile-ups.
	pileUpShare = 0.1
)

// pooledBin counts one bin's events: the window's, and all.
type pooledBin struct {
	index       int
	window, all float64
}

// pool returns the bins from first up, and their totals.
func pool(window, before *accumulate.Summary, first int) (bins []pooledBin, total pooledBin) {
	merged := window.Clone()
	if merged.Merge(before) != nil {
		return nil, total
	}
	inWindow := map[int]float64{}
	for i, bin := range window.Bins() {
		inWindow[i] = float64(bin.N)
	}
	for i, bin := range merged.Bins() {
		if i >= first {
			bins = append(bins, pooledBin{i, inWindow[i], float64(bin.N)})
			total.window, total.all = total.window+inWindow[i], total.all+float64(bin.N)
		}
	}
	return bins, total
}

// drift tests whether the window's events are a random pick from those in and
// before it. If so, its count in any range of energies is hypergeometric,
// whatever the spectrum and the detector.
//
// The counts above a ladder of energies are tested on both sides. The rungs are
// evenly spaced in the logit of the share above them, so each decade of the tail
// weighs as much as the bulk. Each single bin is tested too, for an excess among
// the events in and above it: energies that saturate pile up, and leave none above.
func drift(window, before *accumulate.Summary, first int) *Drift {
	if before == nil {
		return nil
	}
	bins, total := pool(window, before, first)
	if total.window < minDriftEvents || total.all-total.window < minDriftEvents {
		return nil
	}
	share := total.window / total.all
	predicted := func(part pooledBin) float64 { return (part.all - part.window) * share / (1 - share) }
	step, pile := Drift{Direction: Softer, Energy: window.Edge(first)}, Drift{Direction: PileUp}
	stepLogP, pileLogP := -math.Ln2, 0.0
	var above pooledBin
	var gaps []float64 // between rungs, in logit
	lastRung, piles := math.Inf(-1), 0.0
	for k := len(bins) - 1; k >= 0; k-- {
		bin := bins[k]
		if bin.all > 1 {
			piles++
		}
		above.window, above.all = above.window+bin.window, above.all+bin.all
		if expected := above.window / above.all * bin.all; bin.window > expected+2*math.Sqrt(expected)+1 {
			if logP := logHypergeometricTail(bin, above); logP < pileLogP {
				pileLogP, pile.Observed, pile.Expected = logP, int64(bin.window), predicted(bin)
				pile.Energy = window.Edge(bin.index) * math.Exp(accumulate.BinWidth/2)
			}
		}
		// A rung where the window expects next to no event would only cost trials.
		logit := math.Log(above.all / (total.all - above.all))
		if k == 0 || above.all < 2 || share*min(above.all, total.all-above.all) < 0.01 || logit < lastRung+0.25 {
			continue
		}
		if !math.IsInf(lastRung, -1) {
			gaps = append(gaps, logit-lastRung)
		}
		lastRung = logit
		if logP := logHypergeometricTail(above, total); logP < stepLogP {
			stepLogP = logP
			step = Drift{Direction: Softer, Energy: window.Edge(bin.index), Observed: int64(above.window), Expected: predicted(above)}
			if above.window > step.Expected {
				step.Direction = Harder
			}
		}
	}

	found, logP := step, logLadderTail(stepLogP, gaps)-math.Log(1-pileUpShare)
	if pileLogP += math.Log(max(piles, 1) / pileUpShare); pileLogP < min(logP, 0) {
		found, logP = pile, pileLogP
	}
	// logP bounds the expected number of excursions; one or more has this chance.
	if logP > -30 {
		logP = math.Log(-math.Expm1(-math.Exp(logP)))
	}
	found.Sigma, found.Log10P, found.NBefore = max(sigmaOfLogP(logP), 0), logP/math.Ln10, int64(total.all-total.window)
	return &found
}

// logLadderTail turns the smallest one-sided p-value on the ladder into a bound
// for the whole ladder and both sides (Hunter's bound). Neighbouring rungs have
// the correlation ρ = e^(-gap/2), and a new excursion above z starts between
// them with the chance 2T(z, √((1-ρ)/(1+ρ))), for Owen's T.
func logLadderTail(logP float64, gaps []float64) float64 {
	z := max(sigmaOfLogP(logP), 1)
	excursions := 1.0
	for _, gap := range gaps {
		excursions += math.Erf(z * math.Sqrt(math.Tanh(gap/4)/2))
	}
	return logP + math.Log(2*excursions)
}

// logHypergeometricTail returns the log mid-p-value of the window's count among
// part.all events, on the side where it lies.
func logHypergeometricTail(part, total pooledBin) float64 {
	k, drawn, marked, unmarked := part.window, part.all, total.window, total.all-total.window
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
