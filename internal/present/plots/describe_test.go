package plots

import (
	"encoding/json"
	"image/color"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"crmon/analysis"
	"crmon/internal/monitor/status"
	"crmon/internal/present/human"
)

func TestAFigureCarriesItsValuesAsTheyAreReadElsewhere(t *testing.T) {
	timeline := &analysis.Timeline{Points: []analysis.TimelinePoint{
		{Time: year(2004)}, {Time: year(2005).Add(time.Second), LR: new(4.96), Robust: &analysis.Robust{LR: new(1.0 / 3)}},
	}}
	inline := string(Timeline(timeline, nil, nil).Inline())
	_, data, _ := strings.Cut(inline, "data-chart='")
	data, _, _ = strings.Cut(data, "'")
	for _, want := range []string{
		`"name":"LR, plain","series":["LR","Plain"]`, `"x":[1072915200,1104537601],"y":[null,4.96],"texts":["","4.9σ"]`,
		`"y":[null,0.3333333]`, `"eventTime":true`,
	} {
		if !strings.Contains(data, want) || !json.Valid([]byte(data)) {
			t.Errorf("%s is not in %s", want, data)
		}
	}
	if strings.Count(inline, "<g") != strings.Count(inline, "</g>") || !strings.Contains(inline, `<g class="drawn">`) {
		t.Errorf("the part that is drawn again is not one element: %s", inline)
	}

	const label = `' onload='x`
	if inline := string(Power("p", "", []PowerSeries{{label, []float64{1}, []float64{1}, []float64{1}}}).Inline()); strings.Contains(inline, label) {
		t.Errorf("a label did not stay text: %s", inline)
	}
}

// luminance is WCAG's.
func luminance(c color.NRGBA) float64 {
	linear := func(v uint8) float64 {
		if x := float64(v) / 255; x > 0.04045 {
			return math.Pow((x+0.055)/1.055, 2.4)
		}
		return float64(v) / 255 / 12.92
	}
	return 0.2126*linear(c.R) + 0.7152*linear(c.G) + 0.0722*linear(c.B)
}

func TestEveryCurveStandsOutInBothThemes(t *testing.T) {
	darkPaper := color.NRGBA{R: 0x1b, G: 0x20, B: 0x27}
	for _, c := range palette {
		light := (luminance(paper) + 0.05) / (luminance(c.color) + 0.05)
		dark := (luminance(c.onDark) + 0.05) / (luminance(darkPaper) + 0.05)
		if light < 3 || dark < 6 {
			t.Errorf("%s has a contrast of %.2f on white and %.2f on dark", c.name, light, dark)
		}
	}
	series := make([]PowerSeries, len(seriesPens))
	for i := range series {
		series[i] = PowerSeries{"s", []float64{1, 2}, []float64{1, 2}, []float64{1, 1}}
	}
	if inline := string(Power("p", "", series).Inline()); strings.Contains(inline, ":#") {
		t.Errorf("a colour does not follow the theme: %.40s", inline[strings.Index(inline, ":#"):])
	}
}

func TestThousandsOfExclusionsMakeFewMarks(t *testing.T) {
	var marks []Mark
	for i := range 5000 {
		from := year(2004).Add(time.Duration(i) * 24 * time.Hour)
		marks = append(marks, Mark{Excluded, from, from.Add(time.Hour)}, Mark{Changed, from, from})
	}
	marks = append(marks, Mark{Excluded, year(2020), time.Time{}}, Mark{Excluded, year(2021), year(2022)})
	joined := joinMarks(marks, 99*24*time.Hour)
	open := joined[len(joined)-1]
	if len(joined) != 1+50+1 || !joined[0].To.Equal(marks[9998].To) || !open.From.Equal(year(2020)) || !open.To.IsZero() {
		t.Errorf("%d marks are left, from %v to %v", len(joined), joined[0], open)
	}
}

func TestAStepThatHasOnlyBegunIsNoLeapOfTheRate(t *testing.T) {
	at := func(hours int) time.Time { return year(2004).Add(time.Duration(hours) * time.Hour) }
	for lastEvents, want := range map[int64]float64{2: 26 * 24 / 25.0, 200: 4800} {
		steps := Rate([]status.RatePoint{
			{From: at(0), To: at(24), N: 24, PerDay: 24}, {From: at(24), To: at(25), N: lastEvents, PerDay: 24 * float64(lastEvents)},
		}, nil).chart.layers[0].layer.(line)
		got := steps.y[len(steps.y)-1] / human.RateUnitFor(want).Days
		if math.Abs(got/want-1) > 1e-12 {
			t.Errorf("with %d events in the last hour the rate ends at %g a day, want %g", lastEvents, got, want)
		}
	}
}

func TestTheFindingIsDrawnWhereItIsNotLR(t *testing.T) {
	for sigma, want := range map[float64]bool{9: true, 2: false} {
		point := analysis.TimelinePoint{
			Time: year(2004), LR: new(2.5), Robust: &analysis.Robust{LR: new(2.0)},
			Finding: &analysis.Conclusion{Kind: analysis.FoundSuppression, Sigma: &sigma},
		}
		got := texts(t, Timeline(&analysis.Timeline{Points: []analysis.TimelinePoint{point}}, []Threshold{{5, analysis.StatFinding}}, nil))
		if slices.Contains(got, "Finding") != want || slices.Contains(got, "5σ Finding") != want {
			t.Errorf("with a finding of %gσ the figure says %q", sigma, got)
		}
	}
}
