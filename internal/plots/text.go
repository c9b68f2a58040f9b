package plots

import (
	"fmt"
	"regexp"
	"strings"

	"golang.org/x/image/font/sfnt"
	"golang.org/x/image/math/fixed"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/vgsvg"
)

const (
	labelSize vg.Length = 15
	tickSize  vg.Length = 13.5
)

func textStyle(size vg.Length, x text.XAlignment, y text.YAlignment) text.Style {
	return text.Style{
		Color:   ink,
		Font:    font.Font{Typeface: "Liberation", Variant: "Sans", Size: size},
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

// measuredText is an SVG canvas that pins each string to the width that the
// layout gave it, so that a viewer without the font overlaps nothing.
type measuredText struct {
	*vgsvg.Canvas
	widths []vg.Length
}

func (c *measuredText) FillString(face font.Face, at vg.Point, str string) {
	c.widths = append(c.widths, face.Width(str))
	c.Canvas.FillString(face, at, str)
}

// String returns the SVG document.
func (c *measuredText) String() string {
	var raw, out strings.Builder
	_, _ = c.WriteTo(&raw) // a Builder never fails
	document := strings.NewReplacer(
		"font-family:Liberation Sans;font-variant:normal;font-weight:normal;font-style:normal;", "",
		"<svg ", `<svg font-family="Liberation Sans, Arial, Helvetica, sans-serif" stroke-linejoin="round" `,
	).Replace(raw.String())
	for i, part := range strings.Split(document, "<text ") {
		if i > 0 {
			fmt.Fprintf(&out, `<text xml:space="preserve" textLength="%.2f" lengthAdjust="spacingAndGlyphs" `, c.widths[i-1])
		}
		out.WriteString(part)
	}
	return out.String()
}

// outlinedText draws text as filled shapes, because gonum's PDF canvas encodes
// strings in Windows-1252, which has no γ, σ or minus sign.
type outlinedText struct{ vg.CanvasSizer }

func (c outlinedText) FillString(face font.Face, at vg.Point, str string) {
	var (
		buffer sfnt.Buffer
		path   vg.Path
	)
	em := fixed.I(int(face.Face.UnitsPerEm()))
	scale := face.Font.Size / vg.Length(em)
	for i, letter := range str {
		index, err := face.Face.GlyphIndex(&buffer, letter)
		if err != nil {
			continue
		}
		segments, err := face.Face.LoadGlyph(&buffer, index, em, nil)
		if err != nil {
			continue
		}
		left := at.X + face.Width(str[:i])
		var pen vg.Point
		for _, segment := range segments {
			var p [3]vg.Point
			for k, arg := range segment.Args {
				p[k] = vg.Point{X: left + scale*vg.Length(arg.X), Y: at.Y - scale*vg.Length(arg.Y)}
			}
			switch segment.Op {
			case sfnt.SegmentOpMoveTo:
				pen = p[0]
				path.Move(pen)
			case sfnt.SegmentOpLineTo:
				pen = p[0]
				path.Line(pen)
			case sfnt.SegmentOpQuadTo: // PDF has only cubics
				control := p[0].Scale(2.0 / 3)
				path.CubeTo(control.Add(pen.Scale(1.0/3)), control.Add(p[1].Scale(1.0/3)), p[1])
				pen = p[1]
			case sfnt.SegmentOpCubeTo:
				path.CubeTo(p[0], p[1], p[2])
				pen = p[2]
			}
		}
	}
	if len(path) > 0 {
		c.Fill(path)
	}
}
