package monitor

import (
	"context"
	"fmt"
	"slices"

	"crmon/accumulate"
	"crmon/analysis"
	"crmon/internal/status"
)

var windowCall = newCall("window", callTimeout, func(s *session, _ context.Context, name string) (windowAnswer, error) {
	in, err := s.input(name, false)
	if err != nil {
		return windowAnswer{}, err
	}
	a := windowAnswer{Settings: s.settings.Analysis}
	if a.Summary, err = in.Summary.MarshalBinary(); err == nil && in.Before != nil {
		a.Before, err = in.Before.MarshalBinary()
	}
	return a, err
})

type windowAnswer struct {
	Summary  []byte            `json:"summary,omitempty"`
	Before   []byte            `json:"before,omitempty"`
	Settings analysis.Settings `json:"settings,omitzero"`
}

// Window returns what a refit of a window is given, with its energies if they
// are asked for and this instance has them all.
func (m *Monitor) Window(ctx context.Context, name string, energies bool) (analysis.Input, analysis.Settings, error) {
	if s := m.session.Load(); s != nil {
		in, err := s.input(name, energies)
		return in, m.settings.Analysis, err
	}
	if _, err := m.window(name); err != nil {
		return analysis.Input{}, analysis.Settings{}, err
	}
	r, err := windowCall.ask(ctx, m, name)
	if err != nil {
		return analysis.Input{}, r.Settings, err
	}
	in := analysis.Input{Summary: new(accumulate.Summary), Sliding: r.Before != nil}
	if err = in.Summary.UnmarshalBinary(r.Summary); err == nil && in.Sliding {
		in.Before = new(accumulate.Summary)
		err = in.Before.UnmarshalBinary(r.Before)
	}
	return in, r.Settings, err
}

func (m *Monitor) window(name string) (accumulate.Window, error) {
	i := slices.IndexFunc(m.settings.Windows, func(w accumulate.Window) bool { return w.Name == name })
	if i < 0 {
		return accumulate.Window{}, fmt.Errorf("window %q: %w", name, status.ErrNotFound)
	}
	return m.settings.Windows[i], nil
}
