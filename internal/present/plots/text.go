package plots

import (
	"regexp"

	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
)

const (
	labelSize vg.Length = 15
	tickSize  vg.Length = 13.5
)

var typeface = font.Font{Typeface: "Liberation", Variant: "Sans"}

func textStyle(size vg.Length, x text.XAlignment, y text.YAlignment) text.Style {
	return text.Style{
		Color:   ink,
		Font:    font.From(typeface, size),
		XAlign:  x,
		YAlign:  y,
		Handler: scripted{text.Plain{Fonts: font.DefaultCache}},
	}
}

// scripted sets one line of text, with ^{...} raised and _{...} lowered.
type scripted struct{ text.Plain }

var script = regexp.MustCompile(`([_^])\{([^}]*)\}`)

// run is a stretch of text on one baseline.
type run struct {
	text string
	face font.Face
	at   vg.Point
}

func (s scripted) layout(line string, f font.Font) (runs []run, width vg.Length) {
	add := func(part string, scale, rise vg.Length) {
		if part != "" {
			face := s.Fonts.Lookup(f, scale*f.Size)
			runs = append(runs, run{part, face, vg.Point{X: width, Y: rise * f.Size}})
			width += face.Width(part)
		}
	}
	done := 0
	for _, m := range script.FindAllStringSubmatchIndex(line, -1) {
		add(line[done:m[0]], 1, 0)
		rise := vg.Length(0.38)
		if line[m[2]] == '_' {
			rise = -0.16
		}
		add(line[m[4]:m[5]], 0.72, rise)
		done = m[1]
	}
	add(line[done:], 1, 0)
	return runs, width
}

func (s scripted) Box(line string, f font.Font) (width, height, depth vg.Length) {
	_, width = s.layout(line, f)
	extents := s.Extents(f)
	return width, extents.Ascent, extents.Descent
}

// Draw puts the baseline where text.Plain does, which gonum's axes allow for.
func (s scripted) Draw(c vg.Canvas, line string, style text.Style, at vg.Point) {
	runs, width := s.layout(line, style.Font)
	c.SetColor(style.Color)
	if style.Rotation != 0 {
		c.Push()
		defer c.Pop()
		c.Translate(at)
		c.Rotate(style.Rotation)
		at = vg.Point{}
	}
	at.X += vg.Length(style.XAlign) * width
	at.Y += vg.Length(style.YAlign)*style.Height(line) - s.Extents(style.Font).Ascent + style.Font.Size
	for _, r := range runs {
		c.FillString(r.face, at.Add(r.at), r.text)
	}
}
