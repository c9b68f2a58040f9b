package model

import (
	"math"
	"slices"

	"crmon/analysis/internal/newton"
)

// All are the models that Analyze fits, P first. A new model is one file and one entry here.
var All = []*Model{Pure, Broken, Fermi}

// Name names a shape of the true spectrum.
type Name string

// Names lists the models that Analyze can fit, P first.
func Names() []Name {
	names := make([]Name, len(All))
	for i, m := range All {
		names[i] = m.Name
	}
	return names
}

// Title returns the model's name in words, such as "broken power law".
func (m Name) Title() string {
	if found := Of(m); found != nil {
		return found.Title
	}
	return string(m)
}

// Params returns the names of the model's parameters, the index first, or nil
// if it is not one of All.
func (m Name) Params() (names []string) {
	for _, p := range m.Parameters() {
		names = append(names, p.Name)
	}
	return names
}

// Parameters describes the model's parameters, in the order of Params.
func (m Name) Parameters() (described []Parameter) {
	if found := Of(m); found != nil {
		for _, p := range found.Params {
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

// Model is all that the fits know of a shape of the spectrum. A fit moves the
// vector θ, which has an element for each parameter.
type Model struct {
	Name   Name
	Title  string
	Params []Param // the first is indexParameter, and a cut-off comes second

	// logFlux sets out to ln dN/dv and its derivatives by θ, at each v = ln(t/Emin)
	// for true energy t. The normalisation is free.
	logFlux func(theta newton.Vector, v []float64, out *Expansion)
	// Point returns θ for a spectrum that is E^-γ times a factor set by the cut-off and one shape. P has none.
	Point func(gamma, cut, shape float64) newton.Vector

	// The rest may be left out.

	// SurveyedShapes are close enough that every peak of the likelihood shows at one of them. Without them,
	// the likelihood must have one maximum at each cut-off, and the search starts from the shape 0.
	SurveyedShapes []float64
	// Sharpest returns θ for the sharpest cut-off that the model has, from γ and the cut-off's element.
	Sharpest func(gamma, cut float64) newton.Vector
	// Kinked says that the model is two power laws that meet at a corner, the cut-off.
	// The upper index, which may not be below the lower, is exp θ[Shape].
	Kinked bool
	// NullLaw calibrates the likelihood ratio. The default is DP's, which has the sharpest cut-offs.
	NullLaw *NullLaw
	// PriorShapes make the model a part of the anytime and lr statistics. They are
	// fixed before any data, as the e-value's guarantee needs, and equally likely.
	PriorShapes []float64
	// HalfFlux returns the energy at which the flux is half of the low-energy power law's, or NaN.
	// A model that has it as a parameter needs none.
	HalfFlux func(values []float64) float64
}

// The places in θ of the index at low energy, the cut-off and its shape.
const (
	Gamma = iota
	Cut
	Shape
)

// Param is a parameter with its range. Its element of θ is ln(E/Emin) for an
// energy, and otherwise the value or its logarithm, so that steps are of order 1.
type Param struct {
	Parameter
	// An energy lies between lo·Emin and hi times the largest energy.
	lo, hi      float64
	logarithmic bool
	// field returns the parameter's own field in a Spectrum, if it has one.
	field func(*Spectrum) *float64
}

// The ranges of the index and of a cut-off.
const (
	MinGamma = 1.1
	MaxGamma = 10.0
	MinCut   = 1.1
	maxCut   = 10.0
)

var indexParameter = Param{
	Parameter: Parameter{Name: "gamma", Symbol: "γ", Meaning: "Index"},
	lo:        MinGamma, hi: MaxGamma,
	field: func(s *Spectrum) *float64 { return &s.Gamma },
}

// cutParameter returns the energy at which a model leaves the power law.
func cutParameter(name, subscript, meaning string) Param {
	return Param{
		Parameter: Parameter{Name: name, Symbol: "E", Subscript: subscript, Meaning: meaning, Energy: true},
		lo:        MinCut, hi: maxCut,
		field: func(s *Spectrum) *float64 { return &s.ECut },
	}
}

// Of returns the registered model of that name, or nil.
func Of(name Name) *Model {
	if i := slices.IndexFunc(All, func(m *Model) bool { return m.Name == name }); i >= 0 {
		return All[i]
	}
	return nil
}

// Limits returns the range of θ, for events up to ln(E/Emin) = top.
func (m *Model) Limits(top float64) newton.Box {
	box := newton.Box{Lo: make(newton.Vector, len(m.Params)), Hi: make(newton.Vector, len(m.Params))}
	for i, p := range m.Params {
		box.Lo[i] = p.element(p.lo, 1)
		box.Hi[i] = p.element(p.hi, 1)
		if p.Energy {
			box.Hi[i] += top
		}
	}
	return box
}

// element returns the element of θ for a value.
func (p Param) element(value, emin float64) float64 {
	switch {
	case p.Energy:
		return math.Log(value / emin)
	case p.logarithmic:
		return math.Log(value)
	}
	return value
}

// Vector returns θ for the parameters' values.
func (m *Model) Vector(values []float64, emin float64) newton.Vector {
	theta := make(newton.Vector, len(m.Params))
	for i, p := range m.Params {
		theta[i] = p.element(values[i], emin)
	}
	return theta
}

// Natural returns the value of parameter i, given its element of θ.
func (m *Model) Natural(i int, element, emin float64) float64 {
	// The logarithm's round trip must not move a limit, nor cross it.
	switch p := &m.Params[i]; {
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

// Values returns the parameters' values at θ.
func (m *Model) Values(theta newton.Vector, emin float64) []float64 {
	values := make([]float64, len(theta))
	for i, element := range theta {
		values[i] = m.Natural(i, element, emin)
	}
	return values
}
