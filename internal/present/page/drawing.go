package page

import (
	"context"
	"errors"
	"fmt"
	"html/template"
	"slices"
	"strconv"
	"time"

	"crmon/accumulate"
	"crmon/analysis"
	"crmon/internal/present"
	"crmon/internal/present/plots"
)

// drawing is the plots of one selection at one revision.
type drawing struct {
	Key        string // tells a browser whether it has this drawing already
	Figures    []drawnFigure
	FirstDates string
	prefixes   prefixes
}

type drawnFigure struct {
	plots.Figure
	SVG template.HTML
}

// drawing returns a selection's latest plots, which are never nil, and what is wrong with them.
func (h *handler) drawing(ctx context.Context, s selection, wait time.Duration) (*drawing, error) {
	draw := func(ctx context.Context, last *drawing) (*drawing, error) { return h.draw(ctx, s, last) }
	drawn, err := h.drawings.get(ctx, s.name(), s.revision(), wait, draw)
	if drawn == nil {
		drawn = &drawing{Key: "none"}
	}
	return drawn, err
}

// draw draws what it can read, also when it returns an error.
func (h *handler) draw(ctx context.Context, s selection, last *drawing) (*drawing, error) {
	out := &drawing{Key: strconv.FormatInt(time.Now().UnixNano(), 36)}
	if last != nil {
		out.prefixes = last.prefixes
	}
	var problems []error
	read := func(what string, err error) bool {
		if err != nil {
			problems = append(problems, fmt.Errorf("the %s can't be read: %w", what, err))
		}
		return err == nil
	}
	past, err := readPast(ctx, h.backend, s)
	read("history", err)
	if s.window.Name == accumulate.All {
		past.timeline, err = h.backend.Timeline(ctx, s.monitor.Name, s.period)
		if read("timeline", err) {
			out.FirstDates = present.FirstDates(past.timeline)
		}
	}
	read("events", past.fillGaps(ctx, h.backend, s, &out.prefixes))

	// A wall screen shows the first three: the significance, the rate and the flux.
	overTime := past.overTime(s)
	first, more := slices.Clone(overTime[:min(1, len(overTime))]), overTime[min(1, len(overTime)):]
	more = append(more, past.overEvents(s))
	if s.monitor.Combine == nil {
		rates, err := h.backend.Rates(ctx, s.monitor.Name, s.period)
		if read("rate", err) {
			first = append(first, plots.Rate(rates, s.marks(byEventTime)))
		}
		more = append(more, plots.Scale(s.result(), s.marks(byEventTime))...)
		var in analysis.Input
		var settings analysis.Settings
		in, settings, err = h.backend.Window(ctx, s.monitor.Name, s.window.Name, s.period, false)
		if read("spectrum", err) {
			more = append(more, plots.NewData(in, settings.Detector, s.result()).Spectrum())
			more = append(more, plots.Response(settings.Detector.Response, settings.Emin)...)
		}
	}
	if flux := plots.Flux(s.result()); flux != nil {
		first = append(first, flux[0])
	}
	for _, f := range slices.Concat(first, more) {
		out.Figures = append(out.Figures, drawnFigure{f, f.Inline()})
	}
	return out, errors.Join(problems...)
}
