package monitor

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"crmon/alerts"
	"crmon/internal/monitor/status"
)

const (
	// callTimeout bounds a call that stores a change or reads what is at hand.
	callTimeout = 5 * time.Second
	// computeTimeout bounds one that may read years of slices and fit them.
	computeTimeout = 50 * time.Second
)

var errRestoring = errors.New("the monitor is being restored")

// call is a question Q with an answer A that only a monitor's holder can give.
// Between instances it travels as the JSON object {name: Q}, and returns as A or
// as a failure. Instances of different versions meet during an upgrade, so a
// call's name and JSON are a stored format.
type call[Q, A any] struct {
	name    string
	timeout time.Duration
	run     func(*holder, context.Context, Q) (A, error)
}

// calls holds the holder's side of each call, by its name.
var calls = map[string]func(*holder, json.RawMessage) (any, error){}

func newCall[Q, A any](
	name string, timeout time.Duration, run func(*holder, context.Context, Q) (A, error),
) call[Q, A] {
	calls[name] = func(h *holder, data json.RawMessage) (any, error) {
		var question Q
		if err := json.Unmarshal(data, &question); err != nil {
			return nil, err
		}
		ctx, cancel := context.WithTimeout(context.Background(), timeout)
		defer cancel()
		return run(h, ctx, question)
	}
	return call[Q, A]{name, timeout, run}
}

// ask puts the question to the monitor's holder, be that this instance or another.
func (c call[Q, A]) ask(ctx context.Context, m *Monitor, question Q) (answer A, err error) {
	ctx, cancel := context.WithTimeout(ctx, c.timeout)
	defer cancel()
	if h := m.holder.Load(); h != nil {
		return c.run(h, ctx, question)
	}
	data, err := json.Marshal(map[string]Q{c.name: question})
	if err == nil {
		data, err = m.lease.Call(ctx, data)
	}
	if err != nil {
		return answer, err
	}
	var failed failure
	if bytes.HasPrefix(data, []byte(`{"error":`)) && json.Unmarshal(data, &failed) == nil {
		return answer, failed
	}
	err = json.Unmarshal(data, &answer)
	return answer, err
}

// answer is the holder's side of ask.
func (m *Monitor) answer(request []byte) []byte {
	answer, err := m.serve(request)
	var data []byte
	if err == nil {
		data, err = json.Marshal(answer)
	}
	if err != nil {
		data, _ = json.Marshal(newFailure(err)) // strings always marshal
	}
	return data
}

func (m *Monitor) serve(request []byte) (any, error) {
	h := m.holder.Load()
	if h == nil || !h.fitted.Load() {
		return nil, errRestoring
	}
	var questions map[string]json.RawMessage
	if err := json.Unmarshal(request, &questions); err != nil {
		return nil, err
	}
	for name, question := range questions {
		if run := calls[name]; run != nil {
			return run(h, question)
		}
	}
	return nil, fmt.Errorf("instance %s, which holds monitor %s, runs a version of crmon that can't do this",
		m.Broker.Instance(), m.Name())
}

// failureKinds are the errors that errors.Is still finds after a call between instances.
var failureKinds = map[string]error{
	"not_found":  status.ErrNotFound,
	"invalid":    status.ErrInvalid,
	"not_firing": alerts.ErrNotFiring,
	"no_rule":    alerts.ErrNoRule,
}

// failure is an error with one of failureKinds, or none.
type failure struct {
	Text string `json:"error"`
	Kind string `json:"kind,omitempty"`
}

func newFailure(err error) failure {
	for kind, target := range failureKinds {
		if errors.Is(err, target) {
			return failure{err.Error(), kind}
		}
	}
	return failure{Text: err.Error()}
}

// invalid lays err at the caller's door.
func invalid(err error) error { return failure{err.Error(), "invalid"} }

func (f failure) Error() string { return f.Text }
func (f failure) Unwrap() error { return failureKinds[f.Kind] }
