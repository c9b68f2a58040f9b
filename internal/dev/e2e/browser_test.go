//go:build unix

package e2e

import (
	"context"
	"fmt"
	"strings"
	"sync"
	"testing"

	"github.com/chromedp/chromedp"

	"crmon/internal/dev/testenv"
	"crmon/internal/present/human"
)

const fitsView = `document.documentElement.scrollWidth <= document.documentElement.clientWidth`

// browser is one tab of a headless Chromium.
type browser struct {
	t   *testing.T
	ctx context.Context

	mu       sync.Mutex
	messages []chromedp.ConsoleMessage
}

// chromium is one browser, which the tests that run at the same time share.
var chromium struct {
	sync.Mutex
	ctx  context.Context
	stop func()
	tabs int
}

func shareChromium(t *testing.T) context.Context {
	program := testenv.Program(t, "chromium", "chromium-browser", "google-chrome")
	chromium.Lock()
	defer chromium.Unlock()
	if chromium.tabs == 0 {
		ctx, free := chromedp.NewExecAllocator(context.Background(), append(chromedp.DefaultExecAllocatorOptions[:],
			chromedp.ExecPath(program), chromedp.WSURLReadTimeout(patience), chromedp.DisableGPU,
			chromedp.Flag("disable-component-update", true), chromedp.Flag("disable-quic", true))...)
		ctx, stop := chromedp.NewContext(ctx)
		chromium.ctx, chromium.stop = ctx, func() { stop(); free() }
		if err := chromedp.Do(ctx); err != nil {
			chromium.stop()
			t.Fatal(err)
		}
	}
	chromium.tabs++
	t.Cleanup(func() {
		chromium.Lock()
		defer chromium.Unlock()
		if chromium.tabs--; chromium.tabs == 0 {
			chromium.stop()
		}
	})
	return chromium.ctx
}

// newBrowser opens a window, as a person of their own would.
func newBrowser(t *testing.T) *browser {
	ctx, cancel := context.WithTimeout(shareChromium(t), 4*patience)
	t.Cleanup(cancel)
	ctx, cancel = chromedp.NewContext(ctx, chromedp.WithNewWindow(true))
	b := &browser{t: t, ctx: ctx}
	b.desktop()
	console := chromedp.Console(ctx)
	var reader sync.WaitGroup
	reader.Go(func() {
		for message, err := range console {
			if err != nil {
				return
			}
			b.mu.Lock()
			b.messages = append(b.messages, message)
			b.mu.Unlock()
		}
	})
	t.Cleanup(func() { cancel(); reader.Wait() })
	return b
}

func (b *browser) do(steps ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	must(b.t, chromedp.Do(b.ctx, steps...))
}

func (b *browser) desktop() { b.do(chromedp.EmulateViewport(1600, 900)) }
func (b *browser) phone()   { b.do(chromedp.EmulateViewport(360, 740)) }

// holds waits until a JavaScript expression is true.
func (b *browser) holds(expression string) {
	b.t.Helper()
	eventually(b.t, func() error {
		ok, err := chromedp.Run(b.ctx, chromedp.Evaluate[bool](expression))
		return expect(ok, "%s is not true (%v)", expression, err)
	})
}

// shows waits until an element is visible and has this text in it.
func (b *browser) shows(selector, want string) {
	b.t.Helper()
	read := fmt.Sprintf(`(e => e?.checkVisibility() ? e.textContent : "")(document.querySelector(%q))`, selector)
	eventually(b.t, func() error {
		got, err := chromedp.Run(b.ctx, chromedp.Evaluate[string](read))
		return expect(strings.Contains(got, want), "%s shows %q (%v), want %q", selector, got, err, want)
	})
}

// console returns what was logged since the last call. A message of its own marks the end, so none is still on its way.
func (b *browser) console() (messages []chromedp.ConsoleMessage) {
	b.t.Helper()
	const mark = "end of the console"
	b.holds(fmt.Sprintf("console.log(%q), true", mark))
	eventually(b.t, func() error {
		b.mu.Lock()
		defer b.mu.Unlock()
		for i, message := range b.messages {
			if message.Text == mark {
				messages, b.messages = b.messages[:i], b.messages[i+1:]
				return nil
			}
		}
		return fmt.Errorf("the console's messages don't arrive")
	})
	return messages
}

func TestStatusPageInABrowser(t *testing.T) {
	t.Parallel()
	const (
		run  = "<script>window.injected = 1</script>"
		name = "<img src=x onerror=alert(1)>"
		grey = `getComputedStyle(document.querySelector("main")).filter === "grayscale(1)"`
	)
	b := newBrowser(t)
	s, address := newSite(t, `
analysis: {resolution: {p1: 0}}
windows: [{name: run, per_run: true}]
alerts: {rules: [{name: cut-off, statistic: tp, window: run, above: 5, severity: critical, instructions: Call the coordinator.}]}`), freeAddress(t)
	c := s.start("--http-listen", address)
	events := suppressed(3000)
	for i := range events {
		events[i].Run = run
	}

	b.do(chromedp.Navigate(c.http), chromedp.Click(chromedp.CSS(`nav a[href$="window=run"]`)))
	b.shows(`nav[aria-label="Window"] [aria-current]`, "run")
	b.shows("#verdict", "No result")
	b.holds("window.sameDocument = true")

	publish(t, c.nats, events[:120])
	b.shows("#tile-events b", "120")
	b.shows("#verdict", "No alerts")
	b.shows("#tile-events", "in run "+run)

	publish(t, c.nats, events[120:])
	b.shows("#tile-events b", "3,000")
	b.shows("#tile-tp", "plain "+human.Sigma(tailPower(events, emin)))
	b.shows("#verdict.level-critical", "1 alert")
	b.shows("#alerts .instructions", "Call the coordinator.")
	b.shows("#drawing figure:last-child svg", "FP")
	b.shows("#table", "broken power law")
	b.holds(fitsView)

	b.phone()
	b.holds(fitsView)
	b.do(chromedp.Click(chromedp.CSS("#alerts button")), chromedp.SendKeys(chromedp.CSS(`[name="by"]`), name), chromedp.Click(chromedp.CSS("#dialog-send")))
	b.shows("#alerts .ack", "Acknowledged by "+name)
	b.shows("#verdict", "acknowledged")
	if ack := c.alert("cut-off").Acknowledged; ack == nil || ack.By != name {
		t.Errorf("the daemon has the acknowledgement %+v", ack)
	}
	b.holds(`!window.injected && document.scripts.length === 1 && document.images.length === 0`)
	b.holds(`performance.getEntriesByType("resource").every(r => r.name.startsWith(location.origin))`)
	b.holds("!(" + grey + ")")
	for _, message := range b.console() {
		t.Errorf("the console has: %s (%s)", message.Text, message.URL)
	}

	c.stop()
	b.shows("#disconnected", "Disconnected")
	b.holds(grey)

	s.start("--http-listen", address)
	b.holds("!(" + grey + `) && document.getElementById("disconnected").hidden && window.sameDocument`)
	b.shows("#alerts .ack", name)
	for _, message := range b.console() {
		if message.Source != "network" { // the browser itself logs each request that failed during the outage
			t.Errorf("the console has: %s (%s)", message.Text, message.URL)
		}
	}
}
