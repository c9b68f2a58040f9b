package page

import (
	"bytes"
	"cmp"
	"context"
	"embed"
	"errors"
	"fmt"
	"html/template"
	"io"
	"net/http"
	"path"
	"slices"
	"strings"
	"time"

	"crmon/internal/monitor/status"
	"crmon/internal/present/human"
	"crmon/internal/present/plots"
	"crmon/internal/present/report"
	"crmon/internal/present/runbook"
	"crmon/internal/server"
)

//go:embed *.html assets
var files embed.FS

// Nothing comes from another site and no script is inline. The plots' SVG needs inline styles.
const securityPolicy = "default-src 'none'; script-src 'self'; connect-src 'self'; img-src 'self' data:; " +
	"style-src 'self' 'unsafe-inline'; base-uri 'none'; form-action 'none'; frame-ancestors 'self'"

var functions = template.FuncMap{
	"when": when, "time": human.Time, "events": human.Events, "count": human.Count,
	"energy": human.ExactEnergy, "sigma": human.Sigma,
	"exact": func(t time.Time) string { // for a field of a form
		if t.IsZero() {
			return ""
		}
		return t.UTC().Format(time.RFC3339Nano)
	},
}

type handler struct {
	backend  server.Backend
	version  string
	template *template.Template
	drawings *drawings
	reports  *reports
}

// New returns the routes of the page. Its links are relative, so a proxy may serve it under a prefix.
func New(backend server.Backend, version string) http.Handler {
	h := &handler{
		backend:  backend,
		version:  version,
		template: template.Must(template.New("page.html").Funcs(functions).ParseFS(files, "*.html")),
		drawings: &drawings{backend: backend},
		reports:  newReports(backend, version),
	}
	mux := http.NewServeMux()
	mux.Handle("GET /{$}", route(h.page))
	mux.Handle("GET /report/{monitor}/{window}", route(h.report))
	mux.Handle("GET /plots/{monitor}/{window}/{file}", route(h.plot))
	mux.Handle("GET /runbook", route(h.runbook))
	mux.Handle("GET /page/{file}", route(asset))
	return mux
}

// route writes a whole answer before any is sent, so that an error can still have its status.
type route func(w io.Writer, r *http.Request) error

var contentTypes = map[string]string{
	".css": "text/css; charset=utf-8",
	".js":  "text/javascript; charset=utf-8",
	".svg": "image/svg+xml",
	".pdf": "application/pdf",
}

func (f route) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	var body bytes.Buffer
	err := f(&body, r)
	if errors.Is(err, status.ErrNotFound) {
		http.Error(w, err.Error(), http.StatusNotFound)
		return
	}
	if err != nil {
		w.Header().Set("Refresh", "5") // nobody is at a wall screen to reload it
		http.Error(w, err.Error(), http.StatusServiceUnavailable)
		return
	}
	w.Header().Set("Content-Type", cmp.Or(contentTypes[path.Ext(r.URL.Path)], "text/html; charset=utf-8"))
	w.Header().Set("Content-Security-Policy", securityPolicy)
	w.Header().Set("X-Content-Type-Options", "nosniff")
	w.Header().Set("Cache-Control", "no-store")
	_, _ = body.WriteTo(w) // the client has gone
}

func asset(w io.Writer, r *http.Request) error {
	name := r.PathValue("file")
	if name == "report.css" {
		_, err := io.WriteString(w, report.Style)
		return err
	}
	content, err := files.ReadFile("assets/" + name)
	if err != nil {
		return fmt.Errorf("file %q: %w", name, status.ErrNotFound)
	}
	_, err = w.Write(content)
	return err
}

func (h *handler) page(w io.Writer, r *http.Request) error {
	query := r.URL.Query()
	s, err := h.choose(query.Get("monitor"), query.Get("window"))
	if err != nil {
		return err
	}
	v, err := newView(s, time.Now())
	if err != nil {
		return err
	}
	v.Version = h.version
	drawn := h.drawings.get(s)
	v.Warnings = append(v.Warnings, drawn.problems...)
	if drawn.Key != query.Get("drawn") {
		v.Drawing = drawn
	}
	return h.template.Execute(w, v)
}

func (h *handler) runbook(w io.Writer, _ *http.Request) error {
	return h.template.ExecuteTemplate(w, "runbook.html", runbook.Entries())
}

func (h *handler) report(w io.Writer, r *http.Request) error {
	s, err := h.choose(r.PathValue("monitor"), r.PathValue("window"))
	if err != nil {
		return err
	}
	document, err := h.reports.get(r.Context(), s)
	if err != nil {
		return err
	}
	return document.WriteHTML(w)
}

func (h *handler) plot(w io.Writer, r *http.Request) error {
	s, err := h.choose(r.PathValue("monitor"), r.PathValue("window"))
	if err != nil {
		return err
	}
	name, format, _ := strings.Cut(r.PathValue("file"), ".")
	if err := plots.CheckFormat(format); err != nil {
		return fmt.Errorf("%w: %w", status.ErrNotFound, err)
	}
	figure, err := h.figure(r.Context(), s, name)
	if err != nil {
		return err
	}
	return figure.Write(w, format)
}

// figure looks among the page's figures, and then among the report's, which cost more.
func (h *handler) figure(ctx context.Context, s selection, name string) (plots.Figure, error) {
	var names []string
	for _, f := range h.drawings.get(s).Figures {
		if f.Name == name {
			return f.Figure, nil
		}
		names = append(names, f.Name)
	}
	document, err := h.reports.get(ctx, s)
	if err != nil {
		return plots.Figure{}, err
	}
	for _, f := range document.Figures() {
		if f.Name == name {
			return f, nil
		}
		names = append(names, f.Name)
	}
	slices.Sort(names)
	known := strings.Join(slices.Compact(names), ", ")
	return plots.Figure{}, fmt.Errorf("plot %q: %w among %s", name, status.ErrNotFound, known)
}
