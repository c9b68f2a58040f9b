package config

import (
	"cmp"
	"strings"

	"crmon/analysis"
)

// energy is in EeV, and may be written with a unit.
type energy float64

// points are a table's rows of energy and value.
type points analysis.Table

type analysisSchema struct {
	Emin       *energy `mapstructure:"emin"`
	Resolution *struct {
		P1    *float64 `mapstructure:"p1"`
		P2    float64  `mapstructure:"p2"`
		Table points   `mapstructure:"table"`
	} `mapstructure:"resolution"`
	Acceptance *tableSchema       `mapstructure:"acceptance"`
	Bias       *tableSchema       `mapstructure:"bias"`
	Systematic *systematicSchema  `mapstructure:"systematic"`
	Models     []string           `mapstructure:"models"`
	Errors     string             `mapstructure:"errors"`
	Tolerance  *float64           `mapstructure:"tolerance"`
	Breaks     *breaksSchema      `mapstructure:"breaks"`
	Exposure   *analysis.Exposure `mapstructure:"exposure"`
}

type breaksSchema struct {
	Count string `mapstructure:"count"`
	Width string `mapstructure:"width"`
}

type tableSchema struct {
	Table points `mapstructure:"table"`
}

type systematicSchema struct {
	P1 float64 `mapstructure:"p1"`
	P2 float64 `mapstructure:"p2"`
}

// over replaces resolution, acceptance, bias, systematic and exposure each as a whole, so that
// {p1: 0} is always the ideal detector. Only a lone p2 keeps the p1 before it.
func (s analysisSchema) over(a analysis.Settings) (analysis.Settings, error) {
	assign(&a.Emin, (*float64)(s.Emin))
	if r := s.Resolution; r != nil && (r.P1 != nil || r.P2 != 0 || r.Table != nil) {
		resolution := analysis.Resolution{P2: r.P2, Table: analysis.Table(r.Table)}
		if r.Table == nil {
			resolution.P1 = cmp.Or(a.Detector.Resolution.P1, defaultResolution)
		}
		assign(&resolution.P1, r.P1)
		a.Detector.Resolution = resolution
	}
	if s.Acceptance != nil {
		a.Detector.Acceptance = analysis.Table(s.Acceptance.Table)
	}
	if s.Bias != nil {
		a.Detector.Bias = analysis.Table(s.Bias.Table)
	}
	assign(&a.Systematic, (*analysis.Systematic)(s.Systematic))
	if s.Models != nil {
		a.Models = nil
		for _, name := range s.Models {
			a.Models = append(a.Models, modelNamed(strings.TrimSpace(name)))
		}
	}
	a.Errors = cmp.Or(analysis.ErrorMethod(s.Errors), a.Errors)
	a.Tolerance = cmp.Or(s.Tolerance, a.Tolerance)
	assign(&a.Exposure, s.Exposure)
	if s.Breaks == nil {
		return a, nil
	}
	given, err := analysis.ParseBreaks(s.Breaks.Count, s.Breaks.Width)
	if s.Breaks.Count != "" {
		takeBreakCount(&a, analysis.Settings{Breaks: given})
	}
	if s.Breaks.Width != "" {
		takeBreakWidth(&a, analysis.Settings{Breaks: given})
	}
	return a, err
}

// modelNamed takes a model's name in any case. Validate refuses one that is unknown.
func modelNamed(name string) analysis.Model {
	for _, model := range analysis.Models() {
		if strings.EqualFold(string(model), name) {
			return model
		}
	}
	return analysis.Model(strings.ToUpper(name))
}
