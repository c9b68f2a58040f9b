package compare

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"crmon/analysis/internal/breaks"
	"crmon/analysis/internal/fit"
	"crmon/analysis/internal/model"
	"crmon/analysis/internal/newton"
	"crmon/analysis/internal/num"
)

// Set is a data set on its own energy scale.
type Set struct {
	Data  *fit.Data
	Scale Scale
}

func (s Set) exposed() bool {
	return !s.Data.Relative && (s.Data.Exposure > 0 || s.Data.Bins()[0].Exposure > 0)
}

// Possible reports whether there is anything to compare: two fluxes, or a scale that is free.
func Possible(sets []Set) bool {
	exposed := slices.DeleteFunc(slices.Clone(sets), func(s Set) bool { return !s.exposed() })
	return len(exposed) > 1 || len(sets) > 1 && slices.ContainsFunc(sets, func(s Set) bool { return s.Scale != Scale{} })
}

// Shape is the model B that is compared: a start for θ and its range, with energies relative to Emin.
type Shape struct {
	Theta newton.Vector
	Box   newton.Box
	Emin  float64
}

// Comparison is the fit of one spectrum to all the sets, each on the scale that suits it best.
type Comparison struct {
	Sets []Compared
	// Shared says that the sets with an exposure had one normalisation.
	Shared bool
	// Links is about the sets that were compared, in their order.
	Links breaks.Links
	// EnergyError is the relative error that the scales' own add to the energy of the highest break.
	EnergyError float64

	reference int // the first set with an exposure, to which flux ratios are, or -1
}

// Among returns the comparison with its sets at those places among so many.
func (c *Comparison) Among(places []int, sets int) *Comparison {
	spread := *c
	spread.Sets = make([]Compared, sets)
	for i, place := range places {
		spread.Sets[place] = c.Sets[i]
	}
	return &spread
}

// FluxSigma returns the largest of the sets', or nil if no flux was tested.
func (c *Comparison) FluxSigma() (largest *float64) {
	for _, set := range c.Sets {
		if set.FluxSigma != nil && (largest == nil || *set.FluxSigma > *largest) {
			largest = set.FluxSigma
		}
	}
	return largest
}

// Compared is what a comparison says of one set. A parameter that was not fitted is nil.
type Compared struct {
	Alignment
	Scale, Tilt, FluxRatio *fit.Param
	// ScaleUnknown says that the scale was free, but that these data don't fix it.
	ScaleUnknown bool
	// FluxSigma is how far FluxRatio is from 1, after the tolerance and the errors of exposure and scale.
	FluxSigma *float64
}

// vagueScale is the error of ln s beyond which the data don't fix a free scale.
// One with an error of its own is not fixed unless the data shrink that to the share littleGain.
const vagueScale, littleGain = 0.25, 0.8

// Fit compares the sets. With shared, those with an exposure have one normalisation. It is nil if the fit fails.
func Fit(sets []Set, shape Shape, shared bool, tolerance float64) *Comparison {
	c := &Comparison{Sets: make([]Compared, len(sets)), reference: slices.IndexFunc(sets, Set.exposed)}
	c.Shared = shared && c.reference >= 0 && slices.ContainsFunc(sets[c.reference+1:], Set.exposed)
	l := newLikelihood(sets, len(shape.Theta), shape.Emin)
	start := make(newton.Vector, l.size())
	copy(start, shape.Theta)
	start = l.normalised(start, max(c.reference, 0))

	box := c.ranges(l, shape.Box, c.Shared)
	best := l.maximize(start, box)
	if c.holdVagueScales(l, best, &box) {
		best = l.maximize(start, box)
	}
	if !num.IsFinite(best.Value) {
		return nil
	}
	c.describeScales(l, best)
	if c.Shared {
		c.describeSharing(l, best)
		// The ratios are those that are left once the scales are as the shared flux has them.
		best = l.maximize(best.X, c.freeingRatios(l, best))
	}
	c.describeFluxes(l, best, tolerance)
	return c
}

// ranges returns the box of the fit, and sets its priors.
func (c *Comparison) ranges(l *likelihood, shape newton.Box, shared bool) newton.Box {
	const anyLog = 700 // exp overflows a little above it
	box := newton.Box{Lo: make(newton.Vector, l.size()), Hi: make(newton.Vector, l.size())}
	copy(box.Lo, shape.Lo)
	copy(box.Hi, shape.Hi)
	free := func(p int, reach float64) { box.Lo[p], box.Hi[p] = -reach, reach }
	free(l.logNormAt(), anyLog)
	l.priors = map[int]float64{}
	// Some set must say what the common scale is: by default the first.
	anchored := slices.ContainsFunc(l.sets, func(s countedSet) bool { return s.Scale == Scale{} || s.Scale.Error > 0 })
	for i, set := range l.sets {
		switch ratio := l.at(i, logRatio); {
		case i == max(c.reference, 0):
		case !shared || !set.exposed():
			free(ratio, anyLog)
		case set.Data.ExposureError > 0 || l.sets[c.reference].Data.ExposureError > 0:
			free(ratio, anyLog)
			l.priors[ratio] = math.Hypot(set.Data.ExposureError, l.sets[c.reference].Data.ExposureError)
		}
		if set.Scale == (Scale{}) || i == 0 && !anchored {
			continue
		}
		free(l.at(i, logScale), math.Log(farthestScale))
		if set.Scale.Error > 0 {
			l.priors[l.at(i, logScale)] = set.Scale.Error
		}
		if set.Scale.TiltAbove > 0 {
			free(l.at(i, tilt), mostTilt)
		}
	}
	return box
}

// holdVagueScales fixes at 1 each free scale that a fit could not measure, and reports whether there was one.
func (c *Comparison) holdVagueScales(l *likelihood, best maximum, box *newton.Box) (held bool) {
	covariance := best.covariance()
	for i, set := range l.sets {
		p := l.at(i, logScale)
		if !slices.Contains(best.free, p) {
			continue
		}
		spread := math.Sqrt(covariance[p][p])
		switch {
		case set.Scale.Error > 0:
			c.Sets[i].ScaleUnknown = spread > littleGain*set.Scale.Error
		case spread > vagueScale || best.onLimit(p):
			c.Sets[i].ScaleUnknown, held = true, true
			*box = box.Fix(p, 0)
		}
	}
	return held
}

func (c *Comparison) describeScales(l *likelihood, best maximum) {
	covariance := best.covariance()
	var aligning []int
	for i, set := range l.sets {
		c.Sets[i].Alignment = l.alignment(best.X, i)
		if p := l.at(i, logScale); slices.Contains(best.free, p) {
			c.Sets[i].Scale = factor(best.X[p], math.Sqrt(covariance[p][p]))
			aligning = append(aligning, p)
			if set.Scale.Error == 0 && (!c.Shared || !set.exposed()) {
				c.Links.OfShapes++
			}
		}
		if p := l.at(i, tilt); slices.Contains(best.free, p) {
			c.Sets[i].Tilt = &fit.Param{Value: best.X[p], AtBound: best.onLimit(p)}
			if spread := math.Sqrt(covariance[p][p]); spread > 0 && spread < mostTilt {
				c.Sets[i].Tilt.ErrLo, c.Sets[i].Tilt.ErrHi = new(spread), new(spread)
			}
			aligning = append(aligning, p)
			c.Links.OfShapes++
		}
	}
	if count := l.shape / 3; count > 0 {
		p := model.BreakEnergyAt(count - 1)
		c.EnergyError = math.Sqrt(max(covariance[p][p]-best.covariance(aligning...)[p][p], 0))
	}
	for _, p := range aligning {
		if l.priors[p] == 0 { // a prior is a measurement too, and gives back the degree of freedom
			c.Links.Scales++
		}
	}
}

func (c *Comparison) describeSharing(l *likelihood, best maximum) {
	for i, set := range l.sets {
		c.Links.Normalisations = append(c.Links.Normalisations, floats.Sum(l.expectedOf(best.X, i))/set.Data.N)
		if i != c.reference && set.exposed() {
			c.Links.Tied++
		}
	}
}

// factor returns e^x, given x and its error.
func factor(x, spread float64) *fit.Param {
	value := math.Exp(x)
	return &fit.Param{
		Value: value, ErrLo: num.Finite(-value * math.Expm1(-spread)), ErrHi: num.Finite(value * math.Expm1(spread)),
	}
}

// freeingRatios returns the box, and sets the priors, of separate normalisations at the scales of a fit.
func (c *Comparison) freeingRatios(l *likelihood, best maximum) newton.Box {
	box := c.ranges(l, newton.Box{Lo: best.box.Lo[:l.shape], Hi: best.box.Hi[:l.shape]}, false)
	for i := range l.sets {
		for _, p := range []int{l.at(i, logScale), l.at(i, tilt)} {
			box = box.Fix(p, best.X[p])
		}
	}
	return box
}

// describeFluxes gives each set with an exposure its flux ratio, and tests it:
//
//	z = (|ln ratio| - A ε/(1 - ε)) / σ
//
// The leverage A is about 2, since one efficiency may be too high by the tolerance ε and the other too low. It is
// more where the shapes set a scale, which a distortion moves too. σ holds the error of the fit and each of the
// two sets' own. The sigma pays for either sign, and for the number of ratios.
func (c *Comparison) describeFluxes(l *likelihood, best maximum, tolerance float64) {
	var compared []int
	for i, set := range l.sets {
		if i != c.reference && set.exposed() {
			compared = append(compared, i)
		}
	}
	if len(compared) == 0 {
		return
	}
	covariance := best.covariance()
	c.Sets[c.reference].FluxRatio = &fit.Param{Value: 1, ErrLo: new(0.0), ErrHi: new(0.0)}
	for _, i := range compared {
		p := l.at(i, logRatio)
		c.Sets[i].FluxRatio = factor(best.X[p], math.Sqrt(covariance[p][p]))
		if c.anyScale(i) || c.anyScale(c.reference) {
			continue
		}
		variance := covariance[p][p] + c.ownVariance(l, i, i) + c.ownVariance(l, c.reference, i)
		allowed := l.leverage(best, covariance[p]) * tolerance / (1 - tolerance)
		z := max(math.Abs(best.X[p])-allowed, 0) / math.Sqrt(variance)
		logP := num.LogNormalTail(z) + math.Log(2*float64(len(compared)))
		c.Sets[i].FluxSigma = num.Finite(num.SigmaOfLogP(min(logP, -math.Ln2)))
	}
}

// anyScale reports whether a set's scale may be anything, so that no ratio of its flux is a disagreement.
func (c *Comparison) anyScale(set int) bool {
	return c.Sets[set].ScaleUnknown && c.Sets[set].Scale == nil
}

// ownVariance is what a set's exposure and energy scale add to the variance of the ln(ratio) of the set compared.
// Once either of the two scales is fitted, the fit's error has that part. The events above a threshold grow
// as the scale to the power γ - 1, which is 1 over their mean ln(E/Emin).
func (c *Comparison) ownVariance(l *likelihood, set, compared int) float64 {
	data := l.sets[set].Data
	exposure := l.sets[set].Data.ExposureError
	if c.Sets[compared].Scale != nil || c.Sets[c.reference].Scale != nil {
		return exposure * exposure
	}
	typical := data.Energy(data.SumX / data.N)
	flux := (fit.ShiftEnergy(data.Systematic, typical, 1)/typical - 1) * data.N / data.SumX
	return exposure*exposure + flux*flux
}
