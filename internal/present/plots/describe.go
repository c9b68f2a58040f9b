package plots

import (
	"encoding/json"
	"fmt"
	"image/color"
	"math"
	"strconv"

	"gonum.org/v1/plot/vg"
)

// description is a chart as the script in assets needs it, to give the values under a pointer and to draw the
// chart again over another range. assets/axes.js has the same types.
type description struct {
	Frame  box                `json:"frame"`
	X      axisDescription    `json:"x"`
	Y      axisDescription    `json:"y"`
	Legend []legendBox        `json:"legend"`
	Layers []layerDescription `json:"layers"`
}

// box is the left, top, right and bottom of a rectangle, in the SVG's units.
type box [4]number

func boxOf(r vg.Rectangle) box {
	return box{number(r.Min.X), number(height - r.Max.Y), number(r.Max.X), number(height - r.Min.Y)}
}

type legendBox struct {
	Label string `json:"label"`
	Box   box    `json:"box"`
}

type axisDescription struct {
	Label     string `json:"label"`
	Scale     string `json:"scale"`
	Lo        number `json:"lo"`
	Hi        number `json:"hi"`
	Whole     bool   `json:"whole,omitempty"`
	EventTime bool   `json:"eventTime,omitempty"`
}

// layerDescription has the fields that its kind needs. Values are in the units of the axes.
type layerDescription struct {
	Kind   string   `json:"kind"`             // line, readings, area, bars, level, upright or span
	Name   string   `json:"name,omitempty"`   // a layer without one gives no values
	Series []string `json:"series,omitempty"` // the entries of the legend that hide it

	Color  string      `json:"color,omitempty"`
	Alpha  number      `json:"alpha,omitempty"` // of a fill
	Width  vg.Length   `json:"width,omitempty"`
	Dashes []vg.Length `json:"dashes,omitempty"`
	Dots   bool        `json:"dots,omitempty"`
	Apart  bool        `json:"apart,omitempty"`

	X     []number `json:"x"`
	Y     []number `json:"y"`
	Lo    []number `json:"lo,omitempty"`
	Hi    []number `json:"hi,omitempty"`
	Texts []string `json:"texts,omitempty"` // how each point reads, or a guide's note
}

// number is null in JSON if it is not finite. It has 7 digits, but all of a count or a time.
type number float64

func (n number) MarshalJSON() ([]byte, error) {
	v, digits := float64(n), 7
	if math.IsNaN(v) || math.IsInf(v, 0) {
		return []byte("null"), nil
	}
	if math.Abs(v) >= 1e6 {
		digits = 13
	}
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(v, 'g', digits, 64), 64)
	return json.Marshal(rounded)
}

func numbers(values ...float64) []number {
	list := make([]number, len(values))
	for i, v := range values {
		list[i] = number(v)
	}
	return list
}

// describe needs the places that drawing the chart gave to its frame and its legend.
func (c *chart) describe(frame vg.Rectangle, legend []legendBox) *description {
	d := &description{Frame: boxOf(frame), X: c.x.describe(), Y: c.y.describe(), Legend: legend}
	for _, l := range c.layers {
		for _, part := range l.describe() {
			part.Series = l.series
			if part.Name == answers {
				part.Name = l.name
			}
			d.Layers = append(d.Layers, part)
		}
	}
	return d
}

// answers is the name that a layer gives to the part of itself that has its values. The chart knows the real one.
const answers = "*"

func (a *axis) describe() axisDescription {
	lo, hi := a.limits()
	scales := map[scale]string{linear: "linear", logarithmic: "log", unixTime: "time"}
	return axisDescription{a.label, scales[a.scale], number(lo), number(hi), a.whole, a.eventTime}
}

func (p pen) describe(kind string) layerDescription {
	return layerDescription{
		Kind: kind, Name: answers, Color: themed.Replace(hex(p.color)), Width: p.width, Dashes: p.dashes,
		X: []number{}, Y: []number{},
	}
}

func describeFill(kind string, fill color.NRGBA) layerDescription {
	d := pen{color: fill}.describe(kind)
	d.Alpha = number(fill.A) / 255
	return d
}

func hex(c color.NRGBA) string { return fmt.Sprintf("#%02X%02X%02X", c.R, c.G, c.B) }

func (l line) describe() []layerDescription {
	d := l.pen.describe("line")
	d.X, d.Y, d.Texts = numbers(l.x...), numbers(l.y...), l.texts
	d.Dots, d.Apart = l.dots, l.apart
	if l.readings == nil {
		return []layerDescription{d}
	}
	readings := l.readings.describe()[0]
	readings.Kind, readings.Color = "readings", d.Color
	d.Name = ""
	return []layerDescription{d, readings}
}

func (a area) describe() []layerDescription {
	d := describeFill("area", a.fill)
	for i := range a.x { // a gap parts the outlines
		d.X = append(append(d.X, numbers(a.x[i]...)...), number(math.NaN()))
		d.Y = append(append(d.Y, numbers(a.y[i]...)...), number(math.NaN()))
	}
	return []layerDescription{d}
}

func (bars errorBars) describe() []layerDescription {
	d := bars.pen.describe("bars")
	for _, m := range bars.points {
		d.X = append(d.X, number(m.x))
		d.Y = append(d.Y, number(m.y))
		d.Lo = append(d.Lo, number(m.lo))
		d.Hi = append(d.Hi, number(m.hi))
	}
	return []layerDescription{d}
}

func (g guide) describe() []layerDescription {
	d := g.pen.describe("level")
	d.Texts = []string{g.note}
	if g.vertical {
		d.Kind, d.X = "upright", numbers(g.at)
	} else {
		d.Y = numbers(g.at)
	}
	return []layerDescription{d}
}

func (s span) describe() []layerDescription {
	d := describeFill("span", s.fill())
	d.X = numbers(s.from, s.to)
	return []layerDescription{d}
}
