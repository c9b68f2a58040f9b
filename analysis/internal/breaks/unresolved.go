package breaks

import (
	"math"
	"slices"

	"crmon/analysis/internal/model"
	"crmon/analysis/internal/newton"
)

// Unresolved says that one break may well be two, at these energies in EeV.
type Unresolved struct {
	ELo float64 `json:"e_lo"`
	EHi float64 `json:"e_hi"`
}

// splitGain is the plain R from which a break that splits in two is unresolved.
const splitGain = 2

// leastShare is the part of a break's change of index that its lower half must take, and must leave.
// Otherwise the break has stayed as it was, and the other is a slight bend or a chance gap at the top.
const leastShare = 0.1

// splitStarts are where the two halves start, in ln E from the break.
var splitStarts = [][2]float64{{-0.5, 0.5}, {-1.1, 0.1}, {-0.15, 1}}

// split is the fit in which one break has become two.
type split struct {
	newton.Result
	Unresolved
}

// splitOf returns the fit that splits break i, or nil if that break is resolved.
func (b *Search) splitOf(i int) *split {
	if b.splits == nil {
		b.splits = make([]*split, b.count())
		for j := 0; j < b.count() && b.count() < b.mostBreaks(); j++ {
			b.splits[j] = b.trySplit(j)
		}
	}
	return b.splits[i]
}

func (b *Search) trySplit(i int) (found *split) {
	breaks := model.BreaksOf(b.best.X)
	whole, box := breaks[i], b.box(len(breaks)+1)
	wanted := b.best.Value + splitGain
	for _, offsets := range splitStarts {
		halves := slices.Insert(slices.Clone(breaks), i, whole)
		for j, offset := range offsets {
			halves[i+j].At += offset
			halves[i+j].Rise /= 2
		}
		start := b.fitIndices(model.BreaksVector(b.best.X[model.Gamma], halves), box)
		top := b.fitAll(start.X, box, b.roughly(wanted))
		fitted := model.BreaksOf(top.X)
		lower, upper := fitted[i], fitted[i+1]
		share := lower.Rise / whole.Rise
		splits := slices.EqualFunc(fitted, halves, sameKind) && lower.At <= whole.At && whole.At <= upper.At
		if splits && share > leastShare && share < 1-leastShare && top.Value >= wanted {
			wanted = top.Value
			found = &split{top, Unresolved{b.Emin * math.Exp(lower.At), b.Emin * math.Exp(upper.At)}}
		}
	}
	return found
}

// unresolved returns the range of a split, which may be nil.
func (s *split) unresolved() *Unresolved {
	if s == nil {
		return nil
	}
	return new(s.Unresolved)
}
