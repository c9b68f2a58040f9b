package report

import (
	"encoding/csv"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"strconv"
	"strings"

	"crmon/analysis"
	"crmon/internal/present"
	"crmon/internal/present/human"
	"crmon/internal/present/plots"
)

// The formats of a file of flux points.
const (
	CSV  = "csv"
	ECSV = "ecsv" // astropy's: CSV under a YAML header with each column's unit
)

// ErrNoFlux reports a result without model B, whose fit gives the flux points.
var ErrNoFlux = errors.New("there are no flux points: model B is turned off, or has too few events")

// FluxFormat returns the format that a file's name asks for.
func FluxFormat(path string) string {
	if strings.EqualFold(filepath.Ext(path), "."+ECSV) {
		return ECSV
	}
	return CSV
}

// The units as astropy spells them.
const (
	exposureUnit = "km2 sr yr"
	fluxUnit     = "EeV-1 km-2 sr-1 yr-1"
)

// fluxColumn is a column of the file, as an ECSV header describes it.
type fluxColumn struct {
	Name        string `json:"name"`
	Unit        string `json:"unit,omitempty"`
	Datatype    string `json:"datatype"`
	Description string `json:"description"`
	read        func(p analysis.FluxPoint) string
}

// numberColumn leaves a cell empty where read gives nil.
func numberColumn(name, unit, description string, read func(p analysis.FluxPoint) *float64) fluxColumn {
	return fluxColumn{name, unit, "float64", description, func(p analysis.FluxPoint) string {
		if value := read(p); value != nil {
			return strconv.FormatFloat(*value, 'g', -1, 64)
		}
		return ""
	}}
}

func fluxColumns(joint bool) []fluxColumn {
	type point = analysis.FluxPoint
	columns := []fluxColumn{
		numberColumn("e_lo", "EeV", "Lower edge of the bin", func(p point) *float64 { return &p.ELo }),
		numberColumn("e_hi", "EeV", "Upper edge of the bin", func(p point) *float64 { return &p.EHi }),
		numberColumn("e_centre", "EeV", "Middle of the bin in lg E",
			func(p point) *float64 { return new(plots.Centre(p)) }),
		{"n", "", "int64", "Observed events", func(p point) string { return strconv.FormatInt(p.N, 10) }},
		numberColumn("expected", "", "Events that model B expects", func(p point) *float64 { return &p.Expected }),
		numberColumn("pull", "", "Signed root of the bin's deviance",
			func(p point) *float64 { return &p.Pull }),
		numberColumn("correction", "", "The model's count without the detector over its count with it",
			func(p point) *float64 { return &p.Correction }),
		numberColumn("exposure", exposureUnit, "Exposure", func(p point) *float64 {
			if p.Exposure == 0 {
				return nil
			}
			return &p.Exposure
		}),
		numberColumn("flux", fluxUnit, "Mean flux in the bin", func(p point) *float64 { return p.Flux }),
		numberColumn("flux_lo", fluxUnit, "Lower end of the 68% Feldman-Cousins interval",
			func(p point) *float64 { return p.FluxLo }),
		numberColumn("flux_hi", fluxUnit, "Its upper end, or an empty bin's 90% upper limit",
			func(p point) *float64 { return p.FluxHi }),
		{"upper_limit", "", "bool", "The bin is empty",
			func(p point) string { return human.Capital(strconv.FormatBool(p.N == 0)) }},
	}
	// Columns that came later stand last, so that the others keep their places.
	systematics := []fluxColumn{
		numberColumn("flux_sys_lo", fluxUnit, "How far the energy scale and the exposure can lower the flux",
			func(p point) *float64 { return p.FluxSysLo }),
		numberColumn("flux_sys_hi", fluxUnit, "How far they can raise it",
			func(p point) *float64 { return p.FluxSysHi }),
	}
	if joint {
		columns = append(columns, fluxColumn{"set", "", "string", "Data set",
			func(p point) string { return human.Cell(human.Line(p.Set, present.MaxText)) }})
	}
	return append(columns, systematics...)
}

// WriteFlux writes a result's flux points as CSV or ECSV. Without an exposure the fluxes' cells are empty.
func WriteFlux(w io.Writer, r *analysis.Result, format string) error {
	if r.SpectrumFit == nil {
		return ErrNoFlux
	}
	columns := fluxColumns(r.Joint != nil)
	switch format {
	case ECSV:
		if err := writeECSVHeader(w, columns, r); err != nil {
			return err
		}
	case CSV: // it has no header for the hash
		if r.SettingsHash != "" {
			columns = append(columns, fluxColumn{Name: "settings_hash",
				read: func(analysis.FluxPoint) string { return r.SettingsHash }})
		}
	default:
		return fmt.Errorf("the format %q is not csv or ecsv", format)
	}
	rows := make([][]string, 1+len(r.SpectrumFit.Points))
	for _, column := range columns {
		rows[0] = append(rows[0], column.Name)
		for i, p := range r.SpectrumFit.Points {
			rows[i+1] = append(rows[i+1], column.read(p))
		}
	}
	return csv.NewWriter(w).WriteAll(rows)
}

// writeECSVHeader writes each value as JSON, which is YAML too.
func writeECSVHeader(w io.Writer, columns []fluxColumn, r *analysis.Result) error {
	header := "# %ECSV 1.0\n# ---\n# delimiter: ','\n# datatype:\n"
	for _, column := range columns {
		described, _ := json.Marshal(column) // text always encodes
		header += "# - " + string(described) + "\n"
	}
	meta, err := json.Marshal(struct {
		Creator  string `json:"creator"`
		Monitor  string `json:"monitor,omitempty"`
		Window   string `json:"window,omitempty"`
		Period   string `json:"period,omitempty"`
		Events   int64  `json:"events"`
		Excluded int64  `json:"excluded"`
		analysis.Provenance
	}{
		strings.TrimSpace("crmon " + r.Version + " " + r.Commit),
		r.Monitor, r.Window, present.Period(r), r.SpectrumFit.N, r.Excluded, r.Provenance,
	})
	if err != nil {
		return err
	}
	_, err = io.WriteString(w, header+"# meta: "+string(meta)+"\n")
	return err
}
