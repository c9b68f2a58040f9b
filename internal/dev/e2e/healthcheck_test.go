//go:build unix

package e2e

import (
	"fmt"
	"os/exec"
	"testing"

	"golang.org/x/crypto/bcrypt"

	"crmon/internal/dev/testenv"
)

func TestHealthcheck(t *testing.T) {
	t.Parallel()
	check := func(c *crmon, wantStatus int, want string, args ...string) {
		t.Helper()
		cmd := exec.Command(testenv.Binary(t), append([]string{"healthcheck"}, args...)...)
		cmd.Env = []string{"CRMON_HTTP_LISTEN=" + c.http[len("http://"):]} // as in the container image
		out, _ := cmd.CombinedOutput()
		if got := cmd.ProcessState.ExitCode(); got != wantStatus {
			t.Errorf("status %d, want %d: %s", got, wantStatus, out)
		}
		contains(t, string(out), want)
	}

	c := newSite(t, "").start()
	check(c, 0, "ready")
	c.stop()
	check(c, 1, "no answer")

	waiting := newSite(t, "").launch("--nats-url", "nats://"+freeAddress(t))
	waiting.http = waiting.await(`msg=started .*http=(\S+)`)[1]
	check(waiting, 1, "not ready")

	hash, err := bcrypt.GenerateFromPassword([]byte("right"), bcrypt.MinCost)
	must(t, err)
	guarded := newSite(t, "").start("--web-config-file", writeFile(t, "web.yml", fmt.Sprintf("basic_auth_users: {shift: %q}", hash)))
	check(guarded, 0, "alive; give --user")
	check(guarded, 0, "ready\n", "--user", "shift", "--password-file", writeFile(t, "password", "right"))
	check(guarded, 1, "valid login", "--user", "shift", "--password-file", writeFile(t, "password", "wrong"))
}
