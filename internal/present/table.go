package present

import "crmon/internal/present/human"

// MaxText is the most characters of a user's text, or of a sentence that holds some.
const MaxText = 4000

// sampledRows is about how many points of a scan or a timeline a table shows.
const sampledRows = 16

// Table is laid out alike as HTML and for a terminal. One without rows is left out.
type Table struct {
	ID, Title string
	Heading   []string
	Rows      [][]Cell
	Note      string
}

// Cell holds either text or an estimate.
type Cell struct {
	Text          string
	Strong, Quiet bool
	Estimate      *Estimate
}

func plain(text string) Cell  { return Cell{Text: human.Line(text, MaxText)} }
func strong(text string) Cell { return Cell{Text: human.Line(text, MaxText), Strong: true} }
func quiet(text string) Cell  { return Cell{Text: human.Line(text, MaxText), Quiet: true} }

// String returns the cell for a terminal.
func (c Cell) String() string {
	if c.Estimate != nil {
		return c.Estimate.String()
	}
	return c.Text
}

func (t *Table) add(cells ...Cell) { t.Rows = append(t.Rows, cells) }

// sampleStep returns the step between the rows that are shown of so many points.
func sampleStep(points int) int { return (points + sampledRows - 1) / sampledRows }
