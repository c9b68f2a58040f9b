package web

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"slices"
	"strconv"
	"time"

	"crmon/alerts"
	"crmon/analysis"
	"crmon/config"
	"crmon/stream/event"
)

const (
	defaultHistory = 500
	maxHistory     = 10_000
	backendTimeout = 30 * time.Second
)

type api struct {
	backend  Backend
	settings config.HTTP
	scanning chan struct{} // a scan takes hundreds of fits, so one runs at a time
}

func newHandler(backend Backend, page http.Handler, settings config.HTTP, log *slog.Logger) http.Handler {
	a := &api{backend: backend, settings: settings, scanning: make(chan struct{}, 1)}
	mux := http.NewServeMux()
	mux.Handle("/api/v1/status", route{http.MethodGet, a.status})
	mux.Handle("/api/v1/results/{monitor}/{window}", route{http.MethodGet, a.result})
	mux.Handle("/api/v1/results/{monitor}/{window}/history", route{http.MethodGet, a.history})
	mux.Handle("/api/v1/results/{monitor}/{window}/scan", route{http.MethodGet, a.scan})
	mux.Handle("/api/v1/rejected/{monitor}", route{http.MethodGet, a.rejected})
	mux.Handle("/api/v1/alerts", route{http.MethodGet, a.alerts})
	mux.Handle("/api/v1/alerts/{id}/ack", route{http.MethodPost, a.acknowledge})
	mux.Handle("/api/", route{answer: func(r *http.Request) (any, error) {
		return nil, refuse(http.StatusNotFound, "there is no route %.200q", r.URL.Path)
	}})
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

// route answers in JSON. An error becomes {"error": "..."}.
type route struct {
	method string // empty for any
	answer func(r *http.Request) (any, error)
}

func (rt route) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	body, err := rt.body(w, r)
	w.Header().Set("Content-Type", "application/json")
	if err != nil {
		status := http.StatusServiceUnavailable
		if refused, ok := errors.AsType[refusal](err); ok {
			status = refused.status
		} else if errors.Is(err, ErrNotFound) || errors.Is(err, alerts.ErrNotFiring) {
			status = http.StatusNotFound
		}
		w.WriteHeader(status)
		body, _ = json.Marshal(map[string]string{"error": err.Error()}) // text always encodes
	}
	_, _ = w.Write(append(body, '\n')) // the client has gone
}

func (rt route) body(w http.ResponseWriter, r *http.Request) ([]byte, error) {
	if rt.method != "" && r.Method != rt.method && (r.Method != http.MethodHead || rt.method != http.MethodGet) {
		w.Header().Set("Allow", rt.method)
		return nil, refuse(http.StatusMethodNotAllowed, "this route takes %s", rt.method)
	}
	ctx, cancel := context.WithTimeout(r.Context(), backendTimeout)
	defer cancel()
	value, err := rt.answer(r.WithContext(ctx))
	if err != nil {
		return nil, err
	}
	return json.Marshal(value)
}

func (a *api) ready(w http.ResponseWriter, _ *http.Request) {
	if s := a.backend.Snapshot(); !s.Ready {
		http.Error(w, "not ready: "+s.Reason, http.StatusServiceUnavailable)
		return
	}
	fmt.Fprintln(w, "ready")
}

// monitor returns the monitor that the path names.
func (a *api) monitor(r *http.Request) (*Monitor, error) {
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
func (a *api) window(r *http.Request) (*Monitor, *Window, error) {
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
	firing := s.Firing()
	unrestored := slices.ContainsFunc(s.Monitors, func(m Monitor) bool { return m.Rules == nil })
	if len(firing) == 0 && !s.Ready && unrestored { // an empty list would say that all is well
		return nil, errors.New("the alerts are not known yet: " + s.Reason)
	}
	return firing, nil
}

func (a *api) result(r *http.Request) (any, error) {
	m, w, err := a.window(r)
	if err != nil {
		return nil, err
	}
	if w.Result == nil {
		return nil, fmt.Errorf("window %s of monitor %s has had no refit yet", w.Name, m.Name)
	}
	return w.Result, nil
}

func (a *api) history(r *http.Request) (any, error) {
	m, w, err := a.window(r)
	if err != nil {
		return nil, err
	}
	limit, err := positiveParameter(r, "limit", defaultHistory)
	if err != nil {
		return nil, err
	}
	results, err := a.backend.History(r.Context(), m.Name, w.Name, min(limit, maxHistory))
	return orEmpty(results), err
}

func (a *api) scan(r *http.Request) (any, error) {
	m, w, err := a.window(r)
	if err != nil {
		return nil, err
	}
	var options analysis.ScanOptions
	if options.MinTail, err = positiveParameter(r, "min_tail", analysis.DefaultMinTail); err != nil {
		return nil, err
	}
	if floor := r.URL.Query().Get("floor"); floor != "" {
		if options.Floor, err = event.ParseEnergy(floor); err != nil {
			return nil, refuse(http.StatusBadRequest, "floor: %w", err)
		}
	}
	select {
	case a.scanning <- struct{}{}:
		defer func() { <-a.scanning }()
	case <-r.Context().Done():
		return nil, errors.New("other scans are still running; try again")
	}
	in, settings, err := a.backend.Window(r.Context(), m.Name, w.Name, false)
	if err != nil {
		return nil, err
	}
	scan, err := analysis.ScanEmin(in, settings, options)
	if err != nil {
		return nil, refusal{err, http.StatusUnprocessableEntity}
	}
	return scan, nil
}

func (a *api) rejected(r *http.Request) (any, error) {
	m, err := a.monitor(r)
	if err != nil {
		return nil, err
	}
	if !m.Known() {
		return nil, errors.New(a.backend.Snapshot().Staleness(m, &Window{}, time.Now()))
	}
	return orEmpty(m.Rejected), nil
}

func positiveParameter(r *http.Request, name string, otherwise int) (int, error) {
	text := r.URL.Query().Get(name)
	if text == "" {
		return otherwise, nil
	}
	n, err := strconv.Atoi(text)
	if err != nil || n < 1 {
		return 0, refuse(http.StatusBadRequest, "%s: %.40q is not a positive whole number", name, text)
	}
	return n, nil
}

// orEmpty makes an empty list encode as [] and not as null.
func orEmpty[T any](list []T) []T { return append([]T{}, list...) }
