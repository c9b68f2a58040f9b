//go:build unix

package e2e

import (
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"strings"
	"syscall"
	"testing"

	"crmon/internal/monitor/status"
)

// Each rule's notice is over 2 kB, so the queue passes the server's limit, and the
// receiver answers 400 as a TLS port does to plain HTTP.
func TestNoticesWaitForAWrongReceiverUnderASmallPayloadLimit(t *testing.T) {
	t.Parallel()
	const rules = 40
	list := ""
	for i := range rules {
		list += fmt.Sprintf("\n  - {name: r%d, statistic: tp, above: 5, instructions: %s}", i, strings.Repeat("x", 1900))
	}
	wrong := httptest.NewUnstartedServer(http.NotFoundHandler())
	wrong.Config.ErrorLog = log.New(io.Discard, "", 0)
	wrong.StartTLS()
	defer wrong.Close()

	url := newServer(t, true, "max_payload: 64KB").start().url
	site := newSite(t, fmt.Sprintf("alerts:\n  receivers: [{name: hook, type: webhook, url: \"http://%s\"}]\n  rules:%s", wrong.Listener.Addr(), list))
	c := site.start("--nats-url", url)
	publish(t, url, suppressed(3000))
	last := c.alert(fmt.Sprint("r", rules-1))
	c.until("a failing receiver", func(m status.Monitor) bool {
		return m.Receivers[0].Queued == rules && strings.Contains(m.Receivers[0].Error, "400")
	})
	js := connect(t, url)
	eventually(t, func() error {
		return expect(len(storedNotices(t, js, last.Rule)) == 1, "the last notice is not on NATS")
	})
	c.kill()

	hook := newWebhook(t)
	site.configure("alerts:\n  " + hook.receiver() + "\n  rules:" + list)
	c = site.start("--nats-url", url)
	for _, a := range c.firing() {
		hook.hears(t, a.Rule, "fired "+a.ID)
	}
	hook.hears(t, last.Rule, "fired "+last.ID)
}

func TestAReceiverAddedDuringAnAlertHearsItsBeginning(t *testing.T) {
	t.Parallel()
	site, hook := newSite(t, ""), newWebhook(t)
	c := site.start()
	publish(t, c.nats, suppressed(5000))
	id := c.alert("suppression-tp").ID

	site.configure("alerts: {" + hook.receiver() + "}")
	c.signal(syscall.SIGHUP)
	hook.hears(t, "suppression-tp", "fired "+id)
	site.configure("alerts: {rules: [], " + hook.receiver() + "}")
	c.signal(syscall.SIGHUP)
	hook.hears(t, "suppression-tp", "fired "+id, "resolved "+id)
}

func TestTheLikelihoodRatioFiresWithOneModel(t *testing.T) {
	t.Parallel()
	for _, model := range []string{"DP", "FP"} {
		c := newSite(t, "analysis: {models: [P, "+model+"]}").start()
		publish(t, c.nats, suppressed(3000))
		c.alert("suppression-lr")
		c.stop()
	}
}
