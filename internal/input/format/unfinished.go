package format

import (
	"math"

	"crmon/internal/input/guess"
	"crmon/internal/input/value"
)

// lastCells describes the last cell of a table's first rows.
type lastCells struct {
	rows     int
	shortest int
	least    float64
}

// lastCellsOf leaves out the sample's last row if that is the one in doubt.
func lastCellsOf(l *layout, lastInDoubt bool) lastCells {
	rows := l.dataRows()
	if last := len(l.lines) - 1; lastInDoubt && len(rows) > 0 && l.numbers[last] > 0 && fits(l.cells[last], l.width) {
		rows = rows[:len(rows)-1]
	}
	c := lastCells{rows: len(rows), shortest: math.MaxInt, least: math.Inf(1)}
	for _, row := range rows {
		c.shortest = min(c.shortest, len(row[l.width-1]))
		if d, _, ok := value.ParseLoose(row[l.width-1]); ok {
			c.least = min(c.least, d.Float())
		}
	}
	return c
}

// looksCut reports whether a cell is shorter than any before it. With few rows to go by, it must be smaller too.
func (c lastCells) looksCut(cell []byte) bool {
	d, _, _ := value.ParseLoose(cell)
	return c.rows > 0 && len(cell) < c.shortest && (c.rows >= guess.FewValues || c.rows > 1 && d.Float() < c.least)
}

// isUnfinished judges the row in t.cells, which ends the file without a line end.
func (t *table) isUnfinished(position int) bool {
	if len(t.source.wrappers) > 0 { // a wrapper's own end shows that it is whole
		return false
	}
	looksCut := t.last.looksCut(t.cells[t.layout.width-1])
	if t.options.MayGrow != nil && t.options.MayGrow(looksCut) {
		return true
	}
	if looksCut {
		t.Warn("line %d has no line end and is shorter than the others; check that it is whole", t.lineAt(position))
	}
	return false
}
