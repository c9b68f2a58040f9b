package notify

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
	"time"
)

const (
	defaultTimeout = 10 * time.Second
	maxRetryAfter  = time.Hour
	maxReplyBytes  = 1 << 20
	// maxListBytes is for a reply that is read: Alertmanager's settings, or five days of crmon's own silences.
	maxListBytes = 32 << 20
)

// refusal is a reply other than 2xx.
type refusal struct {
	status     int
	retryAfter time.Duration
}

func (r *refusal) Error() string {
	text := fmt.Sprintf("the receiver answered %d %s", r.status, http.StatusText(r.status))
	switch {
	case r.status/100 == 3:
		text += "; give the URL that it redirects to"
	case r.status == http.StatusBadRequest:
		text += "; check the URL, whether it needs https, and the receiver's type"
	}
	return text
}

// isRejection reports whether the receiver may have refused just this notice. A wrong
// setting can give the same answers, so the notice is kept; but others are tried too.
func isRejection(err error) bool {
	r, ok := errors.AsType[*refusal](err)
	return ok && (r.status == http.StatusBadRequest || r.status == http.StatusRequestEntityTooLarge ||
		r.status == http.StatusUnprocessableEntity)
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
	limit := int64(maxReplyBytes)
	if method == http.MethodGet {
		limit = maxListBytes
	}
	reply, _ := io.ReadAll(io.LimitReader(response.Body, limit))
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
