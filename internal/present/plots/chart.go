package plots

import (
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// chart is a framed pair of axes with its layers, and a legend above the frame, where it hides no data.
type chart struct {
	x, y   axis
	layers []namedLayer
	legend []legendEntry
	empty  string // shown instead when the axes have no values
}

type legendEntry struct {
	label string
	thumb plot.Thumbnailer
}

// layer is something drawn inside the frame.
type layer interface {
	plot.Plotter
	plot.Thumbnailer
	describe() []layerDescription
}

// namedLayer is a layer with the name under which its values are read, and the entries of the legend that hide it.
type namedLayer struct {
	layer
	name   string
	series []string
}

// add puts a layer on top of the others, and in the legend if it has a label.
func (c *chart) add(label string, l layer) {
	if label == "" {
		c.addUnlisted("", l)
		return
	}
	c.addUnlisted(label, l, label)
	if !slices.ContainsFunc(c.legend, func(e legendEntry) bool { return e.label == label }) {
		c.legend = append(c.legend, legendEntry{label, l})
	}
}

// addUnlisted is add for a layer that has no entry of its own in the legend. The name may be empty.
func (c *chart) addUnlisted(name string, l layer, series ...string) {
	c.layers = append(c.layers, namedLayer{l, name, series})
}

// draw returns the chart's description, or nil if it is empty.
func (c *chart) draw(area draw.Canvas) *description {
	area = draw.Crop(area, 3, -8, 3, -2)
	if !c.x.used || !c.y.used {
		area.StrokeLines(draw.LineStyle{Color: tint(grey, 120), Width: 1}, outline(area.Rectangle))
		style := textStyle(labelSize, text.XCenter, text.YCenter)
		style.Color = grey
		area.FillText(style, area.Center(), c.empty)
		return nil
	}
	p := plot.New()
	p.BackgroundColor = nil
	c.x.configure(&p.X, text.XCenter, text.YTop)
	c.y.configure(&p.Y, text.XRight, text.YCenter)
	p.Add(grid{})
	for _, l := range c.layers {
		p.Add(l.layer)
	}
	legend, legendHeight := c.drawLegend(area)
	area.Max.Y -= legendHeight
	group(area, "drawn", func() { p.Draw(area) }) // what the script draws again
	inside := p.DataCanvas(area)
	inside.StrokeLines(p.X.LineStyle, outline(inside.Rectangle))
	label := textStyle(labelSize, text.XCenter, text.YBottom)
	area.FillText(label, vg.Point{X: inside.Center().X, Y: area.Min.Y + 3}, c.x.label)
	label.Rotation = math.Pi / 2
	area.FillText(label, vg.Point{X: area.Min.X + labelSize, Y: inside.Center().Y}, c.y.label)
	return c.describe(inside.Rectangle, legend)
}

func (a *axis) configure(to *plot.Axis, x text.XAlignment, y text.YAlignment) {
	to.Min, to.Max = a.limits()
	to.Scale, to.Tick.Marker = a, a
	to.Label.Text = " " // only the room: gonum misplaces a logarithmic axis's label and shrinks the frame for it
	to.Label.TextStyle = textStyle(labelSize, text.XCenter, text.YBottom)
	to.Label.Padding = 3
	to.Tick.Label = textStyle(tickSize, x, y)
	to.LineStyle = draw.LineStyle{Color: ink, Width: 0.8}
	to.Tick.LineStyle = to.LineStyle
	to.Tick.Length = 6
	to.Padding = -to.Width / 2
}

// drawLegend flows the entries along the top of area and returns their places and the height taken.
func (c *chart) drawLegend(area draw.Canvas) (places []legendBox, taken vg.Length) {
	const thumbWidth, rowHeight, gap = 24, 18, 12
	style := textStyle(tickSize, text.XLeft, text.YCenter)
	var rows [][]legendEntry
	var widths []vg.Length
	for _, e := range c.legend {
		w := thumbWidth + 4 + style.Width(e.label) + gap
		if len(rows) == 0 || widths[len(rows)-1]+w > area.Size().X+gap {
			rows, widths = append(rows, nil), append(widths, 0)
		}
		last := len(rows) - 1
		rows[last], widths[last] = append(rows[last], e), widths[last]+w
	}
	for i, row := range rows {
		at := vg.Point{X: area.Max.X - widths[i] + gap, Y: area.Max.Y - (vg.Length(i)+0.5)*rowHeight}
		for _, e := range row {
			thumb := area
			thumb.Min, thumb.Max = at.Add(vg.Point{Y: -5.5}), at.Add(vg.Point{X: thumbWidth, Y: 5.5})
			e.thumb.Thumbnail(&thumb)
			at.X += thumbWidth + 4
			area.FillText(style, at.Add(vg.Point{Y: 1.5}), e.label)
			at.X += style.Width(e.label) + gap
			places = append(places, legendBox{e.label, boxOf(vg.Rectangle{
				Min: vg.Point{X: thumb.Min.X - 2, Y: at.Y - rowHeight/2},
				Max: vg.Point{X: at.X - gap + 2, Y: at.Y + rowHeight/2},
			})})
		}
	}
	return places, vg.Length(len(rows))*rowHeight + 4
}

func outline(r vg.Rectangle) []vg.Point {
	return []vg.Point{r.Min, {X: r.Max.X, Y: r.Min.Y}, r.Max, {X: r.Min.X, Y: r.Max.Y}, r.Min}
}

// grid draws faint lines at the labelled ticks.
type grid struct{}

func (grid) Plot(c draw.Canvas, p *plot.Plot) {
	style := draw.LineStyle{Color: tint(grey, 50), Width: 0.6}
	toX, toY := p.Transforms(&c)
	for _, t := range p.X.Tick.Marker.Ticks(p.X.Min, p.X.Max) {
		if !t.IsMinor() {
			c.StrokeLine2(style, toX(t.Value), c.Min.Y, toX(t.Value), c.Max.Y)
		}
	}
	for _, t := range p.Y.Tick.Marker.Ticks(p.Y.Min, p.Y.Max) {
		if !t.IsMinor() {
			c.StrokeLine2(style, c.Min.X, toY(t.Value), c.Max.X, toY(t.Value))
		}
	}
}
