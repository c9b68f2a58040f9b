//go:build unix

package e2e

import (
	"cmp"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"

	"crmon/internal/dev/testenv"
)

var (
	// tutorialStep matches a block of commands, and the block of output that may follow it.
	tutorialStep = regexp.MustCompile("(?s)```sh\n(.*?)\n```\n(?:\n```text\n(.*?)\n```)?")
	tutorialFile = regexp.MustCompile("(?m)^\\| `([^`]+)` \\|")
	tutorialURL  = regexp.MustCompile(`<http://127\.0\.0\.1:9417(/[^>]*)>`)
)

// shows checks that each line of want is in the output, however that is wrapped.
func shows(output, want string) error {
	flat := strings.Join(strings.Fields(output), " ")
	for line := range strings.Lines(want) {
		if line = strings.TrimSpace(line); !strings.Contains(flat, line) {
			return expect(false, "%q is missing from:\n%s", line, output)
		}
	}
	return nil
}

func TestTheTutorialDoesWhatItSays(t *testing.T) {
	t.Parallel()
	page, err := os.ReadFile(filepath.Join(testenv.Root(), "docs", "tutorial.md"))
	must(t, err)
	text, dir, bin := string(page), t.TempDir(), t.TempDir()
	must(t, os.Symlink(testenv.Binary(t), filepath.Join(bin, "crmon")))

	// Only the ports and the wait for a refit differ from the reader's.
	env := append(os.Environ(), "PATH="+bin+":"+os.Getenv("PATH"), "CRMON_REFIT_INTERVAL=100ms")
	var daemon *crmon
	shell := func(script, httpAddress, natsAddress string) *exec.Cmd {
		cmd := exec.Command("sh", "-ec", script)
		cmd.Dir, cmd.Env = dir, slices.Concat(env, []string{"CRMON_HTTP_LISTEN=" + httpAddress, "CRMON_NATS_LISTEN=" + natsAddress})
		return cmd
	}
	const anyPort = "127.0.0.1:0"
	httpAddress, natsAddress := anyPort, anyPort

	steps, claims := tutorialStep.FindAllStringSubmatch(text, -1), 0
	for _, step := range steps {
		script, want := step[1], step[2]
		if want != "" {
			claims++
		}
		run := func() error {
			out, err := shell(script, httpAddress, natsAddress).CombinedOutput()
			return cmp.Or(expect(err == nil, "%s: %v\n%s", script, err, out), shows(string(out), want))
		}
		switch {
		case strings.HasPrefix(script, "crmon run "):
			if daemon != nil {
				daemon.signal(syscall.SIGINT)
				must(t, daemon.wait())
			}
			daemon = (&crmon{process: spawn(t, shell("exec "+script, anyPort, anyPort))}).listening().ready()
			httpAddress, natsAddress = strings.TrimPrefix(daemon.http, "http://"), strings.TrimPrefix(daemon.nats, "nats://")
		case script == "crmon status":
			eventually(t, run)
		default:
			must(t, run())
		}
	}
	if daemon == nil || strings.Count(text, "```") != 2*(len(steps)+claims) {
		t.Fatalf("%d blocks of commands and %d of output are not all of the tutorial, or none starts the daemon", len(steps), claims)
	}

	made := map[string]string{}
	for _, name := range tutorialFile.FindAllStringSubmatch(text, -1) {
		content, err := os.ReadFile(filepath.Join(dir, name[1]))
		must(t, err)
		made[name[1]] = string(content)
	}
	for _, path := range tutorialURL.FindAllStringSubmatch(text, -1) {
		made[path[1]] = daemon.text(path[1])
	}
	figures := 0
	for name, content := range made {
		mark := "</html>"
		if strings.HasSuffix(name, ".pdf") {
			mark = "%PDF"
			figures++
		}
		if !strings.Contains(content, mark) {
			t.Errorf("%s has no %s", name, mark)
		}
	}
	if figures == 0 {
		t.Error("the tutorial names no figure")
	}
}
