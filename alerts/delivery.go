package alerts

import (
	"log/slog"

	"crmon/alerts/internal/notify"
	"crmon/internal/base/secret"
)

// The values of Receiver.Type.
const (
	Alertmanager = "alertmanager"
	Webhook      = "webhook"
	Slack        = "slack"
	Mattermost   = "mattermost"
)

// Receiver is a place that notices go to. It has a Name, a Type and a URL, and
// may have a bearer Token and a Timeout for one attempt (default 10 s).
// Validate checks it, and Send makes one attempt to deliver a notice.
type Receiver = notify.Receiver

// Secret is the type of a receiver's URL and token: text that hides itself when
// it is printed, logged or marshalled.
type Secret = secret.Text

// Dispatcher delivers one monitor's notices. Give it receivers with SetReceivers,
// notices with Send, and after that [Machine.Firing] with SetFiring. Close stops it.
type Dispatcher = notify.Dispatcher

// Store keeps the receivers' queues across restarts. It has Load and Save, for
// values of up to 600 kB.
type Store = notify.Store

// ReceiverStatus is how delivery to one receiver is going.
type ReceiverStatus = notify.ReceiverStatus

// NewDispatcher returns a dispatcher without receivers.
func NewDispatcher(monitor string, store Store, log *slog.Logger) *Dispatcher {
	return notify.NewDispatcher(monitor, store, log)
}
