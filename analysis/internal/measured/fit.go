package measured

import (
	"cmp"
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"
)

// The range of y. An event below it is as good as lost, and one above it is a mistake.
var lowestY, highestY = -math.Log(100), math.Log(30)

// The range of the core's width, as for a resolution that is given by a formula.
const minWidth, maxWidth = 0.01, 1.0

// smoothings is the number of updates of each spline.
const smoothings = 30

// slice is what the simulation says about a narrow range of true energy.
// Its numbers of events are effective ones, (Σ weight)²/Σ weight².
type slice struct {
	lo, u, hi  float64 // its range, and its events' mean
	thrown     float64
	efficiency float64
	seen       float64
	y, share   []float64 // the distribution of the seen ones: y rises, and the shares add up to 1
}

// quantile returns the y below which the share p lies.
func (s *slice) quantile(p float64) float64 {
	for i, share := range s.share {
		if p <= share {
			return s.y[i] + yStep*(p/share-0.5)
		}
		p -= share
	}
	return s.y[len(s.y)-1]
}

// kernel is the smooth form of some slices. It never changes.
type kernel struct {
	centre, logWidth, efficiency spline
	shapes                       []shape // by rising u
}

// fitKernel takes slices by rising u, of which at least one has seen an event.
func fitKernel(all []slice) *kernel {
	k := &kernel{efficiency: fitEfficiency(all)}
	seen := slices.DeleteFunc(slices.Clone(all), func(s slice) bool { return s.seen == 0 })
	k.fitCore(seen)
	scaled := make([]standardised, len(seen))
	for i, s := range seen {
		scaled[i] = k.standardise(s)
	}
	for _, group := range divide(nil, scaled) {
		k.shapes = append(k.shapes, newShape(group))
	}
	return k
}

func (k *kernel) width(u float64) float64 {
	return min(max(math.Exp(k.logWidth.at(u)), minWidth), maxWidth)
}

// fitEfficiency weighs each slice by the binomial variance of the fit so far, since its own would favour 0 and 1.
func fitEfficiency(all []slice) spline {
	const leastVariance = 0.003 // of one event, where all or none are seen
	lo, hi := all[0].lo, all[len(all)-1].hi
	if !slices.ContainsFunc(all, func(s slice) bool { return s.efficiency < 1 }) {
		return constantSpline(lo, hi, 1)
	}
	fit := newSmoother(lo, hi, 0.5)
	readings := make([]reading, len(all))
	for range smoothings {
		for i, s := range all {
			p := fit.at(s.u)
			readings[i] = reading{s.u, s.efficiency, s.thrown / max(p*(1-p), leastVariance)}
		}
		fit.update(readings)
	}
	return fit.spline
}

// fitCore finds the centre and the width by Huber's estimators, which heed a tail no more than events at two
// widths. For a Gaussian they are its mean and standard deviation. Each update is a step of Fisher's scoring.
func (k *kernel) fitCore(seen []slice) {
	const (
		clip = 2.0
		// For a standard normal w, with c the clipped w: the mean of c², and the variance of c².
		meanSquare, varianceOfSquare = 0.92054, 1.2325
		// How the mean of c changes with the centre, and that of c² with the logarithm of the width.
		centreGain, widthGain = 0.95450, 1.47707

		startWidth = 0.3
	)
	lo, hi := seen[0].lo, seen[len(seen)-1].hi
	centre, logWidth := newSmoother(lo, hi, medianY(seen)), newSmoother(lo, hi, math.Log(startWidth))
	k.centre, k.logWidth = centre.spline, logWidth.spline // they share the coefficients
	centres, logWidths := make([]reading, len(seen)), make([]reading, len(seen))
	for range smoothings {
		for i, s := range seen {
			at, width := centre.at(s.u), k.width(s.u)
			var mean, square float64
			for j, y := range s.y {
				c := min(max((y-at)/width, -clip), clip)
				mean += s.share[j] * c
				square += s.share[j] * c * c
			}
			centres[i] = reading{s.u, at + width*mean/centreGain, s.seen * centreGain * centreGain / meanSquare}
			centres[i].weight /= width * width
			step := (square - meanSquare) / widthGain
			logWidths[i] = reading{s.u, math.Log(width) + step, s.seen * widthGain * widthGain / varianceOfSquare}
		}
		centre.update(centres)
		logWidth.update(logWidths)
	}
}

// medianY returns the median of all the events of some slices.
func medianY(seen []slice) float64 {
	all := merge(seen)
	return all.quantile(0.5)
}

// standardised is a slice with its y as w.
type standardised struct {
	u, seen  float64
	width    float64
	w, share []float64
	outline  outline
}

// outline is a coarse histogram of w, in events. Each is shared between the two outlineNodes beside it.
type outline [len(outlineNodes)]float64

var outlineNodes = [...]float64{-9, -6, -4, -2.5, -1.5, -0.75, 0, 0.75, 1.5, 2.5, 4, 6, 9}

func (k *kernel) standardise(s slice) standardised {
	out := standardised{u: s.u, seen: s.seen, w: make([]float64, len(s.y)), share: s.share}
	centre, width := k.centre.at(s.u), k.width(s.u)
	out.width = width
	for i, y := range s.y {
		out.w[i] = (y - centre) / width
		next := min(max(sort.SearchFloat64s(outlineNodes[:], out.w[i]), 1), len(outlineNodes)-1)
		past := min(max((out.w[i]-outlineNodes[next-1])/(outlineNodes[next]-outlineNodes[next-1]), 0), 1)
		out.outline[next-1] += s.seen * s.share[i] * (1 - past)
		out.outline[next] += s.seen * s.share[i] * past
	}
	return out
}

// logLikelihood is that of a multinomial at its best: Σ n ln(n/N).
func (o *outline) logLikelihood() (sum float64) {
	total := floats.Sum(o[:])
	for _, n := range o {
		if n > 0 {
			sum += n * math.Log(n/total)
		}
	}
	return sum
}

// divide cuts a run of slices wherever the shapes on the two sides clearly differ, and appends the parts to groups.
// It also parts very different widths: a tail need not grow with the core, and stretched it would fake many events.
func divide(groups [][]standardised, run []standardised) [][]standardised {
	const (
		leastGain   = 10 // in log-likelihood; one shape gives that about once in a thousand
		leastEvents = 300
		mostStretch = 1.4
		leastSpan   = 0.15 // in u, from the first slice of one side to the first of the next
	)
	var whole, below outline
	narrowest, widest := run[0].width, run[0].width
	for _, s := range run {
		floats.Add(whole[:], s.outline[:])
		narrowest, widest = min(narrowest, s.width), max(widest, s.width)
	}
	best, bestGain := 0, float64(leastGain)
	middle := math.Sqrt(narrowest * widest)
	byWidth := 0
	for i := 1; i < len(run); i++ {
		floats.Add(below[:], run[i-1].outline[:])
		var above outline
		floats.SubTo(above[:], whole[:], below[:])
		span := min(run[i].u-run[0].u, run[len(run)-1].u-run[i-1].u)
		if span < leastSpan || min(floats.Sum(below[:]), floats.Sum(above[:])) < leastEvents {
			continue
		}
		if gain := below.logLikelihood() + above.logLikelihood() - whole.logLikelihood(); gain > bestGain {
			best, bestGain = i, gain
		}
		nearer := byWidth == 0 || math.Abs(run[i].width-middle) < math.Abs(run[byWidth].width-middle)
		if nearer && widest > mostStretch*narrowest {
			byWidth = i
		}
	}
	best = cmp.Or(best, byWidth)
	if best == 0 {
		return append(groups, run)
	}
	return divide(divide(groups, run[:best]), run[best:])
}

// merge returns one slice with the events of several.
func merge(run []slice) slice {
	all := slice{lo: run[0].lo, hi: run[len(run)-1].hi}
	events := make([]float64, yBins)
	for _, s := range run {
		all.u += s.thrown * s.u
		all.efficiency += s.thrown * s.efficiency
		all.thrown += s.thrown
		all.seen += s.seen
		for i, y := range s.y {
			events[yBin(y)] += s.seen * s.share[i]
		}
	}
	all.u /= all.thrown
	all.efficiency /= all.thrown
	all.y, all.share = distributionOf(events)
	return all
}

// yStep is the width of a bin of y. One bin is centred on 0.
const yStep = 0.004

var (
	firstYBin = int(math.Floor(lowestY / yStep))
	yBins     = int(math.Ceil(highestY/yStep)) - firstYBin + 1
)

func yBin(y float64) int { return int(math.Round(y/yStep)) - firstYBin }

// distributionOf returns the bins of y that hold something, and their shares.
func distributionOf(histogram []float64) (y, share []float64) {
	total := floats.Sum(histogram)
	for i, content := range histogram {
		if content > 0 {
			y = append(y, float64(firstYBin+i)*yStep)
			share = append(share, content/total)
		}
	}
	return y, share
}
