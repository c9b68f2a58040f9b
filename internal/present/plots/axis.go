package plots

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"crmon/internal/present/human"

	"gonum.org/v1/plot"
)

type scale int

const (
	linear scale = iota
	logarithmic
	unixTime
)

// axis gathers the range of the values that a figure must show.
type axis struct {
	label     string
	scale     scale
	whole     bool    // it counts things, so no tick falls between two whole numbers
	eventTime bool    // it runs along the events' own times, so a stretch of it is a period
	margin    float64 // room at each end, as a fraction of the range
	lo, hi    float64
	used      bool
}

// shows reports whether v has a place on the axis.
func (a *axis) shows(v float64) bool {
	return !math.IsNaN(v) && !math.IsInf(v, 0) && (a.scale != logarithmic || v > 0)
}

func (a *axis) include(values ...float64) {
	for _, v := range values {
		switch {
		case !a.shows(v):
		case !a.used:
			a.lo, a.hi, a.used = v, v, true
		default:
			a.lo, a.hi = min(a.lo, v), max(a.hi, v)
		}
	}
}

// logIfWide makes the axis logarithmic when its values span more than factor.
func (a *axis) logIfWide(factor float64) {
	if a.lo > 0 && a.hi > factor*a.lo {
		a.scale = logarithmic
	}
}

// limits returns the ends of the axis, which always differ.
func (a *axis) limits() (lo, hi float64) {
	lo, hi = a.lo, a.hi
	if a.scale == logarithmic {
		room := math.Pow(hi/lo, a.margin)
		if hi < lo*(1+1e-6) {
			room = 2
		}
		return lo / room, hi * room
	}
	room := a.margin * (hi - lo)
	switch size := max(math.Abs(lo), math.Abs(hi)); {
	case a.scale == unixTime && hi-lo < 10:
		room = 5
	case a.scale == unixTime:
	case a.whole && hi-lo < 4:
		return max(lo-2, 0), hi + 2
	case size == 0:
		room = 1
	case hi-lo < 1e-9*size:
		room = 0.1 * size
	}
	return lo - room, hi + room
}

// Normalize implements plot.Normalizer. Unlike plot.LogScale it takes 0, which it puts far below the frame.
func (a *axis) Normalize(lo, hi, v float64) float64 {
	if a.scale == logarithmic {
		lo, hi, v = math.Log(lo), math.Log(hi), math.Log(max(v, math.SmallestNonzeroFloat64))
	}
	return (v - lo) / (hi - lo)
}

// Ticks implements plot.Ticker.
func (a *axis) Ticks(lo, hi float64) []plot.Tick {
	switch {
	case a.scale == unixTime:
		return timeTicks(lo, hi)
	case a.scale == logarithmic && hi > 4*lo:
		return logTicks(lo, hi)
	}
	return linearTicks(lo, hi, a.whole)
}

// linearTicks labels 3 to 7 multiples of 1, 2 or 5 times a power of ten.
func linearTicks(lo, hi float64, whole bool) []plot.Tick {
	least := (hi - lo) / 7
	if whole {
		// Long labels need room: 1,000,002 takes a quarter of the axis.
		if hi > 1e5 && hi-lo < hi/10 {
			least = (hi - lo) / 4
		}
		least = max(least, 1)
	}
	exponent := int(math.Floor(math.Log10(least)))
	var step, parts float64 // between two labels, and how many parts the minor ticks cut that into
	for _, choice := range []struct{ mantissa, parts float64 }{{1, 5}, {2, 4}, {5, 5}, {10, 5}} {
		step, parts = choice.mantissa*math.Pow10(exponent), choice.parts
		if step >= least {
			break
		}
	}
	decimals := max(0, -int(math.Floor(math.Log10(step)+1e-9)))
	size := max(math.Abs(lo), math.Abs(hi))
	var ticks []plot.Tick
	for k := math.Ceil(lo / step * parts); k*step/parts <= hi; k++ {
		tick := plot.Tick{Value: k * step / parts}
		switch {
		case whole && tick.Value != math.Round(tick.Value):
			continue
		case k == 0:
			tick.Label = "0"
		case math.Mod(k, parts) != 0:
		case size >= 1e6 && step >= size/100 || size < 1e-3:
			tick.Label = scientific(tick.Value)
		default:
			tick.Label = human.Decimal(tick.Value, decimals)
		}
		ticks = append(ticks, tick)
	}
	return ticks
}

// logTicks labels powers of ten, and 2 and 5 times them when there are few.
func logTicks(lo, hi float64) []plot.Tick {
	decades := math.Log10(hi / lo)
	stride := int(math.Ceil(decades / 8))
	plain := lo > 1e-3 && hi < 1e5
	var ticks []plot.Tick
	for e := int(math.Floor(math.Log10(lo))); e <= int(math.Ceil(math.Log10(hi))); e++ {
		for m := 1; m <= 9; m++ {
			tick := plot.Tick{Value: float64(m) * math.Pow10(e)}
			if tick.Value < lo || tick.Value > hi || m > 1 && stride > 1 {
				continue
			}
			labelled := m == 1 && e%stride == 0 ||
				decades < 2.2 && (m == 2 || m == 5) ||
				decades < 1 && (m == 3 || m == 4 || m == 7)
			if labelled && plain {
				tick.Label = human.Decimal(tick.Value, max(0, -e))
			} else if labelled {
				tick.Label = scientific(tick.Value)
			}
			ticks = append(ticks, tick)
		}
	}
	return ticks
}

// scientific writes v as 2.5×10^{6}, or 10^{6}.
func scientific(v float64) string {
	mantissa, power, _ := strings.Cut(strconv.FormatFloat(v, 'e', 6, 64), "e")
	exponent, _ := strconv.Atoi(power)
	mantissa = strings.TrimSuffix(strings.TrimRight(mantissa, "0"), ".") + "×"
	if mantissa == "1×" {
		mantissa = ""
	}
	return strings.ReplaceAll(fmt.Sprintf("%s10^{%d}", mantissa, exponent), "-", "−")
}
