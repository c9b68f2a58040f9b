package config

import (
	"cmp"
	"errors"
	"fmt"
	"path/filepath"
	"strings"

	"crmon/analysis"
	"crmon/internal/input/simulation"
)

// detectorSchema is the part of the analysis' settings that describes the detector.
type detectorSchema struct {
	Resolution *resolutionSchema `mapstructure:"resolution"`
	Acceptance *tableSchema      `mapstructure:"acceptance"`
	Bias       *tableSchema      `mapstructure:"bias"`
	Response   *responseSchema   `mapstructure:"response"`
}

type resolutionSchema struct {
	P1    *float64    `mapstructure:"p1"`
	P2    float64     `mapstructure:"p2"`
	Shape string      `mapstructure:"shape"`
	Table tableSchema `mapstructure:",squash"`
}

// tableSchema is a table, given in place or as a file. With neither it is none.
type tableSchema struct {
	Points points `mapstructure:"table"`
	File   string `mapstructure:"file"`
}

// responseSchema with no file is none.
type responseSchema struct {
	File          string `mapstructure:"file"`
	Unit          string `mapstructure:"unit"`
	TrueField     string `mapstructure:"true_field"`
	ObservedField string `mapstructure:"observed_field"`
}

const responseKey = "analysis.response.file"

// over returns d with what s gives. A response and a resolution each replace the other, and a response the bias too.
func (s detectorSchema) over(d analysis.Detector, files *detectorFiles) (analysis.Detector, error) {
	d, err := s.responseOver(d, files)
	if err != nil {
		return d, err
	}
	if s.Resolution.given() {
		if d.Response != nil {
			d.Response, d.Resolution.P1 = nil, defaultResolution
		}
		d.Resolution, err = s.Resolution.over(d.Resolution, files)
	}
	if err == nil && s.Acceptance != nil {
		d.Acceptance, err = files.table("acceptance", *s.Acceptance)
	}
	if err == nil && s.Bias != nil {
		d.Bias, err = files.table("bias", *s.Bias)
	}
	return d, err
}

func (s detectorSchema) responseOver(d analysis.Detector, files *detectorFiles) (_ analysis.Detector, err error) {
	switch {
	case s.Response == nil:
	case s.Response.File == "" && *s.Response != (responseSchema{}):
		return d, errors.New("response.file: name the file")
	case s.Response.File == "":
		if d.Response != nil {
			d.Response, d.Resolution.P1 = nil, defaultResolution
		}
	case s.Resolution.given() || s.Bias.given():
		return d, errors.New("response: it takes the place of resolution and bias, so give neither beside it")
	default:
		d.Resolution, d.Bias = analysis.Resolution{}, nil
		d.Response, err = files.response(*s.Response)
	}
	return d, prefix("response.file: ", err)
}

func (s *tableSchema) given() bool { return s != nil && (s.Points != nil || s.File != "") }

func (s *resolutionSchema) given() bool { return s != nil && (s.givesWidth() || s.Shape != "") }

func (s *resolutionSchema) givesWidth() bool { return s.P1 != nil || s.P2 != 0 || s.Table.given() }

// over replaces a resolution as a whole, so that {p1: 0} is always the ideal detector.
// Only a lone p2 keeps the p1 before it, and a lone shape all else.
func (s *resolutionSchema) over(before analysis.Resolution, files *detectorFiles) (analysis.Resolution, error) {
	r := before
	if s.givesWidth() {
		table, err := files.table("resolution", s.Table)
		if err != nil {
			return r, err
		}
		r = analysis.Resolution{P2: s.P2, Table: table}
		if table == nil {
			r.P1 = cmp.Or(before.P1, defaultResolution)
		}
		assign(&r.P1, s.P1)
	}
	r.Shape = analysis.ResolutionShape(strings.NewReplacer("-", "", "_", "").Replace(strings.ToLower(s.Shape)))
	if r.Shape == analysis.Gaussian { // to spell out the default changes no setting
		r.Shape = ""
	}
	return r, nil
}

// dropBeaten clears what a variable or flag replaces. rank orders the origins of two keys.
func (s *detectorSchema) dropBeaten(rank func(key string) int) {
	p1, file, response := rank("analysis.resolution.p1"), rank("analysis.resolution.file"), rank(responseKey)
	switch {
	case p1 > 0 && p1 >= file:
		s.Resolution.Table = tableSchema{}
		if *s.Resolution.P1 == 0 && p1 > rank("analysis.resolution.p2") {
			s.Resolution.P2 = 0 // 0 stands for the ideal detector
		}
	case file > 0:
		s.Resolution.P1, s.Resolution.P2, s.Resolution.Table.Points = nil, 0, nil
	}
	switch resolution := max(p1, file); {
	case response > resolution:
		s.Resolution, s.Bias = nil, nil
	case resolution > response:
		s.Response = nil
	}
	if rank("analysis.acceptance.file") > 0 {
		s.Acceptance.Points = nil
	}
	if s.Bias != nil && rank("analysis.bias.file") > 0 {
		s.Bias.Points = nil
	}
}

// anchor makes the paths that the file of settings gives relative to its folder. A path
// from a variable or a flag, which given names, stays relative to the working folder.
func (s *detectorSchema) anchor(folder string, given map[string]string) {
	paths := map[string]*string{}
	if s.Resolution != nil {
		paths["analysis.resolution.file"] = &s.Resolution.Table.File
	}
	if s.Acceptance != nil {
		paths["analysis.acceptance.file"] = &s.Acceptance.File
	}
	if s.Bias != nil {
		paths["analysis.bias.file"] = &s.Bias.File
	}
	if s.Response != nil {
		paths[responseKey] = &s.Response.File
	}
	for key, path := range paths {
		if *path != "" && given[key] == "" && !filepath.IsAbs(*path) {
			*path = filepath.Join(folder, *path)
		}
	}
}

// detectorFiles reads the files that describe detectors.
type detectorFiles struct {
	folder    string // of the file of settings
	unneeded  bool   // leave them unread
	responses map[responseSchema]*analysis.Response
}

func (f *detectorFiles) table(quantity string, s tableSchema) (analysis.Table, error) {
	switch {
	case s.File != "" && s.Points != nil:
		return nil, fmt.Errorf("%s.file: give table or file, not both", quantity)
	case s.File == "" || f.unneeded:
		return analysis.Table(s.Points), nil
	}
	table, err := simulation.File{Path: s.File}.Table(quantity)
	return table, prefix(quantity+".file: ", err)
}

// response reads a file once, however many monitors name it.
func (f *detectorFiles) response(s responseSchema) (*analysis.Response, error) {
	if known := f.responses[s]; known != nil || f.unneeded {
		return known, nil
	}
	file := simulation.File{Path: s.File, Unit: s.Unit, TrueField: s.TrueField, ObservedField: s.ObservedField}
	response, err := file.Response()
	if f.responses == nil {
		f.responses = map[responseSchema]*analysis.Response{}
	}
	f.responses[s] = response
	return response, err
}
