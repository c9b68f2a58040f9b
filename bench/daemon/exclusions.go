package main

import (
	"context"
	"fmt"
	"net/http"
	"path/filepath"
	"time"

	"crmon/internal/present/human"
)

// offered is more exclusions than a monitor takes.
const offered = 5000

// manyExclusions compares the CPU time of ingest and of the page, over decades of slices,
// with none and with as many exclusions as a monitor takes.
func manyExclusions(ctx context.Context, s *site) error {
	total := scaled(historyYears * 365 * runsADay * eventsARun)
	var costs []cpuCosts
	for _, exclusions := range []int{0, offered} {
		own := &site{dir: filepath.Join(s.dir, fmt.Sprint(exclusions))}
		c, err := measureCosts(ctx, own, total, exclusions)
		own.close()
		if err != nil {
			return err
		}
		costs = append(costs, c)
	}
	compare := func(what string, with, without time.Duration) {
		row(fmt.Sprintf("CPU time of %s with %s exclusions", what, human.Count(int64(costs[1].exclusions))),
			fmt.Sprintf("%.2f s", with.Seconds()), fmt.Sprintf("itself with none: %.2f s", without.Seconds()),
			fmt.Sprintf("%.0f%% of the speed", 100*without.Seconds()/with.Seconds()))
	}
	compare(human.Count(int64(total))+" events", costs[1].ingest, costs[0].ingest)
	compare("1,000 more, their refit and the page", costs[1].page, costs[0].page)
	return nil
}

// cpuCosts are a daemon's CPU time for all the events, and its median for a few more and the page.
type cpuCosts struct {
	exclusions   int
	ingest, page time.Duration
}

func measureCosts(ctx context.Context, s *site, events, exclusions int) (c cpuCosts, err error) {
	d, err := s.startReady(ctx, "")
	if err != nil {
		return c, err
	}
	c.exclusions, err = d.excludeMany(ctx, events, exclusions)
	if err != nil {
		return c, err
	}
	f, err := newFeed(ctx, d, "crmon.events.default", 1)
	if err != nil {
		return c, err
	}
	defer f.Close()
	f.stamp = historyStamp
	start := cpuTime(d.cmd.Process.Pid)
	if err := f.keepBusy(ctx, d, events); err != nil {
		return c, err
	}
	c.ingest = cpuTime(d.cmd.Process.Pid) - start

	var pages []time.Duration
	for range 1 + *rounds { // the first fills the caches
		start := cpuTime(d.cmd.Process.Pid)
		if err := f.keepBusy(ctx, d, f.sent+1000); err != nil {
			return c, err
		}
		time.Sleep(6 * time.Second) // one refit
		if code, body, err := d.get(ctx, "/"); err != nil || code != http.StatusOK {
			return c, fmt.Errorf("the page: %d %s %w", code, body, err)
		}
		pages = append(pages, cpuTime(d.cmd.Process.Pid)-start)
	}
	c.page = quantile(pages[1:], 0.5)
	return c, nil
}

// excludeMany offers runs and periods of three hours in turn, spread over the events, and returns how many were taken.
func (d *daemon) excludeMany(ctx context.Context, events, exclusions int) (int, error) {
	const stride = 1237 // a prime, so that the first few are spread too
	for taken := range exclusions {
		from, run := historyStamp(taken * stride % exclusions * (events / exclusions))
		what := fmt.Sprintf(`"run": %q`, run)
		if taken%2 == 0 {
			what = fmt.Sprintf(`"from": %q, "to": %q`, from.Format(time.RFC3339), from.Add(3*time.Hour).Format(time.RFC3339))
		}
		request := `{` + what + `, "reason": "a benchmark"}`
		code, body, err := d.request(ctx, http.MethodPost, "/api/v1/exclusions/default", request)
		if code == http.StatusBadRequest {
			return taken, nil
		} else if err != nil || code >= 300 {
			return taken, fmt.Errorf("excluding %s: %d %s %w", what, code, body, err)
		}
	}
	return exclusions, nil
}
