package plots

import (
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"crmon/analysis"
	"crmon/internal/monitor/status"
)

// inverseCube returns ten bins of J = 7 E^-3 per EeV km² sr yr, seen with half of the efficiency.
func inverseCube(set string, exposure float64, known bool) (points []analysis.FluxPoint) {
	for i := range 10 {
		lo, hi := math.Pow(10, 1+0.1*float64(i)), math.Pow(10, 1.1+0.1*float64(i))
		n := exposure * 7 * (1/(lo*lo) - 1/(hi*hi)) / 2 / 2
		p := analysis.FluxPoint{Set: set, ELo: lo, EHi: hi, N: int64(math.Round(n)), Expected: n, Correction: 2, NLo: n - math.Sqrt(n), NHi: n + math.Sqrt(n)}
		if known {
			p.Exposure = exposure
		}
		points = append(points, p)
	}
	return points
}

func TestTheFluxPlotHasTheFluxOfItsPoints(t *testing.T) {
	binMean := math.Cosh(0.05 * math.Ln10) // of E^-3 over a bin, against its value at the centre
	for name, c := range map[string]struct {
		points []analysis.FluxPoint
		want   float64
		label  string
	}{
		"with an exposure":                    {inverseCube("", 1e12, true), 7, " km"},
		"without one":                         {inverseCube("", 1e12, false), 1, "arbitrary units"},
		"two sets with their exposures":       {slices.Concat(inverseCube("a", 1e12, true), inverseCube("<b>", 3e12, true)), 7, "<b>"},
		"two sets of which one lacks its own": {slices.Concat(inverseCube("a", 1e12, true), inverseCube("b", 3e12, false)), 1, "arbitrary units"},
	} {
		figures := Flux(&analysis.Result{Emin: 10, SpectrumFit: &analysis.SpectrumFit{Indices: []analysis.Param{{Value: 3}}, Points: c.points}})
		for _, y := range figures[0].chart.layers[0].layer.(line).y {
			if math.Abs(y/c.want-1) > 1e-4 {
				t.Fatalf("%s: the model is at %g, want %g", name, y, c.want)
			}
		}
		for _, layer := range figures[0].chart.layers[1:] {
			for _, m := range layer.layer.(errorBars).points {
				if math.Abs(m.y/c.want/binMean-1) > 1e-4 || !(m.lo < m.y && m.y < m.hi) {
					t.Errorf("%s: the point %+v, want %g", name, m, c.want*binMean)
				}
			}
		}
		if text := strings.Join(texts(t, figures[0]), ""); !strings.Contains(text, c.label) || len(texts(t, figures[1])) == 0 {
			t.Errorf("%s: the figure says %s", name, text)
		}
	}
	if Flux(&analysis.Result{}) != nil || Flux(&analysis.Result{SpectrumFit: &analysis.SpectrumFit{}}) != nil {
		t.Error("there is a flux plot without points")
	}
}

func year(y int) time.Time { return time.Date(y, 1, 1, 0, 0, 0, 0, time.UTC) }

func TestTheTimelineHasRobustAndPlainLinesAndItsMarks(t *testing.T) {
	timeline := &analysis.Timeline{First5Sigma: map[string]time.Time{"lr": year(2009), "lr_robust": year(2010)}}
	for i := range 17 {
		timeline.Points = append(timeline.Points, analysis.TimelinePoint{Time: year(2004 + i), LR: new(float64(i)), Robust: &analysis.Robust{LR: new(float64(i) - 1)}})
	}
	figure := Timeline(timeline, Conventional, []Mark{
		{Excluded, year(2006), year(2007)}, {Excluded, year(2019), time.Time{}}, {Changed, year(2012), year(2012)},
		{Silenced, year(2026), year(2027)}, {Onset, time.Time{}, time.Time{}},
	})
	var tops []float64
	var spans []span
	for _, layer := range figure.chart.layers {
		if l, ok := layer.layer.(line); ok && len(l.y) > 0 {
			tops = append(tops, l.y[len(l.y)-1], float64(l.pen.width))
		} else if s, ok := layer.layer.(span); ok {
			spans = append(spans, s)
		}
	}
	if want := []float64{16, 1, 15, 2.2, 5, 4.5}; !slices.Equal(tops, want) {
		t.Errorf("the lines' last values and widths are %v, want %v: plain, robust, and the dot at 5σ", tops, want)
	}
	if len(spans) != 2 || spans[0].from != unix(year(2006)) || spans[0].to != unix(year(2007)) || spans[1].to < unix(year(2020)) {
		t.Errorf("the shaded spans are %+v", spans)
	}
	if got := strings.Join(texts(t, figure), "|"); !strings.HasPrefix(got, "LR|Plain|Excluded|Settings|") || strings.Contains(got, "Silenced") || strings.Contains(got, "2025") {
		t.Errorf("the figure says %s", got)
	}
}

func TestTheRateIsInAUnitThatSuitsIt(t *testing.T) {
	for perDay, want := range map[float64]string{150 / 365.25: "Events a year", 40: "Events a day", 92 * 86400: "Events a second"} {
		figure := Rate([]status.RatePoint{{From: year(2004), To: year(2005), PerDay: perDay}, {From: year(2006), To: year(2007), PerDay: perDay / 2}}, nil)
		steps := figure.chart.layers[0].layer.(line).y
		if !slices.Contains(texts(t, figure), want) || !slices.Contains([]float64{150, 40, 92}, math.Round(steps[0])) || !math.IsNaN(steps[2]) || figure.chart.y.lo != 0 {
			t.Errorf("%g a day gives the steps %v and the words %q", perDay, steps, texts(t, figure))
		}
	}
	if got := texts(t, Rate(nil, []Mark{{Excluded, year(2006), year(2007)}})); !slices.Equal(got, []string{"No rate yet"}) {
		t.Errorf("with no points the figure says %q", got)
	}
}

func TestFitsEndWhereTheEventsAreExcluded(t *testing.T) {
	summary, result := powerLaw(1e6, 3)
	above := NewData(analysis.Input{Summary: summary, Emax: 40}, analysis.Detector{}, result).fitted[0].above
	if got, want := above(20), 1e6*(1.0/4-1.0/16)/(1-1.0/16); math.Abs(got/want-1) > 1e-6 || above(41) != 0 {
		t.Errorf("%g events are expected above 20 EeV and %g above 41, want %g and 0", got, above(41), want)
	}
}

func TestTheFluxPlotsBandIsTheSystematicError(t *testing.T) {
	var points []analysis.FluxPoint
	for _, centre := range []float64{20, 80} {
		flux := 5 / (centre * centre * centre)
		points = append(points, analysis.FluxPoint{
			ELo: centre / 2, EHi: centre * 2, N: 100, NLo: 90, NHi: 110, Expected: 100, Correction: 1, Exposure: 1,
			Flux: &flux, FluxSysLo: new(0.2 * flux), FluxSysHi: new(0.4 * flux),
		})
	}
	figure := Flux(&analysis.Result{Emin: 10, SpectrumFit: &analysis.SpectrumFit{Indices: []analysis.Param{{Value: 3}}, Points: points}})[0]
	for i, y := range figure.chart.layers[0].layer.(area).y[0] {
		if want := []float64{4, 4, 7, 7}[i]; math.Abs(y-want) > 1e-9 {
			t.Errorf("corner %d is at %g, want %g", i, y, want)
		}
	}
}
