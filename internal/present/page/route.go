package page

import (
	"bytes"
	"cmp"
	"net/http"
	"path"
	"strings"

	"crmon/internal/present/human"
	"crmon/internal/server"
)

// Nothing comes from another site, and the only inline script is the report's. The plots' SVG needs inline styles.
const securityPolicy = "default-src 'none'; script-src 'self' '%s'; connect-src 'self'; img-src 'self' data:; " +
	"style-src 'self' 'unsafe-inline'; base-uri 'none'; form-action 'self'; frame-ancestors 'self'"

var contentTypes = map[string]string{
	".css": "text/css; charset=utf-8",
	".js":  "text/javascript; charset=utf-8",
	".svg": "image/svg+xml",
	".pdf": "application/pdf",
}

const htmlType = "text/html; charset=utf-8"

// answer is a response that is written whole before any is sent, so that an error can still have its status.
type answer struct {
	bytes.Buffer
	fileName string // under which a browser saves it
}

// route serves what write writes, to a request that has no parameters but these.
func (h *handler) route(write func(*answer, *http.Request) error, parameters ...string) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Security-Policy", h.securityPolicy)
		w.Header().Set("X-Content-Type-Options", "nosniff")
		w.Header().Set("Cache-Control", "no-store")
		var a answer
		err := server.CheckParameters(r, parameters...)
		if err == nil {
			err = write(&a, r)
		}
		if err != nil {
			h.refuse(w, r, server.StatusOf(err), err.Error())
			return
		}
		w.Header().Set("Content-Type", cmp.Or(contentTypes[path.Ext(r.URL.Path)], htmlType))
		if a.fileName != "" {
			w.Header().Set("Content-Disposition", `inline; filename="`+a.fileName+`"`)
		}
		_, _ = a.WriteTo(w) // the client has gone
	})
}

// refusal is what the page of an error shows.
type refusal struct {
	Heading, Text string
	Root          string // the way from the request's address to the status page
	Monitors      []string
}

var headings = map[int]string{
	http.StatusBadRequest:         "This address can't be used",
	http.StatusNotFound:           "There is no such page",
	http.StatusServiceUnavailable: "Not ready yet",
}

// refuse gives a browser a page that leads back, and a program the bare reason.
func (h *handler) refuse(w http.ResponseWriter, r *http.Request, code int, reason string) {
	if code == http.StatusServiceUnavailable {
		w.Header().Set("Refresh", "5") // nobody is at a wall screen to reload it
	}
	if !strings.Contains(r.Header.Get("Accept"), "text/html") {
		http.Error(w, reason, code)
		return
	}
	shown := refusal{
		Heading: headings[code], Text: human.Capital(reason) + ".",
		Root: "./" + strings.Repeat("../", strings.Count(r.URL.EscapedPath(), "/")-1),
	}
	for _, m := range h.backend.Snapshot().Monitors {
		shown.Monitors = append(shown.Monitors, m.Name)
	}
	w.Header().Set("Content-Type", htmlType)
	w.WriteHeader(code)
	_ = h.template.ExecuteTemplate(w, "refusal.html", shown) // the client has gone
}
