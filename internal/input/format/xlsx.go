package format

import (
	"archive/zip"
	"cmp"
	"fmt"
	"io"
	"path"
	"slices"
	"strconv"
	"strings"
	"time"

	"crmon/internal/input/guess"
	"crmon/internal/input/value"
)

// A workbook follows ECMA-376, in its transitional or its strict form. A sheet is read as tab-separated text,
// whose titles, headers and blank rows are then found as in any table.

// Limits on a workbook, beside that on its expansion.
const (
	maxWorkbookPart = 256 << 20 // bytes in its shared texts or styles, which are held in memory
	maxSheetRows    = 1 << 20   // Excel's own
	maxSheetColumns = 1 << 14
	maxSheets       = 100 // that are looked at
)

type workbook struct {
	archive *zip.Reader
	epoch   time.Time
	texts   []string
	styles  []cellStyle
	sheets  []*sheet
}

// cellStyle is what a number format says of a cell's meaning.
type cellStyle struct {
	isDate bool
	unit   string // of energy, as in 0.0 "PeV"
}

func (r *Reader) startXLSX(archive *zip.Reader, o Options) error {
	book, err := openWorkbook(archive)
	if err != nil {
		return err
	}
	o.Separator, o.Live = "tab", false
	var parts []part
	for _, s := range book.sheets {
		start, err := s.survey()
		if err != nil {
			return err
		}
		p := part{name: s.name}
		if l, err := findLayout(firstLines(start, true), o); err == nil && l.rows > 0 {
			p.merit = meritOf(s.name, l.header, int64(l.rows), o)
			isFirst := !slices.ContainsFunc(parts, func(p part) bool { return p.merit > 0 })
			if p.merit == 0 && l.rows >= guess.FewValues && isFirst || p.merit > 0 && s.hidden {
				p.merit = 1 // numbers under other names, or out of sight
			}
		}
		parts = append(parts, p)
	}
	i, err := r.choosePart("sheet", parts, o)
	if err != nil {
		return err
	}
	s := book.sheets[i]
	if s.uncomputed != "" {
		r.Warn(uncomputedFormula, s.uncomputed)
	}
	r.Place, o.sheet = "row", s
	if err := s.rewind(); err != nil {
		return err
	}
	uncomputed := s.uncomputed // the sheet is another goroutine's from here on
	if err := r.start(s, o); err != nil {
		if uncomputed != "" {
			err = fmt.Errorf("%w; "+uncomputedFormula, err, uncomputed)
		}
		return fmt.Errorf("sheet %q: %w", s.name, err)
	}
	r.Format = fmt.Sprintf("Excel sheet %q from row %d", s.name, r.source.line)
	return nil
}

const uncomputedFormula = "formulas such as that in %s have no stored value, so open the workbook and save it"

func openWorkbook(archive *zip.Reader) (*workbook, error) {
	book := &workbook{archive: archive, epoch: time.Date(1899, 12, 30, 0, 0, 0, 0, time.UTC)}
	targets := map[string]string{} // by their id, and by their kind
	err := book.walk("xl/_rels/workbook.xml.rels", func(tag xmlTag, _ []byte) {
		target, absolute := strings.CutPrefix(tag.get("Target"), "/")
		if !absolute {
			target = path.Join("xl", target)
		}
		targets[tag.get("Id")], targets[path.Base(tag.get("Type"))] = target, target
	})
	if err != nil {
		return nil, err
	}
	err = book.walk("xl/workbook.xml", func(tag xmlTag, _ []byte) {
		switch {
		case tag.name == "workbookPr" && isTrue(tag.get("date1904")):
			book.epoch = time.Date(1904, 1, 1, 0, 0, 0, 0, time.UTC)
		case tag.name == "sheet" && len(book.sheets) < maxSheets:
			hidden := tag.get("state") != "" && tag.get("state") != "visible"
			book.sheets = append(book.sheets, &sheet{
				book:   book,
				name:   tag.get("name"),
				path:   targets[tag.get("id")],
				hidden: hidden,
			})
		}
	})
	return book, cmp.Or(err, book.readTexts(targets["sharedStrings"]), book.readStyles(targets["styles"]))
}

func isTrue(attribute string) bool { return attribute == "1" || attribute == "true" }

// member returns a part of the workbook, or nil.
func (b *workbook) member(name string) *zip.File {
	for _, member := range b.archive.File {
		if strings.EqualFold(member.Name, name) {
			return member
		}
	}
	return nil
}

// walk gives visit each tag of a part, with the text before it. A part that is not there has none.
func (b *workbook) walk(name string, visit func(tag xmlTag, text []byte)) error {
	member := b.member(name)
	if member == nil {
		return nil
	}
	if member.UncompressedSize64 > maxWorkbookPart {
		return fmt.Errorf("the workbook's %s is larger than the limit of %d MiB; save the sheet as CSV",
			name, maxWorkbookPart>>20)
	}
	content, err := member.Open()
	for x := newXMLReader(content); err == nil; {
		var tag xmlTag
		tag, err = x.next()
		visit(tag, x.text)
	}
	if err != io.EOF { //nolint:errorlint // a wrapped EOF is damage
		return damaged("Excel", fmt.Errorf("%s: %w", name, err))
	}
	return nil
}

func (b *workbook) readTexts(name string) error {
	var joined []byte
	phonetic := false // a guide to pronunciation
	return b.walk(name, func(tag xmlTag, text []byte) {
		switch tag.name {
		case "rPh", "/rPh":
			phonetic = tag.name == "rPh"
		case "/t":
			if !phonetic {
				joined = append(joined, text...)
			}
		case "/si":
			b.texts = append(b.texts, string(joined))
			joined = joined[:0]
		}
	})
}

// literalInFormat matches the parts of a number format that are no codes: colours, conditions and text.
var literalInFormat = value.Regexp(`\[.+?\]|[\\_*].|".*?"|(?i:general)`)

func (b *workbook) readStyles(name string) error {
	codes := map[string]string{}
	inCells := false
	return b.walk(name, func(tag xmlTag, _ []byte) {
		switch id := tag.get("numFmtId"); {
		case tag.name == "numFmt":
			codes[id] = tag.get("formatCode")
		case tag.name == "cellXfs" || tag.name == "/cellXfs":
			inCells = tag.name == "cellXfs"
		case tag.name == "xf" && inCells:
			b.styles = append(b.styles, styleOf(id, codes[id]))
		}
	})
}

// styleOf reads a number format. Those without a code are built in (section 18.8.30).
func styleOf(id, code string) cellStyle {
	if n, _ := strconv.Atoi(id); code == "" {
		return cellStyle{isDate: n >= 14 && n <= 22 || n >= 27 && n <= 36 || n >= 45 && n <= 47 || n >= 50 && n <= 58}
	}
	code = code[:min(len(code), 256)]
	positive, _, _ := strings.Cut(strings.NewReplacer(`"`, "", `\`, "").Replace(code), ";")
	if _, unit, found := value.CutUnit(value.TrimSpace([]byte(positive))); found {
		return cellStyle{unit: unit.String()}
	}
	return cellStyle{isDate: strings.ContainsAny(literalInFormat().ReplaceAllString(code, ""), "dmhysDMHYS")}
}
