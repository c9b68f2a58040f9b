package breaks

import (
	"cmp"
	"math"
	"slices"

	"crmon/analysis/internal/fit"
	"crmon/analysis/internal/model"
	"crmon/analysis/internal/newton"
	"crmon/analysis/internal/num"
)

// gainPerBreak is the robust R that each further break must bring. Chance
// gives it to about 3 pure power laws in 1,000.
const gainPerBreak = 7

// Search is model B's fit to a fitter's data, with the number of breaks chosen.
type Search struct {
	climber
	tolerance float64
	tolerant  *fit.Tolerant
	method    fit.ErrorMethod
	links     Links

	ladder  []candidate // ladder[k] is the fit with k breaks
	best    candidate
	without []candidate // for each of its breaks
	// likeliestOne is the highest value that one break reaches, whether or not the tolerance explains it.
	likeliestOne float64

	// What follows from best, once it is needed.
	region *fit.Region
	params []*fit.Param
	splits []*split
	moved  []*movedFit
}

// candidate is a maximum of the plain likelihood.
type candidate struct {
	newton.Result
	tolerant float64 // -D/2, for the least tolerant deviance D that is reached from it
}

// Fit chooses the number of breaks, allowing for a relative error of the efficiency of up to
// tolerance. method is how errors will be found. It returns nil if no fit succeeds.
func Fit(f *fit.Fitter, s Settings, tolerance float64, method fit.ErrorMethod) *Search {
	b := &Search{climber: climber{f, s}, tolerance: tolerance, tolerant: f.Tolerant(tolerance), method: method}
	b.ladder = []candidate{b.judge(b.climbFrom(f.Pure.X, b.box(0), f.Exact))}
	b.choose()
	if !num.IsFinite(b.best.Value) {
		return nil
	}
	b.region = f.Around(modelFor(b.best.X), b.best.Result, b.box(b.count()), method)
	b.params = make([]*fit.Param, len(b.best.X))
	return b
}

// count returns the number of breaks that was chosen.
func (b *Search) count() int { return len(b.best.X) / 3 }

// Converged reports whether the chosen fit did.
func (b *Search) Converged() bool { return b.best.Converged }

// judge adds the tolerant deviance to a fit that may be reported. Its breaks stay within a factor
// of 2, or one that the tolerance explains could slide away and take the credit for a true one.
func (b *Search) judge(plain newton.Result) candidate {
	box := b.box(len(plain.X) / 3)
	for i, one := range model.BreaksOf(plain.X) {
		p := model.BreakEnergyAt(i)
		box.Lo[p] = max(box.Lo[p], one.At-math.Ln2)
		box.Hi[p] = min(box.Hi[p], one.At+math.Ln2)
	}
	return b.judgeWithin(plain, box)
}

// judgeWithin adds the least tolerant deviance within a box.
func (b *Search) judgeWithin(plain newton.Result, box newton.Box) candidate {
	return candidate{plain, b.tolerant.Climb(modelFor(plain.X), plain.X, box).Value}
}

// gain returns R of one fit over a simpler one, and the robust R: half the difference of their
// tolerant deviances. Coarse bins add noise of their own, which may not raise it above R.
func (b *Search) gain(richer, simpler candidate) (r, robust float64) {
	r = richer.Value - simpler.Value
	robust = richer.tolerant - simpler.tolerant
	switch {
	case !(r > 0):
		return 0, 0
	case b.tolerance == 0:
		return r, r
	case !(robust > 0):
		return r, 0
	}
	return r, min(robust, r)
}

// room bounds the robust R that any other spectrum can gain on a fit. Most often
// it shows, with no search, that there is no further break.
func (b *Search) room(c candidate) float64 {
	if b.tolerance == 0 {
		return math.Inf(1)
	}
	return -c.tolerant
}

// fitWith returns the fit with k breaks.
func (b *Search) fitWith(k int) candidate {
	for len(b.ladder) <= k {
		b.ladder = append(b.ladder, b.next(b.ladder[len(b.ladder)-1]))
	}
	return b.ladder[k]
}

// next returns the fit with one more break than last. That is the likeliest, unless the tolerance
// explains its gain: a slight bend among very many events must not hide a true break among few.
func (b *Search) next(last candidate) candidate {
	box := b.box(len(last.X)/3 + 1)
	likeliest := b.judge(b.withOneMore(last.X))
	if len(b.ladder) == 1 {
		b.likeliestOne = likeliest.Value
	}
	r, robust := b.gain(likeliest, last)
	if r < gainPerBreak || robust >= gainPerBreak || b.room(last) < gainPerBreak {
		return likeliest
	}
	best := newton.Result{Local: newton.Local{Value: math.Inf(-1)}}
	for _, start := range b.starts(last.X) {
		if top := b.tolerant.Climb(modelFor(start), start, holdingBreaks(box, start)); top.Value >= best.Value {
			best = top
		}
	}
	other := b.judge(b.fitAll(b.fitIndices(best.X, box).X, box, b.stopAt(roughGain/10)))
	if _, robust := b.gain(other, last); robust >= gainPerBreak {
		return other
	}
	return likeliest
}

// enough reports whether no fit with j more than k breaks gains a robust R of gainPerBreak·j.
func (b *Search) enough(k int) bool {
	simpler := b.fitWith(k)
	for j := 1; k+j <= b.mostBreaks() && float64(gainPerBreak*j) <= b.room(simpler); j++ {
		if _, robust := b.gain(b.fitWith(k+j), simpler); robust >= float64(gainPerBreak*j) {
			return false
		}
	}
	return true
}

// choose sets the fit with the fewest breaks that are enough, or with the
// number that the settings ask for, and for each break the fit without it.
func (b *Search) choose() {
	if wanted := b.settings.Count; wanted != nil {
		b.take(min(*wanted, b.mostBreaks()))
		return
	}
	for range model.MaxBreaks + 1 {
		k := 0
		for !b.enough(k) {
			k++
		}
		b.take(k)
		if k == 0 {
			return
		}
		// Taking a break away can lead to a better fit of k - 1 breaks than adding one did.
		simpler := slices.MaxFunc(b.without, func(a, b candidate) int { return cmp.Compare(a.tolerant, b.tolerant) })
		if _, robust := b.gain(b.best, simpler); robust >= gainPerBreak {
			return
		}
		simpler = b.judge(b.fitAll(simpler.X, b.box(k-1), b.Exact))
		if simpler.tolerant < b.ladder[k-1].tolerant+1 {
			return
		}
		b.ladder[k-1] = simpler
	}
}

// take makes the fit with k breaks the chosen one.
func (b *Search) take(k int) {
	b.best = b.fitWith(k)
	b.best.Result = b.fitAll(b.best.X, b.box(k), b.Exact)
	b.without = nil
	for i := range k {
		b.without = append(b.without, b.judgeWithin(b.fitWithout(b.best.X, i, i+1)))
	}
}
