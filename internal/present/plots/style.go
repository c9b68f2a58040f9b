package plots

import (
	"image/color"
	"slices"
	"strings"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"crmon/analysis"
)

// The colours are Okabe and Ito's, which stay apart for colour-blind viewers, with the two palest
// darkened to a contrast of 3 on white. Lines that share a figure differ in their dashes too.
var (
	ink        = color.NRGBA{0x11, 0x11, 0x11, 0xff}
	paper      = color.NRGBA{0xff, 0xff, 0xff, 0xff}
	grey       = color.NRGBA{0x80, 0x80, 0x80, 0xff}
	blue       = color.NRGBA{0x00, 0x72, 0xb2, 0xff}
	vermillion = color.NRGBA{0xd5, 0x5e, 0x00, 0xff}
	green      = color.NRGBA{0x00, 0x9e, 0x73, 0xff}
	purple     = color.NRGBA{0xcc, 0x79, 0xa7, 0xff}
	orange     = color.NRGBA{0xc2, 0x88, 0x00, 0xff}
	skyBlue    = color.NRGBA{0x35, 0x9b, 0xd6, 0xff}

	dashed  = []vg.Length{7, 3.5}
	dotted  = []vg.Length{2, 2.5}
	dashDot = []vg.Length{8, 2.5, 2, 2.5}
)

// palette has, for each colour, the one that takes its place in a dark theme.
var palette = []struct {
	name          string
	color, onDark color.NRGBA
}{
	{"grey", grey, color.NRGBA{0xa8, 0xb0, 0xb8, 0xff}},
	{"blue", blue, color.NRGBA{0x4f, 0xa8, 0xff, 0xff}},
	{"vermillion", vermillion, color.NRGBA{0xff, 0x85, 0x3d, 0xff}},
	{"green", green, color.NRGBA{0x2b, 0xd4, 0xa0, 0xff}},
	{"purple", purple, color.NRGBA{0xee, 0xa0, 0xd0, 0xff}},
	{"orange", orange, color.NRGBA{0xf5, 0xc8, 0x42, 0xff}},
	{"sky-blue", skyBlue, color.NRGBA{0xa6, 0xe0, 0xff, 0xff}},
}

// themed turns the colours in an SVG document into those of the page around it.
var themed = func() *strings.Replacer {
	pairs := []string{hex(ink), "currentColor"}
	for _, c := range palette {
		pairs = append(pairs, hex(c.color), "var(--"+c.name+","+hex(c.color)+")")
	}
	return strings.NewReplacer(pairs...)
}()

// pen is how one series is drawn.
type pen struct {
	color  color.NRGBA
	width  vg.Length
	dashes []vg.Length
}

var (
	seriesPens = []pen{
		{blue, 2.2, nil}, {vermillion, 2.2, dashed}, {green, 2.2, dashDot},
		{purple, 2.2, dotted}, {orange, 2.2, nil}, {skyBlue, 2.2, dashed},
	}
	// modelPens are in the order of analysis.Models.
	modelPens = []pen{
		{green, 2, dashDot}, {blue, 2, nil}, {vermillion, 2, dashed}, {purple, 2, dotted}, {orange, 2, nil},
	}
	findingPen = pen{ink, 2.4, nil}
	dataPen    = pen{ink, 1.2, nil}
	guidePen   = pen{ink, 1, []vg.Length{4, 3}}
	faintPen   = pen{grey, 1.4, dotted}
)

func seriesPen(k int) pen { return seriesPens[k%len(seriesPens)] }

// thinPen draws a plain significance beside its robust form.
func thinPen(c color.NRGBA) pen { return pen{c, 1, nil} }

func modelPen(m analysis.Model) pen {
	return modelPens[max(slices.Index(analysis.Models(), m), 0)%len(modelPens)]
}

func (p pen) line() draw.LineStyle {
	return draw.LineStyle{Color: p.color, Width: p.width, Dashes: p.dashes}
}

func (p pen) dot() draw.GlyphStyle {
	return draw.GlyphStyle{Color: p.color, Radius: max(2.8, p.width), Shape: draw.CircleGlyph{}}
}

// tint returns c with an opacity out of 255.
func tint(c color.NRGBA, opacity uint8) color.NRGBA {
	c.A = opacity
	return c
}
