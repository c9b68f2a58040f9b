package analysis

import "slices"

// Model names a shape of the true spectrum.
type Model string

// The three models.
const (
	P  Model = "P"  // E^-γ
	DP Model = "DP" // E^-γ below E_b, E^-δ above
	FP Model = "FP" // E^-γ / (1 + (E/E_half)^(1/(w_c ln 10)))
)

// Params returns the names of the model's parameters: the index, then the
// cut-off energy and its shape.
func (m Model) Params() []string {
	switch m {
	case P:
		return []string{"gamma"}
	case DP:
		return []string{"gamma", "e_break", "delta"}
	case FP:
		return []string{"gamma", "e_half", "w_c"}
	}
	return nil
}

// models returns the models to fit, P first.
func (s Settings) models() []Model {
	return slices.DeleteFunc([]Model{P, DP, FP}, func(m Model) bool {
		return m != P && len(s.Models) > 0 && !slices.Contains(s.Models, m)
	})
}
