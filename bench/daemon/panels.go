package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"
)

const (
	panelCount = 20
	// panelRefresh is the shortest that Grafana allows by default.
	panelRefresh = 5 * time.Second
)

// panels measures remote read through a real Prometheus: twenty panels at once, each over twenty
// years of ten monitors, with the daemon idle and while it reads as fast as it can.
func panels(ctx context.Context, s *site) error {
	d, f, err := twentyYears(ctx, s)
	if err != nil {
		return err
	}
	defer f.Close()
	prometheus, err := startPrometheus(ctx, s, d)
	if err != nil {
		return err
	}
	cold, err := warmUp(ctx, prometheus)
	if err != nil {
		return err
	}
	var idle []time.Duration
	for range *rounds {
		took, err := askAllPanels(ctx, prometheus)
		if err != nil {
			return err
		}
		idle = append(idle, took)
	}
	what := fmt.Sprintf("%d panels at once through Prometheus, %d years of %d monitors",
		panelCount, historyYears, monitors)
	warm := quantile(idle, 0.5)
	row(what, fmt.Sprintf("%.2f s (the first time %.1f s)", warm.Seconds(), cold.Seconds()), "", "")

	var alone, asked []float64
	var busy []time.Duration
	for range *rounds {
		speed, err := timeIngest(ctx, d, f)
		if err != nil {
			return err
		}
		alone = append(alone, speed)
		times, err := whileAsking(ctx, prometheus, func() (err error) {
			speed, err = timeIngest(ctx, d, f)
			return err
		})
		if err != nil {
			return err
		}
		asked = append(asked, speed)
		busy = append(busy, times...)
	}
	k := medianRound(asked, alone)
	row("The slowest of them during ingest at full speed", fmt.Sprintf("%.2f s", quantile(busy, 1).Seconds()), "", "")
	row("That ingest, with the panels asking every 5 s", perSecond(asked[k]), "without: "+perSecond(alone[k]),
		fmt.Sprintf("%.0f%%", 100*asked[k]/alone[k]))
	return nil
}

// warmUp returns the time until every timeline is computed, which may take several refreshes.
func warmUp(ctx context.Context, prometheus string) (time.Duration, error) {
	const refreshes = 5
	start := time.Now()
	var err error
	for range refreshes {
		_, err = askAllPanels(ctx, prometheus)
		if err == nil {
			break
		}
	}
	return time.Since(start), err
}

// twentyYears starts ten monitors, and gives each the same five events a day up to the present.
func twentyYears(ctx context.Context, s *site) (*daemon, *feed, error) {
	const eventsADay = 5
	d, f, err := startTenMonitors(ctx, s)
	if err != nil {
		return nil, nil, err
	}
	start := time.Now().AddDate(-historyYears, 0, 0)
	f.stamp = func(i int) (time.Time, string) {
		return start.Add(time.Duration(i) * (24 * time.Hour / eventsADay)), "1"
	}
	err = f.keepBusy(ctx, d, historyYears*365*eventsADay)
	f.stamp = nil
	return d, f, err
}

// timeIngest returns the events a second that each monitor reads.
func timeIngest(ctx context.Context, d *daemon, f *feed) (float64, error) {
	n := scaled(3e6)
	start, cpu := time.Now(), cpuTime(d.cmd.Process.Pid)
	err := f.keepBusy(ctx, d, f.sent+n)
	speed := float64(n) / time.Since(start).Seconds()
	log.Printf("  %s, CPU %v an event", perSecond(speed), (cpuTime(d.cmd.Process.Pid)-cpu)/time.Duration(n))
	return speed, err
}

// whileAsking refreshes the panels until work returns, and gives the time of each refresh.
func whileAsking(ctx context.Context, prometheus string, work func() error) (times []time.Duration, err error) {
	done := make(chan struct{})
	var asking errgroup.Group
	asking.Go(func() error {
		return waitFor(ctx, panelRefresh, func() (bool, error) {
			select {
			case <-done:
				return true, nil
			default:
			}
			took, err := askAllPanels(ctx, prometheus)
			times = append(times, took)
			return false, err
		})
	})
	err = work()
	close(done)
	err = errors.Join(err, asking.Wait())
	return times, err
}

// askAllPanels returns the time until the last panel has its answer.
func askAllPanels(ctx context.Context, prometheus string) (time.Duration, error) {
	const week = 7 * 24 * 3600
	exprs := []string{"events{", "rate_per_day{", "excluded{", `sigma{statistic="lr_robust", `, `sigma{statistic="tp", `}
	start := time.Now()
	end := start.Unix() / week * week
	var all errgroup.Group
	for i := range panelCount {
		form := url.Values{
			"query": {"crmon_timeline_" + exprs[i%len(exprs)] + `axis="event_time"}`},
			"start": {strconv.FormatInt(end-historyYears*52*week, 10)},
			"end":   {strconv.FormatInt(end, 10)},
			"step":  {strconv.Itoa(week)},
		}
		all.Go(func() error {
			body, err := fetch(ctx, prometheus+"/api/v1/query_range?"+form.Encode())
			if err == nil && strings.Count(body, `"values"`) != monitors {
				err = fmt.Errorf("%s lacks some monitors: %.300s", form.Get("query"), body)
			}
			return err
		})
	}
	err := all.Wait()
	return time.Since(start), err
}

func fetch(ctx context.Context, address string) (string, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, address, nil)
	if err != nil {
		return "", err
	}
	// Grafana is no part of this measure, so neither is unpacking the answer for it.
	request.Header.Set("Accept-Encoding", "identity")
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return "", err
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	return string(body), err
}

// startPrometheus runs a Prometheus that only reads from the daemon, and returns its URL.
func startPrometheus(ctx context.Context, s *site, d *daemon) (string, error) {
	const settings = `remote_read: [{url: "%s/api/v1/read", read_recent: true, required_matchers: {axis: event_time}}]`
	file := filepath.Join(s.dir, "prometheus.yml")
	if err := os.WriteFile(file, fmt.Appendf(nil, settings, d.http), 0o600); err != nil {
		return "", err
	}
	free, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return "", err
	}
	address := free.Addr().String()
	free.Close()
	server := exec.CommandContext(ctx, *prometheusProgram, "--config.file", file, "--web.listen-address", address,
		"--storage.tsdb.path", filepath.Join(s.dir, "prometheus"))
	if err := server.Start(); err != nil {
		return "", err
	}
	s.others = append(s.others, server)
	return "http://" + address, waitFor(ctx, 50*time.Millisecond, func() (bool, error) {
		answer, _ := fetch(ctx, "http://"+address+"/-/ready") // it refuses until it listens
		return strings.Contains(answer, "is Ready"), nil
	})
}
