package config

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"reflect"

	"crmon/accumulate"
	"crmon/analysis"
)

// SettingsHash returns 12 hex digits that change with every setting that can change a number in a window's result.
// A file that a setting names counts by its content. Names, rules and receivers are left out.
func (m Monitor) SettingsHash(window string) string {
	// Whatever is not taken out here is covered, so a new setting needs no line.
	windows, capacity := m.Windows, m.StoreEvents
	m.Name, m.Rules, m.EminSet = "", nil, false
	m.Windows, m.StoreEvents = nil, 0
	for _, w := range windows {
		if w.Name == window && window != accumulate.All {
			w.Name = ""
			m.Windows, m.StoreEvents = []accumulate.Window{w}, capacity // the store bounds a sliding window
		}
	}
	m.Input = m.Input.Normalized()
	m.Analysis = withoutDefaults(m.Analysis)

	// A setting that is not given is left out, so that a later version, which has more, gives the same hash.
	given := map[string]any{}
	for field, value := range reflect.ValueOf(m).Fields() {
		if field.IsExported() && !value.IsZero() {
			given[field.Name] = value.Interface()
		}
	}
	data, err := json.Marshal(given)
	if err != nil { // a NaN, in settings that were never checked
		data = fmt.Append(nil, given)
	}
	sum := sha256.Sum256(data)
	return fmt.Sprintf("%x", sum[:6])
}

// withoutDefaults makes a default that was spelt out the same as one that was not.
func withoutDefaults(s analysis.Settings) analysis.Settings {
	if s.Tolerated() == analysis.DefaultTolerance {
		s.Tolerance = nil
	}
	plain := analysis.Settings{RateTolerance: s.RateTolerance}
	latest, long := s.RateTolerances()
	if _, usual := plain.RateTolerances(); long == usual {
		s.LongRateTolerance = nil
	}
	if usual, _ := (analysis.Settings{}).RateTolerances(); latest == usual {
		s.RateTolerance = nil
	}
	if s.Errors == analysis.ProfileErrors {
		s.Errors = ""
	}
	if s.Breaks.Width == analysis.DefaultBreakWidth {
		s.Breaks.Width = 0
	}
	if reflect.DeepEqual(s.Models, analysis.Models()) {
		s.Models = nil
	}
	return s
}
