package page

import (
	"context"
	"fmt"
	"html/template"
	"strconv"
	"sync"
	"time"

	"golang.org/x/sync/singleflight"

	"crmon/accumulate"
	"crmon/analysis"
	"crmon/internal/present"
	"crmon/internal/present/plots"
	"crmon/internal/server"
)

const (
	// redrawPause bounds the work that viewers cause, however many they are and however fast the refits.
	redrawPause = time.Second
	// drawingWait is how long a viewer waits for new plots before getting the old ones.
	drawingWait    = 2 * time.Second
	backendTimeout = 5 * time.Second
)

// drawing is the plots of one window at one refit.
type drawing struct {
	Key        string // tells a browser whether it has this drawing already
	Figures    []drawnFigure
	FirstDates string
	problems   []string
	revision   string
	made       time.Time
}

type drawnFigure struct {
	plots.Figure
	SVG template.HTML
}

// drawings keeps each window's latest drawing. Nothing is drawn while nobody looks.
type drawings struct {
	backend server.Backend
	latest  sync.Map // a window's path → *drawing
	flight  singleflight.Group
}

func (d *drawings) kept(s selection) *drawing {
	if kept, ok := d.latest.Load(s.path()); ok {
		return kept.(*drawing)
	}
	return &drawing{Key: "none"}
}

func (d *drawings) get(s selection) *drawing {
	done := d.flight.DoChan(s.path(), func() (any, error) {
		old := d.kept(s)
		outdated := old.revision != s.revision() || old.problems != nil
		if outdated && time.Since(old.made) >= redrawPause {
			d.latest.Store(s.path(), d.draw(s))
		}
		return nil, nil
	})
	select {
	case <-done:
		return d.kept(s)
	case <-time.After(drawingWait):
		late := *d.kept(s)
		late.problems = []string{"The plots are out of date: the stored results are slow to read."}
		return &late
	}
}

func (d *drawings) draw(s selection) (out *drawing) {
	out = &drawing{revision: s.revision()}
	defer func() {
		// Outside a request, a panic in the plotting library would end the daemon.
		if problem := recover(); problem != nil {
			out.problems = append(out.problems, fmt.Sprint("The plots can't be drawn: ", problem))
		}
		out.made = time.Now()
		out.Key = strconv.FormatInt(out.made.UnixNano(), 36)
	}()
	ctx, cancel := context.WithTimeout(context.Background(), backendTimeout)
	defer cancel()

	failed := func(what string, err error) bool {
		if err != nil {
			out.problems = append(out.problems, "The "+what+" can't be read: "+err.Error())
		}
		return err != nil
	}
	overTime, overEvents, err := historyFigures(ctx, d.backend, s)
	failed("history", err)
	// A wall screen shows the first three: the significance, the rate and the flux.
	figures, more := []plots.Figure{overTime}, []plots.Figure{overEvents}
	if s.window.Name == accumulate.All {
		if timeline, err := d.backend.Timeline(ctx, s.monitor.Name, accumulate.Period{}); !failed("timeline", err) {
			figures[0], more = timelineFirst(timeline, s, overTime, overEvents)
			out.FirstDates = present.FirstDates(timeline)
		}
	}
	if s.monitor.Combine == nil {
		if rates, err := d.backend.Rates(ctx, s.monitor.Name, accumulate.Period{}); !failed("rate", err) {
			figures = append(figures, plots.Rate(rates, s.marks(byEventTime)))
		}
		in, settings, err := d.backend.Window(ctx, s.monitor.Name, s.window.Name, accumulate.Period{}, false)
		if !failed("spectrum", err) {
			more = append(more, plots.NewData(in, settings.Detector, s.result()).Spectrum())
		}
	}
	if flux := plots.Flux(s.result()); flux != nil {
		figures = append(figures, flux[0])
	}
	figures = append(figures, more...)
	for _, f := range figures {
		out.Figures = append(out.Figures, drawnFigure{f, f.Inline()})
	}
	return out
}

// timelineFirst makes the timeline the main time plot, once it has the days to be a curve.
func timelineFirst(
	timeline *analysis.Timeline, s selection, overTime, overEvents plots.Figure,
) (main plots.Figure, more []plots.Figure) {
	const leastPoints = 3
	figure := plots.Timeline(timeline, s.thresholds(), s.marks(byEventTime))
	if len(timeline.Points) < leastPoints {
		return overTime, []plots.Figure{figure, overEvents}
	}
	return figure, []plots.Figure{overTime, overEvents}
}
