//go:build unix && long

package e2e

import (
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"
)

// What a person does with a browser.

var screenshotFolder = flag.String("screenshots", "", "save the browser tests' screenshots in this folder")

func (b *browser) navigate(url string) {
	b.t.Helper()
	b.do(chromedp.Navigate(url))
}

func evaluate[T any](b *browser, expression string) T {
	b.t.Helper()
	value, err := chromedp.Run(b.ctx, chromedp.Evaluate[T](expression, chromedp.EvalAwaitPromise))
	must(b.t, err)
	return value
}

func query(selector string) string { return fmt.Sprintf("document.querySelector(%q)", selector) }

// click waits for an element that can be used. It clicks by script, wherever the element is.
func (b *browser) click(selector string) {
	b.t.Helper()
	usable := `e?.checkVisibility() && e.ariaDisabled !== "true" && (e.closest("dialog") || !document.querySelector("dialog[open]"))`
	b.holds(fmt.Sprintf(`(e => !!(%s) && (e.click(), true))(%s)`, usable, query(selector)))
}

// fill types over a field of the open dialog.
func (b *browser) fill(name, text string) {
	b.t.Helper()
	b.typeIn(fmt.Sprintf(`dialog [name=%q]`, name), text)
}

func (b *browser) typeIn(selector, text string) {
	b.t.Helper()
	b.holds(query(selector) + `.value = "", true`)
	b.do(chromedp.SendKeys(chromedp.CSS(selector), text))
}

// at returns a point of an element in the window, by fractions of its width and height.
func (b *browser) at(selector string, across, down float64) (x, y float64) {
	b.t.Helper()
	b.holds("!!" + query(selector))
	box := evaluate[[]float64](b, fmt.Sprintf(`(e => (e.scrollIntoView({block: "nearest"}),
		(r => [r.x, r.y, r.width, r.height])(e.getBoundingClientRect())))(%s)`, query(selector)))
	return box[0] + across*box[2], box[1] + down*box[3]
}

func (b *browser) pointAt(x, y float64) { b.do(chromedp.MouseEvent(chromedp.MouseMoved, x, y)) }

// drag moves the mouse across a part of an element, with its button down.
func (b *browser) drag(selector string, from, to float64) {
	b.t.Helper()
	x0, y := b.at(selector, from, 0.5)
	x1, _ := b.at(selector, to, 0.5)
	b.pointAt(x0, y)
	b.do(chromedp.MouseEvent(chromedp.MousePressed, x0, y, chromedp.ButtonLeft, chromedp.ClickCount(1)),
		chromedp.MouseEvent(chromedp.MouseMoved, x1, y, chromedp.ButtonLeft),
		chromedp.MouseEvent(chromedp.MouseReleased, x1, y, chromedp.ButtonLeft, chromedp.ClickCount(1)))
}

// tabTo presses Tab until an element has the focus.
func (b *browser) tabTo(selector string) {
	b.t.Helper()
	for range 150 {
		if evaluate[bool](b, fmt.Sprintf("document.activeElement.matches(%q)", selector)) {
			return
		}
		b.do(chromedp.KeyEvent("\t"))
	}
	b.t.Fatalf("the keyboard does not reach %s", selector)
}

// download clicks a button that makes a file, and returns the file's name and content.
func (b *browser) download(selector string) (name, content string) {
	b.t.Helper()
	b.holds("!!" + query(selector))
	file := evaluate[[]string](b, fmt.Sprintf(`new Promise((done) => {
		let blob;
		URL.createObjectURL = (made) => (blob = made, "#");
		HTMLAnchorElement.prototype.click = async function() { done([this.download, await blob.text()]) };
		%s.click();
	})`, query(selector)))
	return file[0], file[1]
}

func (b *browser) theme(name string) {
	b.t.Helper()
	_, err := chromedp.Call(b.ctx, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{
		Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: name}},
	})
	must(b.t, err)
}

// screenshots checks that the page fits a phone's width and a desktop's, and if asked to saves both in both themes.
func (b *browser) screenshots(name string) {
	b.t.Helper()
	for i, resize := range []func(){b.phone, b.desktop} {
		resize()
		b.holds(fitsView)
		if *screenshotFolder == "" {
			continue
		}
		for _, theme := range []string{"dark", "light"} {
			b.theme(theme)
			picture, err := chromedp.Run(b.ctx, chromedp.FullScreenshot(100))
			must(b.t, err)
			file := fmt.Sprintf("%s-%s-%s.png", name, []string{"phone", "desktop"}[i], theme)
			must(b.t, os.WriteFile(filepath.Join(*screenshotFolder, file), picture, 0o666))
		}
	}
}

// quiet checks that the console has nothing but requests that failed.
func (b *browser) quiet(t *testing.T) {
	t.Helper()
	for _, message := range b.console() {
		if message.Source != "network" {
			t.Errorf("the console has: %s (%s)", message.Text, message.URL)
		}
	}
}
