package analysis

import (
	"math"
	"slices"

	"crmon/analysis/internal/newton"
)

// models are the models that Analyze fits, P first. A new model is one file and one entry here.
var models = []*model{pureModel, brokenModel, fermiModel}

// Model names a shape of the true spectrum.
type Model string

// Models lists the models that Analyze can fit, P first.
func Models() []Model {
	names := make([]Model, len(models))
	for i, m := range models {
		names[i] = m.name
	}
	return names
}

// Title returns the model's name in words, such as "broken power law".
func (m Model) Title() string {
	if found := modelOf(m); found != nil {
		return found.title
	}
	return string(m)
}

// Params returns the names of the model's parameters, the index first, or nil
// if it is not one of Models.
func (m Model) Params() (names []string) {
	for _, p := range m.Parameters() {
		names = append(names, p.Name)
	}
	return names
}

// Parameters describes the model's parameters, in the order of Params.
func (m Model) Parameters() (described []Parameter) {
	if found := modelOf(m); found != nil {
		for _, p := range found.params {
			described = append(described, p.Parameter)
		}
	}
	return described
}

// Parameter describes one of a model's parameters.
type Parameter struct {
	Name              string // its key in Fit.Params, such as "e_break"
	Symbol, Subscript string // "E" and "b"
	Meaning           string // "Break energy"
	Energy            bool   // it is in EeV; other parameters have no unit
}

// model is all that the fits know of a shape of the spectrum. A fit moves the
// vector θ, which has an element for each parameter.
type model struct {
	name   Model
	title  string
	params []parameter // the first is indexParameter, and a cut-off comes second

	// logFlux sets out to ln dN/dv and its derivatives by θ, at each v = ln(t/Emin)
	// for true energy t. The normalisation is free.
	logFlux func(theta newton.Vector, v []float64, out *expansion)
	// survey finds the starting points of a global search.
	survey func(*survey)

	// The rest may be left out.

	// sharpest returns θ for the sharpest cut-off that the model has, from γ and the cut-off's element.
	sharpest func(gamma, cut float64) newton.Vector
	// kinked says that the model is two power laws that meet at a corner, the cut-off.
	// The upper index, which may not be below the lower, is exp θ[iShape].
	kinked bool
	// nullLaw calibrates the likelihood ratio. The default is DP's, which has the sharpest cut-offs.
	nullLaw *nullLaw
	// prior makes the model a part of the anytime and lr statistics.
	prior *prior
	// derive adds what follows from the fitted parameters.
	derive func(*Fit)
}

// The places in θ of the index at low energy, the cut-off and its shape.
const (
	iGamma = iota
	iCut
	iShape
)

// parameter is a parameter with its range. Its element of θ is ln(E/Emin) for an
// energy, and otherwise the value or its logarithm, so that steps are of order 1.
type parameter struct {
	Parameter
	// An energy lies between lo·Emin and hi times the largest energy.
	lo, hi      float64
	logarithmic bool
	// field returns the parameter's own field in a Spectrum, if it has one.
	field func(*Spectrum) *float64
}

// The ranges of the index and of a cut-off.
const (
	minGamma, maxGamma = 1.1, 10.0
	minCut, maxCut     = 1.1, 10.0
)

var indexParameter = parameter{
	Parameter: Parameter{Name: "gamma", Symbol: "γ", Meaning: "Index"},
	lo:        minGamma, hi: maxGamma,
	field: func(s *Spectrum) *float64 { return &s.Gamma },
}

// cutParameter returns the energy at which a model leaves the power law.
func cutParameter(name, subscript, meaning string) parameter {
	return parameter{
		Parameter: Parameter{Name: name, Symbol: "E", Subscript: subscript, Meaning: meaning, Energy: true},
		lo:        minCut, hi: maxCut,
		field: func(s *Spectrum) *float64 { return &s.ECut },
	}
}

// modelOf returns the registered model of that name, or nil.
func modelOf(name Model) *model {
	if i := slices.IndexFunc(models, func(m *model) bool { return m.name == name }); i >= 0 {
		return models[i]
	}
	return nil
}

// fittedModels returns the models that the settings ask for, P first.
func (s Settings) fittedModels() []*model {
	return slices.DeleteFunc(slices.Clone(models), func(m *model) bool {
		return m != pureModel && len(s.Models) > 0 && !slices.Contains(s.Models, m.name)
	})
}

// limits returns the range of θ, for events up to ln(E/Emin) = top.
func (m *model) limits(top float64) newton.Box {
	box := newton.Box{Lo: make(newton.Vector, len(m.params)), Hi: make(newton.Vector, len(m.params))}
	for i, p := range m.params {
		box.Lo[i], box.Hi[i] = p.element(p.lo, 1), p.element(p.hi, 1)
		if p.Energy {
			box.Hi[i] += top
		}
	}
	return box
}

// element returns the element of θ for a value.
func (p parameter) element(value, emin float64) float64 {
	switch {
	case p.Energy:
		return math.Log(value / emin)
	case p.logarithmic:
		return math.Log(value)
	}
	return value
}

// vector returns θ for the parameters' values.
func (m *model) vector(values []float64, emin float64) newton.Vector {
	theta := make(newton.Vector, len(m.params))
	for i, p := range m.params {
		theta[i] = p.element(values[i], emin)
	}
	return theta
}

// natural returns the value of parameter i, given its element of θ.
func (m *model) natural(i int, element, emin float64) float64 {
	// The logarithm's round trip must not move a limit, nor cross it.
	switch p := &m.params[i]; {
	case p.Energy:
		return emin * math.Exp(element)
	case !p.logarithmic:
		return element
	case element == math.Log(p.lo):
		return p.lo
	case element == math.Log(p.hi):
		return p.hi
	}
	return math.Exp(element)
}
