package alerts

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"crmon/internal/label"
	"crmon/internal/secret"
)

// The values of Receiver.Type.
const (
	Alertmanager = "alertmanager"
	Webhook      = "webhook"
	Slack        = "slack"
	Mattermost   = "mattermost"
)

const (
	defaultTimeout = 10 * time.Second
	maxRetryAfter  = time.Hour
	maxReplyBytes  = 1 << 20
)

// Receiver is a place that notices go to.
type Receiver struct {
	Name    string
	Type    string
	URL     secret.Text   // a user and password in it are sent as basic authentication
	Token   secret.Text   // sent as a bearer token
	Timeout time.Duration // of one attempt; default 10 s
}

// Validate reports the first setting that can't be used, starting with its key.
func (r Receiver) Validate() error {
	if err := label.Validate(r.Name); err != nil {
		return err
	}
	// The parser's own error would quote the URL.
	u, err := url.Parse(string(r.URL))
	switch {
	case r.Type != Alertmanager && r.Type != Webhook && r.Type != Slack && r.Type != Mattermost:
		return fmt.Errorf("type: %q is not alertmanager, webhook, slack or mattermost", r.Type)
	case err != nil || u.Hostname() == "" || u.Scheme != "http" && u.Scheme != "https":
		return errors.New("url: give a URL that starts with http:// or https://")
	case strings.ContainsAny(string(r.Token), "\r\n"):
		return errors.New("token: it has a line break")
	case r.Timeout < 0:
		return fmt.Errorf("timeout: %s is negative", r.Timeout)
	}
	return nil
}

// Send makes one attempt to deliver a notice. The error never holds the URL.
func (r Receiver) Send(ctx context.Context, notice Alert) error {
	switch r.Type {
	case Alertmanager:
		return r.postAlerts(ctx, []Alert{notice})
	case Slack:
		return r.post(ctx, string(r.URL), notice.Key(), slackMessage(notice))
	case Mattermost:
		return r.post(ctx, string(r.URL), notice.Key(), mattermostMessage(notice))
	}
	return r.post(ctx, string(r.URL), notice.Key(), notice)
}

// refusal is a reply other than 2xx.
type refusal struct {
	status     int
	retryAfter time.Duration
}

func (r *refusal) Error() string {
	text := fmt.Sprintf("the receiver answered %d %s", r.status, http.StatusText(r.status))
	if r.status/100 == 3 {
		text += "; give the URL that it redirects to"
	}
	return text
}

// final reports whether the notice itself was refused. Other refusals, such as
// a wrong token or path, can be put right while the notice waits.
func (r *refusal) final() bool {
	return r.status == http.StatusBadRequest || r.status == http.StatusRequestEntityTooLarge || r.status == http.StatusUnprocessableEntity
}

// A followed redirect would turn the POST into a GET, and report success for a lost notice.
var client = &http.Client{CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}

func (r Receiver) post(ctx context.Context, target, key string, payload any) error {
	body, err := json.Marshal(payload)
	if err != nil {
		return err
	}
	header := http.Header{"Content-Type": {"application/json"}}
	if key != "" {
		header.Set("Idempotency-Key", key)
	}
	_, err = r.call(ctx, http.MethodPost, target, header, body)
	return err
}

func (r Receiver) call(ctx context.Context, method, target string, header http.Header, body []byte) ([]byte, error) {
	timeout := cmp.Or(r.Timeout, defaultTimeout)
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, method, target, bytes.NewReader(body))
	if err != nil {
		return nil, errors.New("the URL can't be used")
	}
	request.Header = header
	header.Set("User-Agent", "crmon")
	if r.Token != "" {
		header.Set("Authorization", "Bearer "+string(r.Token))
	}
	response, err := client.Do(request)
	if errors.Is(err, context.DeadlineExceeded) {
		return nil, fmt.Errorf("no answer within %s", timeout)
	}
	if withURL, ok := errors.AsType[*url.Error](err); ok {
		return nil, withURL.Err
	}
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	// The status decides: a notice that was taken must not go again because its reply was cut short.
	reply, _ := io.ReadAll(io.LimitReader(response.Body, maxReplyBytes))
	if response.StatusCode/100 != 2 {
		return nil, &refusal{response.StatusCode, retryAfter(response.Header.Get("Retry-After"))}
	}
	return reply, nil
}

// retryAfter reads a number of seconds or a date.
func retryAfter(header string) time.Duration {
	if seconds, err := strconv.ParseFloat(header, 64); err == nil && seconds > 0 {
		return time.Duration(min(seconds, maxRetryAfter.Seconds()) * float64(time.Second))
	}
	if at, err := http.ParseTime(header); err == nil {
		return min(time.Until(at), maxRetryAfter)
	}
	return 0
}
