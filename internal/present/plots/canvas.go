package plots

import (
	"fmt"
	"image/color"
	"strings"

	"golang.org/x/image/font/sfnt"
	"golang.org/x/image/math/fixed"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/vgpdf"
	"gonum.org/v1/plot/vg/vgsvg"
)

// svgCanvas pins each string to the width that the
// layout gave it, so that a viewer without the font overlaps nothing.
type svgCanvas struct {
	*vgsvg.Canvas
	widths []vg.Length
}

func (c *svgCanvas) FillString(face font.Face, at vg.Point, str string) {
	c.widths = append(c.widths, face.Width(str))
	c.Canvas.FillString(face, at, str)
}

// String returns the SVG document.
func (c *svgCanvas) String() string {
	var raw, out strings.Builder
	_, _ = c.WriteTo(&raw) // a Builder never fails
	document := strings.NewReplacer(
		"font-family:Liberation Sans;font-variant:normal;font-weight:normal;font-style:normal;", "",
		"<svg ", `<svg font-family="Liberation Sans, Arial, Helvetica, sans-serif" stroke-linejoin="round" `,
	).Replace(raw.String())
	for i, part := range strings.Split(document, "<text ") {
		if i > 0 {
			const pinned = `<text xml:space="preserve" textLength="%.2f" lengthAdjust="spacingAndGlyphs" `
			fmt.Fprintf(&out, pinned, c.widths[i-1])
		}
		out.WriteString(part)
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
