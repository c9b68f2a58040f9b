package plots

import (
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// The layers here take NaN as a gap, where gonum's own plotters refuse it.

// project returns the unbroken stretches of a curve in the frame's coordinates,
// without the points that are too close to the one before to be seen.
func project(c draw.Canvas, p *plot.Plot, xs, ys []float64) [][]vg.Point {
	const visible = 0.4
	toX, toY := p.Transforms(&c)
	var stretches [][]vg.Point
	var stretch []vg.Point
	for i := range xs {
		at := vg.Point{X: toX(xs[i]), Y: toY(ys[i])}
		if sum := float64(at.X + at.Y); math.IsNaN(sum) || math.IsInf(sum, 0) {
			stretch = nil
			continue
		}
		if stretch == nil {
			stretches = append(stretches, nil)
		} else if step := at.Sub(stretch[len(stretch)-1]); step.Dot(step) < visible*visible {
			continue
		}
		stretch = append(stretch, at)
		stretches[len(stretches)-1] = stretch
	}
	return stretches
}

// line joins points. A point on its own is a dot.
type line struct {
	x, y  []float64
	pen   pen
	dots  bool // mark every point
	apart bool // and don't join them

	texts    []string // how each point reads, if not as its y
	readings *line    // the points that are read, if not its own
}

// extend adds a point at the end.
func (l *line) extend(x, y float64) {
	l.x = append(l.x, x)
	l.y = append(l.y, y)
}

// addReading adds a point to those that are read in place of the line's own.
func (l *line) addReading(x, y float64, text string) {
	if l.readings == nil {
		l.readings = new(line)
	}
	l.readings.extend(x, y)
	l.readings.texts = append(l.readings.texts, text)
}

func (l line) Plot(c draw.Canvas, p *plot.Plot) {
	for _, stretch := range project(c, p, l.x, l.y) {
		if len(stretch) > 1 && !l.apart {
			c.StrokeLines(l.pen.line(), c.ClipLinesXY(stretch)...)
		}
		if l.dots || len(stretch) == 1 {
			for _, at := range stretch {
				c.DrawGlyph(l.pen.dot(), at)
			}
		}
	}
}

func (l line) Thumbnail(c *draw.Canvas) {
	if len(l.x) == 1 || l.apart {
		c.DrawGlyph(l.pen.dot(), c.Center())
		return
	}
	c.StrokeLine2(l.pen.line(), c.Min.X, c.Center().Y, c.Max.X, c.Center().Y)
}

// area is a filled shape.
type area struct {
	x, y [][]float64 // its outlines
	fill color.NRGBA
}

// band returns the area between lo and hi, where both are known.
func band(x, lo, hi []float64, fill color.NRGBA) area {
	a := area{fill: fill}
	start := 0
	for i := 0; i <= len(x); i++ {
		if i < len(x) && !math.IsNaN(lo[i]+hi[i]) {
			continue
		}
		a.x = append(a.x, thereAndBack(x[start:i], x[start:i]))
		a.y = append(a.y, thereAndBack(lo[start:i], hi[start:i]))
		start = i + 1
	}
	return a
}

func thereAndBack(there, back []float64) []float64 {
	both := slices.Concat(there, back)
	slices.Reverse(both[len(there):])
	return both
}

func (a area) Plot(c draw.Canvas, p *plot.Plot) {
	for i := range a.x {
		for _, shape := range project(c, p, a.x[i], a.y[i]) {
			c.FillPolygon(a.fill, c.ClipPolygonXY(shape))
		}
	}
}

func (a area) Thumbnail(c *draw.Canvas) { c.FillPolygon(a.fill, outline(c.Rectangle)) }

// measurement is a value with its interval. A value of 0 makes hi an upper limit.
type measurement struct{ x, y, lo, hi float64 }

// errorBars draws measurements as dots with bars, and upper limits as arrows.
type errorBars struct {
	points []measurement
	pen    pen
}

// addBars adds the bars, and makes room for them on a logarithmic y axis.
func (c *chart) addBars(label string, bars errorBars) {
	for _, m := range bars.points {
		c.y.include(m.lo, m.hi)
		if m.y == 0 {
			c.y.include(m.hi / 1.5) // room for the arrow
		}
	}
	c.add(label, bars)
}

func (bars errorBars) Plot(c draw.Canvas, p *plot.Plot) {
	toX, toY := p.Transforms(&c)
	style := bars.pen.line()
	for _, m := range bars.points {
		x, top := toX(m.x), toY(m.hi)
		if m.y > 0 {
			c.StrokeLines(style, c.ClipLinesXY([]vg.Point{{X: x, Y: toY(m.lo)}, {X: x, Y: top}})...)
			c.DrawGlyph(bars.pen.dot(), vg.Point{X: x, Y: toY(m.y)})
			continue
		}
		tip := top - 14
		c.StrokeLines(style, c.ClipLinesXY(
			[]vg.Point{{X: x - 4, Y: top}, {X: x + 4, Y: top}},
			[]vg.Point{{X: x, Y: top}, {X: x, Y: tip}},
			[]vg.Point{{X: x - 3, Y: tip + 5}, {X: x, Y: tip}, {X: x + 3, Y: tip + 5}},
		)...)
	}
}

func (bars errorBars) Thumbnail(c *draw.Canvas) {
	c.StrokeLine2(bars.pen.line(), c.Center().X, c.Min.Y, c.Center().X, c.Max.Y)
	c.DrawGlyph(bars.pen.dot(), c.Center())
}

// guide is a straight line across the frame.
type guide struct {
	at       float64
	vertical bool
	pen      pen
	note     string // written at the foot of a vertical line, or at the left end of a horizontal one
	atRight  bool   // or at its right end
}

// zeroLine marks y = 0.
var zeroLine = guide{pen: pen{grey, 0.8, nil}}

func (g guide) Plot(c draw.Canvas, p *plot.Plot) {
	toX, toY := p.Transforms(&c)
	if g.vertical {
		if x := toX(g.at); c.ContainsX(x) {
			c.StrokeLine2(g.pen.line(), x, c.Min.Y, x, c.Max.Y)
			c.FillText(textStyle(tickSize-1.5, text.XLeft, text.YBottom), vg.Point{X: x + 3, Y: c.Min.Y + 4}, g.note)
		}
		return
	}
	y := toY(g.at)
	if !c.ContainsY(y) {
		return
	}
	c.StrokeLine2(g.pen.line(), c.Min.X, y, c.Max.X, y)
	align, x := text.XLeft, c.Min.X+5
	if g.atRight {
		align, x = text.XRight, c.Max.X-5
	}
	c.FillText(textStyle(tickSize-1.5, align, text.YBottom), vg.Point{X: x, Y: y + 2}, g.note)
}

func (g guide) Thumbnail(c *draw.Canvas) { line{pen: g.pen}.Thumbnail(c) }
