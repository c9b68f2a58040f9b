package monitor

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	"crmon/accumulate"
	"crmon/alerts"
	"crmon/analysis"
	"crmon/internal/status"
)

const callTimeout = 5 * time.Second

var errRestoring = errors.New("the monitor is being restored")

// request is a standby's question to the holder. One field is set.
type request struct {
	Status *statusRequest `json:"status,omitempty"`
	Ack    *ackRequest    `json:"ack,omitempty"`
	Window string         `json:"window,omitempty"`
}

type statusRequest struct {
	Holds int64 `json:"holds"` // monitors, on the asking instance
}

type ackRequest struct {
	ID  string     `json:"id"`
	Ack alerts.Ack `json:"ack"`
}

type reply struct {
	Error    string            `json:"error,omitempty"`
	Status   *status.Monitor   `json:"status,omitempty"`
	Rejected []status.Rejected `json:"rejected,omitempty"`
	Alert    alerts.Alert      `json:"alert,omitzero"`
	Summary  []byte            `json:"summary,omitempty"`
	Before   []byte            `json:"before,omitempty"`
	Settings analysis.Settings `json:"settings,omitzero"`
}

// Acknowledge acknowledges a firing alert, and returns once that is stored.
func (m *Monitor) Acknowledge(ctx context.Context, id string, ack alerts.Ack) (alerts.Alert, error) {
	if s := m.session.Load(); s != nil {
		return s.acknowledge(ctx, id, ack)
	}
	r, err := m.call(ctx, request{Ack: &ackRequest{id, ack}})
	return r.Alert, err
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
	r, err := m.call(ctx, request{Window: name})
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

func (m *Monitor) call(ctx context.Context, q request) (r reply, err error) {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	data, err := json.Marshal(q)
	if err == nil {
		data, err = m.lease.Call(ctx, data)
	}
	if err == nil {
		err = json.Unmarshal(data, &r)
	}
	switch {
	case r.Error == alerts.ErrNotFiring.Error():
		err = alerts.ErrNotFiring
	case r.Error != "":
		err = errors.New(r.Error)
	}
	return r, err
}

// answer is the holder's side of call.
func (m *Monitor) answer(data []byte) []byte {
	var q request
	var r reply
	err := json.Unmarshal(data, &q)
	if err == nil {
		r, err = m.serve(q)
	}
	r.Error = errorText(err)
	if data, err = json.Marshal(r); err != nil {
		data, _ = json.Marshal(reply{Error: err.Error()})
	}
	return data
}

func (m *Monitor) serve(q request) (r reply, err error) {
	s := m.session.Load()
	switch {
	case s == nil || !m.Ready():
		return r, errRestoring
	case q.Status != nil:
		shown := m.Status()
		if m.group.handsOver(q.Status.Holds) {
			signal(m.yield)
		}
		return reply{Status: &shown, Rejected: shown.Rejected}, nil
	case q.Ack != nil:
		ctx, cancel := context.WithTimeout(context.Background(), callTimeout)
		defer cancel()
		r.Alert, err = s.acknowledge(ctx, q.Ack.ID, q.Ack.Ack)
		return r, err
	}
	in, err := s.input(q.Window, false)
	if err != nil {
		return r, err
	}
	r.Settings = m.settings.Analysis
	if r.Summary, err = in.Summary.MarshalBinary(); err == nil && in.Before != nil {
		r.Before, err = in.Before.MarshalBinary()
	}
	return r, err
}

// signal wakes whoever waits on a channel with room for one.
func signal(c chan<- struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}
