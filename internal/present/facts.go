package present

import (
	"fmt"
	"strings"

	"crmon/analysis"
	"crmon/internal/present/human"
)

// Fact is one row of the record of how a result was made.
type Fact struct{ Name, Value string }

// SettingFacts describes the data and the detector. A joint fit's detectors are in its sets' settings.
func SettingFacts(r *analysis.Result, s analysis.Settings) []Fact {
	var facts []Fact
	if period := Period(r); period != "" {
		facts = append(facts, Fact{"Dates of the events", period})
	}
	facts = append(facts, Fact{"Emin", eminText(r.Emin)})
	facts = append(facts, cutFacts(r)...)
	if r.Joint == nil {
		facts = append(facts, detectorFacts(s)...)
	}
	if fit := r.SpectrumFit; fit != nil && fit.Exposure > 0 {
		facts = append(facts, Fact{"Exposure", human.Digits(fit.Exposure, 4) + " km² sr yr"})
	}
	if r.Robust != nil {
		facts = append(facts, Fact{"Tolerance of the efficiency", human.ExactPercent(r.Robust.Tolerance)})
	}
	if r.SettingsHash != "" {
		facts = append(facts, Fact{"Hash of the settings", r.SettingsHash})
	}
	if !r.SettingsSince.IsZero() {
		facts = append(facts, Fact{"Settings unchanged since", human.Clock(r.SettingsSince)})
	}
	return facts
}

// settingsAge says how many of a result's events came after its settings last changed, or "" for a file.
func settingsAge(r *analysis.Result) string {
	if r.SettingsSince.IsZero() || r.EventsSince == nil {
		return ""
	}
	since := "since " + human.Time(r.SettingsSince)
	switch after := *r.EventsSince; {
	case r.N == 0:
		return since
	case after >= r.N:
		return fmt.Sprintf("%s; all %s arrived after that", since, human.Events(r.N))
	case after == 0:
		return fmt.Sprintf("%s; none of the %s is known to have arrived after that", since, human.Events(r.N))
	default:
		return fmt.Sprintf("%s; %s of the %s are known to have arrived after that",
			since, human.Count(after), human.Events(r.N))
	}
}

func detectorFacts(s analysis.Settings) []Fact {
	resolution, acceptance, systematic := "ideal", "1 at every energy", "none"
	if r := s.Detector.Resolution; len(r.Table) > 0 {
		resolution = tableText(r.Table)
	} else if r.P1 != 0 || r.P2 != 0 {
		resolution = linearText(r.P1, r.P2)
	}
	if s.Detector.Resolution.Shape == analysis.LogNormal && resolution != "ideal" {
		resolution += ", log-normal"
	}
	if s.Detector.Response != nil {
		acceptance = "that of the response"
	}
	if len(s.Detector.Acceptance) > 0 {
		acceptance = tableText(s.Detector.Acceptance)
	}
	if s.Systematic != (analysis.Systematic{}) {
		systematic = linearText(s.Systematic.P1, s.Systematic.P2)
	}
	facts := []Fact{{"Resolution σ/E", resolution}, {"Acceptance", acceptance}, {"Energy-scale error", systematic}}
	if s.Detector.Response != nil {
		facts = append(ResponseFacts(s.Detector.Response, s.Emin), facts[1:]...)
	}
	if len(s.Detector.Bias) > 0 {
		facts = append(facts, Fact{"Energy bias", tableText(s.Detector.Bias)})
	}
	return facts
}

// detectorInBrief names the parts of a detector's description, within a sentence.
func detectorInBrief(d analysis.Detector) []string {
	resolution, acceptance := "a resolution that changes with energy", "full efficiency above Emin"
	if r := d.Resolution; len(r.Table) == 0 && r.P2 == 0 {
		resolution = "a resolution of " + human.ExactPercent(r.P1)
		if r.P1 == 0 {
			resolution = "exact energies"
		}
	}
	if d.Resolution.Shape == analysis.LogNormal {
		resolution = strings.Replace(resolution, "a resolution", "a log-normal resolution", 1)
	}
	if d.Response != nil {
		resolution, acceptance = "the simulated response", "its efficiency"
	}
	if len(d.Acceptance) > 0 {
		acceptance = "a table of the efficiency"
	}
	parts := []string{resolution, acceptance}
	if len(d.Bias) > 0 {
		parts = append(parts, "a bias")
	}
	return parts
}

func linearText(p1, p2 float64) string {
	if p2 == 0 {
		return fmt.Sprint(p1)
	}
	return strings.Replace(fmt.Sprintf("%g + %g lg(E/EeV)", p1, p2), "+ -", "− ", 1)
}

// tableText gives only the ends of a long table. A report's JSON has all of it.
func tableText(table analysis.Table) string {
	const longest = 8
	points := make([]string, len(table))
	for i, point := range table {
		points[i] = fmt.Sprintf("%g at %g EeV", point[1], point[0])
	}
	if len(points) > longest {
		return fmt.Sprintf("%d points, from %s to %s", len(points), points[0], points[len(points)-1])
	}
	return strings.Join(points, ", ")
}
