// Package alerts turns results and a monitor's health into alerts.
//
// Make rules with [SpectrumRules], [HealthRules] or [NewRule], and give them to
// [NewMachine]. Pass each result to [Machine.Observe], and call [Machine.Check]
// about once a second. Both return the notices to send. A machine is pure: it does
// no I/O and its clock is passed in. A rule sees only the results of its window, so
// first set the result's Window: to [crmon/accumulate.All] for most default rules.
//
// [Receiver.Send] makes one attempt to deliver a notice. A [Dispatcher] queues
// notices for several receivers, and tries until each has taken them.
package alerts

import (
	"errors"

	"crmon/alerts/internal/notice"
)

// Alert is one episode of one rule, as it stands or as a notice reported it.
// Its fields are those of an alert's JSON, in docs/api.md.
type Alert = notice.Alert

// Ack records that a person has taken charge of an alert: By whom, At what time, and with what Comment.
type Ack = notice.Ack

// Offer is a period of event time, From and To, that an alert proposes to exclude.
type Offer = notice.Offer

// The values of Alert.State.
const (
	Firing   = notice.Firing
	Resolved = notice.Resolved
)

// The values of Alert.Notice: what has just happened to the alert.
const (
	NoticeFired        = notice.Fired
	NoticeReminder     = notice.Reminder
	NoticeAcknowledged = notice.Acknowledged
	NoticeResolved     = notice.Resolved
)

// ErrNotFiring reports an acknowledgement of an alert that is not firing.
var ErrNotFiring = errors.New("no such alert is firing")
