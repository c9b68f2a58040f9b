package notify

import (
	"context"

	"crmon/alerts/internal/notice"
)

// poster posts what message makes of each notice, as JSON.
type poster struct {
	Receiver
	message func(notice.Alert) any
}

func (p poster) notify(ctx context.Context, a notice.Alert) error {
	return p.post(ctx, string(p.URL), a.Key(), p.message(a))
}

func newWebhook(r Receiver) notifier { return poster{r, func(a notice.Alert) any { return a }} }
