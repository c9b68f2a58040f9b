package report

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"slices"
	"strings"

	"crmon/accumulate"
	"crmon/analysis"
	"crmon/internal/present/human"
)

func (s Source) facts() []Fact {
	facts := []Fact{{"Input", s.Name}}
	if s.SHA256 != "" {
		facts = append(facts, Fact{"SHA-256 of the input", s.SHA256})
	} else if s.Input.Summary != nil {
		facts = append(facts, Fact{"SHA-256 of the summary", summaryChecksum(s.Input.Summary)})
	}
	return slices.Concat(facts, s.Facts, settingFacts(&s.Result, s.Settings))
}

// summaryChecksum hashes the anchor, then each filled bin's index, count and sums, as 8 big-endian bytes each.
func summaryChecksum(summary *accumulate.Summary) string {
	hash := sha256.New()
	put := func(fixedSize any) { _ = binary.Write(hash, binary.BigEndian, fixedSize) } // a hash never fails
	put(summary.Anchor())
	for i, bin := range summary.Bins() {
		put(int64(i))
		put(bin)
	}
	return fmt.Sprintf("%x", hash.Sum(nil))
}

// settingFacts describes the data and the detector. A joint fit's detectors are in its sets' settings.
func settingFacts(r *analysis.Result, s analysis.Settings) (facts []Fact) {
	if period := Period(r); period != "" {
		facts = append(facts, Fact{"Dates of the events", period})
	}
	facts = append(facts, Fact{"Emin", human.UnitFor(r.Emin).Format(r.Emin)})
	if r.Joint == nil {
		facts = append(facts, detectorFacts(s)...)
	}
	if fit := r.SpectrumFit; fit != nil && fit.Exposure > 0 {
		facts = append(facts, Fact{"Exposure", human.Digits(fit.Exposure, 4) + " km² sr yr"})
	}
	if r.Robust != nil {
		facts = append(facts, Fact{"Tolerance of the efficiency", human.Digits(100*r.Robust.Tolerance, 3) + "%"})
	}
	return facts
}

func detectorFacts(s analysis.Settings) []Fact {
	resolution, acceptance, systematic := "ideal", "1 at every energy", "none"
	if r := s.Detector.Resolution; len(r.Table) > 0 {
		resolution = tableText(r.Table)
	} else if r.P1 != 0 || r.P2 != 0 {
		resolution = linearText(r.P1, r.P2)
	}
	if len(s.Detector.Acceptance) > 0 {
		acceptance = tableText(s.Detector.Acceptance)
	}
	if s.Systematic != (analysis.Systematic{}) {
		systematic = linearText(s.Systematic.P1, s.Systematic.P2)
	}
	facts := []Fact{{"Resolution σ/E", resolution}, {"Acceptance", acceptance}, {"Energy-scale error", systematic}}
	if len(s.Detector.Bias) > 0 {
		facts = append(facts, Fact{"Energy bias", tableText(s.Detector.Bias)})
	}
	return facts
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
