package analysis

import (
	"cmp"
	"iter"
	"math"
	"slices"

	"crmon/analysis/internal/fit"
	"crmon/analysis/internal/measured"
	"crmon/analysis/internal/model"
	"crmon/internal/present/human"
)

// Response is a detector as its own simulation describes it, for [Detector]. It never changes. Its method At gives
// what crmon made of it at one true energy, Simulated the simulation's own points, and LeastEmin where a fit may
// start. Its JSON names it by a digest, and is not enough to make it again.
type Response = measured.Response

// ResponsePoint is the bias, width, tails and efficiency of a [Response] at one true energy.
type ResponsePoint = measured.Point

// SimulatedPair is one simulated event.
//
//	True, Observed float64 // in EeV; an event that was lost has Observed NaN, 0 or less
//	Weight         float64 // 0 stands for 1
type SimulatedPair = measured.Pair

// MatrixCell is the chance that an event from a bin of true energy is observed in a bin.
//
//	TrueLo, TrueHi, ObservedLo, ObservedHi float64 // in EeV
//	Probability                            float64
type MatrixCell = measured.Cell

// ResponseFromPairs goes through simulated events once, in bounded memory. The spectrum
// with which they were thrown doesn't matter. An error says why they can't be a detector's.
func ResponseFromPairs(pairs iter.Seq[SimulatedPair]) (*Response, error) {
	return measured.FromPairs(pairs)
}

// ResponseFromMatrix takes a migration matrix, whose events were even in ln E within each true bin.
// What a true bin's probabilities lack of 1 was lost. An error says why they can't be a detector's.
func ResponseFromMatrix(cells []MatrixCell) (*Response, error) { return measured.FromMatrix(cells) }

// WarnResponse is the kind of warning that the simulation is too thin or too short for these events.
const WarnResponse WarningKind = "response"

// checkResponse warns where a measured response leaves an error over the tolerance in the fold.
func (r *Result) checkResponse(s Settings, f *fit.Fitter) {
	response := s.Detector.Response
	if response == nil {
		return
	}
	// A steeper fit is of a suppression, and what leaks in comes from below that.
	const flattest, steepest = 1.5, 4
	c := responseCheck{response: response, emin: r.Emin, events: float64(r.N), highest: r.Emin * math.Exp(f.First.Top)}
	c.index = min(max(f.Best(model.Pure).X[0], flattest), steepest)
	c.allowed = cmp.Or(s.Tolerated(), DefaultTolerance)
	c.warnIfThin(r)
	c.warnIfShort(r)
	c.warnIfMissed(r)
	if response.Strays > 0 {
		r.Warn(WarnResponse, "the response leaves out %s observed at over 30 times the true energy; "+
			"if the detector can do that, it can fake the highest events",
			human.Plural(response.Strays, "simulated event", "simulated events"))
	}
}

// responseCheck judges a response for events that follow a power law from emin up to the highest.
type responseCheck struct {
	response      *Response
	emin, highest float64
	events, index float64
	allowed       float64
}

// eventsAbove returns how many events the power law has above an energy.
func (c responseCheck) eventsAbove(energy float64) float64 {
	return c.events * math.Pow(energy/c.emin, 1-c.index)
}

// warnIfThin looks at each half decade. Past the first, an error under half the events' own is of no matter.
func (c responseCheck) warnIfThin(r *Result) {
	var worst struct{ factor, error, thrown, from float64 }
	halfDecade := math.Sqrt(10)
	for from := c.emin; from == c.emin || from < min(c.highest, c.response.Highest); from *= halfDecade {
		allowed := c.allowed
		if from > c.emin {
			allowed = max(allowed, 0.5/math.Sqrt(c.eventsAbove(from)))
		}
		err, thrown := measured.FoldError(c.response, math.Log(from), math.Log(from*halfDecade), c.index)
		if factor := err * err / (allowed * allowed); factor > worst.factor {
			worst.factor, worst.error, worst.thrown, worst.from = factor, err, thrown, from
		}
	}
	if worst.factor > 1 {
		r.Warn(WarnResponse, "the response is thin: about %s simulated events from %s to %s leave an error of %s in "+
			"the fold, over the tolerance of %s; simulate at least %s times as many",
			human.Count(int64(math.Ceil(worst.thrown))), human.Energy(worst.from, c.emin),
			human.Energy(worst.from*halfDecade, c.emin), human.Percent(worst.error), human.ExactPercent(c.allowed),
			human.Digits(worst.factor*1.05, 2))
	}
}

// warnIfMissed names the highest band of 0.1 in lg E in which the smooth response is not the simulation's.
// One that ends just under Emin counts too: what a smooth response lets leak below a cut is missing above it.
func (c responseCheck) warnIfMissed(r *Result) {
	const band, slack = 1.26, 0.9
	for _, miss := range slices.Backward(measured.Misses(c.response)) {
		from := math.Exp(miss.From)
		if from*band >= slack*c.emin && miss.Relative > max(c.allowed, 1/math.Sqrt(c.eventsAbove(from))) {
			r.Warn(WarnResponse, "the simulation changes too sharply near %s for a smooth response to follow; "+
				"if that is a cut or a threshold, raise Emin to %s", human.Energy(from*math.Sqrt(band), c.emin),
				human.Energy(from*band*band, c.emin))
			return
		}
	}
}

// warnIfShort looks at the ends of the simulation, past which the response is only assumed to stay as it is.
func (c responseCheck) warnIfShort(r *Result) {
	const step, fewEvents = 1.05, 3
	if c.response.Lowest > c.emin/10 {
		shareBelow := measured.ShareFromBelow(c.response, c.emin, c.index)
		if share := shareBelow(c.response.Lowest); share > c.allowed {
			needed := c.response.Lowest
			for shareBelow(needed) > c.allowed/2 {
				needed /= step
			}
			r.Warn(WarnResponse, "the response starts at a true energy of %s, and about %s of the events just above "+
				"Emin come from below that; simulate down to %s, or raise Emin", human.Energy(c.response.Lowest,
				c.emin),
				human.Percent(share), human.Energy(needed, c.emin))
		}
	}
	end := min(c.response.Highest, cmp.Or(c.response.ObservedTo, math.Inf(1)))
	if c.highest > end*step && c.eventsAbove(end) > fewEvents {
		r.Warn(WarnResponse, "the response ends at %s, and is taken as constant from there to the highest events; "+
			"simulate up to %s", human.Energy(end, c.emin), human.Energy(c.highest, c.emin))
	}
}
