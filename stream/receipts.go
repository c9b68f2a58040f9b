package stream

import (
	"crypto/rand"
	"strings"

	"github.com/nats-io/nats.go"
)

// A message with receiptHeader asks each monitor that reads it to say, on the
// subject in that header, what became of its events. Nothing is promised.
const (
	receiptHeader = "Crmon-Receipt"
	receiptPrefix = "_INBOX.receipt."

	receiptLetters  = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789"
	maxReceiptToken = 64
)

// AskForReceipts has f called, on another goroutine, with what each reader's
// handler says of each message that is sent from now on.
func (p *Publisher) AskForReceipts(f func(receipt []byte)) error {
	sub, err := p.conn.Subscribe(receiptPrefix+rand.Text(), func(m *nats.Msg) { f(m.Data) })
	if err != nil {
		return err
	}
	p.receipts = sub.Subject
	return sub.SetPendingLimits(-1, -1)
}

// sendReceipt answers a message that the handler has just had, if it asks and the handler has a Receipt method.
func (b *Broker) sendReceipt(h Handler, m *nats.Msg) {
	subject := m.Header.Get(receiptHeader)
	token, asks := strings.CutPrefix(subject, receiptPrefix)
	giver, gives := h.(interface{ Receipt() []byte })
	// The subject is the producer's text, and a bad one would cost the connection.
	if !asks || !gives || !b.daemon() || len(token) > maxReceiptToken || token == "" || strings.Trim(token, receiptLetters) != "" {
		return
	}
	_ = b.producersConn().Publish(subject, giver.Receipt())
}
