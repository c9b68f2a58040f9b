package eventfile

import (
	"math"
	"os"
	"path/filepath"
	"time"

	"crmon/internal/input/value"
)

// A table's last row may lack its line end because the file is finished so, or
// because its writer has not got further: 21.6 may stand there as 2.
const (
	// growthWait is how long publish watches a file that has just changed.
	growthWait = time.Second
	// recentChange is how long after a change a row that looks cut is held back.
	recentChange = 10 * time.Minute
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
	return c.rows > 0 && len(cell) < c.shortest && (c.rows >= fewValues || c.rows > 1 && d.Float() < c.least)
}

// isUnfinished judges the row in t.cells, which ends the file without a line end.
func (t *table) isUnfinished(position int) bool {
	if len(t.source.wrappers) > 0 { // a wrapper's own end shows that it is whole
		return false
	}
	looksCut := t.last.looksCut(t.cells[t.layout.width-1])
	if f := t.options.file; f != nil && f.mayGrow(looksCut) {
		return true
	}
	if looksCut {
		t.warn("line %d has no line end and is shorter than the others; check that it is whole", t.lineAt(position))
	}
	return false
}

// mayGrow reports whether the file is still being written. Every pass gets the same answer.
func (f *File) mayGrow(looksCut bool) bool {
	if f.growing == nil {
		f.growing = new(f.section != nil && f.watch(looksCut))
	}
	return *f.growing
}

func (f *File) watch(looksCut bool) bool {
	age := time.Since(f.opened.ModTime())
	if f.publishing && looksCut && age < recentChange || isOpenForWriting(f.opened) {
		return true
	}
	if f.publishing {
		time.Sleep(growthWait - max(age, 0))
	}
	now, err := f.reader.(*os.File).Stat()
	return err == nil && now.Size() != f.opened.Size()
}

// isOpenForWriting looks through the processes that Linux lets this user see. Elsewhere it finds none.
func isOpenForWriting(file os.FileInfo) bool {
	const ownerMayWrite = 0o200 // a descriptor's link has the mode in which it was opened
	folders, _ := filepath.Glob("/proc/[0-9]*/fd")
	for _, folder := range folders {
		links, _ := os.ReadDir(folder)
		for _, link := range links {
			path := filepath.Join(folder, link.Name())
			// Only a file of the same name is looked at, since another may be on a server that hangs.
			if target, err := os.Readlink(path); err != nil || filepath.Base(target) != file.Name() {
				continue
			}
			mode, err := os.Lstat(path)
			if target, failed := os.Stat(path); err == nil && failed == nil && mode.Mode()&ownerMayWrite != 0 && os.SameFile(target, file) {
				return true
			}
		}
	}
	return false
}
