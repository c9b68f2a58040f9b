package report

import (
	"encoding/csv"
	"errors"
	"html"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"crmon/accumulate"
	"crmon/analysis"
	"crmon/internal/dev/testenv"
)

func date(year int, month time.Month, day int) time.Time {
	return time.Date(year, month, day, 0, 0, 0, 0, time.UTC)
}

func significant(n int64, plain, robust float64) *analysis.Result {
	return &analysis.Result{
		Status: analysis.StatusOK, Emin: 10, N: n, TP: &analysis.TP{Sigma: &plain}, LRBest: &analysis.BestLR{Model: analysis.DP, Sigma: plain},
		Robust: &analysis.Robust{Tolerance: 0.02, TP: &robust, LR: &robust, Margin: new(0.187)},
	}
}

// everything has each part that a result can have, and users' text in each place that takes some.
func everything() *analysis.Result {
	const hostile = "<script>\x1b[2J"
	r := significant(2635, 7.51, 6.62)
	r.Period = accumulate.Period{From: date(2004, 1, 19).Add(738 * time.Minute), To: date(2020, 12, 29)}
	r.Excluded, r.Unexcluded = 12, significant(2647, 3.3, 2.2)
	r.Exclusions = []accumulate.Exclusion{{Run: "17", Reason: "HV trip" + hostile, By: "night shift", Events: 12}}
	r.Outliers = &analysis.Outliers{Log10P: -5.1, Sigma: 4.3, Count: 1, Without: significant(2634, 8.8, 7.7),
		Events: []accumulate.TopEvent{{ID: "4114" + hostile, Energy: 3000}}}
	r.Forecast = &analysis.Forecast{Events: 3123, EventsLo: 904, EventsHi: new(int64(14_321)), Time: date(2027, 3, 1)}
	r.Timeline = &analysis.Timeline{
		First5Sigma: map[string]time.Time{"lr": date(2013, 6, 3), "lr_robust": date(2015, 2, 1), "tp": date(2017, 5, 9)},
		Points:      []analysis.TimelinePoint{{Time: date(2010, 1, 1), N: 700, LR: new(3.0)}, {Time: date(2013, 6, 3), N: 1210, LR: new(5.0), Robust: &analysis.Robust{LR: new(4.4)}}},
	}
	within := func(value, err float64) analysis.Param { return analysis.Param{Value: value, ErrLo: &err, ErrHi: &err} }
	r.SpectrumFit = &analysis.SpectrumFit{
		N: 2635, Converged: true, Indices: []analysis.Param{within(3.046, 0.05), within(5.054, 0.3)}, Deviance: 17.04, DOF: 12, Log10P: new(-0.83), Log10PRobust: new(-0.3),
		Features: []analysis.Feature{{Kind: analysis.Softening, Energy: within(45.7, 3), Width: analysis.Param{Value: 0.05}, Sigma: 9.1, SigmaRobust: 8.4}},
		Exposure: 60_400, Points: []analysis.FluxPoint{
			{Set: "=old, 1", ELo: 10, EHi: 20, N: 604, Expected: 600, Pull: 0.2, Correction: 1, NLo: 580, NHi: 630, Exposure: 60_400, Flux: new(1e-3), FluxLo: new(9.6e-4), FluxHi: new(1.04e-3)},
			{Set: "=old, 1", ELo: 20, EHi: 40, Expected: 0.5, Pull: -1, Correction: 1, NHi: 2.44, Exposure: 60_400, Flux: new(0.0), FluxLo: new(0.0), FluxHi: new(2.02e-6), UpperLimit: true},
		},
	}
	own := significant(1500, 5.55, 4.44)
	own.Fits = map[analysis.Model]*analysis.Fit{analysis.P: {Params: map[string]*analysis.Param{"gamma": new(within(4.23, 0.11))}}}
	r.Joint = &analysis.Joint{
		Sets:      []analysis.SetResult{{Name: "old" + hostile, Result: own}, {Name: "new", Result: &analysis.Result{Emin: 20, N: 2}}},
		Agreement: &analysis.Agreement{Sigma: 6.1, SigmaRobust: 5.2},
	}
	return r
}

func TestTextAndReportSayAllThatAResultHas(t *testing.T) {
	var text strings.Builder
	if err := WriteText(&text, everything(), settings); err != nil {
		t.Fatal(err)
	}
	page := write(t, Source{Result: *everything(), Settings: settings})
	page, _, _ = strings.Cut(page, `<pre id="record">`)
	if strings.Contains(page, "<script") || strings.Contains(text.String(), "\x1b") {
		t.Error("users' text did not stay text")
	}
	for _, figure := range []string{"timeline", "flux", "pulls"} {
		if !strings.Contains(page, `<figure id="`+figure+`">`) {
			t.Errorf("the report lacks the figure %s", figure)
		}
	}
	for name, written := range map[string]string{"text": text.String(), "report": html.UnescapeString(regexp.MustCompile(`<[^>]*>`).ReplaceAllString(page, " "))} {
		written = strings.Join(strings.Fields(written), " ")
		for _, want := range []string{
			"Quote no number until the outliers have been checked", "Tail power (TP) 6.6σ 7.5σ",
			"about 3,100 more events (68%: 900 to 14,000)",
			"TP not yet (plain 2017-05-09), LR 2015-02-01 (plain 2013-06-03)",
			"Left out: 12 events, by the exclusion of run 17 (HV trip<script>", "With nothing left out, the verdict would be: No significant flux suppression (2.2σ). That is from 2,647 events",
			"Without it, the verdict would be: Flux suppression, an observation at 7.7σ", "3000 EeV 4114<script>",
			"softening 45.7 ± 3.0 EeV 8.4σ 9.1σ 5.05 ± 0.30 0.05", "17.0 for 12 degrees of freedom (p = 0.15; robust p = 0.5)",
			"LR, robust 6.6σ 4.4σ –", "P gamma – 4.23 ± 0.11 –", "The data sets DISAGREE",
			"604 600.0 0.2 1.000e−3 9.600e−4 to 1.040e−3", "< 2.020e−6 90% limit",
			"Dates of the events 2004-01-19 12:18 UTC to 2020-12-29", "Exposure 60,400 km² sr yr",
		} {
			if !strings.Contains(written, want) {
				t.Errorf("the %s lacks %q", name, want)
			}
		}
	}
	if t.Failed() {
		t.Log(&text)
	}
}

func fluxFile(t *testing.T, r *analysis.Result, name string) string {
	t.Helper()
	var out strings.Builder
	path := filepath.Join(t.TempDir(), name)
	if err := errors.Join(WriteFlux(&out, r, FluxFormat(name)), os.WriteFile(path, []byte(out.String()), 0o600)); err != nil {
		t.Fatal(err)
	}
	return path
}

func withoutExposure() *analysis.Result {
	return &analysis.Result{SpectrumFit: &analysis.SpectrumFit{Points: []analysis.FluxPoint{{ELo: 10, EHi: 40, N: 3, Correction: 1}}}}
}

func TestFluxAsCSV(t *testing.T) {
	cells := func(r *analysis.Result) map[string]string {
		content, _ := os.ReadFile(fluxFile(t, r, "flux.txt"))
		rows, err := csv.NewReader(strings.NewReader(string(content))).ReadAll()
		if err != nil || len(rows) != 1+len(r.SpectrumFit.Points) {
			t.Fatalf("%v in %s", err, content)
		}
		first := map[string]string{}
		for i, name := range rows[0] {
			first[name] = rows[1][i]
		}
		return first
	}
	if got := cells(everything()); got["flux"] != "0.001" || got["n"] != "604" || got["set"] != "'=old, 1" {
		t.Errorf("the first point is %v", got)
	}
	if got := cells(withoutExposure()); got["flux"]+got["exposure"] != "" || got["e_centre"] != "20" {
		t.Errorf("without an exposure the point is %v", got)
	}
	if err := WriteFlux(&strings.Builder{}, &analysis.Result{}, CSV); !errors.Is(err, ErrNoFlux) {
		t.Errorf("without model B: %v", err)
	}
}

func TestAstropyReadsTheFluxWithItsUnits(t *testing.T) {
	const script = `
import sys
from astropy.table import QTable, Table
t, bare = QTable.read(sys.argv[1]), Table.read(sys.argv[2])
assert list(t["upper_limit"]) == [False, True] and t.meta["events"] == 2635 and bare["flux"].mask[0], (t, bare)
print((t["flux"] * t["exposure"] * (t["e_hi"] - t["e_lo"]))[0].to_value(""), t["flux"][0].to_value("1 / (eV m2 sr s)"))`
	out, err := exec.Command(testenv.Python(t, "astropy"), "-W", "error::UserWarning", "-c", script,
		fluxFile(t, everything(), "a.ecsv"), fluxFile(t, withoutExposure(), "b.ecsv")).CombinedOutput()
	if err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	for i, want := range []float64{604, 1e-3 / 1e18 / 1e6 / (365.25 * 86400)} {
		if got, _ := strconv.ParseFloat(strings.Fields(string(out))[i], 64); math.Abs(got/want-1) > 1e-12 {
			t.Errorf("astropy gives %s, want %g", out, want)
		}
	}
}

func TestWideDataGetFewerFitsAndSaySo(t *testing.T) {
	source := sourceOf(append(suppressed(t, 1000), 1e20))
	if page := write(t, source); !strings.Contains(page, "span 19 decades") || len(refitPrefixes(source)) > 15 {
		t.Errorf("%d refits, and no word on the contours", len(refitPrefixes(source)))
	}
}
