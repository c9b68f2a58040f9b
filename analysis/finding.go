package analysis

import (
	"math"

	"crmon/analysis/internal/model"
	"crmon/analysis/internal/num"
	"crmon/analysis/internal/significance"
)

// Conclusion is a result's finding: what it means, and the one number to quote for that.
// Every headline, verdict, alert and sentence for a paper is worded from it.
type Conclusion struct {
	Kind     FindingKind     `json:"kind"`
	Strength FindingStrength `json:"strength,omitempty"` // the word for Sigma, from 3σ
	Test     FindingTest     `json:"test,omitempty"`
	// Sigma is the test's robust significance. It is nil if the kind is unknown.
	Sigma *float64 `json:"sigma,omitempty"`
	// SigmaWatched is the robust anytime significance, which holds however often it was looked at.
	// Only TestLR has one, and only for a growing set.
	SigmaWatched *float64 `json:"sigma_watched,omitempty"`

	// Energy is where a suppression has halved the flux, or where a softening lies. Other kinds have none.
	Energy *Param `json:"energy,omitempty"`
	// Model is the fit that Energy, Index and Rise come from.
	Model Model `json:"model,omitempty"`
	// Index is the spectral index below the fall, or that of one power law where TestLR finds none.
	Index *Param `json:"index,omitempty"`
	// Rise is how much the index rises across a suppression or a softening.
	Rise *float64 `json:"rise,omitempty"`
	// Unresolved is set where what model B fits as one break may well be two.
	Unresolved *Unresolved `json:"unresolved,omitempty"`

	Reason string `json:"reason,omitempty"` // why the kind is unknown
	Text   string `json:"text"`             // all of this in a sentence
}

// FindingKind says what was found at the top of the spectrum.
type FindingKind string

// The kinds of finding.
const (
	FoundNothing     FindingKind = "none"        // under 3σ
	FoundSuppression FindingKind = "suppression" // the index rises by 1 or more
	FoundSoftening   FindingKind = "softening"   // it rises by less, as at the knee
	FoundUnknown     FindingKind = "unknown"     // there is no verdict
)

// FindingStrength is the field's word for a significance.
type FindingStrength string

// The strengths of a finding.
const (
	Evidence    FindingStrength = "evidence"    // from 3σ
	Observation FindingStrength = "observation" // from 5σ
)

// FindingTest names the test that a finding rests on.
type FindingTest string

// The tests of a finding.
const (
	// TestLR is the better of DP and FP against one power law. It serves while
	// model B has no hardening and at most one softening, or is off.
	TestLR FindingTest = "lr"
	// TestBreaks is model B's softenings above its last hardening, together, against the fit without them.
	TestBreaks FindingTest = "breaks"
)

// steepRise is the least rise of the index that is called suppression. The
// knee's and the instep's are about 0.5, and that above 45 EeV is 2.
const steepRise = 1.0

// fall is what one model says of the top of the spectrum.
type fall struct {
	model           Model
	index           *Param // below the fall
	rise            float64
	halfFlux, where *Param // the energies at which the flux has halved, and of the break
	unresolved      *Unresolved
}

// onLimit reports whether the fall's energy is on a limit, or the index below it is or has an interval that reaches one.
func (f fall) onLimit() bool {
	return f.index.AtBound || f.index.ErrLo == nil && f.index.ErrHi != nil || f.where != nil && f.where.AtBound
}

// newFinding concludes from the fits and the tests that r has.
func (r *Result) newFinding() *Conclusion {
	byBreaks := r.top != nil && !r.top.OneBend()
	switch {
	case r.Status != StatusOK:
		return &Conclusion{Kind: FoundUnknown, Reason: r.Reason}
	case r.Outliers.Flagged():
		// One wrong event can hide a suppression, and a few can fake a hardening.
		return &Conclusion{Kind: FoundUnknown, Reason: "the highest events stand far apart from the rest"}
	case byBreaks:
		return findingOf(TestBreaks, r.top.SigmaRobust, r.fallOfBreaks())
	case r.NoVerdict != "":
		return &Conclusion{Kind: FoundUnknown, Test: TestLR, Reason: r.NoVerdict}
	}
	sigma := r.headline(true).lr
	if math.IsNaN(sigma) {
		return &Conclusion{Kind: FoundUnknown, Test: TestLR, Index: r.pureIndex(), Reason: "neither DP nor FP was fitted"}
	}
	finding := findingOf(TestLR, sigma, r.fallOfModels(sigma))
	if watched, ok := r.RobustSigma(StatAnytime); ok {
		finding.SigmaWatched = &watched
	}
	return finding
}

func findingOf(test FindingTest, sigma float64, f fall) *Conclusion {
	finding := &Conclusion{Kind: FoundNothing, Test: test, Sigma: &sigma, Model: f.model, Index: f.index}
	if sigma < hintSigma {
		return finding
	}
	finding.Strength, finding.Rise, finding.Unresolved = Evidence, &f.rise, f.unresolved
	if sigma >= discoverySigma {
		finding.Strength = Observation
	}
	finding.Kind, finding.Energy = FoundSuppression, f.halfFlux
	if f.rise < steepRise {
		finding.Kind, finding.Energy = FoundSoftening, f.where
	}
	return finding
}

func (r *Result) pureIndex() *Param {
	if pure := r.Fits[P]; pure != nil {
		return pure.Params["gamma"]
	}
	return nil
}

func (r *Result) fallOfBreaks() fall {
	top := r.top
	if top.Tested == 0 {
		return fall{model: B}
	}
	return fall{model: B, index: &top.Index, rise: top.Rise, halfFlux: top.EHalf, where: &top.Energy,
		unresolved: top.Unresolved}
}

// fallOfModels describes the fall by the better of DP and FP. Model B's one softening, if it has
// that, says whether the fall is steep: it is the smooth break that neither of them may be.
func (r *Result) fallOfModels(sigma float64) fall {
	better := significance.BetterModel(r.LR)
	if sigma < hintSigma || r.Fits[better] == nil {
		return fall{model: P, index: r.pureIndex()}
	}
	f := fallOfFit(better, r.Fits[better])
	// As γ runs to its limit, FP's E_half slides down with it. Another model then says where the fall is.
	for _, other := range []Model{DP, FP} {
		if fit := r.Fits[other]; fit != nil && f.onLimit() && !fallOfFit(other, fit).onLimit() {
			rise := f.rise
			f = fallOfFit(other, fit)
			f.rise = max(f.rise, rise)
		}
	}
	if r.top == nil || r.top.Tested == 0 {
		return f
	}
	smooth := r.fallOfBreaks()
	f.unresolved = smooth.unresolved
	if better != FP || smooth.rise > f.rise {
		f.rise = smooth.rise
	}
	if f.rise < steepRise {
		return smooth
	}
	return f
}

func fallOfFit(m Model, fit *Fit) fall {
	f := fall{model: m, index: fit.Params["gamma"]}
	if m == DP {
		f.rise = fit.Params["delta"].Value - f.index.Value
		f.halfFlux, f.where = halfFluxOfDP(fit), fit.Params["e_break"]
		return f
	}
	// Far above E_half, FP's factor 1/(1 + e^((lg E - lg E_half)/w_c)) is a power law.
	f.halfFlux, f.where, f.rise = fit.Params["e_half"], fit.Params["e_half"], steepRise
	if width := fit.Params["w_c"]; width != nil {
		f.rise = 1 / (width.Value * math.Ln10)
	}
	return f
}

// halfFluxOfDP returns E_half = 2^(1/(δ-γ)) E_b. Its errors are propagated, to first order in
// ln E_half, from those of the three parameters with their correlations.
func halfFluxOfDP(fit *Fit) *Param {
	if fit.EHalf == nil {
		return nil
	}
	names := model.DP.Params()
	gamma, cut, delta := fit.Params[names[0]], fit.Params[names[1]], fit.Params[names[2]]
	half := &Param{Value: *fit.EHalf, AtBound: cut.AtBound}
	rise := delta.Value - gamma.Value
	byGamma := math.Ln2 / (rise * rise)
	// δ's error is taken in 1/(δ-γ), in which ln E_half is linear.
	shifts := []float64{
		byGamma * meanError(gamma, func(v float64) float64 { return v }),
		meanError(cut, math.Log),
		-meanError(delta, func(v float64) float64 { return math.Ln2 / max(v-gamma.Value, 0) }),
	}
	var variance float64
	for i, shift := range shifts {
		variance += shift * shift
		for j, other := range shifts[:i] {
			variance += 2 * fit.Correlations[names[j]+","+names[i]] * shift * other
		}
	}
	if spread := math.Sqrt(variance); shifts[1] > 0 && spread > 0 {
		half.ErrLo = num.Finite(-half.Value * math.Expm1(-spread))
		half.ErrHi = num.Finite(half.Value * math.Expm1(spread))
	}
	moved := func(change func(*Param) *float64) *float64 {
		if change(gamma) == nil || change(cut) == nil || change(delta) == nil {
			return nil
		}
		values := []float64{gamma.Value + *change(gamma), cut.Value + *change(cut), delta.Value + *change(delta)}
		return num.Finite(model.Broken.HalfFlux(values) - half.Value)
	}
	half.SysUp = moved(func(p *Param) *float64 { return p.SysUp })
	half.SysDown = moved(func(p *Param) *float64 { return p.SysDown })
	return half
}

// meanError returns how far a parameter's errors move a function of it, as the mean of the sides that have one.
func meanError(p *Param, function func(float64) float64) float64 {
	var sum, sides float64
	for side, err := range []*float64{p.ErrLo, p.ErrHi} {
		if sign := float64(2*side - 1); err != nil {
			sum += math.Abs(function(p.Value+sign**err) - function(p.Value))
			sides++
		}
	}
	return sum / max(sides, 1)
}

var findingStatistic = statistic{
	StatisticInfo: StatisticInfo{
		Name: StatFinding, Label: "Finding", Title: "The finding", Brief: "the number to quote",
		Meaning: "the test that the finding rests on", Advice: suppressionAdvice, Finds: FindsSuppression,
		Models: []Model{DP, FP},
	},
	plain: func(r *Result, _ Query) *float64 { return r.Finding.statistic() },
	unknown: func(r *Result) string {
		if r.Outliers.Flagged() {
			return "outliers come first"
		}
		return "not in this result"
	},
}

// statistic is the sigma of a suppression, or of none. A softening is no suppression, so it gives 0. c may be nil.
func (c *Conclusion) statistic() *float64 {
	switch {
	case c == nil:
		return nil
	case c.Kind == FoundSoftening:
		return new(0.0)
	}
	return c.Sigma
}
