package notify_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"crmon/alerts"
	"crmon/internal/base/secret"
)

type memoryStore struct {
	sync.Map
	err error
}

func (s *memoryStore) Load(_ context.Context, key string) ([]byte, error) {
	value, _ := s.Map.Load(key)
	data, _ := value.([]byte)
	return data, nil
}

func (s *memoryStore) Save(_ context.Context, key string, value []byte) error {
	if s.err == nil {
		s.Store(key, value)
	}
	return s.err
}

// network stands in for the transport, since a socket can't run on synctest's clock.
type network struct {
	mu       sync.Mutex
	start    time.Time
	replies  map[string]func(*http.Request) *http.Response // by host; nil hangs
	attempts map[string][]attempt
}

type attempt struct {
	at        time.Duration
	key, body string
}

func newNetwork(t *testing.T) *network {
	n := &network{start: time.Now(), replies: map[string]func(*http.Request) *http.Response{}, attempts: map[string][]attempt{}}
	usual := http.DefaultTransport
	http.DefaultTransport = n
	t.Cleanup(func() { http.DefaultTransport = usual })
	return n
}

func (n *network) RoundTrip(r *http.Request) (*http.Response, error) {
	body, _ := io.ReadAll(r.Body)
	n.mu.Lock()
	n.attempts[r.Host] = append(n.attempts[r.Host], attempt{time.Since(n.start), r.Header.Get("Idempotency-Key"), string(body)})
	reply := n.replies[r.Host]
	n.mu.Unlock()
	if reply == nil {
		<-r.Context().Done()
		return nil, r.Context().Err()
	}
	return reply(r), nil
}

func (n *network) answer(host string, status int, retryAfter string) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.replies[host] = func(*http.Request) *http.Response {
		return &http.Response{StatusCode: status, Header: http.Header{"Retry-After": {retryAfter}}, Body: http.NoBody}
	}
}

// take returns the attempts on a host since it was last asked.
func (n *network) take(host string) []attempt {
	synctest.Wait()
	n.mu.Lock()
	defer n.mu.Unlock()
	defer delete(n.attempts, host)
	return n.attempts[host]
}

func keys(attempts []attempt) string {
	var list []string
	for _, a := range attempts {
		list = append(list, a.key)
	}
	return strings.Join(list, " ")
}

func hook(host string) alerts.Receiver {
	return alerts.Receiver{Name: host, Type: alerts.Webhook, URL: secret.Text("http://" + host)}
}

func dispatch(t *testing.T, store alerts.Store, receivers ...alerts.Receiver) *alerts.Dispatcher {
	t.Helper()
	d := alerts.NewDispatcher("sd", store, slog.New(slog.DiscardHandler))
	t.Cleanup(d.Close)
	if err := d.SetReceivers(t.Context(), receivers); err != nil {
		t.Fatal(err)
	}
	return d
}

func send(t *testing.T, d *alerts.Dispatcher, ids ...string) {
	t.Helper()
	var notices []alerts.Alert
	for _, id := range ids {
		notices = append(notices, alerts.Alert{ID: id, Revision: 1, Rule: "tp", State: alerts.Firing, Summary: strings.Repeat("x", 700)})
	}
	if err := d.Send(t.Context(), notices); err != nil {
		t.Fatal(err)
	}
}

func TestADeadReceiverDelaysNoOther(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		n := newNetwork(t)
		n.answer("alive", 204, "")
		d := dispatch(t, &memoryStore{}, hook("hung"), hook("alive"))
		send(t, d, "a", "b")
		if got := n.take("alive"); keys(got) != "a-1 b-1" || got[1].at != 0 {
			t.Errorf("the live receiver got %v", got)
		}
		time.Sleep(time.Minute)
		if s := d.Receivers()[0]; s.Queued != 2 || s.Failures < 4 || s.Error != "no answer within 10s" {
			t.Errorf("the hung receiver is %+v", s)
		}
	})
}

func TestBackOffGrowsToItsLimitAndKeepsTheOrder(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		n := newNetwork(t)
		n.answer("r", 503, "")
		d := dispatch(t, &memoryStore{}, hook("r"))
		send(t, d, "a", "b")
		time.Sleep(10 * time.Minute)
		attempts := n.take("r")
		for i := 1; i < len(attempts); i++ {
			most := min(250*time.Millisecond<<min(i, 10), 30*time.Second)
			if gap := attempts[i].at - attempts[i-1].at; gap > most || gap < most*3/4 || attempts[i].key != "a-1" {
				t.Errorf("attempt %d is of %s, after %s", i, attempts[i].key, gap)
			}
		}
		n.answer("r", 200, "")
		time.Sleep(30 * time.Second)
		if got, s := keys(n.take("r")), d.Receivers()[0]; len(attempts) < 20 || got != "a-1 b-1" || s.Error != "" || s.Delivered != 2 || s.Queued != 0 {
			t.Errorf("after %d failures it got %q, and is %+v", len(attempts), got, s)
		}
	})
}

func TestRetryAfterIsHonoured(t *testing.T) {
	// The bubble's clock starts at midnight on 2000-01-01.
	for header, want := range map[string]time.Duration{"120": 2 * time.Minute, "Sat, 01 Jan 2000 00:05:00 GMT": 5 * time.Minute, "1e30": time.Hour} {
		synctest.Test(t, func(t *testing.T) {
			n := newNetwork(t)
			n.answer("r", 429, header)
			d := dispatch(t, &memoryStore{}, hook("r"))
			send(t, d, "a")
			n.take("r")
			n.answer("r", 200, "")
			send(t, d, "b")
			time.Sleep(2 * time.Hour)
			if got := n.take("r"); keys(got) != "a-1 b-1" || got[0].at != want {
				t.Errorf("Retry-After %s: %q from %s", header, keys(got), got[0].at)
			}
		})
	}
}

func TestARefusedNoticeWaitsForTheReceiverToBeCorrected(t *testing.T) {
	for _, status := range []int{400, 413, 422, 302, 401, 404, 500} {
		synctest.Test(t, func(t *testing.T) {
			n, store := newNetwork(t), &memoryStore{}
			n.answer("r", status, "")
			d := dispatch(t, store, hook("r"))
			sendAll(t, d, episode("a", 1), episode("b", 1), episode("a", 2))
			time.Sleep(25 * time.Hour)
			if s := d.Receivers()[0]; s.Dropped != 0 || s.Queued != 3 || s.Delivered != 0 || !strings.Contains(s.Error, fmt.Sprint(status)) {
				t.Errorf("status %d: %+v", status, s)
			}
			d.Close()
			n.take("r")
			n.answer("r", 200, "")
			d = dispatch(t, store, hook("r"))
			if got, s := keys(n.take("r")), d.Receivers()[0]; got != "a-1 b-1 a-2" || s.Error != "" {
				t.Errorf("after status %d it got %q, and is %+v", status, got, s)
			}
		})
	}
}

func episode(id string, revision int) alerts.Alert {
	return alerts.Alert{ID: id, Revision: revision, Rule: "tp", State: alerts.Firing}
}

func sendAll(t *testing.T, d *alerts.Dispatcher, notices ...alerts.Alert) {
	t.Helper()
	if err := d.Send(t.Context(), notices); err != nil {
		t.Fatal(err)
	}
}

// rejectWhile has host r answer 400 while reject holds. It returns the keys of what r took.
func (n *network) rejectWhile(reject func(key string) bool) (taken func() string) {
	var list []attempt
	n.replies["r"] = func(r *http.Request) *http.Response {
		key := r.Header.Get("Idempotency-Key")
		if reject(key) {
			return &http.Response{StatusCode: http.StatusBadRequest, Body: http.NoBody}
		}
		list = append(list, attempt{key: key})
		return &http.Response{StatusCode: http.StatusOK, Body: http.NoBody}
	}
	return func() string { synctest.Wait(); return keys(list) }
}

func TestOneBadNoticeBlocksNoOther(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		taken := newNetwork(t).rejectWhile(func(key string) bool { return key == "a-1" || key == "c-1" })
		d := dispatch(t, &memoryStore{}, hook("r"))
		expect := func(want string, queued int, dropped int64) {
			t.Helper()
			if got, s := taken(), d.Receivers()[0]; got != want || s.Queued != queued || s.Dropped != dropped || (s.Error != "") != (queued > 0) {
				t.Errorf("the receiver took %q, want %q, and is %+v", got, want, s)
			}
		}
		send(t, d, "a", "b")
		expect("b-1", 1, 0)
		time.Sleep(time.Hour)
		sendAll(t, d, episode("a", 2)) // at once, and a-1 must never follow it
		expect("b-1 a-2", 0, 1)

		send(t, d, "c")
		time.Sleep(23 * time.Hour)
		send(t, d, "d")
		expect("b-1 a-2 d-1", 1, 1)
		time.Sleep(2 * time.Hour)
		expect("b-1 a-2 d-1", 0, 2)
	})
}

func TestAReceiverCorrectedInMidRoundHearsTheLatestNoticeLast(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		attempts := 0
		taken := newNetwork(t).rejectWhile(func(string) bool { attempts++; return attempts <= 2 })
		d := dispatch(t, &memoryStore{}, hook("r"))
		sendAll(t, d, episode("a", 1), episode("a", 2), episode("a", 3))
		if got, s := taken(), d.Receivers()[0]; got != "a-3 a-1 a-2 a-3" || s.Dropped != 0 || s.Queued != 0 || s.Error != "" {
			t.Errorf("the receiver took %q, and is %+v", got, s)
		}
	})
}

func TestANewReceiverHearsOnceOfWhatIsFiring(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		n, store, a := newNetwork(t), &memoryStore{}, episode("a", 2)
		n.answer("old", 200, "")
		n.answer("new", 200, "")
		a.Notice = alerts.NoticeReminder
		d := dispatch(t, store, hook("old"))
		sendAll(t, d, episode("a", 1), a)
		d.SetFiring([]alerts.Alert{a})
		if err := d.SetReceivers(t.Context(), []alerts.Receiver{hook("old"), hook("new")}); err != nil {
			t.Fatal(err)
		}
		for range 3 {
			d.SetFiring([]alerts.Alert{a})
			synctest.Wait()
			d.Close()
			d = dispatch(t, store, hook("old"), hook("new"))
		}
		if old, added := n.take("old"), n.take("new"); keys(old) != "a-1 a-2" || len(added) != 1 || !strings.Contains(added[0].body, `"notice":"fired"`) {
			t.Errorf("the old receiver got %q, and the new one %v", keys(old), added)
		}
	})
}

func TestALongEpisodeOutlastsManyShortOnes(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		n, long := newNetwork(t), []alerts.Alert{episode("long", 1)}
		d := dispatch(t, &memoryStore{}, hook("hung"))
		d.SetFiring(long)
		var short []alerts.Alert
		for i := range 1300 {
			short = append(short, episode(fmt.Sprint(i), 1))
		}
		sendAll(t, d, short...)
		n.take("hung")
		before := d.Receivers()[0]
		if d.SetFiring(long); d.Receivers()[0] != before {
			t.Errorf("it was announced again: %+v", d.Receivers())
		}
	})
}

// slowStore doesn't answer a Load until it is released.
type slowStore struct {
	memoryStore
	asked, release chan struct{}
}

func (s *slowStore) Load(context.Context, string) ([]byte, error) {
	close(s.asked)
	<-s.release
	return nil, nil
}

func TestSetFiringDoesNotWaitForASlowStore(t *testing.T) {
	store := &slowStore{asked: make(chan struct{}), release: make(chan struct{})}
	d := dispatch(t, store)
	var wg sync.WaitGroup
	defer wg.Wait()
	defer close(store.release)
	wg.Go(func() { _ = d.SetReceivers(t.Context(), []alerts.Receiver{hook("r")}) })
	<-store.asked
	done := make(chan struct{})
	wg.Go(func() {
		d.SetFiring(nil)
		d.Receivers()
		close(done)
	})
	select {
	case <-done:
	case <-time.After(10 * time.Second):
		t.Error("SetFiring waits for the store")
	}
}

func TestLinksSurviveEscaping(t *testing.T) {
	const page, wiki = "http://crmon.example/?monitor=sd_1&window=all", "https://wiki.example/~ops/HV_trip?a=1&b=x@y#step_2"
	a := alerts.Alert{State: alerts.Firing, URL: page, Instructions: "See " + wiki + ". *Then* call."}
	for kind, want := range map[string][]string{
		alerts.Mattermost: {"\n" + page, "See " + wiki + `. \*Then\* call.`},
		alerts.Slack:      {strings.ReplaceAll(page, "&", "&amp;"), strings.ReplaceAll(wiki, "&", "&amp;")},
	} {
		var message struct{ Text string }
		if _, body := received(t, alerts.Receiver{Type: kind, URL: "http://HOST"}, a); json.Unmarshal(body, &message) != nil {
			t.Fatalf("%s got %s", kind, body)
		}
		contains(t, message.Text, want...)
	}
}

func TestQueuesSurviveRestartsWithoutRepeats(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		n, store := newNetwork(t), &memoryStore{}
		n.answer("up", 200, "")
		n.answer("down", 500, "")
		first := dispatch(t, store, hook("up"), hook("down"))
		send(t, first, "a", "b")
		n.take("up")
		first.Close()
		n.take("down")

		n.answer("down", 200, "")
		send(t, dispatch(t, store, hook("up"), hook("down")), "b", "c") // the outbox gives b again
		if up, down := keys(n.take("up")), keys(n.take("down")); up != "c-1" || down != "a-1 b-1 c-1" {
			t.Errorf("after the restart, up got %q and down got %q", up, down)
		}
	})
}

func TestStoredQueues(t *testing.T) {
	for stored, want := range map[string]string{
		`{"version": 1, "pending": [{"id": "a", "revision": 2}], "seen": ["b-1", "a-2"]}`:                                               "a-2 c-1",
		`{"version": 2, "pending": [{"id": "a", "revision": 2}], "episodes": [{"id": "b", "revision": 1}, {"id": "a", "revision": 2}]}`: "a-2 c-1",
		`damaged`: "b-1 c-1",
	} {
		synctest.Test(t, func(t *testing.T) {
			n, store := newNetwork(t), &memoryStore{}
			n.answer("r", 200, "")
			store.Store("sd.r", []byte(stored))
			send(t, dispatch(t, store, hook("r")), "b", "c")
			if got := keys(n.take("r")); got != want {
				t.Errorf("from %s came %q", stored, got)
			}
		})
	}
}

func TestACorrectedReceiverGetsItsQueueAtOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		n := newNetwork(t)
		n.answer("typo", 404, "")
		n.answer("right", 200, "")
		r := hook("typo")
		d := dispatch(t, &memoryStore{}, r)
		send(t, d, "a")
		time.Sleep(time.Hour)
		r.URL = "http://right"
		if err := d.SetReceivers(t.Context(), []alerts.Receiver{r}); err != nil || keys(n.take("right")) != "a-1" {
			t.Errorf("not delivered: %v, %+v", err, d.Receivers())
		}
	})
}

func TestNoticesGoOutWhileTheStoreFails(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		n, full := newNetwork(t), errors.New("the disk is full")
		n.answer("r", 200, "")
		d := dispatch(t, &memoryStore{err: full}, hook("r"))
		for range 3 {
			if err := d.Send(t.Context(), []alerts.Alert{{ID: "a", Revision: 1}}); !errors.Is(err, full) {
				t.Errorf("Send gives %v", err)
			}
		}
		if got := keys(n.take("r")); got != "a-1" {
			t.Errorf("the receiver got %q", got)
		}
	})
}

func TestAFullQueueKeepsTheNewest(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		newNetwork(t)
		store := &memoryStore{}
		d := dispatch(t, store, hook("hung"))
		var ids []string
		for i := range 1000 {
			ids = append(ids, fmt.Sprint(i))
		}
		send(t, d, ids...)
		data, _ := store.Load(t.Context(), "sd.hung")
		var q struct{ Pending []alerts.Alert }
		if err := json.Unmarshal(data, &q); err != nil {
			t.Fatal(err)
		}
		if s := d.Receivers()[0]; len(data) > 600_000 || s.Dropped == 0 || int(s.Dropped)+s.Queued != 1000 || q.Pending[len(q.Pending)-1].ID != "999" {
			t.Errorf("%d bytes stored, and the receiver is %+v", len(data), s)
		}
	})
}

func TestAlertmanagerIsToldAgainUntilTheResolution(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		n := newNetwork(t)
		n.answer("am", 200, "")
		d := dispatch(t, &memoryStore{}, alerts.Receiver{Name: "am", Type: alerts.Alertmanager, URL: "http://am"})
		a := alerts.Alert{ID: "a", Rule: "tp", State: alerts.Firing, Revision: 1, StartsAt: time.Now()}
		d.SetFiring([]alerts.Alert{a})
		time.Sleep(time.Hour - time.Second)
		if got := len(n.take("am")); got != 240 {
			t.Errorf("told %d times in an hour, want every 15 s", got)
		}
		a.State, a.EndsAt, a.Revision = alerts.Resolved, time.Now().UTC(), 2
		if err := d.Send(t.Context(), []alerts.Alert{a}); err != nil {
			t.Fatal(err)
		}
		time.Sleep(time.Hour)
		after := n.take("am")
		stillFiring := func(at attempt) bool { return !strings.Contains(at.body, `"endsAt":"2000-01-01T00:59:59Z"`) }
		if len(after) == 0 || slices.ContainsFunc(after, stillFiring) || after[len(after)-1].at > 75*time.Minute {
			t.Errorf("after the resolution it was told %v", after)
		}
	})
}

// received sends one notice to a real HTTP server.
func received(t *testing.T, r alerts.Receiver, notice alerts.Alert) (request *http.Request, body []byte) {
	t.Helper()
	server := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, got *http.Request) {
		request = got
		body, _ = io.ReadAll(got.Body)
	}))
	r.URL = secret.Text(strings.Replace(string(r.URL), "HOST", server.Listener.Addr().String(), 1))
	err := r.Send(t.Context(), notice)
	if server.Close(); err != nil {
		t.Fatal(err)
	}
	return request, body
}

func TestTextStaysTextInEachFormat(t *testing.T) {
	const run = `<!channel> @all [a](http://b) *c* "d" &`
	a := alerts.Alert{ID: "a", Monitor: "sd", Rule: "tp", State: alerts.Firing, Severity: alerts.Critical, Summary: run, Instructions: "Call.", URL: "http://crmon.example/?monitor=sd"}

	var whole alerts.Alert
	request, body := received(t, alerts.Receiver{Type: alerts.Webhook, URL: "http://HOST/hook", Token: "key"}, a)
	if json.Unmarshal(body, &whole) != nil || whole != a || request.Header.Get("Authorization") != "Bearer key" {
		t.Errorf("the webhook got %s with %v", body, request.Header)
	}

	for kind, want := range map[string]string{
		alerts.Slack:      "&lt;!channel&gt; @\u200ball [a]\u200b(http://b) *c* \"d\" &amp;",
		alerts.Mattermost: "&lt;!channel&gt; @\u200ball \\[a\\]\u200b(http://b) \\*c\\* \"d\" &amp;",
	} {
		var message struct {
			Text   string
			Mrkdwn *bool
		}
		if _, body := received(t, alerts.Receiver{Type: kind, URL: "http://HOST"}, a); json.Unmarshal(body, &message) != nil || kind == alerts.Slack && *message.Mrkdwn {
			t.Errorf("%s got %s", kind, body)
		}
		contains(t, message.Text, "CRITICAL: tp on monitor sd", want, "What to do: Call.", a.URL)
	}

	for _, path := range []string{"", "/", "/api/v2", "/api/v2/alerts"} {
		var posted []struct{ Annotations map[string]string }
		request, body := received(t, alerts.Receiver{Type: alerts.Alertmanager, URL: secret.Text("http://me:pw@HOST/am" + path)}, a)
		if _, password, _ := request.BasicAuth(); json.Unmarshal(body, &posted) != nil || posted[0].Annotations["summary"] != run ||
			request.URL.Path != "/am/api/v2/alerts" || password != "pw" {
			t.Errorf("Alertmanager got %s at %s", body, request.URL)
		}
	}
}

func TestADrillIsMarkedInEachFormat(t *testing.T) {
	for kind, mark := range map[string]string{alerts.Webhook: `"drill":true`, alerts.Alertmanager: `"drill":"true"`, alerts.Slack: "DRILL", alerts.Mattermost: "DRILL"} {
		_, body := received(t, alerts.Receiver{Type: kind, URL: "http://HOST"}, alerts.NewDrill(time.Now(), "sd", alerts.Critical, ""))
		contains(t, string(body), mark, "Nothing is wrong")
	}
}

func TestErrorsHoldNoSecret(t *testing.T) {
	echo := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		http.Error(w, fmt.Sprint(r.URL, r.Header), http.StatusForbidden)
	}))
	r := alerts.Receiver{Name: "r", Type: alerts.Slack, URL: secret.Text("http://me:hunter2@" + echo.Listener.Addr().String() + "/hunter2?key=hunter2"), Token: "hunter2"}
	refused := r.Send(t.Context(), alerts.Alert{})
	echo.Close()
	unreachable := r.Send(t.Context(), alerts.Alert{})
	r.URL = "http://me:hunter2 @host/%"
	for _, err := range []error{refused, unreachable, r.Validate(), r.Send(t.Context(), alerts.Alert{}), fmt.Errorf("%v %#[1]v", r)} {
		if err == nil || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("the error is %v", err)
		}
	}
}

func contains(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("%q is not in: %s", part, text)
		}
	}
}
