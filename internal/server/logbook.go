package server

import (
	"bytes"
	"cmp"
	"crypto/rand"
	"encoding/csv"
	"net/http"
	"time"
	"unicode/utf8"

	"crmon/internal/monitor/logbook"
	"crmon/internal/present"
	"crmon/internal/present/human"
)

// NoteRequest is the body of a note in the logbook.
type NoteRequest struct {
	Text    string `json:"text"`
	Monitor string `json:"monitor,omitempty"` // default: it concerns them all
	By      string `json:"by,omitempty"`
	// Key is the sender's own name for the note. The same note with the same key is kept once.
	Key string `json:"key,omitempty"`
}

func (a *api) logbook(r *http.Request) (any, error) {
	period, err := PeriodOf(r)
	if err != nil {
		return nil, err
	}
	query := r.URL.Query()
	monitor, format := query.Get("monitor"), cmp.Or(query.Get("format"), "json")
	if format != "json" && format != "csv" {
		return nil, refuse(http.StatusBadRequest, "format: %.40q is not json or csv", format)
	}
	limit, err := positiveParameter(r, "limit", 0)
	if err == nil {
		err = a.checkMonitor(monitor)
	}
	if err != nil {
		return nil, err
	}
	entries, err := a.backend.Log(r.Context(), monitor, logbook.Query{From: period.From, To: period.To, Latest: limit})
	if err != nil || format == "json" {
		return orEmpty(entries), err
	}
	name := present.FileName(period, "logbook.csv", monitor)
	return file{contentType: csvType, content: logbookCSV(entries), name: name}, nil
}

// checkMonitor refuses a name that is given, and is no monitor's.
func (a *api) checkMonitor(name string) error {
	if name != "" && a.backend.Snapshot().Monitor(name) == nil {
		return refuse(http.StatusBadRequest, "monitor: there is no monitor %.80q", name)
	}
	return nil
}

func logbookCSV(entries []logbook.Entry) []byte {
	var out bytes.Buffer
	w := csv.NewWriter(&out) // a buffer takes everything
	_ = w.Write([]string{"time", "kind", "monitor", "by", "text"})
	for _, e := range entries {
		_ = w.Write([]string{
			e.Time.Format(time.RFC3339), human.Cell(string(e.Kind)), human.Cell(e.Monitor),
			human.Cell(e.By), human.Cell(e.Text),
		})
	}
	w.Flush()
	return out.Bytes()
}

func (a *api) note(c change[NoteRequest]) (any, error) {
	note := logbook.New(time.Now(), logbook.Note, c.body.Monitor, c.by(c.body.By), c.body.Text)
	switch {
	case note.Text == "":
		return nil, refuse(http.StatusBadRequest, "text: the note is empty")
	case utf8.RuneCountInString(c.body.Text) > logbook.MaxNote:
		return nil, refuse(http.StatusBadRequest, "text: longer than %s characters", human.Count(logbook.MaxNote))
	case utf8.RuneCountInString(c.body.By) > logbook.MaxName:
		return nil, refuse(http.StatusBadRequest, "by: longer than %d characters", logbook.MaxName)
	}
	if err := a.checkMonitor(note.Monitor); err != nil {
		return nil, err
	}
	note = note.Once(cmp.Or(c.body.Key, rand.Text()))
	return note, a.backend.Note(c.Context(), note)
}
