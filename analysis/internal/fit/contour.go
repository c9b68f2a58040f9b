package fit

import (
	"math"
	"slices"

	"crmon/analysis/internal/model"
	"crmon/analysis/internal/newton"
)

// Contour is the closed curve -2ΔL = 2.30 in two parameters.
type Contour struct {
	X       string       `json:"x"`
	Y       string       `json:"y"`
	Points  [][2]float64 `json:"points"`
	Clipped bool         `json:"clipped"` // part of it runs along a parameter's limit
}

// Contours returns the contour of each pair of a model's parameters.
func (f *Fitter) Contours(m *model.Model, method ErrorMethod) (contours []Contour) {
	region := f.Around(m, f.Best(m), f.Limits(m), method)
	for i := range m.Params {
		for j := i + 1; j < len(m.Params); j++ {
			contours = append(contours, region.contour(i, j))
		}
	}
	return contours
}

// contour traces the 68% region of parameters i and j in slices of i, which can
// follow a thin, bent region.
func (r *Region) contour(i, j int) Contour {
	const slicesPerSide = 24
	box := r.freeing(i, j)
	level := r.best.Value - contourDrop
	c := Contour{X: r.model.Params[i].Name, Y: r.model.Params[j].Name}
	point := func(x newton.Vector) [2]float64 {
		return [2]float64{r.natural(i, x[i]), r.natural(j, x[j])}
	}
	for _, side := range []float64{1, -1} {
		tip, inside := r.edge(r.best, box, i, side*r.scale(i), level)
		c.Clipped = c.Clipped || !inside
		var out, back [][2]float64
		peak := r.best
		for k := range slicesPerSide + 1 {
			// The slices crowd towards the tip, where the curve turns.
			slice := box.Fix(i, r.best.X[i]+(tip[i]-r.best.X[i])*math.Sin(math.Pi/2*float64(k)/slicesPerSide))
			peak = r.refit(peak.X, slice)
			if !(peak.Value > level) {
				continue
			}
			first, firstInside := r.edge(peak, slice, j, -side*r.scale(j)/2, level)
			second, secondInside := r.edge(peak, slice, j, side*r.scale(j)/2, level)
			out = append(out, point(first))
			back = append(back, point(second))
			c.Clipped = c.Clipped || !firstInside || !secondInside
		}
		if inside {
			out = append(out, point(tip))
		}
		slices.Reverse(back)
		c.Points = slices.Concat(c.Points, out, back)
	}
	if len(c.Points) > 0 {
		c.Points = append(c.Points, c.Points[0])
	}
	return c
}
