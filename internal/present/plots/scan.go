package plots

import (
	"math"

	"crmon/analysis"
	"crmon/internal/present/human"
)

// scanned is a quantity at one Emin. What is unknown is NaN.
type scanned struct {
	value, errLo, errHi float64
	sysUp, sysDown      float64 // signed changes
}

func orNaN(v *float64) float64 {
	if v == nil {
		return math.NaN()
	}
	return *v
}

// Scan draws the index, TP and the KS distance against Emin, and marks the
// Emin that the analysis used. The scan may be nil.
func Scan(scan *analysis.Scan, emin float64) []Figure {
	nan := math.NaN()
	index := scanChart(scan, emin, "Index γ of P", func(p analysis.ScanPoint) scanned {
		g := p.Gamma
		return scanned{g.Value, orNaN(g.ErrLo), orNaN(g.ErrHi), orNaN(g.SysUp), orNaN(g.SysDown)}
	})
	tp := scanChart(scan, emin, "TP [σ]", func(p analysis.ScanPoint) scanned {
		return scanned{orNaN(p.TP), 1, 1, orNaN(p.TPSysUp), orNaN(p.TPSysDown)}
	})
	tp.y.include(0)
	tp.add("", zeroLine)
	ks := scanChart(scan, emin, "KS distance of P", func(p analysis.ScanPoint) scanned {
		return scanned{p.KS, nan, nan, nan, nan}
	})
	ks.y.logIfWide(20)
	return []Figure{
		{"index-emin", "Index against Emin",
			"The pure power law's index above each Emin. It is flat where a power law holds.", index},
		{"tp-emin", "TP against Emin",
			"A diagnostic: no point here pays for the choice of Emin, so don't quote the highest.", tp},
		{"ks-emin", "KS distance against Emin",
			"The largest distance between the pure power law and the events above each Emin.", ks},
	}
}

func scanChart(scan *analysis.Scan, emin float64, label string, read func(analysis.ScanPoint) scanned) *chart {
	unit := human.UnitFor(emin)
	c := &chart{
		x:     axis{label: "E_{min} [" + unit.Name + "]", scale: logarithmic, margin: 0.03},
		y:     axis{label: label, margin: 0.06},
		empty: "Too few events to scan E_{min}",
	}
	if scan == nil {
		return c
	}
	var x, y, statLo, statHi, sysLo, sysHi []float64
	for _, point := range scan.Points {
		s := read(point)
		x = append(x, point.Emin*unit.PerEeV)
		y = append(y, s.value)
		statLo = append(statLo, s.value-s.errLo)
		statHi = append(statHi, s.value+s.errHi)
		sysLo = append(sysLo, s.value+min(s.sysUp, s.sysDown, 0))
		sysHi = append(sysHi, s.value+max(s.sysUp, s.sysDown, 0))
	}
	addBand := func(label string, lo, hi []float64, p pen) {
		var extent axis
		extent.include(lo...)
		extent.include(hi...)
		if extent.used {
			c.y.include(extent.lo, extent.hi)
			c.add(label, band(x, lo, hi, tint(p.color, 70)))
		}
	}
	addBand("Stat.", statLo, statHi, seriesPens[0])
	addBand("Syst.", sysLo, sysHi, seriesPens[4])
	c.x.include(x...)
	c.y.include(y...)
	c.addUnlisted(label, line{x: x, y: y, pen: pen{blue, 1.6, nil}})
	c.x.include(emin * unit.PerEeV)
	c.add("E_{min} used", guide{at: emin * unit.PerEeV, vertical: true, pen: guidePen})
	c.add("Least KS", guide{at: scan.BestEmin * unit.PerEeV, vertical: true, pen: faintPen})
	return c
}
