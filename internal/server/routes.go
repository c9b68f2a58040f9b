package server

import (
	"fmt"
	"log/slog"
	"net/http"
	"time"

	"crmon/config"
	"crmon/internal/monitor/status"
)

const backendTimeout = 30 * time.Second

type api struct {
	backend  Backend
	settings config.HTTP
	fitting  chan struct{} // requests that need fits take turns, so that they leave the monitors a core
}

// routes returns those under /api/v1/, by path.
func (a *api) routes() map[string]route {
	const get, post, remove = http.MethodGet, http.MethodPost, http.MethodDelete
	return map[string]route{
		"status":                               {get: a.status},
		"results/{monitor}/{window}":           {get: a.result},
		"results/{monitor}/{window}/history":   {get: a.history},
		"results/{monitor}/{window}/scan":      {get: a.scan},
		"results/{monitor}/{window}/timeline":  {get: a.timeline},
		"results/{monitor}/{window}/flux.csv":  {get: a.flux},
		"results/{monitor}/{window}/flux.ecsv": {get: a.flux},
		"rejected/{monitor}":                   {get: listed(a, rejectedOf)},
		"conflicts/{monitor}":                  {get: listed(a, conflictsOf)},
		"exclusions/{monitor}":                 {get: listed(a, exclusionsOf), post: changing(a, a.exclude)},
		"exclusions/{monitor}/{id}":            {remove: changing(a, a.include)},
		"rate/{monitor}":                       {get: a.rates},
		"rate/{monitor}/accept":                {post: changing(a, a.acceptRate)},
		"read":                                 {post: newReader(a.backend).read},
		"alerts":                               {get: a.alerts},
		"alerts/{id}/ack":                      {post: changing(a, a.acknowledge)},
		"silences":                             {get: a.silences, post: changing(a, a.silence)},
		"log":                                  {get: a.logbook, post: changing(a, a.note)},
		"silences/{id}":                        {remove: changing(a, a.unsilence)},
	}
}

func newHandler(backend Backend, page http.Handler, settings config.HTTP, log *slog.Logger) http.Handler {
	a := &api{backend: backend, settings: settings, fitting: make(chan struct{}, 1)}
	mux := http.NewServeMux()
	for path, methods := range a.routes() {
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
	return nil, nil, refuse(http.StatusNotFound, "monitor %s has no window %.80q; its windows are %v",
		m.Name, r.PathValue("window"), names)
}
