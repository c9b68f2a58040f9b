// Package notify delivers notices. A [Dispatcher] keeps a stored queue for each
// [Receiver], and each kind of receiver is a file and a line in the table of kinds.
package notify

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net/url"
	"slices"
	"strings"
	"time"

	"crmon/alerts/internal/notice"
	"crmon/internal/base/label"
	"crmon/internal/base/secret"
)

// notifier makes one attempt to deliver a notice.
type notifier interface {
	notify(ctx context.Context, a notice.Alert) error
}

// kinds gives the notifier for each value of Receiver.Type.
var kinds = map[string]func(Receiver) notifier{
	"alertmanager": newAlertmanager,
	"mattermost":   newMattermost,
	"slack":        newSlack,
	"webhook":      newWebhook,
}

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
	case kinds[r.Type] == nil:
		return fmt.Errorf("type: %q is not one of %s", r.Type, strings.Join(slices.Sorted(maps.Keys(kinds)), ", "))
	case err != nil || u.Hostname() == "" || u.Scheme != "http" && u.Scheme != "https":
		return errors.New("url: give a URL that starts with http:// or https://")
	case strings.ContainsAny(string(r.Token), "\r\n"):
		return errors.New("token: it has a line break")
	case r.Timeout < 0:
		return fmt.Errorf("timeout: %s is negative", r.Timeout)
	}
	return nil
}

// notifier takes a receiver without a known type for a webhook.
func (r Receiver) notifier() notifier {
	if kind := kinds[r.Type]; kind != nil {
		return kind(r)
	}
	return newWebhook(r)
}

// Send makes one attempt to deliver a notice. The error never holds the URL.
func (r Receiver) Send(ctx context.Context, a notice.Alert) error { return r.notifier().notify(ctx, a) }
