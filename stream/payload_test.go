package stream

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"

	"crmon/internal/base/secret"
)

// onSmallServer returns a broker on a server whose messages hold at most 64 kB.
func onSmallServer(t *testing.T) *Broker {
	s, err := server.NewServer(&server.Options{Host: "127.0.0.1", Port: server.RANDOM_PORT, NoSigs: true, JetStream: true, StoreDir: t.TempDir(), MaxPayload: 64_000})
	must(t, err)
	s.Start()
	t.Cleanup(func() { s.Shutdown(); s.WaitForShutdown() })
	s.ReadyForConnections(time.Minute)
	o := DefaultOptions()
	o.URL, o.Lease = secret.Text(s.ClientURL()), time.Hour
	return open(t, o)
}

func randomBytes(n int) []byte {
	data := make([]byte, n)
	_, _ = rand.NewChaCha8([32]byte{byte(n)}).Read(data)
	return data
}

func TestValuesAndAnswersPassASmallPayloadLimit(t *testing.T) {
	t.Parallel()
	b, ctx := onSmallServer(t), t.Context()
	lease := b.Lease("m")
	_, err := lease.Acquire(ctx, true)
	must(t, err)
	for _, c := range []struct{ size, pieces int }{{600_000, 10}, {64_000, 2}, {5, 0}} {
		must(t, lease.Save(ctx, "queue", randomBytes(c.size)))
		got, err := b.Lease("m").Load(ctx, "queue")
		if n := messagesOn(t, b, stateStream, ">"); !bytes.Equal(got, randomBytes(c.size)) || int(n) != c.pieces {
			t.Errorf("%d bytes come back as %d (%v), and %d pieces are stored", c.size, len(got), err, n)
		}
	}
	if _, err := lease.Call(ctx, nil); !errors.Is(err, ErrNoHolder) {
		t.Errorf("a call to nobody gives %v", err)
	}
	stop, err := lease.Serve(func([]byte) []byte { return randomBytes(300_000) })
	must(t, err)
	defer stop()
	if got, err := lease.Call(ctx, nil); !bytes.Equal(got, randomBytes(300_000)) {
		t.Errorf("the answer has %d bytes (%v)", len(got), err)
	}
}

func TestResultsAndNoticesUnderASmallPayloadLimit(t *testing.T) {
	t.Parallel()
	b, ctx := onSmallServer(t), t.Context()
	result := []byte("[" + strings.Repeat("1.5,", 50_000) + "0]")
	must(t, b.KeepResult(ctx, "m", "all", result, time.Now(), time.Time{}))
	if kept, err := b.History(ctx, "m", "all", 0); len(kept) != 1 || !bytes.Equal(kept[0], result) {
		t.Errorf("the history has %d results (%v), or another", len(kept), err)
	}
	if err := b.PublishResult(ctx, "m", "all", time.Now(), result); !errors.Is(err, ErrTooLarge) {
		t.Errorf("publishing it gives %v", err)
	}
	for _, key := range []string{"1 added", "1 added", "1 removed"} {
		must(t, b.PublishExclusion(ctx, "m", key, []byte("{}")))
	}
	if n := messagesOn(t, b, exclusionStream, "crmon.exclusions.m"); n != 2 {
		t.Errorf("%d changes of exclusions are stored, want 2", n)
	}
}

// slips is contents with very many small chunks.
type slips struct{ pages }

func (slips) AppendChunk(b []byte, k int64) []byte { return fmt.Append(b, k) }

func TestALongListOfChunksPassesASmallPayloadLimit(t *testing.T) {
	t.Parallel()
	b, ctx := onSmallServer(t), t.Context()
	must(t, b.Checkpoints("m").Save(ctx, slips{pages{"head", 0, 2500}}))
	list, err := b.Checkpoints("m").List(ctx)
	must(t, err)
	if data, err := list[0].Chunk(ctx, 2499); string(data) != "2499" {
		t.Errorf("the last chunk is %q (%v)", data, err)
	}
}
