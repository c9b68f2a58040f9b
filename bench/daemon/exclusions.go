package main

import (
	"context"
	"fmt"
	"net/http"
	"time"

	"crmon/internal/present/human"
)

// offered is more exclusions than a monitor takes.
const offered = 5000

// manyExclusions compares the CPU time of ingest and of the page, with decades of slices,
// before and after as many exclusions as the monitor takes. They are runs and periods in turn.
func manyExclusions(ctx context.Context, s *site) error {
	total := scaled(historyYears * 365 * runsADay * eventsARun)
	d, err := s.startReady(ctx, "")
	if err != nil {
		return err
	}
	f, err := newFeed(ctx, d, "crmon.events.default", 1)
	if err != nil {
		return err
	}
	defer f.Close()
	f.stamp = historyStamp
	if err := f.keepBusy(ctx, d, total); err != nil {
		return err
	}
	before, err := measureCosts(ctx, d, f, total/10)
	if err != nil {
		return err
	}
	taken := 0
	for ; taken < offered; taken++ {
		i := taken * 7919 % 1000 * (total / 1000)
		from, run := historyStamp(i)
		what := fmt.Sprintf(`"run": %q`, run)
		if taken%2 == 0 {
			what = fmt.Sprintf(`"from": %q, "to": %q`, from.Format(time.RFC3339),
				from.Add(3*time.Hour).Format(time.RFC3339))
		}
		if taken >= 1000 {
			what = fmt.Sprintf(`"run": "other %d"`, taken)
		}
		code, body, err := d.request(ctx, http.MethodPost, "/api/v1/exclusions/default",
			`{`+what+`, "reason": "a benchmark"}`)
		if code == http.StatusBadRequest {
			break
		} else if err != nil || code >= 300 {
			return fmt.Errorf("excluding %s: %d %s %w", what, code, body, err)
		}
	}
	after, err := measureCosts(ctx, d, f, total/10)
	if err != nil {
		return err
	}
	compare := func(what string, with, without time.Duration) {
		row(fmt.Sprintf("CPU time of %s with %s exclusions, against none", what, human.Count(int64(taken))),
			fmt.Sprintf("%.2f s", with.Seconds()), fmt.Sprintf("%.2f s", without.Seconds()),
			fmt.Sprintf("%.0f%% of the speed", 100*without.Seconds()/with.Seconds()))
	}
	compare(human.Count(int64(total/10))+" events", after.ingest, before.ingest)
	compare("1,000 events, their refit and the page", after.page, before.page)
	return nil
}

type cpuCosts struct{ ingest, page time.Duration }

// measureCosts returns the daemon's CPU time for so many events, and its median for a few more and the page.
func measureCosts(ctx context.Context, d *daemon, f *feed, events int) (l cpuCosts, err error) {
	var pages []time.Duration
	for range 1 + *rounds { // the first fills the caches
		start := cpuTime(d.cmd.Process.Pid)
		if err := f.keepBusy(ctx, d, f.sent+1000); err != nil {
			return l, err
		}
		time.Sleep(6 * time.Second) // one refit
		if code, body, err := d.get(ctx, "/"); err != nil || code != http.StatusOK {
			return l, fmt.Errorf("the page: %d %s %w", code, body, err)
		}
		pages = append(pages, cpuTime(d.cmd.Process.Pid)-start)
	}
	start := cpuTime(d.cmd.Process.Pid)
	err = f.keepBusy(ctx, d, f.sent+events)
	return cpuCosts{cpuTime(d.cmd.Process.Pid) - start, quantile(pages[1:], 0.5)}, err
}
