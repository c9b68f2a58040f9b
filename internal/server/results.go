package server

import (
	"bytes"
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"time"

	"crmon/accumulate"
	"crmon/analysis"
	"crmon/internal/input/value"
	"crmon/internal/present/human"
	"crmon/internal/present/report"
)

// The number of results that a history has by default, and at most.
const (
	defaultHistory = 500
	maxHistory     = 10_000
)

func (a *api) result(r *http.Request) (any, error) { return a.resultOf(r) }

// resultOf returns the window's latest result or, if the request has a period, that period's.
func (a *api) resultOf(r *http.Request) (*analysis.Result, error) {
	m, w, err := a.window(r)
	if err != nil {
		return nil, err
	}
	// A zone's + arrives as a space unless it was escaped.
	zoned := func(name string) string {
		text := r.URL.Query().Get(name)
		if strings.Contains(text, "T") && !strings.HasSuffix(text, " UTC") {
			return strings.Replace(text, " ", "+", 1)
		}
		return text
	}
	period, err := parsePeriod(zoned("from"), zoned("to"))
	switch {
	case err != nil:
		return nil, refusal{err, http.StatusBadRequest}
	case period.IsZero() && w.Result == nil:
		return nil, fmt.Errorf("window %s of monitor %s has had no refit yet", w.Name, m.Name)
	case period.IsZero():
		return w.Result, nil
	case w.Name != accumulate.All:
		return nil, refuse(http.StatusBadRequest, "from and to apply only to the window %s", accumulate.All)
	}
	done, err := a.takeTurn(r)
	if err != nil {
		return nil, err
	}
	defer done()
	return a.backend.Period(r.Context(), m.Name, period)
}

// parsePeriod leaves an end open if its text is empty.
func parsePeriod(from, to string) (p accumulate.Period, err error) {
	p.From, err = parseTime("from", from)
	if err != nil {
		return p, err
	}
	p.To, err = parseTime("to", to)
	if err != nil {
		return p, err
	}
	return p, p.Validate()
}

func parseTime(name, text string) (time.Time, error) {
	if text == "" {
		return time.Time{}, nil
	}
	t, err := human.ParseTime(text)
	if err != nil {
		return t, fmt.Errorf("%s: %w", name, err)
	}
	return t, nil
}

// takeTurn waits until no other request is fitting. The caller calls done when it has finished.
func (a *api) takeTurn(r *http.Request) (done func(), err error) {
	select {
	case a.fitting <- struct{}{}:
		return func() { <-a.fitting }, nil
	case <-r.Context().Done():
		return nil, errors.New("other requests' fits are still running; try again")
	}
}

func (a *api) flux(r *http.Request) (any, error) {
	result, err := a.resultOf(r)
	if err != nil {
		return nil, err
	}
	var points bytes.Buffer
	if err := report.WriteFlux(&points, result, report.FluxFormat(r.URL.Path)); err != nil {
		return nil, refusal{err, http.StatusUnprocessableEntity}
	}
	return file{contentType: "text/csv; charset=utf-8", content: points.Bytes()}, nil
}

func (a *api) timeline(r *http.Request) (any, error) {
	m, w, err := a.window(r)
	if err != nil {
		return nil, err
	}
	format := r.URL.Query().Get("format")
	switch {
	case w.Name != accumulate.All:
		return nil, refuse(http.StatusBadRequest, "only the window %s has a timeline", accumulate.All)
	case format != "" && format != "json" && format != "openmetrics":
		return nil, refuse(http.StatusBadRequest, "format: %.40q is not json or openmetrics", format)
	}
	timeline, err := a.backend.Timeline(r.Context(), m.Name)
	if err != nil || format != "openmetrics" {
		return timeline, err
	}
	return backfill(m.Name, timeline, time.Now()), nil
}

func (a *api) rates(r *http.Request) (any, error) {
	m, err := a.monitor(r)
	if err != nil {
		return nil, err
	}
	points, err := a.backend.Rates(r.Context(), m.Name)
	return orEmpty(points), err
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
	options.MinTail, err = positiveParameter(r, "min_tail", analysis.DefaultMinTail)
	if err != nil {
		return nil, err
	}
	if floor := r.URL.Query().Get("floor"); floor != "" {
		options.Floor, err = value.ParseEnergy(floor)
		if err != nil {
			return nil, refuse(http.StatusBadRequest, "floor: %w", err)
		}
	}
	done, err := a.takeTurn(r)
	if err != nil {
		return nil, err
	}
	defer done()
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
