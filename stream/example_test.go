package stream_test

import (
	"context"
	"fmt"
	"log/slog"
	"os"
	"time"

	"crmon/stream"
)

// printer is a stream.Handler that stops its reader after the first message.
type printer struct{ stop func() }

func (p printer) Loss(loss stream.Loss) { fmt.Println("lost:", loss.Text) }

func (p printer) Message(subject string, data []byte, seq uint64, _ time.Time) {
	fmt.Println(seq, subject, string(data))
	p.stop()
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}

// An event goes through an embedded server to a reader.
func Example() {
	ctx, stop := context.WithCancel(context.Background())
	defer stop()
	dir, err := os.MkdirTemp("", "example")
	check(err)
	defer os.RemoveAll(dir)

	options := stream.DefaultOptions()
	options.Listen = "127.0.0.1:0" // any free port
	broker, err := stream.Open(ctx, options, dir, []string{stream.EventSubjects}, slog.New(slog.DiscardHandler))
	check(err)
	defer broker.Close()

	publisher, err := stream.NewPublisher(ctx, broker.ProducerOptions(), "crmon.events.surface")
	check(err)
	defer publisher.Close()
	check(publisher.Send(ctx, []byte(`{"id": 1, "energy": 42.5}`)))
	check(publisher.Flush(ctx))

	broker.NewReader(stream.EventSubjects, stream.Position{}, printer{stop}).Run(ctx)
	// Output: 1 crmon.events.surface {"id": 1, "energy": 42.5}
}
