package client

import (
	"cmp"
	"context"
	"net/http"
	"net/url"
	"slices"
	"time"

	"crmon/internal/monitor/logbook"
	"crmon/internal/present/human"
	"crmon/internal/server"
)

const logPath = "/api/v1/log"

// Log returns the logbook's entries from a time on, of one monitor or of all. Either may be left zero.
func (c *Client) Log(ctx context.Context, since time.Time, monitor string) (entries []logbook.Entry, err error) {
	query := url.Values{}
	if !since.IsZero() {
		query.Set("from", since.UTC().Format(time.RFC3339Nano))
	}
	if monitor != "" {
		query.Set("monitor", monitor)
	}
	err = c.call(ctx, http.MethodGet, logPath+"?"+query.Encode(), nil, &entries)
	return entries, err
}

// WriteLog writes a line for each entry, with its monitor if they differ in that.
func WriteLog(p *human.Page, entries []logbook.Entry, since time.Time) {
	if len(entries) == 0 && since.IsZero() {
		p.Line("The logbook is empty.")
		return
	}
	if len(entries) == 0 {
		p.Line("The logbook has no entry since %s.", human.Time(since))
		return
	}
	var monitors []string
	for _, e := range entries {
		if e.Monitor != "" && !slices.Contains(monitors, e.Monitor) {
			monitors = append(monitors, e.Monitor)
		}
	}
	row := func(time, kind, monitor, by, text string) {
		if len(monitors) < 2 {
			monitor = ""
		}
		p.Row(time, kind, monitor, by, text)
	}
	row("TIME (UTC)", "KIND", "MONITOR", "BY", "TEXT")
	for _, e := range logbook.Together(entries) {
		row(e.Time.UTC().Format(time.DateTime), e.Kind.Label(), human.Line(cmp.Or(e.Monitor, "(all)"), 30),
			text(cmp.Or(e.By, "crmon")), human.Line(e.Text, 2*logbook.MaxNote))
	}
}

// Note writes a note in the logbook.
func (c *Client) Note(ctx context.Context, p *human.Page, request server.NoteRequest) error {
	var note logbook.Entry
	request.By = c.who(request.By)
	if err := c.call(ctx, http.MethodPost, logPath, request, &note); err != nil {
		return err
	}
	p.Line("Noted at %s, by %s.", human.Clock(note.Time), text(note.By))
	return nil
}
