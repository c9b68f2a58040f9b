// Package progress shows how far long work has come, and the time that is left.
package progress

import (
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"golang.org/x/term"

	"crmon/internal/present/human"
)

// Bar redraws one line on a terminal. Elsewhere, as in a batch job's log, it
// writes a line every 10 s. Quick work shows nothing. It is not safe for
// concurrent use.
type Bar struct {
	w           io.Writer
	label       string
	columns     int // 0 when w is no terminal
	start, next time.Time
	drawn       int // the width of what is on the terminal's line
}

// New returns a bar that writes to w, and starts its clock.
func New(w io.Writer, label string) *Bar {
	columns := 0
	if f, ok := w.(*os.File); ok && term.IsTerminal(int(f.Fd())) {
		columns, _, _ = term.GetSize(int(f.Fd()))
		if columns <= 0 {
			columns = 80
		}
	}
	return newBar(w, label, columns)
}

func newBar(w io.Writer, label string, columns int) *Bar {
	b := &Bar{w: w, label: human.Line(label, 40), columns: columns, start: time.Now()}
	b.next = b.start.Add(max(b.period(), 500*time.Millisecond))
	return b
}

func (b *Bar) period() time.Duration {
	if b.columns == 0 {
		return 10 * time.Second
	}
	return 100 * time.Millisecond
}

// Update says that done of total is finished. With a total of 0 it shows the count alone.
func (b *Bar) Update(done, total int64) {
	now := time.Now()
	if now.Before(b.next) {
		return
	}
	b.next = now.Add(b.period())
	elapsed := now.Sub(b.start)
	text := fmt.Sprintf("%s: %s in %s", b.label, human.Count(done), human.Span(elapsed))
	if total > 0 {
		share := min(max(float64(done)/float64(total), 0), 1)
		text = fmt.Sprintf("%s: %s%d%%", b.label, b.gauge(share), int(100*share))
		if share > 0 {
			left := min(elapsed.Seconds()*(1-share)/share, 1e9)
			text += ", " + human.Span(time.Duration(left*float64(time.Second))) + " left"
		}
	}
	if b.columns == 0 {
		fmt.Fprintln(b.w, text)
		return
	}
	// A line that wrapped could not be redrawn.
	line := []rune(text)
	line = line[:min(len(line), b.columns-1)]
	fmt.Fprintf(b.w, "\r%-*s", b.drawn, string(line))
	b.drawn = len(line)
}

func (b *Bar) gauge(share float64) string {
	width := min(30, b.columns-len(b.label)-25)
	if width < 5 {
		return ""
	}
	filled := int(share * float64(width))
	return "[" + strings.Repeat("=", filled) + strings.Repeat(" ", width-filled) + "] "
}

// Close clears the bar from the terminal.
func (b *Bar) Close() {
	if b.drawn > 0 {
		fmt.Fprintf(b.w, "\r%*s\r", b.drawn, "")
		b.drawn = 0
	}
}
