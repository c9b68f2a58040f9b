package server

import (
	"errors"
	"fmt"
	"net/http"
	"slices"
	"time"

	"crmon/accumulate"
	"crmon/alerts"
	"crmon/internal/monitor/status"
)

// Status is the answer of /api/v1/status.
type Status struct {
	status.Snapshot
	Time                 time.Time       `json:"time"`
	RefitIntervalSeconds float64         `json:"refit_interval_seconds"`
	Monitors             []MonitorStatus `json:"monitors"`
}

// MonitorStatus is a monitor in a [Status].
type MonitorStatus struct {
	status.Monitor
	BehindSeconds float64 `json:"behind_seconds"`
	Stale         string  `json:"stale,omitempty"` // why its results may be out of date
}

func newStatus(s status.Snapshot, now time.Time) Status {
	answer := Status{
		Snapshot: s, Time: now.UTC(), RefitIntervalSeconds: s.RefitInterval.Seconds(), Monitors: []MonitorStatus{},
	}
	for _, m := range s.Monitors {
		entry := MonitorStatus{Monitor: m, BehindSeconds: m.Behind.Seconds()}
		for i := 0; i < len(m.Windows) && entry.Stale == ""; i++ {
			entry.Stale = s.Staleness(&m, &m.Windows[i], now)
		}
		answer.Monitors = append(answer.Monitors, entry)
	}
	return answer
}

func (a *api) ready(w http.ResponseWriter, _ *http.Request) {
	if s := a.backend.Snapshot(); !s.Ready {
		http.Error(w, "not ready: "+s.Reason, http.StatusServiceUnavailable)
		return
	}
	fmt.Fprintln(w, "ready")
}

func (a *api) status(*http.Request) (any, error) {
	return newStatus(a.backend.Snapshot(), time.Now()), nil
}

func (a *api) alerts(*http.Request) (any, error) {
	s := a.backend.Snapshot()
	return ifKnown(s, "alerts", s.Firing())
}

func (a *api) silences(r *http.Request) (any, error) {
	s, now := a.backend.Snapshot(), time.Now()
	list := s.Silences()
	ended, err := flagParameter(r, "ended")
	if err != nil {
		return nil, err
	}
	if !ended {
		list = slices.DeleteFunc(list, func(silence alerts.Silence) bool {
			return silence.State(now) == alerts.SilenceEnded
		})
	}
	return ifKnown(s, "silences", list)
}

// ifKnown refuses to give an empty list, which would say that all is well, before the monitors are restored.
func ifKnown[T any](s status.Snapshot, name string, list []T) (any, error) {
	unrestored := slices.ContainsFunc(s.Monitors, func(m status.Monitor) bool { return m.Rules == nil })
	if len(list) == 0 && !s.Ready && unrestored {
		return nil, fmt.Errorf("the %s are not known yet: %s", name, s.Reason)
	}
	return orEmpty(list), nil
}

// listed answers with a list of the monitor that the path names.
func listed[T any](a *api, list func(*status.Monitor) []T) answer {
	return func(r *http.Request) (any, error) {
		m, err := a.monitor(r)
		if err != nil {
			return nil, err
		}
		s := a.backend.Snapshot()
		if !m.Known() {
			return nil, errors.New(s.Staleness(m, &status.Window{}, time.Now()))
		}
		return ifKnown(s, "monitor's records", list(m))
	}
}

func rejectedOf(m *status.Monitor) []status.Rejected        { return m.Rejected }
func conflictsOf(m *status.Monitor) []status.Conflict       { return m.ConflictExamples }
func exclusionsOf(m *status.Monitor) []accumulate.Exclusion { return m.Exclusions }
