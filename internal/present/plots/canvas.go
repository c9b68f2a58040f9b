package plots

import (
	"fmt"
	"image/color"
	"strings"

	"golang.org/x/image/font/sfnt"
	"golang.org/x/image/math/fixed"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgpdf"
	"gonum.org/v1/plot/vg/vgsvg"
)

// svgCanvas pins each string to the width that the layout gave it, so that a viewer without the font overlaps
// nothing. gonum's canvas takes no markup, so that is drawn as an empty string and put in afterwards.
type svgCanvas struct {
	*vgsvg.Canvas
	texts []svgText
}

// svgText is the width of a string, or the markup that stands in its place.
type svgText struct {
	width  vg.Length
	markup string
}

func (c *svgCanvas) FillString(face font.Face, at vg.Point, str string) {
	c.texts = append(c.texts, svgText{width: face.Width(str)})
	c.Canvas.FillString(face, at, str)
}

func (c *svgCanvas) addMarkup(markup string) {
	c.texts = append(c.texts, svgText{markup: markup})
	c.Canvas.FillString(font.DefaultCache.Lookup(typeface, tickSize), vg.Point{}, "")
}

// group puts what is drawn in an element of a class, if the canvas is SVG.
func group(area draw.Canvas, class string, drawInside func()) {
	for {
		inner, nested := area.Canvas.(draw.Canvas)
		if !nested {
			break
		}
		area = inner
	}
	if c, ok := area.Canvas.(*svgCanvas); ok {
		c.addMarkup(`<g class="` + class + `">`)
		defer c.addMarkup("</g>")
	}
	drawInside()
}

// SetColor keeps a tint's hue to the last digit, so that a theme can find it. gonum's canvas divides by the
// opacity and rounds down.
func (c *svgCanvas) SetColor(to color.Color) {
	if t, ok := to.(color.NRGBA); ok && t.A < 0xff {
		alpha := 0x101 * uint32(t.A)
		times := func(v uint8) uint16 { return uint16(min(uint32(v)*alpha/0xff+1, alpha)) }
		to = color.RGBA64{R: times(t.R), G: times(t.G), B: times(t.B), A: uint16(alpha)}
	}
	c.Canvas.SetColor(to)
}

// String returns the SVG document.
func (c *svgCanvas) String() string {
	var raw, out strings.Builder
	_, _ = c.WriteTo(&raw) // a Builder never fails
	document := strings.NewReplacer(
		"font-family:Liberation Sans;font-variant:normal;font-weight:normal;font-style:normal;", "",
		"<svg ", `<svg font-family="Liberation Sans, Arial, Helvetica, sans-serif" stroke-linejoin="round" `,
	).Replace(raw.String())
	parts := strings.Split(document, "<text ")
	out.WriteString(parts[0])
	for i, text := range c.texts {
		if text.markup != "" {
			_, after, _ := strings.Cut(parts[i+1], "</text>")
			out.WriteString(text.markup + after)
			continue
		}
		const pinned = `<text xml:space="preserve" textLength="%.2f" lengthAdjust="spacingAndGlyphs" %s`
		fmt.Fprintf(&out, pinned, text.width, parts[i+1])
	}
	return out.String()
}

// pdfCanvas draws text as filled shapes, because gonum's PDF canvas encodes
// strings in Windows-1252, which has no γ, σ or minus sign.
type pdfCanvas struct{ *vgpdf.Canvas }

// SetColor keeps a tint's hue, which gonum's PDF canvas would darken by its opacity.
func (c pdfCanvas) SetColor(to color.Color) {
	if t, ok := to.(color.NRGBA); ok {
		to = color.RGBA(t) // not premultiplied, as the canvas assumes
	}
	c.Canvas.SetColor(to)
}

func (c pdfCanvas) FillString(face font.Face, at vg.Point, str string) {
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
