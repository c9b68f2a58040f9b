package server

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"crmon/accumulate"
	"crmon/alerts"
	"crmon/config"
	"crmon/internal/monitor/status"
)

const backendTimeout = 30 * time.Second

type api struct {
	backend  Backend
	settings config.HTTP
	fitting  chan struct{} // requests that need fits take turns, so that they leave the monitors a core
}

func newHandler(backend Backend, page http.Handler, settings config.HTTP, log *slog.Logger) http.Handler {
	a := &api{backend: backend, settings: settings, fitting: make(chan struct{}, 1)}
	mux := http.NewServeMux()
	const get, post, remove = http.MethodGet, http.MethodPost, http.MethodDelete
	for path, methods := range map[string]route{
		"status":                               {get: a.status},
		"results/{monitor}/{window}":           {get: a.result},
		"results/{monitor}/{window}/history":   {get: a.history},
		"results/{monitor}/{window}/scan":      {get: a.scan},
		"results/{monitor}/{window}/timeline":  {get: a.timeline},
		"results/{monitor}/{window}/flux.csv":  {get: a.flux},
		"results/{monitor}/{window}/flux.ecsv": {get: a.flux},
		"rejected/{monitor}":                   {get: listed(a, func(m *status.Monitor) []status.Rejected { return m.Rejected })},
		"conflicts/{monitor}":                  {get: listed(a, func(m *status.Monitor) []status.Conflict { return m.ConflictExamples })},
		"exclusions/{monitor}":                 {get: listed(a, func(m *status.Monitor) []accumulate.Exclusion { return m.Exclusions }), post: changing(a, a.exclude)},
		"exclusions/{monitor}/{id}":            {remove: changing(a, a.include)},
		"rate/{monitor}":                       {get: a.rates},
		"rate/{monitor}/accept":                {post: changing(a, a.acceptRate)},
		"alerts":                               {get: a.alerts},
		"alerts/{id}/ack":                      {post: changing(a, a.acknowledge)},
		"silences":                             {get: a.silences, post: changing(a, a.silence)},
		"silences/{id}":                        {remove: changing(a, a.unsilence)},
	} {
		mux.Handle("/api/v1/"+path, methods)
	}
	mux.Handle("/api/", route{})
	mux.Handle("GET /metrics", newMetricsHandler(backend, log))
	mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintln(w, "ok") })
	mux.HandleFunc("GET /readyz", a.ready)
	if page != nil {
		mux.Handle("/", page)
	}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("X-Content-Type-Options", "nosniff")
		w.Header().Set("Cache-Control", "no-store")
		r.Body = http.MaxBytesReader(w, r.Body, maxBodyBytes)
		mux.ServeHTTP(w, r)
	})
}

// refusal is an error with its HTTP status.
type refusal struct {
	error
	status int
}

func refuse(status int, format string, args ...any) error {
	return refusal{fmt.Errorf(format, args...), status}
}

// statusOf returns the HTTP status that an error deserves.
func statusOf(err error) int {
	isAny := func(targets ...error) bool {
		return slices.ContainsFunc(targets, func(target error) bool { return errors.Is(err, target) })
	}
	switch refused, ok := errors.AsType[refusal](err); {
	case ok:
		return refused.status
	case isAny(status.ErrNotFound, alerts.ErrNotFiring, alerts.ErrNoSilence, accumulate.ErrNoExclusion):
		return http.StatusNotFound
	case isAny(status.ErrInvalid, alerts.ErrNoRule, accumulate.ErrBadExclusion):
		return http.StatusBadRequest
	}
	return http.StatusServiceUnavailable
}

// answer returns a file, or a value to send as JSON.
type answer func(r *http.Request) (any, error)

// file is an answer that is not JSON.
type file struct {
	contentType string
	content     []byte
}

// route has an answer for each of its methods. An error becomes {"error": "..."}.
type route map[string]answer

func (rt route) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	value, err := rt.answer(w, r)
	reply, isFile := value.(file)
	if err == nil && !isFile {
		reply, err = jsonFile(value)
	}
	code := http.StatusOK
	if err != nil {
		code = statusOf(err)
		reply, _ = jsonFile(map[string]string{"error": err.Error()}) // text always encodes
	}
	w.Header().Set("Content-Type", reply.contentType)
	w.WriteHeader(code)
	_, _ = w.Write(reply.content) // the client has gone
}

func jsonFile(value any) (file, error) {
	content, err := json.Marshal(value)
	return file{"application/json", append(content, '\n')}, err
}

func (rt route) answer(w http.ResponseWriter, r *http.Request) (any, error) {
	if len(rt) == 0 {
		return nil, refuse(http.StatusNotFound, "there is no route %.200q", r.URL.Path)
	}
	method := r.Method
	if method == http.MethodHead {
		method = http.MethodGet
	}
	if rt[method] == nil {
		allowed := slices.Sorted(maps.Keys(rt))
		w.Header().Set("Allow", strings.Join(allowed, ", "))
		return nil, refuse(http.StatusMethodNotAllowed, "this route takes %s", strings.Join(allowed, " or "))
	}
	ctx, cancel := context.WithTimeout(r.Context(), backendTimeout)
	defer cancel()
	return rt[method](r.WithContext(ctx))
}

func (a *api) ready(w http.ResponseWriter, _ *http.Request) {
	if s := a.backend.Snapshot(); !s.Ready {
		http.Error(w, "not ready: "+s.Reason, http.StatusServiceUnavailable)
		return
	}
	fmt.Fprintln(w, "ready")
}

// monitor returns the monitor that the path names.
func (a *api) monitor(r *http.Request) (*status.Monitor, error) {
	s, name := a.backend.Snapshot(), r.PathValue("monitor")
	if m := s.Monitor(name); m != nil {
		return m, nil
	}
	var names []string
	for _, m := range s.Monitors {
		names = append(names, m.Name)
	}
	return nil, refuse(http.StatusNotFound, "there is no monitor %.80q; the monitors are %v", name, names)
}

// window returns the monitor and window that the path names.
func (a *api) window(r *http.Request) (*status.Monitor, *status.Window, error) {
	m, err := a.monitor(r)
	if err != nil {
		return nil, nil, err
	}
	if w := m.Window(r.PathValue("window")); w != nil {
		return m, w, nil
	}
	var names []string
	for _, w := range m.Windows {
		names = append(names, w.Name)
	}
	return nil, nil, refuse(http.StatusNotFound, "monitor %s has no window %.80q; its windows are %v", m.Name, r.PathValue("window"), names)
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
	if ended, _ := strconv.ParseBool(r.URL.Query().Get("ended")); !ended {
		list = slices.DeleteFunc(list, func(silence alerts.Silence) bool { return silence.State(now) == alerts.SilenceEnded })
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

// orEmpty makes an empty list encode as [] and not as null.
func orEmpty[T any](list []T) []T { return append([]T{}, list...) }
