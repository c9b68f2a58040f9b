//go:build unix && long

package e2e

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"crmon/accumulate"
	"crmon/alerts"
	"crmon/internal/monitor/logbook"
)

// act opens a button's dialog, fills it from pairs of a field and its text, and presses the dialog's button.
func (b *browser) act(button string, fields ...string) {
	b.t.Helper()
	b.click(button)
	for i := 0; i < len(fields); i += 2 {
		b.fill(fields[i], fields[i+1])
	}
	b.click("#dialog-send")
}

func TestLongTheMorningsCrewReadsTheNight(t *testing.T) {
	t.Parallel()
	const (
		day  = 24 * time.Hour
		note = `<img src=x onerror="window.injected=1"> sector 3 is back`
	)
	ada, bo := newBrowser(t), newBrowser(t)
	nats := newServer(t, true, "").start().url
	s := newSite(t, "nats: {url: "+nats+", lease: 2s}\nwindows: []\nalerts: {established: true}")
	first, second := s.start(), s.start()
	onset := time.Now().UTC().Truncate(day).Add(-40 * day)
	repair := onset.Add(10 * day)

	publish(t, nats, skyEvents(t, 4000, 0, onset.Add(-80*day), 80*day))
	first.result("default/all", 4000)
	publish(t, nats, skyEvents(t, 700, 4000, onset, 5*day)) // 2.8 times the rate
	card := "#alert-" + first.alert("rate-change").ID

	// Both open the dialog before either has sent it.
	ada.navigate(first.http)
	bo.navigate(second.http)
	bo.click(card + ` [data-action="acknowledge"]`)
	bo.fill("by", "Bo")
	bo.fill("comment", "calling the expert")
	ada.act(card+` [data-action="acknowledge"]`, "by", "Ada", "comment", "looking")
	ada.shows("#outcome", "Acknowledged rate-change")
	bo.click("#dialog-send")
	bo.shows("#outcome", "Ada had acknowledged rate-change first")
	ada.shows(card+" .ack", "looking")
	ada.shows(card+" .ack + .ack", "calling the expert")

	// The rest of the fault and a month of good data come at once. What is offered is the fault alone.
	publish(t, nats, append(skyEvents(t, 700, 4700, onset.Add(5*day), 5*day), skyEvents(t, 1500, 5400, repair, 30*day)...))
	first.result("default/all", 6900)
	bo.act(`#entries [data-action="exclude"]`, "why", "wrong calibration")
	bo.shows("#dialog-answer", "Without them: ")
	bo.screenshots("preview")
	bo.click("#dialog-send")
	bo.shows("#outcome", "Excluded 1,4")
	x := get[[]accumulate.Exclusion](first, "/api/v1/exclusions/default")[0]
	if x.From.Sub(onset).Abs() > day/2 || x.To.Sub(repair).Abs() > day/2 {
		t.Errorf("the fault was from %v to %v, and the offer %v", onset, repair, x.Period)
	}
	ada.act(`[data-action="note"]`, "text", note)
	ada.shows("#outcome", "The note is in the logbook")

	first.kill()
	second.until("the takeover", active)
	bo.holds(`window.scrollTo(0, 0), true`)
	bo.typeIn(`#shift-form [name="since"]`, "8h\r")
	bo.shows("#entries", "Everything since")
	bo.shows("#entries", "took over from")
	const rows = `[...document.querySelectorAll("#entries tbody tr")]`
	night := evaluate[string](bo, rows+`.map(r => r.cells[1].textContent + ":" + r.cells[2].textContent).join(" ")`)
	if want := "Started:crmon Fired:crmon Acknowledged:Ada Acknowledged:Bo Resolved:crmon Excluded:Bo Note:Ada Takeover:crmon"; night != want {
		t.Errorf("the night reads\n%s, want\n%s", night, want)
	}
	bo.holds(rows + `.every(r => r.getBoundingClientRect().top >= 0 && r.getBoundingClientRect().bottom <= innerHeight)`)
	bo.shows("#entries", note)
	bo.holds(`!window.injected && !document.querySelector("#entries button")`)
	bo.screenshots("handover")
	bo.quiet(t)
}

// slowLink stands between a browser and a daemon. It can hold changes back, or lose their answers.
type slowLink struct {
	*httptest.Server
	held chan struct{} // a change waits for it while hold is set
	hold atomic.Bool
	lose atomic.Int32 // so many answers
}

func newSlowLink(t *testing.T, c *crmon) *slowLink {
	target, err := url.Parse(c.http)
	must(t, err)
	proxy := &httputil.ReverseProxy{Rewrite: func(r *httputil.ProxyRequest) { r.SetURL(target) }}
	proxy.ErrorHandler = func(w http.ResponseWriter, _ *http.Request, _ error) { w.WriteHeader(http.StatusBadGateway) }
	link := &slowLink{held: make(chan struct{})}
	link.Server = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		changes := r.Method != http.MethodGet && r.URL.RawQuery == ""
		if changes && link.hold.Swap(false) {
			<-link.held
		}
		if changes && link.lose.Add(-1) >= 0 {
			proxy.ServeHTTP(httptest.NewRecorder(), r)
			w.WriteHeader(http.StatusGatewayTimeout)
			return
		}
		proxy.ServeHTTP(w, r)
	}))
	t.Cleanup(func() { close(link.held); link.Close() })
	return link
}

func TestLongAnActionsOutcomeIsToldTruly(t *testing.T) {
	t.Parallel()
	b, other := newBrowser(t), newBrowser(t)
	c := newSite(t, "windows: []").start()
	start := time.Date(2020, 1, 1, 0, 0, 0, 0, time.UTC)
	publish(t, c.nats, skyEvents(t, 3000, 0, start, 30*24*time.Hour))
	c.alert("suppression-tp")
	link := newSlowLink(t, c)
	b.navigate(link.URL)
	other.navigate(c.http)
	silences := func() []alerts.Silence { return get[[]alerts.Silence](c, "/api/v1/silences") }
	once := func(kind logbook.Kind) {
		t.Helper()
		if texts := c.entries("", kind); len(texts) != 1 {
			t.Errorf("the entries of kind %s are %q", kind, texts)
		}
	}
	// lost presses the dialog's button, and the daemon's first answer does not come back.
	lost := func(done string) {
		t.Helper()
		link.lose.Store(1)
		b.click("#dialog-send")
		b.shows("#dialog-answer", "Not known yet")
		b.shows("#outcome", done)
	}

	// No tick silences nothing. A rule that has gone since the dialog opened leaves the others unsilenced too.
	b.act(`#silences [data-action="silence"]`, "by", "Ada", "why", "HV work")
	b.shows("#dialog-answer", "Not done: tick at least one rule")
	b.click(`#dialog-rules [value="no-events"]`)
	b.click(`#dialog-rules [value="outlier"]`)
	b.fill("duration", "8")
	b.click("#dialog-send")
	b.shows("#dialog-answer", "Not done: look at “For how long”: 8 has no unit")
	b.holds(`document.activeElement.name === "duration"`)
	b.screenshots("silence")
	b.fill("duration", "8h")
	b.holds(`(window.box = ` + query(`#dialog-rules [value="outlier"]`) + `).value = "zz-gone", true`)
	b.click("#dialog-send")
	b.shows("#dialog-answer", "Not done: rule zz-gone")
	if made := silences(); len(made) > 0 {
		t.Fatalf("what was not done has left %+v", made)
	}
	b.holds(`box.value = "outlier", true`)
	lost("Silenced ")
	if once(logbook.Silenced); len(silences()) != 2 {
		t.Errorf("the silences are %+v", silences())
	}

	// Two people exclude the same period, and the first to press is the last to get through.
	period := []string{"from", "2020-01-10", "to", "2020-01-12"}
	b.act(`#exclusions [data-action="exclude"]`, "from", "2020-01-10", "to", "tomorrow", "why", "lightning")
	b.shows("#dialog-answer", "look at “To (not included)”")
	b.fill("to", "2052-01-12")
	b.click("#dialog-send")
	b.shows("#dialog-consent", "It ends in the future")
	b.holds(`!document.getElementById("dialog-form").checkValidity()`)
	b.fill("to", "2020-01-12")
	b.click("#dialog-send")
	b.shows("#dialog-answer", "This removes 200 events")
	link.hold.Store(true)
	b.click("#dialog-send")
	other.act(`#exclusions [data-action="exclude"]`, append(period, "by", "Bo", "why", "storm")...)
	other.shows("#dialog-answer", "This removes 200 events")
	other.click("#dialog-send")
	other.shows("#outcome", "Excluded 200 events")
	b.shows("#dialog-answer", "Not known yet: crmon is slow")
	b.click("#dialog-cancel")
	b.shows("#outcome", "Not known yet")
	link.held <- struct{}{}
	b.shows("#outcome", "Bo had excluded this already")
	once(logbook.Excluded)
	b.shows("#entries", "lightning")
	b.act(`#exclusions [data-action="exclude"]`, "from", "2020-01-11", "to", "2020-01-14", "why", "more")
	b.shows("#dialog-answer", "This removes 300 events. Other exclusions leave out 100 of them already, so it takes 200 more.")
	b.click("#dialog-cancel")

	// A repeat of this is refused, because the first try worked.
	b.click(`#exclusions [data-action="include"]`)
	other.click(`#exclusions [data-action="include"]`)
	lost("the first try had got through")
	other.click("#dialog-send")
	other.shows("#dialog-answer", "Not done: somebody else has taken it back already")
	once(logbook.TakenBack)

	b.click(`[data-action="note"]`)
	b.fill("text", "only once")
	lost("The note is in the logbook")
	if notes := c.entries("", logbook.Note); strings.Count(strings.Join(notes, " "), "only once") != 1 {
		t.Errorf("the notes are %q", notes)
	}

	// A silence of everything is spelled out, and is on the first screen, a phone's too.
	b.click(`#silences [data-action="silence"]`)
	b.click(`dialog [value="all"]`)
	b.fill("why", "power cut")
	b.click("#dialog-send")
	b.phone()
	b.shows("#blackouts", "Every rule of monitor default is silenced")
	b.holds(query("#blackouts") + `.getBoundingClientRect().bottom + scrollY < innerHeight / 1.5`)
	b.screenshots("blackout")
	b.act("#blackouts button")
	b.holds(`!` + query("#blackouts p"))

	// The first click on a card that has just been acknowledged, by someone else or not, hits what it aimed at.
	other.click("#dialog-cancel")
	b.holds(`window.scrollTo(0, 0), true`)
	const silence = `#alerts [data-action="silence"]`
	x, y := b.at(silence, 0.5, 0.5)
	b.pointAt(x, y)
	other.act(`#alerts [data-action="acknowledge"]`, "comment", strings.Repeat("a long comment ", 20))
	b.shows("#alerts .ack", "Bo")
	ackX, ackY := b.at(`#alerts [data-action="acknowledge"]`, 0.5, 0.5)
	b.do(chromedp.MouseClickXY(ackX, ackY))
	b.click("#dialog-send")
	b.shows("#outcome", "Your acknowledgement is kept too")
	b.holds(fmt.Sprintf("document.elementFromPoint(%g, %g) === %s", x, y, query(silence)))
	b.do(chromedp.MouseClickXY(x, y))
	b.shows("#dialog-title", "Silence")
	b.quiet(t)
	other.quiet(t)
}
