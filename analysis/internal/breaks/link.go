package breaks

import (
	"math"
	"slices"

	"crmon/analysis/internal/newton"
	"crmon/analysis/internal/num"
)

// Links is what a joint fit's sets have in common besides their shape, as far as it bears on the degrees of freedom.
type Links struct {
	// Scales is the number of energy scales and tilts that were fitted, and OfShapes those of them that the shapes set.
	Scales, OfShapes int
	// Normalisations, if the sets share a flux, is for each the events that the shared one expects over those that it has.
	Normalisations []float64
	// Tied is the number of normalisations that the shared flux has made needless.
	Tied int
}

// Link makes the goodness of fit and the agreement allow for what was fitted to bring the sets together.
func (b *Search) Link(links Links) { b.links = links }

// Chosen returns the chosen fit's θ, and its range.
func (b *Search) Chosen() (newton.Vector, newton.Box) {
	return slices.Clone(b.best.X), b.box(b.count())
}

// normalisation is what a set's expected counts are multiplied by: 1, unless its flux is shared.
func (l Links) normalisation(set int) float64 {
	if l.Normalisations == nil {
		return 1
	}
	return l.Normalisations[set]
}

// IncludeFlux makes the agreement cover the fluxes too, given the significance of their difference, which may be nil.
func (a *Agreement) IncludeFlux(sigma *float64) {
	if sigma == nil {
		return
	}
	a.FluxSigma = sigma
	// Either of two tests may be the one that stands out, which doubles the chance.
	either := math.Ln2 + num.LogNormalTail(max(a.ShapeSigma, *sigma))
	a.SigmaRobust = num.SigmaOfLogP(min(either, -math.Ln2))
	a.Agree = a.SigmaRobust < DisagreeSigma
}
