package stream

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/nats-io/nats.go"
)

const (
	// callsAtOnce lets a slow answer hold up no other.
	callsAtOnce = 16
	// sizeHeader is on each message of an answer that takes several. It holds the answer's length.
	sizeHeader = "Crmon-Size"
)

func (l *Lease) callSubject() string { return "_crmon.call." + l.monitor }

// Serve answers other instances' calls to the monitor's holder, several at a
// time, until stop is called. An answer may have any size.
//
// Deprecated: This is crmon's own plumbing. It keeps working, but other programs should not need it.
func (l *Lease) Serve(answer func(request []byte) []byte) (stop func(), err error) {
	busy := make(chan struct{}, callsAtOnce)
	sub, err := l.broker.conn.Subscribe(l.callSubject(), func(m *nats.Msg) {
		busy <- struct{}{}
		go func() {
			defer func() { <-busy }()
			l.respond(m, answer(m.Data))
		}()
	})
	if err != nil {
		return nil, err
	}
	return func() { _ = sub.Unsubscribe() }, nil
}

// respond leaves a failure to the caller's timeout.
func (l *Lease) respond(call *nats.Msg, answer []byte) {
	size := min(l.broker.pieceSize(), linkPayload-headerRoom) // the caller may be across a leaf node's link
	if len(answer) <= size {
		_ = call.Respond(answer)
		return
	}
	for piece := range slices.Chunk(answer, size) {
		_ = call.RespondMsg(&nats.Msg{Data: piece, Header: nats.Header{sizeHeader: {strconv.Itoa(len(answer))}}})
	}
}

// Call asks the monitor's holder. ErrNoHolder means that none is connected.
//
// Deprecated: This is crmon's own plumbing. It keeps working, but other programs should not need it.
func (l *Lease) Call(ctx context.Context, request []byte) ([]byte, error) {
	answer, err := l.call(ctx, request)
	if errors.Is(err, nats.ErrNoResponders) {
		return nil, ErrNoHolder
	} else if err != nil {
		return nil, fmt.Errorf("asking the instance that holds monitor %s: %w", l.monitor, l.broker.plain(err))
	}
	return answer, nil
}

func (l *Lease) call(ctx context.Context, request []byte) (answer []byte, err error) {
	conn := l.broker.conn
	sub, err := conn.SubscribeSync(conn.NewInbox())
	if err != nil {
		return nil, err
	}
	defer func() { _ = sub.Unsubscribe() }()
	if err := conn.PublishRequest(l.callSubject(), sub.Subject, request); err != nil {
		return nil, err
	}
	for {
		m, err := sub.NextMsgWithContext(ctx)
		if err != nil {
			return nil, err
		}
		answer = append(answer, m.Data...)
		if size, _ := strconv.Atoi(m.Header.Get(sizeHeader)); len(answer) >= size {
			return answer, nil
		}
	}
}
