package monitor

import (
	"encoding/json"
	"errors"
	"strings"

	"crmon/accumulate"
	"crmon/analysis"
	"crmon/internal/input/overlap"
)

// packedSummary is a summary, or nil, that travels as JSON.
type packedSummary struct{ Summary *accumulate.Summary }

// MarshalJSON gives the binary form in base 64.
func (p packedSummary) MarshalJSON() ([]byte, error) {
	var data []byte
	if p.Summary != nil {
		data, _ = p.Summary.MarshalBinary() // it never fails
	}
	return json.Marshal(data)
}

// UnmarshalJSON reads what MarshalJSON wrote.
func (p *packedSummary) UnmarshalJSON(text []byte) error {
	var data []byte
	if err := json.Unmarshal(text, &data); err != nil || data == nil {
		return err
	}
	p.Summary = new(accumulate.Summary)
	return p.Summary.UnmarshalBinary(data)
}

// packedSet is a data set that can travel to another instance, without its single energies.
type packedSet struct {
	Summary    packedSummary     `json:"summary"`
	Before     packedSummary     `json:"before"`
	Unexcluded packedSummary     `json:"unexcluded"`
	Settings   analysis.Settings `json:"settings"`
	Origin     analysis.Origin   `json:"origin"`
	Emax       float64           `json:"emax"`
	Exposure   float64           `json:"exposure"`
	Version    int64             `json:"version"`
	// Warnings are the texts of Origin's, which is all that a released instance sends or reads.
	Warnings []string `json:"warnings"`

	// These are for the combinations that the monitor is a member of. Provenances has each one's, by its key.
	Latest      []overlap.Event                `json:"latest,omitempty"`
	Provenances map[string]analysis.Provenance `json:"provenances,omitempty"`
}

func (h *holder) pack(at snapshot, sc scope) (packedSet, error) {
	v := at.view(sc, 0)
	in, _ := at.input(v, sc, h.settings.Analysis)
	p := packedSet{
		Summary:    packedSummary{in.Summary},
		Before:     packedSummary{in.Before},
		Unexcluded: packedSummary{in.Origin.Unexcluded},
		Settings:   h.settings.Analysis,
		Origin:     in.Origin,
		Emax:       in.Emax,
		Exposure:   in.Exposure,
		Version:    at.ledger.Version(),
	}
	p.Origin.Unexcluded = nil
	p.Latest = latestEvents(v.Recent)
	p.Provenances = map[string]analysis.Provenance{}
	for key := range h.uses {
		if strings.HasPrefix(key, combinationKey("")) {
			p.Provenances[key] = at.provenance(key, v, sc)
		}
	}
	for _, w := range in.Origin.Warnings {
		p.Warnings = append(p.Warnings, w.Text)
	}
	return p, v.Err
}

// settings returns those that were sent. A measured response travels only as its digest, so own must have the same.
func (p packedSet) settings(own analysis.Settings) (analysis.Settings, error) {
	s := p.Settings
	if sent := s.Detector.Response; sent != nil {
		s.Detector.Response = own.Detector.Response
		if s.Detector.Response == nil || s.Detector.Response.Digest != sent.Digest {
			return s, errors.New("the instance that holds it has another analysis.response; give both the same file")
		}
	}
	return s, nil
}

func (p packedSet) input() analysis.Input {
	p.Origin.Unexcluded = p.Unexcluded.Summary
	if p.Origin.Warnings == nil {
		for _, text := range p.Warnings {
			p.Origin.Warnings = append(p.Origin.Warnings, analysis.Warning{Kind: analysis.WarnSelection, Text: text})
		}
	}
	return analysis.Input{
		Summary: p.Summary.Summary, Before: p.Before.Summary, Sliding: p.Before.Summary != nil,
		Origin: p.Origin, Emax: p.Emax, Exposure: p.Exposure,
	}
}
