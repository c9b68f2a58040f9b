package plots

import (
	"bytes"
	"compress/zlib"
	"encoding/xml"
	"errors"
	"image/color"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/vg/vgpdf"

	"crmon/accumulate"
	"crmon/analysis"
)

// texts checks that a figure is well-formed SVG with finite coordinates, and returns its strings.
func texts(t *testing.T, f Figure) []string {
	t.Helper()
	var out bytes.Buffer
	if err := f.Write(&out, SVG); err != nil {
		t.Fatal(err)
	}
	if svg := out.String(); strings.Contains(svg, "NaN") || strings.Contains(svg, "Inf") {
		t.Errorf("%s has a coordinate that is not finite", f.Name)
	}
	if out.Len() > 100_000 {
		t.Errorf("%s takes %d bytes", f.Name, out.Len())
	}
	var found []string
	for decoder := xml.NewDecoder(&out); ; {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			return found
		} else if err != nil {
			t.Fatalf("%s: %v", f.Name, err)
		}
		if data, ok := token.(xml.CharData); ok && strings.TrimSpace(string(data)) != "" {
			found = append(found, string(data))
		}
	}
}

// powerLaw returns the expected summary of n events of E^-gamma above 10 EeV, and the result of a perfect fit.
func powerLaw(n, gamma float64) (*accumulate.Summary, *analysis.Result) {
	summary := accumulate.NewSummary(10)
	above := func(i int) int64 { return int64(math.Round(n * math.Pow(summary.Edge(i)/10, 1-gamma))) }
	for i := 0; above(i) > 0; i++ {
		summary.AddBin(i, accumulate.Bin{N: above(i) - above(i+1)})
	}
	fit := &analysis.Fit{Params: map[string]*analysis.Param{"gamma": {Value: gamma}}}
	return summary, &analysis.Result{Status: analysis.StatusOK, Emin: 10, N: int64(n), Fits: map[analysis.Model]*analysis.Fit{analysis.P: fit}}
}

func TestAnInverseCubeSpectrumIsFlat(t *testing.T) {
	// dN/dE = 2 N Emin² / E³, and a bin of width h in ln E holds cosh(h/2) times its central value.
	const n = 1e9
	summary, result := powerLaw(n, 3)
	summary.Add(2) // below Emin
	data := NewData(analysis.Input{Summary: summary}, analysis.Detector{}, result)
	want := 2 * n * 100 * math.Cosh(float64(data.groupSize())*accumulate.BinWidth/2)

	figure := data.Spectrum()
	for _, m := range figure.chart.layers[1].layer.(errorBars).points[:8] {
		if math.Abs(m.y/want-1) > 1e-5 || !(m.lo < m.y && m.y < m.hi) {
			t.Errorf("the point at %g EeV is %+v, want %g", m.x, m, want)
		}
	}
	curve := figure.chart.layers[0].layer.(line)
	for i, y := range curve.y {
		if math.Abs(y/want-1) > 1e-5 {
			t.Fatalf("the fit at %g EeV is %g, want %g", curve.x[i], y, want)
		}
	}
	for _, y := range data.Excess().chart.layers[2].layer.(line).y {
		if math.Abs(y) > 0.5+1e-7*n {
			t.Fatalf("the excess over the true spectrum reaches %g events", y)
		}
	}
	for _, f := range []Figure{figure, data.Rank(), data.Excess()} {
		texts(t, f)
	}
}

func TestRankStepsDownAtEachEvent(t *testing.T) {
	summary := accumulate.Summarize(10, []float64{5, 10, 20, 20, 80})
	steps := NewData(analysis.Input{Summary: summary}, analysis.Detector{}, &analysis.Result{Emin: 10}).Rank().chart.layers[0].layer.(line)
	if want := []float64{4, 4, 3, 3, 1, 1, 0}; !slices.Equal(steps.y, want) {
		t.Errorf("ranks %v, want %v", steps.y, want)
	}
	for i, want := range []float64{10, 10, 10, 20, 20, 80, 80} {
		if math.Abs(math.Log(steps.x[i]/want)) > accumulate.BinWidth {
			t.Errorf("step %d is at %g EeV, want %g", i, steps.x[i], want)
		}
	}
}

func TestPoissonIntervals(t *testing.T) {
	// Half the χ² quantiles with 2n and 2n + 2 degrees of freedom, from SciPy.
	for _, c := range []struct{ n, lo, hi float64 }{{0, 0, 1.841}, {1, 0.173, 3.300}, {2, 0.708, 4.638}, {10, 6.891, 14.27}, {100, 90.02, 111.0}} {
		if lo, hi := poissonInterval(c.n); math.Abs(lo-c.lo) > 6e-4*(1+c.lo) || math.Abs(hi-c.hi) > 6e-4*(1+c.hi) {
			t.Errorf("%g events: %g to %g, want %g to %g", c.n, lo, hi, c.lo, c.hi)
		}
	}
	exactLo, exactHi := poissonInterval(1000)
	if lo, hi := poissonInterval(1000.000001); math.Abs(lo-exactLo) > 0.01 || math.Abs(hi-exactHi) > 0.01 {
		t.Errorf("the expansion gives %g to %g where the exact interval is %g to %g", lo, hi, exactLo, exactHi)
	}
}

func TestFewAndStrangeEventsAreDrawn(t *testing.T) {
	for name, energies := range map[string][]float64{
		"none": nil, "below Emin": {1}, "one": {10}, "two": {12, 90}, "equal": slices.Repeat([]float64{25}, 500),
		"an outlier": {10, 11, 12, 13, 14, 15, 17, 19, 22, 26, 31, 50, 1e9},
	} {
		t.Run(name, func(t *testing.T) {
			in, settings := analysis.Input{Summary: accumulate.Summarize(10, energies)}, analysis.Settings{Emin: 10}
			result := analysis.Analyze(in, settings)
			result.Time = time.Unix(1.7e9, 0)
			analysis.AddContours(&result, in, settings)
			data, results := NewData(in, settings.Detector, &result), []*analysis.Result{&result}
			figures := []Figure{data.Spectrum(), data.Rank(), data.Excess(), OverTime(results, Conventional, nil), OverEvents(results, []float64{float64(result.N)}, nil)}
			for _, f := range slices.Concat(figures, Scan(nil, 10), Contours(&result)) {
				if len(texts(t, f)) == 0 {
					t.Errorf("%s is blank", f.Name)
				}
			}
			if got := slices.Contains(texts(t, figures[0]), "Data"); got != (result.N > 0) {
				t.Errorf("data shown: %v, with %d events", got, result.N)
			}
		})
	}
}

func TestAnUnknownResultIsAGapAndNotZero(t *testing.T) {
	var results []*analysis.Result
	for i := range 20 {
		sigma := 4.0
		results = append(results, &analysis.Result{Time: time.Unix(1.7e9+int64(60*i), 0), TP: &analysis.TP{Sigma: &sigma}})
	}
	results[10].TP = nil
	figure := OverTime(results, []Threshold{{5, analysis.StatTP}, {5, analysis.StatDrift}, {5, analysis.StatTP}}, nil)
	if n := strings.Count(string(figure.Inline()), "stroke:var(--blue,#0072B2)"); n != 3 {
		t.Errorf("TP is drawn in %d strokes, want two stretches and the legend's", n)
	}
	got := texts(t, figure)
	if !slices.Contains(got, "5σ TP") || !slices.Contains(got, "22:20") || slices.Contains(got, "LR") {
		t.Errorf("the figure says %q", got)
	}
}

func TestTickLabels(t *testing.T) {
	for _, c := range []struct {
		scale  scale
		lo, hi float64
		want   string
	}{
		{linear, -1.2, 7.5, "0 2 4 6"},
		{linear, -0.31, 0.12, "−0.3 −0.2 −0.1 0 0.1"},
		{linear, 2.7495, 2.7506, "2.7496 2.7498 2.7500 2.7502 2.7504 2.7506"},
		{linear, 0, 26000, "0 5000 10,000 15,000 20,000 25,000"},
		{linear, 0, 3.1e9, "0 5×10^{8} 10^{9} 1.5×10^{9} 2×10^{9} 2.5×10^{9} 3×10^{9}"},
		{logarithmic, 32, 210, "40 50 70 100 200"},
		{logarithmic, 0.4, 3000, "1 10 100 1000"},
		{logarithmic, 0.5, 2e9, "10^{0} 10^{2} 10^{4} 10^{6} 10^{8}"},
		{unixTime, 1.7e9, 1.7e9 + 45, "22:13:20 22:13:30 22:13:40 22:13:50 22:14:00"},
		{unixTime, 1.7e9, 1.7e9 + 86400, "15 Nov 06:00 12:00 18:00"},
		{unixTime, 1.7e9, 1.7e9 + 200*86400, "Jan 2024 Mar 2024 May 2024"},
		{unixTime, 1.074e9, 1.609e9, "2005 2010 2015 2020"},
	} {
		var labels []string
		for _, tick := range (&axis{scale: c.scale}).Ticks(c.lo, c.hi+1e-12) {
			if !tick.IsMinor() {
				labels = append(labels, tick.Label)
			}
		}
		if got := strings.Join(labels, " "); got != c.want {
			t.Errorf("%g to %g: %s, want %s", c.lo, c.hi, got, c.want)
		}
	}
}

func labelsOf(a axis) (labels []string) {
	for _, tick := range a.Ticks(a.limits()) {
		if !tick.IsMinor() {
			labels = append(labels, tick.Label)
		}
	}
	return labels
}

func TestAnAxisOfCountsHasWholeLabels(t *testing.T) {
	for _, lo := range []float64{0, 1, 22_000, 3_000_000, 2e8} {
		for span := 0.0; span < 1e4; span = math.Ceil(1.3*span + 0.5) {
			labels := labelsOf(axis{whole: true, margin: 0.02, lo: lo, hi: lo + span})
			if text := strings.Join(labels, " "); len(slices.Compact(labels)) < 2 || strings.ContainsAny(text, ".−") {
				t.Errorf("%g events and %g more: %s", lo, span, text)
			}
		}
	}
}

func TestEveryTimeAxisHasTwoToFiveLabels(t *testing.T) {
	for span := 0.1; span < 3e11; span *= 1.07 {
		for _, lo := range []float64{-4e9, 1.7e9 + 7, 1.7e9 + 1234567} {
			labels := labelsOf(axis{scale: unixTime, lo: lo, hi: lo + span})
			if len(labels) < 2 || len(labels) > 5 {
				t.Errorf("%g s from %g: %q", span, lo, labels)
			}
		}
	}
}

func TestALevelIsNamedWhereTheCurveIsNot(t *testing.T) {
	c := newSigmaChart(axis{})
	c.add("", line{y: []float64{2, 4, 5, 6, math.NaN(), 8, 9, 11}})
	if !c.clearerAtRight(3) || c.clearerAtRight(10) {
		t.Error("a rising curve must put the name of 3σ at the right, and of 10σ at the left")
	}
}

func TestTheFontHasEverySymbol(t *testing.T) {
	face := font.DefaultCache.Lookup(textStyle(10, 0, 0).Font, 10)
	for _, symbol := range "γδσ−×±½" {
		if index, err := face.Face.GlyphIndex(nil, symbol); err != nil || index == 0 {
			t.Errorf("no glyph for %c: %v", symbol, err)
		}
	}
}

func TestATintKeepsItsHueInAPDF(t *testing.T) {
	canvas := pdfCanvas{vgpdf.New(10, 10)}
	canvas.SetColor(color.NRGBA{R: 255, B: 51, A: 40})
	var out bytes.Buffer
	if _, err := canvas.WriteTo(&out); err != nil {
		t.Fatal(err)
	}
	_, stream, _ := bytes.Cut(out.Bytes(), []byte("\nstream\n"))
	reader, err := zlib.NewReader(bytes.NewReader(stream))
	if err != nil {
		t.Fatal(err)
	}
	if page, _ := io.ReadAll(reader); !bytes.Contains(page, []byte("1.000 0.000 0.200 rg")) {
		t.Errorf("the page is %s", page)
	}
}

func TestSave(t *testing.T) {
	const label = `<script>"x" & y`
	figure := Power("power", label, []PowerSeries{{label, []float64{100, 1000, 1e4}, []float64{1, math.NaN(), 9}, []float64{1, 1, 1.2}}})
	if !slices.Contains(texts(t, figure), label) || strings.Contains(string(figure.Inline()), "<script") {
		t.Error("the label did not stay text")
	}
	dir := filepath.Join(t.TempDir(), "new")
	for format, start := range map[string]string{SVG: "<?xml", PDF: "%PDF-"} {
		if _, err := Save(dir, format, figure); err != nil {
			t.Fatal(err)
		}
		if content, err := os.ReadFile(filepath.Join(dir, "power."+format)); err != nil || !bytes.HasPrefix(content, []byte(start)) {
			t.Errorf("power.%s does not start with %s: %v", format, start, err)
		}
	}
	if _, err := Save(dir, "png", figure); err == nil || !strings.Contains(err.Error(), `"png"`) {
		t.Errorf("png: %v", err)
	}
}
