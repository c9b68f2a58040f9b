package stream

import (
	"bytes"
	"context"
	"testing"
	"time"
)

// counter is a Handler that ends its reader after so many messages.
type counter struct {
	left int
	done func()
}

func (c *counter) Loss(Loss) {}

func (c *counter) Message(string, []byte, uint64, time.Time) {
	if c.left--; c.left == 0 {
		c.done()
	}
}

// BenchmarkReader reads a backlog over loopback. The server runs in the same process.
func BenchmarkReader(b *testing.B) {
	for name, c := range map[string]struct{ messages, size int }{"single": {300_000, 90}, "batches": {1000, 90_000}} {
		b.Run(name, func(b *testing.B) {
			server := open(b, testOptions())
			p, err := NewPublisher(b.Context(), server.ProducerOptions(), "crmon.events.a")
			must(b, err)
			defer p.Close()
			for range c.messages {
				must(b, p.Send(b.Context(), bytes.Repeat([]byte{'1'}, c.size)))
			}
			must(b, p.Flush(b.Context()))
			client := join(b, server)
			b.SetBytes(int64(c.messages * c.size))
			for b.Loop() {
				ctx, stop := context.WithCancel(b.Context())
				client.NewReader("crmon.events.a", Position{}, &counter{c.messages, stop}).Run(ctx)
			}
		})
	}
}
