package main

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"log"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"
)

// site is one part's folder and processes.
type site struct {
	dir     string
	daemons []*daemon
	others  []*exec.Cmd
}

func (s *site) dataDir() string { return filepath.Join(s.dir, "data") }

func (s *site) close() {
	for _, d := range s.daemons {
		d.stop(syscall.SIGKILL)
	}
	for _, other := range s.others {
		_ = other.Process.Kill() // it may have ended already
		_ = other.Wait()
	}
	os.RemoveAll(s.dir)
}

// daemon is a process of crmon run.
type daemon struct {
	cmd        *exec.Cmd
	http, nats string
	launched   time.Time
	listening  time.Time
	logEnded   chan struct{}
}

var startedLine = regexp.MustCompile(`msg=started .*http=(\S+) nats=(\S+)`)

// start runs a crmon binary with these settings, and returns once it listens.
func (s *site) start(ctx context.Context, program, settings string, args ...string) (*daemon, error) {
	file := filepath.Join(s.dir, "crmon.yaml")
	if err := os.MkdirAll(s.dir, 0o700); err != nil {
		return nil, err
	}
	if err := os.WriteFile(file, []byte(settings), 0o600); err != nil {
		return nil, err
	}
	args = append([]string{
		"run", "--config", file, "--data-dir", s.dataDir(),
		"--http-listen", "127.0.0.1:0", "--nats-listen", "127.0.0.1:0",
	}, args...)
	d := &daemon{cmd: exec.CommandContext(ctx, program, args...), launched: time.Now(), logEnded: make(chan struct{})}
	// The caller's own settings must not send the load to another server.
	d.cmd.Env = slices.DeleteFunc(os.Environ(), func(entry string) bool { return strings.HasPrefix(entry, "CRMON_") })
	stderr, err := d.cmd.StderrPipe()
	if err != nil {
		return nil, err
	}
	if err := d.cmd.Start(); err != nil {
		return nil, err
	}
	s.daemons = append(s.daemons, d)
	lines, last := bufio.NewScanner(stderr), ""
	for d.http == "" && lines.Scan() {
		last = lines.Text()
		if startedLine.MatchString(last) {
			m := startedLine.FindStringSubmatch(last)
			d.http, d.nats, d.listening = strings.TrimSuffix(m[1], "/"), m[2], time.Now()
		}
	}
	go func() {
		defer close(d.logEnded)
		for lines.Scan() {
			if line := lines.Text(); strings.Contains(line, "level=ERROR") && !strings.Contains(line, "rule=") {
				log.Println("crmon:", line)
			}
		}
	}()
	if d.http == "" {
		return nil, fmt.Errorf("crmon did not start: %s", last)
	}
	return d, nil
}

// startReady is start, but also waits until the daemon is ready.
func (s *site) startReady(ctx context.Context, settings string) (*daemon, error) {
	d, err := s.start(ctx, *binary, settings)
	if err != nil {
		return nil, err
	}
	return d, waitFor(ctx, 10*time.Millisecond, func() (bool, error) {
		status, _, err := d.get(ctx, "/readyz")
		return status == http.StatusOK, err
	})
}

func (d *daemon) stop(signal syscall.Signal) {
	if d.cmd.ProcessState == nil {
		_ = d.cmd.Process.Signal(signal) // it may have ended already
		<-d.logEnded
		_ = d.cmd.Wait()
	}
}

func (d *daemon) get(ctx context.Context, path string) (status int, body string, err error) {
	return d.request(ctx, http.MethodGet, path, "")
}

func (d *daemon) request(ctx context.Context, method, path, content string) (status int, body string, err error) {
	request, err := http.NewRequestWithContext(ctx, method, d.http+path, strings.NewReader(content))
	if err != nil {
		return 0, "", err
	}
	request.Header.Set("Content-Type", "application/json")
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return 0, "", err
	}
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	return response.StatusCode, string(text), err
}

// accepted returns the events that all monitors have accepted. Any other
// outcome is an error, since every event of the benchmark is good and new.
func (d *daemon) accepted(ctx context.Context) (int, error) {
	_, body, err := d.get(ctx, "/metrics")
	total := 0
	for line := range strings.Lines(body) {
		if !strings.HasPrefix(line, "crmon_events_total{") && !strings.HasPrefix(line, "crmon_losses_total{") {
			continue
		}
		value, _ := strconv.ParseFloat(strings.TrimSpace(line[strings.LastIndexByte(line, ' '):]), 64)
		if strings.Contains(line, `outcome="accepted"`) {
			total += int(value)
		} else if value != 0 {
			return 0, fmt.Errorf("events were not accepted: %s", line)
		}
	}
	return total, err
}

// await returns when exactly n events are accepted.
func (d *daemon) await(ctx context.Context, n int) error {
	return waitFor(ctx, 10*time.Millisecond, func() (bool, error) {
		got, err := d.accepted(ctx)
		if got > n {
			err = fmt.Errorf("%d events were counted, but %d sent", got, n)
		}
		// Each look takes from the daemon's time, and no reader is faster than 100 ns an event.
		time.Sleep(min(time.Duration(n-got)*100, time.Second/4))
		return got == n, err
	})
}

// megabytes returns a size from the process's status, such as VmRSS.
func (d *daemon) megabytes(key string) (float64, error) {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", d.cmd.Process.Pid))
	if err != nil {
		return 0, err
	}
	var kibibytes float64
	_, rest, _ := strings.Cut(string(status), key+":")
	_, err = fmt.Sscan(rest, &kibibytes)
	return kibibytes * 1024 / 1e6, err
}

// cpuTime returns the user and system time that the processes have used.
func cpuTime(pids ...int) (total time.Duration) {
	for _, pid := range pids {
		stat, _ := os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid))
		if fields := strings.Fields(string(stat[strings.LastIndexByte(string(stat), ')')+1:])); len(fields) > 12 {
			for _, field := range fields[11:13] {
				ticks, _ := strconv.Atoi(field)
				total += time.Duration(ticks) * 10 * time.Millisecond
			}
		}
	}
	return total
}
