//go:build unix && long

package e2e

import (
	"encoding/json"
	"fmt"
	"math"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"crmon/analysis"
	"crmon/event"
	"crmon/internal/present/human"
)

const years = 365 * 24 * time.Hour

var firstLight = time.Date(2010, 1, 1, 0, 0, 0, 0, time.UTC)

func eventsFile(t *testing.T, events []event.Event) string {
	var text strings.Builder
	text.WriteString("id,time,energy\n")
	for _, e := range events {
		fmt.Fprintf(&text, "%s,%s,%v\n", e.ID, e.Time.Format(time.RFC3339Nano), e.Energy)
	}
	return writeFile(t, "events.csv", text.String())
}

func TestLongAPeriodChosenOnThePageHasTheNumbersOfAnalyze(t *testing.T) {
	t.Parallel()
	b := newBrowser(t)
	s := newSite(t, "refit: {interval: 1s}\nanalysis: {resolution: {p1: 0}, exposure: {per_year: 5500}}\nwindows: [{name: recent, events: 500}]")
	c, events := s.start(), skyEvents(t, 4000, 0, firstLight, 8*years)
	file := eventsFile(t, events)
	c.publishFiles(file, "--subject", subject)
	c.searched("default/all", len(events))
	b.navigate(c.http)
	b.shows("#tile-events b", "4,000")
	b.holds(`JSON.parse(` + query("#significance-events svg") + `.dataset.chart).layers.some(l => l.x.length > 50)`)
	b.shows("figure:first-child", "Significance against date")
	allTitle := evaluate[string](b, "document.title")

	b.drag("#timeline .surface", 0.35, 0.8)
	b.shows("#period", "The tiles, plots and tables are those of the events")
	chosen, err := url.ParseQuery(evaluate[string](b, "location.search.slice(1)"))
	must(t, err)
	flux := filepath.Join(t.TempDir(), "flux.csv")
	want := s.analyzeFile(file, "--flux", flux, "--since", chosen.Get("from"), "--until", chosen.Get("to"))
	if want.N < 1500 || want.N > 2500 {
		t.Fatalf("%v holds %d events", chosen, want.N)
	}
	same := func(what string, got analysis.Result) {
		t.Helper()
		if got.N != want.N || math.Abs(*got.Finding.Sigma-*want.Finding.Sigma) > 1e-4 || got.Verdict() != want.Verdict() {
			t.Errorf("%s has %d events and says %s\nanalyze has %d and says %s", what, got.N, got.Verdict(), want.N, want.Verdict())
		}
	}
	onThePage := func() {
		t.Helper()
		b.shows("#tile-events b", human.Count(want.N))
		b.shows("main", want.Verdict())
		b.shows("#tiles", human.Sigma(*want.Finding.Sigma))
	}
	onThePage()
	if title := evaluate[string](b, "document.title"); title == allTitle || !strings.Contains(title, chosen.Get("from")) {
		t.Errorf("the titles are %q and %q", allTitle, title)
	}
	for _, figure := range []string{"#timeline", "#significance-events"} {
		b.holds("(e => !!e && (e.focus(), true))(" + query(figure+" .surface") + ")")
		b.do(chromedp.KeyEvent(kb.End))
		b.shows(figure+" .readout", "LR: "+human.Sigma(*want.Robust.LR))
	}
	b.shows("#significance-events .readout", human.Count(want.N))
	b.screenshots("period")

	link := func(ending string) string {
		return "/" + evaluate[string](b, query(fmt.Sprintf(`#links a[download$=%q]`, ending))+`.getAttribute("href")`)
	}
	same("the download", get[analysis.Result](c, link("result.json")))
	wantFlux, err := os.ReadFile(flux)
	must(t, err)
	counts := func(table string) (n []string) {
		for row := range strings.Lines(table) {
			if cells := strings.Split(row, ","); len(cells) > 3 {
				n = append(n, cells[3])
			}
		}
		return n
	}
	if got := counts(c.text(link("flux.csv"))); len(got) < 5 || fmt.Sprint(got) != fmt.Sprint(counts(string(wantFlux))) {
		t.Errorf("the flux points hold %v, and analyze's %v", got, counts(string(wantFlux)))
	}
	name, _ := b.download(`#rate [data-format="csv"]`)
	contains(t, name, "crmon-default-all-from-"+chosen.Get("from")+"-to-"+chosen.Get("to")+"-rate.csv")

	b.do(chromedp.Reload())
	onThePage()
	b.click(`#links a[href^="report/"]`)
	b.shows("h1", chosen.Get("from"))
	b.holds(`!!` + query("#spectrum .surface")) // the policy lets the report's script run
	var record struct{ Result analysis.Result }
	must(t, json.Unmarshal([]byte(evaluate[string](b, query("#record")+".textContent")), &record))
	same("the report", record.Result)
	b.holds("history.back(), true")
	onThePage()
	b.holds("history.back(), true")
	b.shows("#tile-events b", "4,000")

	// By a preset, and by dates, with the keyboard alone.
	b.navigate(c.http)
	b.tabTo("#picker summary")
	b.do(chromedp.KeyEvent("\r"))
	b.screenshots("picker")
	b.tabTo("#picker a:last-child")
	b.do(chromedp.KeyEvent("\r"))
	b.shows("#period", "from 2012-12-")
	b.tabTo("#picker summary")
	b.do(chromedp.KeyEvent("\r"))
	b.tabTo(`#period-form [name="to"]`)
	b.do(chromedp.KeyEvent("next week\r"))
	b.shows("h1", "This address can't be used")
	b.screenshots("refusal")
	b.quiet(t)

	// Without JavaScript there is all to read, and nothing to press in vain.
	_, err = chromedp.Call(b.ctx, emulation.SetScriptExecutionDisabled, emulation.SetScriptExecutionDisabledParams{Value: true})
	must(t, err)
	b.navigate(c.http + "/?" + chosen.Encode())
	onThePage()
	b.shows("#flux svg", "Model B")
	b.shows("#entries", "started")
	b.holds(`!` + query(".explorer") + ` && !` + query(`[data-action="note"]`) + `.checkVisibility()`)
}

func TestLongLiveUpdatesLeaveTheReaderAlone(t *testing.T) {
	t.Parallel()
	b, c := newBrowser(t), newSite(t, "windows: []").start()
	events := skyEvents(t, 4000, 0, firstLight, 4*years)
	publish(t, c.nats, events[:3000])
	c.alert("suppression-tp")
	b.navigate(c.http)
	b.shows("#tile-events b", "3,000")
	b.shows("figure:first-child", "Significance against date")

	b.click("#alerts summary") // closes it
	b.click(`#timeline .series[aria-label="Show Plain"]`)
	b.drag("#significance-events .surface", 0.4, 0.7)
	b.typeIn(`#shift-form [name="since"]`, "22:0")
	b.click("#picker summary")
	b.typeIn(`#period-form [name="from"]`, "2011-0")
	b.holds(`scrollTo(0, 60), window.key = drawing.dataset.key, window.ticks = ` + query("#significance-events .redrawn text") + `.textContent, true`)
	publish(t, c.nats, events[3000:3500])
	b.shows("#tile-events b", "3,500")
	b.holds(`drawing.dataset.key !== key`)
	for _, kept := range []string{
		`document.activeElement.value === "2011-0" && document.activeElement.selectionStart === 6 && picker.open`,
		query(`#shift-form [name="since"]`) + `.value === "22:0"`,
		`!` + query("#alerts details") + `.open`,
		query(`#timeline .series[aria-label="Show Plain"]`) + `.ariaPressed === "false" && !!` + query("#timeline .redrawn path"),
		query("#significance-events .redrawn text") + `.textContent === ticks`,
		`Math.abs(scrollY - 60) < 40`,
	} {
		if !evaluate[bool](b, kept) {
			t.Errorf("after an update it is not so that %s", kept)
		}
	}

	// A selection stays over its number, which goes on changing.
	b.holds(`(text => getSelection().setBaseAndExtent(text, 0, text, text.length))(` + query("#tile-events b") + `.firstChild), true`)
	publish(t, c.nats, events[3500:3777])
	b.holds(`getSelection().toString() === "3,777"`)

	// The longest count still fits its tile.
	b.holds(`window.fetch = () => new Promise(() => {}), true`)
	for _, resize := range []func(){b.phone, b.desktop} {
		resize()
		b.holds(`(tile => (tile.dataset.length = 9, tile.children[1].textContent = "9,999,999",
			tile.children[1].scrollWidth <= tile.children[1].clientWidth))(` + query("#tile-events") + `)`)
	}
	b.quiet(t)
}

func TestLongAReportAnswersOffline(t *testing.T) {
	t.Parallel()
	b, report := newBrowser(t), filepath.Join(t.TempDir(), "report.html")
	events := skyEvents(t, 2000, 0, firstLight, 4*years)
	s := newSite(t, "analysis: {resolution: {p1: 0}, exposure: {total: 1000}}")
	result := s.analyzeFile(eventsFile(t, events), "--timeline", "--report", report)
	b.navigate("file://" + report)

	// The first flux point is E³J of its bin, by keyboard, pointer and finger.
	p := result.SpectrumFit.Points[0]
	centre := math.Sqrt(p.ELo * p.EHi)
	reads := func() {
		t.Helper()
		b.shows("#flux .readout", "Energy E: "+human.Digits(centre, 4)+" EeV")
		b.shows("#flux .readout", "Data: "+human.Digits(*p.Flux*(centre*centre*centre), 4)+" (")
	}
	b.tabTo("#flux .surface")
	b.do(chromedp.KeyEvent(kb.ArrowRight + kb.ArrowRight + kb.ArrowLeft))
	reads()
	b.do(chromedp.KeyEvent("++"))
	b.shows("#flux .reset", "Reset")
	reads()
	b.tabTo(`#flux [aria-label="Show Model B"]`)
	b.do(chromedp.KeyEvent(" "))
	b.pointAt(b.at("#flux .surface", 0.1, 0.5))
	reads()
	b.holds(`!` + query("#flux .readout") + `.textContent.includes("Model B")`)
	b.drag("#timeline .surface", 0.5, 0.7)
	b.shows("#timeline .redrawn", "2012-")
	b.drag("#index-emin .surface", 0.2, 0.6)
	b.drag("#rank-frequency .surface", 0.6, 0.9)
	b.screenshots("report")
	b.click("#flux .reset")
	b.click(`#flux [aria-label="Show Model B"]`)
	b.holds(`!` + query("#flux .redrawn > *"))
	b.do(chromedp.EmulateViewport(360, 740, chromedp.EmulateTouch))
	b.do(chromedp.TapXY(b.at("#flux .surface", 0.1, 0.5)))
	reads()

	for selector, want := range map[string][]string{
		`#flux [data-format="csv"]`:        {"crmon-events-flux.csv", "Series,Energy E [EeV],E³ J [EeV² km⁻² sr⁻¹ yr⁻¹]", "\nData,11.22018,"},
		`#timeline [data-format="svg"]`:    {"crmon-events-timeline.svg", `xmlns="http://www.w3.org/2000/svg"`, "Event date"},
		`#flux-points [data-format="csv"]`: {"crmon-events-flux-points.csv", fmt.Sprintf("\n10 EeV,12.6 EeV,%d,", p.N)},
		`#fits [data-format="csv"]`:        {"crmon-events-fits.csv", "Model,Parameters,"},
	} {
		name, content := b.download(selector)
		contains(t, name+content, want...)
	}
	b.holds(`[...document.querySelectorAll("figure, .table")].every(e => e.querySelector('[data-format="csv"]'))`)
	b.holds(`performance.getEntriesByType("resource").length === 0`)
	printed, err := chromedp.Run(b.ctx, chromedp.PrintToPDF())
	if must(t, err); len(printed) < 50_000 {
		t.Errorf("the printed report has %d bytes", len(printed))
	}
	if *screenshotFolder != "" {
		must(t, os.WriteFile(filepath.Join(*screenshotFolder, "report.pdf"), printed, 0o666))
	}
	b.quiet(t)
}
