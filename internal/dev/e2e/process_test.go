//go:build unix

package e2e

import (
	"bytes"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"
)

var patience = 90 * time.Second

func init() { flag.DurationVar(&patience, "patience", patience, "how long to wait for a condition") }

// eventually waits until check returns nil.
func eventually(t *testing.T, check func() error) {
	t.Helper()
	for start := time.Now(); ; time.Sleep(25 * time.Millisecond) {
		err := check()
		if err == nil {
			return
		}
		if time.Since(start) > patience {
			t.Fatalf("after %v: %v", patience, err)
		}
	}
}

func expect(ok bool, format string, args ...any) error {
	if ok {
		return nil
	}
	return fmt.Errorf(format, args...)
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func contains(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("%q is missing from:\n%s", part, text)
		}
	}
}

func writeFile(t *testing.T, name, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	must(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

// process is a child that ends with the test, and shows its output if that fails.
type process struct {
	t    *testing.T
	cmd  *exec.Cmd
	done chan struct{}
	err  error

	mu  sync.Mutex
	out bytes.Buffer
}

func spawn(t *testing.T, cmd *exec.Cmd) *process {
	t.Helper()
	p := &process{t: t, cmd: cmd, done: make(chan struct{})}
	cmd.Stdout, cmd.Stderr = p, p
	must(t, cmd.Start())
	go func() { p.err = cmd.Wait(); close(p.done) }()
	t.Cleanup(func() {
		p.kill()
		out := p.output()
		if strings.Contains(out, "DATA RACE") {
			t.Error("a data race was found")
		}
		if t.Failed() {
			t.Logf("%v:\n%s", cmd.Args[1:], out[max(0, len(out)-4000):])
		}
	})
	return p
}

func (p *process) Write(b []byte) (int, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.out.Write(b)
}

func (p *process) output() string {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.out.String()
}

// await returns the submatches of the first output that matches.
func (p *process) await(pattern string) (match []string) {
	p.t.Helper()
	re := regexp.MustCompile(pattern)
	eventually(p.t, func() error {
		ended := p.ended()
		if match = re.FindStringSubmatch(p.output()); match == nil && ended {
			p.t.Fatalf("the process ended (%v) without printing %s", p.err, pattern)
		}
		return expect(match != nil, "no output matches %s", pattern)
	})
	return match
}

func (p *process) ended() bool {
	select {
	case <-p.done:
		return true
	default:
		return false
	}
}

func (p *process) signal(s syscall.Signal) { p.t.Helper(); must(p.t, p.cmd.Process.Signal(s)) }

func (p *process) kill() {
	_ = p.cmd.Process.Kill()
	<-p.done
}

func (p *process) wait() error {
	p.t.Helper()
	eventually(p.t, func() error { return expect(p.ended(), "the process has not ended") })
	return p.err
}

// stop requires a clean end on SIGTERM.
func (p *process) stop() {
	p.t.Helper()
	p.signal(syscall.SIGTERM)
	must(p.t, p.wait())
}

// refusal returns the output of a process that must end with status 1.
func (p *process) refusal() string {
	p.t.Helper()
	if exit, ok := errors.AsType[*exec.ExitError](p.wait()); !ok || exit.ExitCode() != 1 {
		p.t.Fatalf("the process ended with %v, want status 1", p.err)
	}
	return p.output()
}
