package plots

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/mathext"

	"crmon/accumulate"
	"crmon/analysis"
	"crmon/internal/present/human"
)

// Data is the events at or above Emin, with the spectra fitted to them.
type Data struct {
	emin   float64
	unit   human.Unit
	above  []float64 // above[i] counts the events from the i-th summary bin over Emin; the last is 0
	fitted []fitted
}

// fitted is a model's expected number of events above an energy.
type fitted struct {
	model analysis.Model
	above func(energy float64) float64
}

// NewData prepares the figures of a summary and the result that came from it.
func NewData(in analysis.Input, detector analysis.Detector, result *analysis.Result) *Data {
	summary := in.Summary
	d := &Data{emin: result.Emin, unit: human.UnitFor(result.Emin), above: []float64{0}}
	if summary == nil || !(result.Emin > 0) {
		return d
	}
	d.above = countsAbove(summary, result.Emin)
	emax := d.energy(float64(max(d.end(), d.bins()+3*d.groupSize())))
	for _, model := range analysis.Models() {
		spectrum, ok := result.Spectrum(model)
		if !ok {
			continue
		}
		curve, err := analysis.NewCurve(spectrum, detector, d.emin, emax)
		if err != nil {
			continue
		}
		cutAway := 0.0
		if in.Emax > 0 {
			cutAway = curve.Survival(in.Emax)
		}
		d.fitted = append(d.fitted, fitted{model, func(energy float64) float64 {
			return d.above[0] * max(curve.Survival(energy)-cutAway, 0) / (1 - cutAway)
		}})
	}
	return d
}

// countsAbove returns the number of events from each summary bin up, beginning at emin and ending with 0.
func countsAbove(summary *accumulate.Summary, emin float64) []float64 {
	above := []float64{0}
	first := summary.NearestEdge(emin)
	for i, bin := range summary.Bins() {
		if i >= first {
			above = append(above, make([]float64, i-first+2-len(above))...)
			above[i-first] = float64(bin.N)
		}
	}
	for i := len(above) - 2; i >= 0; i-- {
		above[i] += above[i+1]
	}
	return above
}

// bins returns the number of summary bins from Emin to the largest event.
func (d *Data) bins() int { return len(d.above) - 1 }

// energy returns the energy, in EeV, that is i summary bins above Emin.
func (d *Data) energy(i float64) float64 { return d.emin * math.Exp(i*accumulate.BinWidth) }

func (d *Data) observed(i int) float64 { return d.above[min(i, d.bins())] }

func (d *Data) newChart(y axis) *chart {
	return &chart{
		x:     axis{label: "Observed energy E [" + d.unit.Name + "]", scale: logarithmic},
		y:     y,
		empty: "No events at or above E_{min}",
	}
}

// addFits draws value(fit, i) for each fit, with i running from summary bin lo to hi.
func (d *Data) addFits(c *chart, lo, hi float64, value func(f fitted, i float64) float64) {
	const points = 120
	for _, f := range d.fitted {
		l := line{pen: modelPen(f.model)}
		for k := range points + 1 {
			i := lo + (hi-lo)*float64(k)/points
			l.extend(d.energy(i)*d.unit.PerEeV, value(f, i))
		}
		c.add(string(f.model), l)
	}
}

// groupSize returns how many summary bins make one bin of the spectrum, for at most 2 N^⅓ bins (Rice's rule).
func (d *Data) groupSize() int {
	most := int(min(max(2*math.Cbrt(d.above[0]), 6), 30))
	for _, size := range []int{10, 25, 50, 100, 250, 500} {
		if d.bins() <= most*size {
			return size
		}
	}
	return 1000
}

// weigh returns E³ dN/dE for a count in the bin of size summary bins around bin centre.
// A bin of width h in ln E spans 2 E sinh(h/2).
func (d *Data) weigh(count, centre, size float64) float64 {
	energy := d.energy(centre) * d.unit.PerEeV
	return count * energy * energy / (2 * math.Sinh(size*accumulate.BinWidth/2))
}

// histogram returns the spectrum's points, with a limit for each empty bin that follows a full one.
func (d *Data) histogram(size int) errorBars {
	bars := errorBars{pen: dataPen}
	for i := 0; i < d.bins()+size && d.bins() > 0; i += size {
		count := d.observed(i) - d.observed(i+size)
		if count == 0 && i > 0 && d.observed(i-size) == d.observed(i) {
			continue
		}
		centre := float64(i) + float64(size)/2
		weight := d.weigh(1, centre, float64(size))
		lo, hi := poissonInterval(count)
		bars.points = append(bars.points, measurement{
			x: d.energy(centre) * d.unit.PerEeV, y: count * weight, lo: lo * weight, hi: hi * weight,
		})
	}
	return bars
}

// poissonInterval returns Garwood's central 68.27% interval for a count.
func poissonInterval(count float64) (lo, hi float64) {
	const tail = 0.15865525393145707
	switch {
	case count == 0:
		return 0, -math.Log(tail)
	case count > 1000: // the expansion is good to 0.01 here
		return count - math.Sqrt(count), count + 1 + math.Sqrt(count+1)
	}
	return mathext.GammaIncRegInv(count, tail), mathext.GammaIncRegInv(count+1, 1-tail)
}

// Spectrum draws E³ dN/dE with the folded fits.
func (d *Data) Spectrum() Figure {
	c := d.newChart(axis{label: "E^{3} dN/dE [" + d.unit.Name + "^{2}]", scale: logarithmic, margin: 0.08})
	size := d.groupSize()
	bars := d.histogram(size)
	half, end := float64(size)/2, float64((d.bins()+size-1)/size+1)*float64(size)
	// A fit is averaged over a bin's width, as the points are. Its value at a bin's centre would lie below them.
	d.addFits(c, half, end, func(f fitted, i float64) float64 {
		return d.weigh(f.above(d.energy(i-half))-f.above(d.energy(i+half)), i, 2*half)
	})
	c.x.include(d.emin*d.unit.PerEeV, d.energy(end)*d.unit.PerEeV)
	c.addBars("Data", bars)
	caption := fmt.Sprintf("Counts in bins of %s in lg E, weighted by E³, with 68%% Poisson intervals. "+
		"An arrow is an empty bin's 84%% upper limit. "+
		"The fits are folded with the detector and averaged over the same bin width.",
		human.Digits(float64(size)*accumulate.BinWidth/math.Ln10, 2))
	return Figure{"spectrum", "Observed spectrum", caption, c}
}

// end returns the summary bin at which the cumulative figures stop, a little past the largest event.
func (d *Data) end() int { return d.bins() + max(d.bins()/12, 10) }

// Rank draws the number of events above each energy with the folded fits.
func (d *Data) Rank() Figure {
	c := d.newChart(axis{label: "Events at or above E", scale: logarithmic, margin: 0.04})
	d.addFits(c, 0, float64(d.end()), func(f fitted, i float64) float64 { return f.above(d.energy(i)) })
	steps := line{x: []float64{d.emin * d.unit.PerEeV}, y: []float64{d.above[0]}, pen: pen{ink, 1.5, nil}}
	for i := range d.bins() {
		if d.above[i+1] < d.above[i] {
			x := d.energy(float64(i)+0.5) * d.unit.PerEeV
			steps.extend(x, d.above[i])
			steps.extend(x, d.above[i+1])
			steps.addReading(d.energy(float64(i))*d.unit.PerEeV, d.above[i], human.Events(int64(d.above[i])))
		}
	}
	if d.bins() > 0 {
		c.x.include(d.emin*d.unit.PerEeV, d.energy(float64(d.end()))*d.unit.PerEeV)
		c.y.include(0.6, 10, d.above[0])
	}
	c.add("Data", steps)
	caption := "The number of events at or above each energy, and what each folded fit expects. " +
		"A power law is a straight line."
	return Figure{"rank-frequency", "Rank and frequency", caption, c}
}

// Excess draws the observed less the expected number of events above each energy.
func (d *Data) Excess() Figure {
	c := d.newChart(axis{label: "Observed − expected above E", margin: 0.06})
	c.empty = "No fit to compare with"
	for k, f := range d.fitted {
		l := line{pen: modelPen(f.model)}
		var lo, hi []float64
		for i := 0; i <= d.end(); i += 1 + d.end()/400 {
			energy := d.energy(float64(i))
			expected := f.above(energy)
			spread := math.Sqrt(max(expected*(1-expected/d.above[0]), 0))
			l.extend(energy*d.unit.PerEeV, d.observed(i)-expected)
			lo, hi = append(lo, -spread), append(hi, spread)
		}
		c.x.include(l.x...)
		c.y.include(l.y...)
		if k == 0 {
			c.y.include(lo...)
			c.y.include(hi...)
			c.add("±1σ of "+string(f.model), band(l.x, lo, hi, tint(grey, 55)))
			c.add("", zeroLine)
		}
		l.pen.width = 1.6
		c.add(string(f.model), l)
	}
	caption := "Events at or above each energy, less what each fit expects. " +
		"Suppression leaves P with a deficit at high energy. " +
		"The band is the binomial spread of one count; neighbouring counts share most of their events."
	return Figure{"excess", "Observed minus expected", caption, c}
}
