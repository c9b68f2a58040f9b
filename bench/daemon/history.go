package main

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"path/filepath"
	"strconv"
	"syscall"
	"time"

	"crmon/internal/present/human"
)

const (
	historyYears = 20
	runsADay     = 50
	eventsARun   = 20
)

// historyStamp gives the time and the run of event i.
func historyStamp(i int) (time.Time, string) {
	const step = 24 * time.Hour / (runsADay * eventsARun)
	return time.Date(2000, 1, 1, 0, 0, 0, 0, time.UTC).Add(time.Duration(i) * step), strconv.Itoa(1 + i/eventsARun)
}

// history fills a daemon with decades of slices, and measures its memory, its disk, a restart and an exclusion.
func history(ctx context.Context, s *site) error {
	total := scaled(historyYears * 365 * runsADay * eventsARun)
	years := float64(total) / (runsADay * eventsARun) / 365
	d, err := s.startReady(ctx, "")
	if err != nil {
		return err
	}
	f, err := newFeed(ctx, d, "crmon.events.default", 1)
	if err != nil {
		return err
	}
	f.stamp = historyStamp
	err = f.keepBusy(ctx, d, total)
	f.Close()
	if err != nil {
		return err
	}
	filling, err := d.megabytes("VmHWM")
	if err != nil {
		return err
	}
	d.stop(syscall.SIGTERM)
	disk := folderSize(filepath.Join(s.dataDir(), "jetstream", "$G", "streams", "CRMON_STATE"))
	d, err = s.startReady(ctx, "")
	if err != nil {
		return err
	}
	restart := time.Since(d.launched)
	restartCPU := cpuTime(d.cmd.Process.Pid)

	var slowest time.Duration
	left := total
	for _, x := range []struct {
		body   string
		events int
	}{{`"run": "3"`, eventsARun}, {`"from": "2000-01-03", "to": "2000-01-05"`, 2 * runsADay * eventsARun}} {
		left -= x.events
		took, err := d.exclude(ctx, x.body, left)
		if err != nil {
			return err
		}
		slowest = max(slowest, took)
	}
	asked := time.Now()
	if code, body, err := d.get(ctx, "/api/v1/results/default/all/timeline"); err != nil || code != http.StatusOK {
		return fmt.Errorf("the timeline: %d %s %w", code, body, err)
	}
	timeline := time.Since(asked)
	peak, err := d.megabytes("VmHWM")
	peak = max(peak, filling)

	what := fmt.Sprintf("%.0f years of %d runs and %s events a day", years, runsADay, human.Count(runsADay*eventsARun))
	row("Peak resident memory with "+what, fmt.Sprintf("%.0f MB", peak), "", "")
	row("Its checkpoints on disk, with the rolling store",
		fmt.Sprintf("%.0f MB, or %.1f MB a year", disk, disk/years), "", "")
	row("Its restart", fmt.Sprintf("%.2f s (CPU %.2f s)", restart.Seconds(), restartCPU.Seconds()), "", "")
	row("From an exclusion of a run or a period to its result", fmt.Sprintf("%.2f s", slowest.Seconds()), "", "")
	row("Its first timeline", fmt.Sprintf("%.2f s", timeline.Seconds()), "", "")
	return err
}

// exclude returns how long it takes until the result has the events that are left.
func (d *daemon) exclude(ctx context.Context, what string, left int) (time.Duration, error) {
	start := time.Now()
	request := `{` + what + `, "reason": "a benchmark", "by": "bench"}`
	code, body, err := d.request(ctx, http.MethodPost, "/api/v1/exclusions/default", request)
	if err != nil || code >= 300 {
		return 0, fmt.Errorf("excluding %s: %d %s %w", what, code, body, err)
	}
	err = waitFor(ctx, 25*time.Millisecond, func() (bool, error) {
		var result struct{ N int }
		_, body, err := d.get(ctx, "/api/v1/results/default/all")
		if err == nil {
			err = json.Unmarshal([]byte(body), &result)
		}
		return result.N == left, err
	})
	return time.Since(start), err
}
