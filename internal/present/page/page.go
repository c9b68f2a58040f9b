package page

import (
	"context"
	"crypto/sha256"
	"embed"
	"encoding/base64"
	"errors"
	"fmt"
	"html/template"
	"net/http"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"crmon/analysis"
	"crmon/internal/monitor/status"
	"crmon/internal/present/human"
	"crmon/internal/present/plots"
	"crmon/internal/present/report"
	"crmon/internal/present/runbook"
	"crmon/internal/server"
)

const (
	// viewerWait is how long the page waits for new plots, or a period's new result, before it shows the old.
	viewerWait = 2 * time.Second
	// fullWait is for what can't be shown without them.
	fullWait = 30 * time.Second
)

//go:embed *.html assets
var files embed.FS

var functions = template.FuncMap{
	"when": when, "time": human.Time, "events": human.Events, "count": human.Count,
	"energy": human.ExactEnergy, "sigma": human.Sigma, "exact": fieldTime, "letters": utf8.RuneCountInString,
}

type handler struct {
	backend        server.Backend
	version        string
	template       *template.Template
	securityPolicy string

	drawings keeper[drawing]
	periods  keeper[analysis.Result]
	reports  *reports
}

// New returns the routes of the page. Its links are relative, so a proxy may serve it under a prefix.
func New(backend server.Backend, version string) http.Handler {
	script := sha256.Sum256([]byte(report.Script))
	h := &handler{
		backend:        backend,
		version:        version,
		template:       template.Must(template.New("page.html").Funcs(functions).ParseFS(files, "*.html")),
		securityPolicy: fmt.Sprintf(securityPolicy, "sha256-"+base64.StdEncoding.EncodeToString(script[:])),
		reports:        newReports(backend, version),
	}
	mux := http.NewServeMux()
	mux.Handle("GET /{$}", h.route(h.page, "monitor", "window", "from", "to", "since", "drawn"))
	mux.Handle("GET /report/{monitor}/{window}", h.route(h.report, "from", "to"))
	// A released dashboard adds at, only to make the browser ask again.
	mux.Handle("GET /plots/{monitor}/{window}/{file}", h.route(h.plot, "from", "to", "at"))
	mux.Handle("GET /runbook", h.route(h.runbook))
	mux.Handle("GET /page/{file}", h.route(asset))
	mux.HandleFunc("GET /", func(w http.ResponseWriter, r *http.Request) {
		h.refuse(w, r, http.StatusNotFound, fmt.Sprintf("there is nothing at %.200q", r.URL.Path))
	})
	return mux
}

func asset(a *answer, r *http.Request) error {
	name := r.PathValue("file")
	if shared, ok := map[string]string{"report.css": report.Style, "report.js": report.Script}[name]; ok {
		a.WriteString(shared)
		return nil
	}
	content, err := files.ReadFile("assets/" + name)
	if err != nil {
		return fmt.Errorf("file %q: %w", name, status.ErrNotFound)
	}
	a.Write(content)
	return nil
}

// selectionOf returns what a request chooses. outdated says why a period has only an earlier result, which a
// wait shorter than fullWait makes do with.
func (h *handler) selectionOf(
	r *http.Request, monitor, window string, wait time.Duration,
) (s selection, outdated, err error) {
	s, err = h.choose(monitor, window)
	if err != nil {
		return s, nil, err
	}
	period, err := server.PeriodIn(r, s.window.Name)
	if err != nil || period.IsZero() {
		return s, nil, err
	}
	narrowed, err := h.narrow(r.Context(), s, period, wait)
	if narrowed.window.Result == nil && errors.Is(err, errNotReady) {
		narrowed, err = h.narrow(r.Context(), s, period, fullWait)
	}
	if err != nil && (narrowed.window.Result == nil || wait == fullWait) {
		return s, nil, fmt.Errorf("the result of the period: %w", err)
	}
	return narrowed, err, nil
}

func (h *handler) page(a *answer, r *http.Request) error {
	query := r.URL.Query()
	var since time.Time
	if asked := query.Get("since"); asked != "" {
		var err error
		since, err = server.ParseSince(asked, time.Now())
		if err != nil {
			return fmt.Errorf("the start of the shift: %w", err)
		}
	}
	s, outdated, err := h.selectionOf(r, query.Get("monitor"), query.Get("window"), viewerWait)
	if err != nil {
		return err
	}
	wait := viewerWait
	if !s.period.IsZero() && !query.Has("drawn") { // a new period has no old plots to show meanwhile
		wait = lateAfter
	}
	drawn, problem := h.drawing(r.Context(), s, wait)
	v, err := newView(s, time.Now())
	if err != nil {
		return err
	}
	v.Version = h.version
	if outdated != nil {
		v.Warnings = append(v.Warnings, "The numbers of this period are out of date: "+outdated.Error()+".")
	}
	if errors.Is(problem, errNotReady) && drawn.Figures == nil {
		v.PlotProblem = "The plots are still being drawn."
	} else if problem != nil {
		reasons := strings.ReplaceAll(problem.Error(), "\n", "; ")
		v.PlotProblem = "The plots are incomplete or out of date: " + reasons + "."
	}
	if drawn.Key != query.Get("drawn") {
		v.Drawing = drawn
	}
	v.Log = h.readLog(r.Context(), s.snapshot, query.Get("since"), since)
	for i := range v.Cards {
		v.Cards[i].findAcks(v.Log.entries)
	}
	return h.template.Execute(a, v)
}

func (h *handler) runbook(a *answer, _ *http.Request) error {
	return h.template.ExecuteTemplate(a, "runbook.html", runbook.Entries())
}

func (h *handler) report(a *answer, r *http.Request) error {
	s, _, err := h.selectionOf(r, r.PathValue("monitor"), r.PathValue("window"), fullWait)
	if err != nil {
		return err
	}
	document, err := h.reports.get(r.Context(), s)
	if err != nil {
		return err
	}
	a.fileName = s.fileName() + "-report.html"
	return document.WriteHTML(a)
}

func (h *handler) plot(a *answer, r *http.Request) error {
	name, format, _ := strings.Cut(r.PathValue("file"), ".")
	if err := plots.CheckFormat(format); err != nil {
		return fmt.Errorf("%w: %w", status.ErrNotFound, err)
	}
	s, _, err := h.selectionOf(r, r.PathValue("monitor"), r.PathValue("window"), fullWait)
	if err != nil {
		return err
	}
	if name == "significance-time" && !s.period.IsZero() {
		return fmt.Errorf("%w: the plot of the refits has no period of event time; timeline has", status.ErrInvalid)
	}
	figure, err := h.figure(r.Context(), s, name)
	if err != nil {
		return err
	}
	a.fileName = s.fileName() + "-" + name + "." + format
	return figure.Write(a, format)
}

// figure looks among the page's figures, and then among the report's, which cost more.
func (h *handler) figure(ctx context.Context, s selection, name string) (plots.Figure, error) {
	var names []string
	drawn, _ := h.drawing(ctx, s, fullWait) // the report says what can't be read
	for _, f := range drawn.Figures {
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
