package report

import (
	"encoding/json"
	"html"
	"math"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"

	"crmon/accumulate"
	"crmon/analysis"
	"crmon/internal/present"
)

var settings = analysis.Settings{
	Emin:       10,
	Detector:   analysis.Detector{Resolution: analysis.Resolution{P1: 0.1}},
	Systematic: analysis.Systematic{P1: 0.05, P2: 0.1},
}

func suppressed(t testing.TB, n int) []float64 {
	t.Helper()
	sampler, err := analysis.NewSampler(analysis.Spectrum{Model: analysis.DP, Gamma: 2.75, ECut: 30, Delta: 5}, settings.Detector, 8)
	if err != nil {
		t.Fatal(err)
	}
	rng := rand.New(rand.NewPCG(1, 1))
	energies := make([]float64, n)
	for i := range energies {
		energies[i] = sampler.Draw(rng)
	}
	return energies
}

func sourceOf(energies []float64) Source {
	in := analysis.Input{Summary: accumulate.Summarize(settings.Emin, energies), Energies: energies}
	return Source{Name: "<script>.csv", SHA256: "c0ffee", Version: "v9.8.7", Input: in, Settings: settings, Result: analysis.Analyze(in, settings)}
}

func write(t *testing.T, source Source) string {
	t.Helper()
	var out strings.Builder
	if err := New(source).WriteHTML(&out); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func TestReportIsCompleteAndSelfContained(t *testing.T) {
	source := sourceOf(suppressed(t, 4000))
	page := write(t, source)
	for _, name := range []string{
		"spectrum", "rank-frequency", "excess", "significance-events", "index-emin", "tp-emin",
		"contour-dp-gamma-e_break", "contour-dp-e_break-delta", "contour-fp-e_half-w_c",
	} {
		_, figure, _ := strings.Cut(page, `<figure id="`+name+`"><div class="plot"><svg `)
		if figure, _, _ = strings.Cut(figure, "</figure>"); strings.Count(figure, "<path") < 20 {
			t.Errorf("the figure %s is missing or empty", name)
		}
	}
	for _, want := range []string{"&lt;script&gt;.csv", "c0ffee", "crmon v9.8.7", "0.05 + 0.1 lg(E/EeV)", "Stat.", "Syst."} {
		if !strings.Contains(strings.ReplaceAll(page, "&#43;", "+"), want) {
			t.Errorf("the report lacks %q", want)
		}
	}
	if outside := regexp.MustCompile(`<script|src=|url\(|@import|href="[^d#]`).FindString(strings.Replace(page, `<script type="module">`, "", 1)); outside != "" {
		t.Errorf("the report has %q", outside)
	}

	var record struct {
		Settings analysis.Settings
		Result   analysis.Result
	}
	text := regexp.MustCompile(`<pre id="record">(.*)</pre>`).FindStringSubmatch(page)[1]
	if err := json.Unmarshal([]byte(html.UnescapeString(text)), &record); err != nil {
		t.Fatal(err)
	}
	if record.Result.TP.Tau != source.Result.TP.Tau || record.Settings.Detector.Resolution.P1 != 0.1 {
		t.Errorf("the record is %+v", record)
	}
	if source.Result.Fits[analysis.DP].Contours != nil {
		t.Error("the caller's result was changed")
	}
}

func TestAccumulationTakesTheFirstEventsInOrder(t *testing.T) {
	energies := suppressed(t, 1000)
	source := sourceOf(energies)
	above := slices.DeleteFunc(slices.Clone(energies), func(e float64) bool { return e < 10 })
	results := refitPrefixes(source)
	if len(results) < 20 || results[len(results)-1].N != int64(len(above)) {
		t.Fatalf("%d points, up to %d of %d events", len(results), results[len(results)-1].N, len(above))
	}
	for _, r := range results {
		var mean, square float64
		for _, e := range above[:r.N] {
			x := math.Log(e / 10)
			mean, square = mean+x/float64(r.N), square+x*x/float64(r.N)
		}
		if want := mean*mean - square/2; r.TP == nil || math.Abs(r.TP.Tau-want) > 1e-12 {
			t.Errorf("after %d events TP is %+v, want tau %g", r.N, r.TP, want)
		}
	}

	slices.Sort(energies)
	if figures, note := accumulation(sourceOf(energies)); figures != nil || !strings.Contains(note, "sorted") {
		t.Errorf("a sorted file gives %d figures and the note %q", len(figures), note)
	}
}

func TestTooFewEventsGiveAReportThatSaysSo(t *testing.T) {
	for _, energies := range [][]float64{nil, {11}, {11, 40}} {
		page := write(t, sourceOf(energies))
		if !strings.Contains(page, "Unknown: ") || strings.Contains(page, `class="fits"`) || strings.Contains(page, "NaN") {
			t.Errorf("the report of %v does not read as unknown", energies)
		}
	}
}

func TestTheSummaryChecksumFollowsTheEvents(t *testing.T) {
	sum := func(energies ...float64) string { return summaryChecksum(accumulate.Summarize(10, energies)) }
	if sum(11, 40) != sum(40, 11) || sum(11, 40) == sum(11, 40.001) {
		t.Error("the checksum must depend on the energies alone")
	}
}

func TestEstimatesAreRoundedToTheirErrors(t *testing.T) {
	for _, c := range []struct {
		name  string
		emin  float64
		param analysis.Param
		want  string
	}{
		{"gamma", 10, analysis.Param{Value: 4.23312, ErrLo: new(0.0631), ErrHi: new(0.0633)}, "γ = 4.233 ± 0.063"},
		{"gamma", 10, analysis.Param{Value: 2.750012, ErrLo: new(5.5e-5), ErrHi: new(5.5e-5)}, "γ = 2.750012 ± 0.000055"},
		{"e_break", 0.003, analysis.Param{Value: 0.06331, ErrLo: new(0.00581), ErrHi: new(0.0123)}, "Eb = 63.3 +12.3−5.8 PeV"},
		{"delta", 10, analysis.Param{Value: 30, ErrLo: new(21.4), AtBound: true}, "δ = 30 +open−21 at its limit"},
		{"w_c", 10, analysis.Param{Value: 0.12345, SysUp: new(-0.002), SysDown: new(0.003)}, "wc = 0.123 −0.002+0.003 unconstrained"},
		{"gamma", 10, analysis.Param{Value: 3.5, ErrLo: new(0.2), ErrHi: new(0.2), SysUp: new(1e-9), SysDown: new(-1e-9)}, "γ = 3.50 ± 0.20 0.000.00"},
		{"e_half", 10, analysis.Param{Value: 117351, ErrLo: new(28773.0)}, "E½ = 117,000 +open−29,000 EeV"},
	} {
		fit := &analysis.Fit{Params: map[string]*analysis.Param{c.name: &c.param}}
		rows := present.Fits(&analysis.Result{Emin: c.emin, Fits: map[analysis.Model]*analysis.Fit{analysis.DP: fit, analysis.FP: fit}}).Rows
		got, err := render("estimate", append(rows[0].Estimates, rows[1].Estimates...)[0])
		if text := html.UnescapeString(regexp.MustCompile(`<[^>]*>`).ReplaceAllString(string(got), "")); err != nil || text != c.want {
			t.Errorf("got %q (%v), want %q", text, err, c.want)
		}
	}
}
