package plots

import (
	"image/color"
	"math"
	"slices"
	"time"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// MarkKind is what a mark on a time axis stands for, as the legend names it.
type MarkKind string

// The kinds of mark.
const (
	Excluded         MarkKind = "Excluded"
	ExclusionChanged MarkKind = "Exclusions"
	Silenced         MarkKind = "Silenced"
	Changed          MarkKind = "Settings"
	RateAccepted     MarkKind = "Rate accepted"
	Restored         MarkKind = "Restored"
	Onset            MarkKind = "Change began"
)

var markPens = map[MarkKind]pen{
	Excluded: {grey, 1.4, nil}, ExclusionChanged: {grey, 1.8, nil}, Silenced: {skyBlue, 1.4, nil},
	Changed: {orange, 1.8, dotted}, RateAccepted: {green, 1.8, dotted}, Onset: {purple, 2, nil},
	Restored: {vermillion, 1.8, dotted},
}

// Mark is a stretch of time or, if From equals To, an instant. A zero end is open.
type Mark struct {
	Kind     MarkKind
	From, To time.Time
}

// addMarks puts the marks that touch the time axis behind the data. Call it after the data.
func (c *chart) addMarks(marks []Mark) {
	if !c.x.used {
		return
	}
	lo, hi := c.x.limits()
	data := c.layers
	c.layers = nil
	for _, m := range joinMarks(marks, time.Duration((hi-lo)/1000*float64(time.Second))) {
		s := span{math.Inf(-1), math.Inf(1), markPens[m.Kind]}
		if !m.From.IsZero() {
			s.from = unix(m.From)
		}
		if !m.To.IsZero() {
			s.to = unix(m.To)
		}
		if s.from > hi || s.to < lo {
			continue
		}
		label := string(m.Kind)
		if s.from == s.to {
			c.add(label, guide{at: s.from, vertical: true, pen: s.pen})
		} else {
			c.add(label, span{max(s.from, lo), min(s.to, hi), s.pen})
		}
	}
	c.layers = append(c.layers, data...)
}

// joinMarks makes one of the stretches of a kind that lie closer than can be seen, and keeps one of such instants.
// That bounds a figure's size, however many exclusions there are.
func joinMarks(marks []Mark, unseen time.Duration) (joined []Mark) {
	type class struct {
		kind    MarkKind
		instant bool
	}
	last := map[class]int{} // in joined
	marks = slices.Clone(marks)
	slices.SortStableFunc(marks, func(a, b Mark) int { return a.From.Compare(b.From) })
	for _, m := range marks {
		c := class{m.Kind, m.From.Equal(m.To)}
		i, seen := last[c]
		switch {
		case m.From.IsZero() && m.To.IsZero(): // it has no dates
		case !seen || !joined[i].To.IsZero() && m.From.Sub(joined[i].To) > unseen:
			last[c] = len(joined)
			joined = append(joined, m)
		case !c.instant && !joined[i].To.IsZero() && (m.To.IsZero() || m.To.After(joined[i].To)):
			joined[i].To = m.To
		}
	}
	return joined
}

// span shades the frame between two values of x.
type span struct {
	from, to float64
	pen      pen
}

func (s span) fill() color.NRGBA { return tint(s.pen.color, 80) }

func (s span) Plot(c draw.Canvas, p *plot.Plot) {
	const leastWidth = 1.5 // so that one bad day shows among twenty years
	toX, _ := p.Transforms(&c)
	left := min(toX(s.from), c.Max.X-leastWidth)
	right := max(toX(s.to), left+leastWidth)
	shape := vg.Rectangle{Min: vg.Point{X: left, Y: c.Min.Y}, Max: vg.Point{X: right, Y: c.Max.Y}}
	c.FillPolygon(s.fill(), outline(shape))
}

func (s span) Thumbnail(c *draw.Canvas) { c.FillPolygon(s.fill(), outline(c.Rectangle)) }
