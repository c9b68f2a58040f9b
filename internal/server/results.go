package server

import (
	"bytes"
	"errors"
	"fmt"
	"net/http"
	"path"
	"strconv"
	"time"

	"crmon/accumulate"
	"crmon/analysis"
	"crmon/internal/input/value"
	"crmon/internal/present"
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
	period, err := PeriodIn(r, w.Name)
	switch {
	case err != nil:
		return nil, err
	case period.IsZero() && w.Result == nil:
		return nil, fmt.Errorf("window %s of monitor %s has had no refit yet", w.Name, m.Name)
	case period.IsZero():
		return w.Result, nil
	}
	done, err := a.takeTurn(r)
	if err != nil {
		return nil, err
	}
	defer done()
	return a.backend.Period(r.Context(), m.Name, period)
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
	period, _ := PeriodOf(r) // resultOf has checked it
	name := present.FileName(period, path.Base(r.URL.Path), r.PathValue("monitor"), r.PathValue("window"))
	return file{contentType: csvType, content: points.Bytes(), name: name}, nil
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
	period, err := PeriodOf(r)
	if err != nil {
		return nil, err
	}
	timeline, err := a.backend.Timeline(r.Context(), m.Name, period)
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
	period, err := PeriodOf(r)
	if err != nil {
		return nil, err
	}
	points, err := a.backend.Rates(r.Context(), m.Name, period)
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
	period, err := PeriodIn(r, w.Name)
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
	in, settings, err := a.backend.Window(r.Context(), m.Name, w.Name, period, false)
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
