//go:build unix

package e2e

import (
	"encoding/csv"
	"encoding/json"
	"net/http"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"crmon/internal/monitor/logbook"
)

func (c *crmon) note(text string) {
	c.t.Helper()
	body, _ := json.Marshal(map[string]string{"text": text, "by": "Ada"})
	change[logbook.Entry](c, http.MethodPost, "/api/v1/log", string(body))
}

// entries returns the texts of one kind of entry.
func (c *crmon) entries(query string, kind logbook.Kind) (texts []string) {
	c.t.Helper()
	for _, e := range get[[]logbook.Entry](c, "/api/v1/log"+query) {
		if e.Kind == kind {
			texts = append(texts, e.Text)
		}
	}
	return texts
}

func TestTheLogbookIsInABackupAndOutlivesARestore(t *testing.T) {
	t.Parallel()
	const formula = `=cmd|' /C calc'!A0;+1,"x"`
	s, file := newSite(t, "monitors: [{name: a}, {name: b}]"), filepath.Join(t.TempDir(), "backup")
	c := s.start()
	c.note(formula)
	for range 2 {
		change[logbook.Entry](c, http.MethodPost, "/api/v1/log", `{"text": "of b", "monitor": "b", "key": "k"}`)
	}
	for _, body := range []string{`{}`, `{"text": " \n"}`, `{"text": "` + strings.Repeat("x", 2001) + `"}`} {
		if code, reply := c.request(http.MethodPost, "/api/v1/log", body); code != http.StatusBadRequest {
			t.Errorf("%.30s gives %d %s", body, code, reply)
		}
	}
	s.do("backup", file)
	c.note("later")
	c.kill()

	notes := func(c *crmon, query string, want ...string) {
		t.Helper()
		if got := c.entries(query, logbook.Note); !slices.Equal(got, want) {
			t.Errorf("the notes of %q are %q, want %q", query, got, want)
		}
	}
	s.do("restore", file, "--force")
	c = s.start()
	notes(c, "", formula, "of b", "later")
	notes(c, "?monitor=a", formula, "later")
	notes(c, "?to=2000-01-01")
	rows, err := csv.NewReader(strings.NewReader(c.text("/api/v1/log?format=csv"))).ReadAll()
	must(t, err)
	if !slices.ContainsFunc(rows, func(row []string) bool { return row[4] == `'=cmd|' /C calc'!A0;'+1,"x"` }) {
		t.Errorf("the note did not stay text in %q", rows)
	}

	elsewhere := newSite(t, "monitors: [{name: b}]")
	elsewhere.do("restore", file, "--monitor", "b")
	c = elsewhere.start()
	notes(c, "", formula, "of b")
	if starts := c.entries("", logbook.Started); strings.Contains(strings.Join(starts, " "), "crashed") {
		t.Errorf("the starts are %q", starts)
	}
}
