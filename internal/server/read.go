package server

import (
	"context"
	"errors"
	"io"
	"maps"
	"net/http"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"crmon/analysis"
	"crmon/internal/monitor/status"
	"crmon/internal/server/remoteread"
)

// reader answers Prometheus' remote read with the series of [timelineMetrics].
type reader struct {
	backend   Backend
	timelines *monitorCache[*analysis.Timeline]
	rates     *monitorCache[[]status.RatePoint]
	encoding  chan struct{} // answers are made one at a time, which bounds their memory and leaves ingest a core
}

func newReader(backend Backend) *reader {
	return &reader{
		backend:   backend,
		timelines: newMonitorCache(backend.Timeline),
		rates:     newMonitorCache(backend.Rates),
		encoding:  make(chan struct{}, 1),
	}
}

func (rd *reader) read(r *http.Request) (any, error) {
	body, err := io.ReadAll(r.Body)
	if err != nil {
		return nil, badBody(err, "can't be read")
	}
	queries, err := remoteread.ParseRequest(body)
	if err != nil {
		return nil, readRefusal(err)
	}
	answers := make([]remoteread.Answer, len(queries))
	for i, q := range queries {
		series, err := rd.selected(r.Context(), q)
		if err != nil {
			return nil, err
		}
		answers[i] = remoteread.Answer{Query: q, Series: series}
	}
	select {
	case rd.encoding <- struct{}{}:
		defer func() { <-rd.encoding }()
	case <-r.Context().Done():
		return nil, errors.New("other remote reads are still running; try again")
	}
	content, err := remoteread.Response(answers)
	if err != nil {
		return nil, readRefusal(err)
	}
	return file{contentType: remoteread.ContentType, encoding: remoteread.ContentEncoding, content: content}, nil
}

func readRefusal(err error) error {
	if errors.Is(err, remoteread.ErrTooLarge) {
		return refusal{err, http.StatusRequestEntityTooLarge}
	}
	return refusal{err, http.StatusBadRequest}
}

// selected returns the series that a query asks for. It computes no timeline that the query can't select.
func (rd *reader) selected(ctx context.Context, q remoteread.Query) ([]remoteread.Series, error) {
	wanted := slices.DeleteFunc(slices.Clone(timelineMetrics), func(m timelineMetric) bool {
		return !q.Has("__name__", m.name) || !q.Has("axis", eventTimeAxis)
	})
	if len(wanted) == 0 {
		return nil, nil
	}
	snapshot := rd.backend.Snapshot()
	byMonitor := make([][]remoteread.Series, len(snapshot.Monitors))
	var tasks errgroup.Group
	for i := range snapshot.Monitors {
		m := &snapshot.Monitors[i]
		if !q.Has("monitor", m.Name) {
			continue
		}
		tasks.Go(func() error {
			p, err := rd.pastOf(ctx, snapshot, m, wanted)
			if err == nil {
				byMonitor[i] = p.series(wanted)
			}
			return err
		})
	}
	err := tasks.Wait()
	return slices.DeleteFunc(slices.Concat(byMonitor...), func(s remoteread.Series) bool {
		return !q.Selects(s.Labels, timelineLabels)
	}), err
}

// pastOf fetches as much of a monitor's past as some metrics need.
func (rd *reader) pastOf(
	ctx context.Context, s status.Snapshot, m *status.Monitor, wanted []timelineMetric,
) (p past, err error) {
	needs := func(what source) bool {
		return slices.ContainsFunc(wanted, func(m timelineMetric) bool { return m.source == what })
	}
	p = past{monitor: m, readers: readersOf(s, m), now: time.Now()}
	state := stateOf(m, p.readers)
	if needs(fromTimeline) {
		p.timeline, err = rd.timelines.get(ctx, m.Name, state)
	}
	if err == nil && needs(fromRates) && m.Combine == nil {
		p.rates, err = rd.rates.get(ctx, m.Name, state)
	}
	return p, err
}

// readersOf returns the monitors that read a monitor's events: its members, or else itself.
func readersOf(s status.Snapshot, m *status.Monitor) (readers []*status.Monitor) {
	for _, name := range m.Combine {
		if member := s.Monitor(name); member != nil {
			readers = append(readers, member)
		}
	}
	if readers == nil {
		return []*status.Monitor{m}
	}
	return readers
}

// series returns the metrics' series with all their labels.
func (p past) series(metrics []timelineMetric) (all []remoteread.Series) {
	for _, metric := range metrics {
		for _, s := range metric.series(p) {
			labels := map[string]string{"__name__": metric.name, "axis": eventTimeAxis, "monitor": p.monitor.Name}
			maps.Copy(labels, s.Labels)
			s.Labels = labels
			all = append(all, s)
		}
	}
	return all
}
