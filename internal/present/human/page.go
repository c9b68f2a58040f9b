package human

import (
	"fmt"
	"io"
	"strings"
	"text/tabwriter"
	"unicode/utf8"
)

// Page is text for a terminal: paragraphs of lines and aligned rows. The zero value is empty.
type Page struct {
	text    strings.Builder
	pending bool // a blank line is due
}

// Line adds a line.
func (p *Page) Line(format string, args ...any) {
	if p.pending && p.text.Len() > 0 {
		p.text.WriteByte('\n')
	}
	p.pending = false
	fmt.Fprintf(&p.text, format+"\n", args...)
}

// Row adds cells that line up with those of the rows next to it. A column that is all empty takes no room.
func (p *Page) Row(cells ...string) { p.Line("%s", strings.Join(cells, "\v")) }

// width is the columns within which a paragraph is wrapped.
const width = 100

// Indented adds an indented paragraph. No text in it can steer the terminal.
func (p *Page) Indented(text string) { p.wrap("  ", "    ", text) }

// Hanging adds a paragraph that starts at a column, with a name before its first line.
func (p *Page) Hanging(name string, column int, text string) {
	p.wrap(fmt.Sprintf("%-*s", column, name), strings.Repeat(" ", column), text)
}

// wrap breaks text between words. first stands before its first line, and later before each other.
func (p *Page) wrap(first, later, text string) {
	line, empty := first, true
	for word := range strings.FieldsSeq(Line(text, 4000)) {
		switch {
		case empty:
			line += word
		case utf8.RuneCountInString(line+" "+word) > width:
			p.Line("%s", line)
			line = later + word
		default:
			line += " " + word
		}
		empty = false
	}
	p.Line("%s", line)
}

// Break starts a new paragraph, if anything follows.
func (p *Page) Break() { p.pending = true }

// Write writes the page.
func (p *Page) Write(w io.Writer) error {
	var aligned, trimmed strings.Builder
	table := tabwriter.NewWriter(&aligned, 0, 0, 3, ' ', tabwriter.DiscardEmptyColumns)
	_, _ = io.WriteString(table, p.text.String()) // a Builder never fails
	_ = table.Flush()
	for line := range strings.Lines(aligned.String()) {
		trimmed.WriteString(strings.TrimRight(line, " \n") + "\n")
	}
	_, err := io.WriteString(w, trimmed.String())
	return err
}
