package plots

import (
	"fmt"
	"slices"
	"strings"

	"crmon/analysis"
	"crmon/internal/present/human"
)

// parameter is a fitted parameter with the unit in which it is written.
type parameter struct {
	analysis.Parameter
	Unit human.Unit // only an energy's has a name
}

// parameterOf gives a parameter the unit that suits a fit above emin.
func parameterOf(p analysis.Parameter, emin float64) parameter {
	if p.Energy {
		return parameter{p, human.UnitFor(emin)}
	}
	return parameter{p, human.Unit{PerEeV: 1}}
}

// axis returns an axis that spans values, which it converts to the parameter's unit.
func (p parameter) axis(values []float64) axis {
	a := axis{label: fmt.Sprintf("%s %s_{%s}", p.Meaning, p.Symbol, p.Subscript), margin: 0.15}
	for i := range values {
		values[i] *= p.Unit.PerEeV
	}
	a.include(values...)
	if p.Unit.Name != "" {
		a.label += " [" + p.Unit.Name + "]"
		a.logIfWide(10)
	}
	return a
}

// Contours draws each of the result's contours around its best fit.
func Contours(result *analysis.Result) []Figure {
	var figures []Figure
	for _, model := range analysis.Models() {
		fit := result.Fits[model]
		if fit == nil {
			continue
		}
		for _, contour := range fit.Contours {
			if len(contour.Points) > 0 && fit.Params[contour.X] != nil && fit.Params[contour.Y] != nil {
				figures = append(figures, contourFigure(model, fit, contour, result.Emin))
			}
		}
	}
	return figures
}

func contourFigure(model analysis.Model, fit *analysis.Fit, contour analysis.Contour, emin float64) Figure {
	// The best fit comes first, then the closed curve.
	x, y := []float64{fit.Params[contour.X].Value}, []float64{fit.Params[contour.Y].Value}
	for i := range len(contour.Points) + 1 {
		point := contour.Points[i%len(contour.Points)]
		x, y = append(x, point[0]), append(y, point[1])
	}
	named := func(name string) parameter {
		return parameterOf(model.Parameters()[slices.Index(model.Params(), name)], emin)
	}
	px, py := named(contour.X), named(contour.Y)
	c := &chart{x: px.axis(x), y: py.axis(y)}
	colour := modelPen(model).color
	region := string(model) + ", 68% region"
	c.add(region, area{[][]float64{x[1:]}, [][]float64{y[1:]}, tint(colour, 60)})
	c.addUnlisted("", line{x: x[1:], y: y[1:], pen: pen{colour, 2, nil}}, region)
	c.add("Best fit", line{x: x[:1], y: y[:1], pen: dataPen})

	caption := "The edge is at −2ΔlnL\u00a0=\u00a02.30."
	if rho, ok := fit.Correlations[contour.X+","+contour.Y]; ok {
		caption += " The correlation is " + human.Decimal(rho, 2) + "."
	}
	if contour.Clipped {
		caption += " Part of it is a parameter's limit, where the data leave the region open."
	}
	name := strings.ToLower(fmt.Sprintf("contour-%s-%s-%s", model, contour.X, contour.Y))
	title := fmt.Sprintf("%s: %s against %s", model, strings.ToLower(py.Meaning), strings.ToLower(px.Meaning))
	return Figure{name, title, caption, c}
}
