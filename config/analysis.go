package config

import (
	"cmp"
	"fmt"
	"strings"

	"crmon/analysis"
)

// energy is in EeV, and may be written with a unit.
type energy float64

// points are a table's rows of energy and value.
type points analysis.Table

type analysisSchema struct {
	Emin       *energy            `mapstructure:"emin"`
	Detector   detectorSchema     `mapstructure:",squash"`
	Systematic *systematicSchema  `mapstructure:"systematic"`
	Models     []string           `mapstructure:"models"`
	Errors     string             `mapstructure:"errors"`
	Tolerance  *float64           `mapstructure:"tolerance"`
	Breaks     *breaksSchema      `mapstructure:"breaks"`
	Exposure   *analysis.Exposure `mapstructure:"exposure"`
	Flux       string             `mapstructure:"flux"`
	Scale      *scaleSchema       `mapstructure:"scale"`
	Bins       *binsSchema        `mapstructure:"bins"`

	RateTolerance     *float64 `mapstructure:"rate_tolerance"`
	LongRateTolerance *float64 `mapstructure:"long_rate_tolerance"`
}

type binsSchema struct {
	Width float64  `mapstructure:"width"`
	Edges []energy `mapstructure:"edges"`
}

func (s binsSchema) bins() analysis.Bins {
	bins := analysis.Bins{Width: s.Width}
	for _, edge := range s.Edges {
		bins.Edges = append(bins.Edges, float64(edge))
	}
	return bins
}

// givesExposure reports whether s replaces the inherited exposure. A lone error does not.
func (s analysisSchema) givesExposure() bool {
	e := s.Exposure
	return e != nil && (e.Error == 0 || e.Total != 0 || e.PerYear != 0)
}

type breaksSchema struct {
	Count string `mapstructure:"count"`
	Width string `mapstructure:"width"`
}

type systematicSchema struct {
	P1 float64 `mapstructure:"p1"`
	P2 float64 `mapstructure:"p2"`
}

// over returns a with what s gives. It replaces the systematic, the exposure and the bins each as a whole.
func (s analysisSchema) over(a analysis.Settings, files *detectorFiles) (_ analysis.Settings, err error) {
	assign(&a.Emin, (*float64)(s.Emin))
	a.Detector, err = s.Detector.over(a.Detector, files)
	if err != nil {
		return a, err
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
	a.RateTolerance = cmp.Or(s.RateTolerance, a.RateTolerance)
	a.LongRateTolerance = cmp.Or(s.LongRateTolerance, a.LongRateTolerance)
	if s.givesExposure() {
		a.Exposure = *s.Exposure
	} else if s.Exposure != nil {
		a.Exposure.Error = s.Exposure.Error
	}
	if s.Bins != nil {
		a.Bins = s.Bins.bins()
	}
	a, err = s.jointOver(a)
	if err != nil {
		return a, err
	}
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

// scaleSchema may also be the word free or fixed.
type scaleSchema struct {
	Free      bool    `mapstructure:"free"`
	Error     float64 `mapstructure:"error"`
	TiltAbove energy  `mapstructure:"tilt_above"`
}

func toScale(value any) (any, error) {
	switch _, isSection := asSection(value); {
	case isSection:
		return value, nil
	case value == "free", value == "fixed":
		return map[string]any{"free": value == "free"}, nil
	}
	return nil, fmt.Errorf("%v is not free, fixed, {error: 0.1} or {tilt_above: 10}", value)
}

// jointOver returns a with the settings that only a joint fit uses.
func (s analysisSchema) jointOver(a analysis.Settings) (analysis.Settings, error) {
	if s.Scale != nil {
		a.Scale = analysis.Scale{Free: s.Scale.Free, Error: s.Scale.Error, TiltAbove: float64(s.Scale.TiltAbove)}
	}
	switch s.Flux {
	case "":
	case "shared", "separate":
		a.SharedFlux = s.Flux == "shared"
	default:
		return a, fmt.Errorf("flux: %q is not shared or separate", s.Flux)
	}
	return a, nil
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
