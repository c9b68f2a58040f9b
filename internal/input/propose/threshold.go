package propose

import (
	"math"
	"slices"
	"sort"
	"strconv"
)

// All lengths are in ln E.
const (
	// peakWidth is that of the bin whose count finds the spectrum's peak: 0.1 in lg E.
	peakWidth = math.Ln10 / 10
	// step is the distance between the thresholds that are tried.
	step = peakWidth / 4
	// strayShare of the lowest events may lie far below the rest without moving the sample's lower end.
	strayShare = 0.002

	// steepIndex tells a suppression from the end of a turn-on, since both steepen the
	// spectrum: below their suppression, measured spectra have indices of 2 to 3.3.
	steepIndex = 4.0
	// steepMargin keeps the search away from a suppression, whose onset is smeared.
	steepMargin = 0.2
	// fewest events that an index or a bend is measured from.
	fewest = 30

	// A bend of cutSigma at the lower end of a cut sample shows a turn-on. Once there is
	// one, it lasts until the bend is under straightSigma.
	cutSigma, straightSigma = 2.0, 1.0
	// The last of a turn-on hides in the sample's noise, and shows once there are more events.
	// So Emin goes on by this share of the part that was seen, and at least by leastMargin.
	marginShare, leastMargin = 0.5, 0.25
)

// spans are the lengths over which a bend is looked for: a sharp turn-on shows best in
// the first, and a slow one in the second. A break further up is left to the analysis.
var spans = []float64{math.Log(2.5), math.Log(8)}

// threshold is a proposal for Emin. Energies are in EeV.
type threshold struct {
	Emin   float64
	Events int // of the sample, at or above Emin
	// TurnOn is where the spectrum stops bending as a trigger's turn-on makes it. It
	// is 0 if the sample has been cut above any turn-on that it could show.
	TurnOn float64
	Steep  bool // the sample falls so steeply from its start that a turn-on can't be looked for
}

// logSample is ln(E/EeV), in rising order.
type logSample []float64

// between returns the events from lo up to hi.
func (s logSample) between(lo, hi float64) logSample {
	return s[sort.SearchFloat64s(s, lo):sort.SearchFloat64s(s, max(lo, hi))]
}

// findThreshold proposes the lowest Emin above which a sample shows no sign of a
// turn-on. It looks only at the spectrum's low end. There must be some energies.
func findThreshold(energies []float64) threshold {
	s := make(logSample, len(energies))
	for i, e := range energies {
		s[i] = math.Log(e)
	}
	slices.Sort(s)

	start, cut := s.start()
	end := s.steepFrom(start) - steepMargin
	var t threshold
	if cut && s.bend(start, end) < cutSigma {
		t.Emin = s.roundEdge(start)
		t.Steep = end < start+peakWidth
	} else {
		straight := start + step
		for s.bend(straight, end) >= straightSigma {
			straight += step
		}
		t.TurnOn = math.Exp(straight)
		t.Emin = roundUp(math.Exp(straight+max(marginShare*(straight-start), leastMargin)), 2)
	}
	for _, e := range energies {
		if e >= t.Emin {
			t.Events++
		}
	}
	return t
}

// start returns where the spectrum peaks, and whether that is its lower end, as in a sample that has been cut.
func (s logSample) start() (x float64, cut bool) {
	low := s[int(strayShare*float64(len(s)))]
	if low-s[0] < step {
		low = s[0]
	}
	count := func(from float64) float64 { return float64(len(s.between(from, from+peakWidth))) }
	peak := low
	for from := low; from < s[len(s)-1]; from += step {
		if count(from) > count(peak) {
			peak = from
		}
	}
	// Two counts differ by the root of their sum.
	if count(peak)-count(low) <= cutSigma*math.Sqrt(count(peak)+count(low)) {
		return low, true
	}
	return peak + peakWidth/2, false
}

// steepFrom returns the first threshold above which the index is clearly over steepIndex, or +Inf.
func (s logSample) steepFrom(start float64) float64 {
	for from := start; ; from += step {
		tail := s.between(from, math.Inf(1))
		if len(tail) < fewest {
			return math.Inf(1)
		}
		// The median, unlike the mean, doesn't heed an energy in the wrong unit. It gives γ - 1 to 1.44/√n.
		slope := math.Ln2 / (tail[len(tail)/2] - from)
		if 1+slope*(1-1/(math.Ln2*math.Sqrt(float64(len(tail))))) > steepIndex {
			return from
		}
	}
}

// bend returns, in sigma, how much the spectrum from x on steepens within any of the spans, up to end.
func (s logSample) bend(x, end float64) (sigma float64) {
	for _, span := range spans {
		length := min(span, end-x)
		if events := s.between(x, x+length); len(events) >= fewest && length >= peakWidth {
			sigma = max(sigma, events.concavity(x, length))
		}
	}
	return sigma
}

// concavity is the score test of a term -c u² in the log-density of u = (x - from)/length, against
// the best power law exp(-a u) on [0, 1]. It is standard normal if there is no such term.
func (s logSample) concavity(from, length float64) float64 {
	var mean, meanSquare float64
	n := float64(len(s))
	for _, x := range s {
		u := (x - from) / length
		mean, meanSquare = mean+u/n, meanSquare+u*u/n
	}
	// The best a gives the sample's mean, which falls as a rises.
	const widest, halvings = 50.0, 40
	lo, hi := -widest, widest
	for range halvings {
		if a := (lo + hi) / 2; moments(a)[1] > mean {
			lo = a
		} else {
			hi = a
		}
	}
	m := moments(lo)
	covariance := m[3] - m[1]*m[2]
	variance := m[4] - m[2]*m[2] - covariance*covariance/(m[2]-m[1]*m[1]) // of u², less what fitting a takes out
	return (m[2] - meanSquare) / math.Sqrt(variance/n)
}

// moments returns the means of u⁰ to u⁴ under exp(-a u) on [0, 1], by the midpoint rule.
func moments(a float64) (m [5]float64) {
	const cells = 200
	for i := range cells {
		u := (float64(i) + 0.5) / cells
		term := math.Exp(-a * u)
		for k := range m {
			m[k], term = m[k]+term, term*u
		}
	}
	for k := range slices.Backward(m[:]) {
		m[k] /= m[0]
	}
	return m
}

// roundEdge returns the round number at which a sample was cut, if its lowest events are
// as close to one as chance allows, and otherwise one just above them.
func (s logSample) roundEdge(x float64) float64 {
	const mostMissing = 4 // events that the gap could hold; chance leaves it empty in 2% of samples
	density := float64(len(s.between(x, x+peakWidth))) / peakWidth
	const digits = 3
	for d := 1; d <= digits; d++ {
		if near := round(math.Exp(x), d); math.Abs(x-math.Log(near))*density < mostMissing {
			return near
		}
	}
	return roundUp(math.Exp(x), digits)
}

func round(x float64, digits int) float64 {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(x, 'e', digits-1, 64), 64)
	return rounded
}

func roundUp(x float64, digits int) float64 {
	unit := math.Pow(10, math.Floor(math.Log10(x))-float64(digits-1))
	return round(math.Ceil(x/unit)*unit, digits)
}
