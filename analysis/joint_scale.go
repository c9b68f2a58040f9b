package analysis

import (
	"fmt"
	"math"
	"slices"
	"time"

	"crmon/analysis/internal/breaks"
	"crmon/analysis/internal/compare"
	"crmon/analysis/internal/fit"
	"crmon/internal/present/human"
)

// Scale says how far a data set's energy scale may differ from the others' in a joint
// fit. The zero value is not at all. If every set's is free, the first one's is not.
//
//	Free      bool
//	Error     float64 // it is free within this relative, Gaussian error
//	TiltAbove float64 // in EeV; frees the scale, and its change for each decade above that energy
type Scale = compare.Scale

// WarnScaleUnknown is the kind of warning that the data don't fix a set's energy scale.
const WarnScaleUnknown WarningKind = "scale_unknown"

// compareSets fits the sets' scales and flux ratios. It returns nil if there is nothing to
// compare, or if the fit fails. Otherwise its Sets are those given; one that is too small has nothing.
func compareSets(sets []DataSet) *compare.Comparison {
	var own []compare.Set
	var places []int
	areBands := commonCut(sets) != nil
	for i, set := range sets {
		data, err := set.Input.dataset(set.Settings)
		if err == nil && set.Settings.Validate() == nil {
			if areBands { // of one detector, whose errors of scale and exposure they all share
				data.Systematic, data.ExposureError = Systematic{}, 0
			}
			own = append(own, compare.Set{Data: data, Scale: set.Settings.Scale})
			places = append(places, i)
		}
	}
	if !compare.Possible(own) {
		return nil
	}
	// Sets on different scales can show a break twice, so the breaks are counted again once they are on one.
	c := compareOnce(sets, own)
	if c != nil && anyFreeScale(sets) {
		c = compareOnce(aligned(sets, c.Among(places, len(sets))), own)
	}
	if c == nil {
		return nil
	}
	return c.Among(places, len(sets))
}

// compareOnce compares the sets on their own scales, under the model B that suits them as they are in start.
func compareOnce(start []DataSet, own []compare.Set) *compare.Comparison {
	f, _, err := fitterOfSets(start)
	if err != nil {
		return nil
	}
	s := start[0].Settings
	search := breaks.Fit(f, s.Breaks, s.Tolerated(), NoErrors)
	if search == nil {
		return nil
	}
	theta, box := search.Chosen()
	return compare.Fit(own, compare.Shape{Theta: theta, Box: box, Emin: f.Emin}, s.SharedFlux, s.Tolerated())
}

func anyFreeScale(sets []DataSet) bool {
	return slices.ContainsFunc(sets, func(set DataSet) bool { return set.Settings.Scale != Scale{} })
}

// aligned returns the sets on the common scale of a comparison, which may be nil.
func aligned(sets []DataSet, c *compare.Comparison) []DataSet {
	if c == nil {
		return sets
	}
	sets = slices.Clone(sets)
	for i := range sets {
		sets[i].Input.alignment = c.Sets[i].Rounded()
	}
	return sets
}

// onOneScale returns the sets as a joint fit takes them.
func onOneScale(sets []DataSet) []DataSet {
	if !anyFreeScale(sets) {
		return sets
	}
	return aligned(sets, compareSets(sets))
}

// align gives every point of a timeline the scales that all the events give. The last of the dates is after them.
func (b *timelineBuilder) align(dates []time.Time) error {
	b.sets, b.alignments = slices.Clone(b.sets), make([]compare.Alignment, len(b.sets))
	sets := make([]DataSet, len(b.sets))
	for i, set := range b.sets {
		sets[i].Settings = set.Settings
		if set.Settings.SharedFlux { // a growing exposure is no reason to fit a point again
			b.sets[i].Settings.Exposure.Total = 0
		}
	}
	if len(dates) == 0 || len(sets) < 2 || !anyFreeScale(sets) {
		return nil
	}
	for i, set := range b.sets {
		steps, err := set.History.Growth(dates[len(dates)-1:])
		if err != nil {
			return err
		}
		sets[i].Input = Input{Summary: steps[0].Summary, Emax: steps[0].Above, Exposure: sets[i].Settings.Exposure.Total}
	}
	for i, set := range onOneScale(sets) {
		b.alignments[i] = set.Input.alignment
	}
	return nil
}

// searchJointly fits model B to the sets on one scale, and tests whether they agree in shape and in flux.
func searchJointly(sets []DataSet, c *compare.Comparison) (*SpectrumFit, *Agreement) {
	f, _, err := fitterOfSets(sets)
	if err != nil {
		return nil, nil
	}
	s := sets[0].Settings
	search := searchOf(f, s)
	if search == nil {
		return nil, nil
	}
	if c != nil {
		search.Link(c.Links)
	}
	agreement := search.Agreement()
	if agreement != nil && c != nil {
		agreement.IncludeFlux(c.FluxSigma())
	}
	if s.Breaks.None {
		return nil, agreement
	}
	spectrum := describeSpectrum(search, s)
	spectrum.limit = spectrum.limitAbove(sets)
	return spectrum, agreement
}

// addComparison gives each set its scale and its flux ratio. c may be nil.
func (r *Result) addComparison(c *compare.Comparison) {
	if c == nil {
		return
	}
	r.Joint.SharedFlux, r.Joint.ScaleError = c.Shared, c.EnergyError
	for i, compared := range c.Sets {
		set := &r.Joint.Sets[i]
		set.FluxRatio, set.FluxSigma = compared.FluxRatio, compared.FluxSigma
		set.Scale, set.Tilt, set.ScaleUnknown = compared.Scale, compared.Tilt, compared.ScaleUnknown
		if compared.Tilt != nil {
			set.TiltAbove = compared.TiltAbove
		}
		if !compared.ScaleUnknown {
			continue
		}
		outcome := "it is taken as 1"
		if compared.Scale != nil {
			outcome = "it is little more than its setting says"
		}
		r.Warn(WarnScaleUnknown, "the data don't fix the energy scale of %s, so %s; "+
			"that takes a break that both sets see, or exposures and flux: shared", set.Name, outcome)
	}
}

// checkSharing warns if a joint fit could not share the flux as its settings ask.
func (r *Result) checkSharing(sets []DataSet, found *Searched) {
	if found.own != nil && sets[0].Settings.SharedFlux && !r.Joint.SharedFlux {
		r.Warn(WarnExposure, "the flux is not shared, since that needs the exposure of at least two data sets")
	}
}

// warnOfDisagreement says what differs between the sets, and by how much.
func (r *Result) warnOfDisagreement() {
	a := r.Joint.Agreement
	if a.ShapeSigma >= breaks.DisagreeSigma {
		r.Warn(WarnDisagreement, "the data sets disagree about the spectrum's shape (%s), so the joint result means "+
			"little; compare their own fits, and check each detector's description and energy scale",
			human.Sigma(a.ShapeSigma))
	}
	first := slices.IndexFunc(r.Joint.Sets, func(set SetResult) bool { return set.FluxRatio != nil })
	told := false
	for _, set := range r.Joint.Sets {
		if set.FluxSigma != nil && *set.FluxSigma >= breaks.DisagreeSigma {
			r.warnOfFlux(fmt.Sprintf("that of %s is %s times that of %s",
				set.Name, human.Digits(set.FluxRatio.Value, 3), r.Joint.Sets[first].Name), *set.FluxSigma)
			told = true
		}
	}
	if !told && a.FluxSigma != nil && *a.FluxSigma >= breaks.DisagreeSigma {
		r.warnOfFlux("one is higher", *a.FluxSigma)
	}
}

func (r *Result) warnOfFlux(how string, sigma float64) {
	r.Warn(WarnDisagreement, "the data sets disagree about the flux: %s (%s); check their exposures and energy scales",
		how, human.Sigma(sigma))
}

// withScaleError returns an energy, which may be nil, with a relative error added in quadrature.
func withScaleError(energy *Param, relative float64) *Param {
	if energy == nil || relative == 0 {
		return energy
	}
	widened := *energy
	for _, err := range []**float64{&widened.ErrLo, &widened.ErrHi} {
		if *err != nil {
			*err = new(math.Hypot(**err, relative*energy.Value))
		}
	}
	return &widened
}

// align takes data to the common scale of a joint fit.
func (in Input) align(data *fit.Data) *fit.Data {
	if in.alignment.LogScale == 0 && in.alignment.Tilt == 0 {
		return data
	}
	return data.Rescaled(in.alignment.Energy)
}
