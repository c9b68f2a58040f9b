package stream

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"os"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"crmon/internal/base/secret"
)

var silent = slog.New(slog.DiscardHandler)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for start := time.Now(); !holds(); time.Sleep(5 * time.Millisecond) {
		if time.Since(start) > time.Minute {
			t.Fatal("still waiting for " + what)
		}
	}
}

func testOptions() Options {
	o := DefaultOptions()
	o.Listen, o.Lease = "127.0.0.1:0", time.Second
	return o
}

func open(t testing.TB, o Options) *Broker {
	t.Helper()
	b, err := Open(t.Context(), o, t.TempDir(), []string{EventSubjects}, silent)
	must(t, err)
	t.Cleanup(b.Close)
	return b
}

// join returns another instance on the same server.
func join(t testing.TB, b *Broker) *Broker {
	o := testOptions()
	o.URL = secret.Text(b.Address())
	return open(t, o)
}

func TestAPortClashIsReported(t *testing.T) {
	taken, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	defer taken.Close()
	o := testOptions()
	o.Listen = taken.Addr().String()
	if _, err := Open(t.Context(), o, t.TempDir(), nil, silent); err == nil || !strings.Contains(err.Error(), "--nats-listen") {
		t.Errorf("on a port in use: %v", err)
	}
}

func TestOptionsRefuseAnOpenServerAndHideSecrets(t *testing.T) {
	for i, c := range []struct {
		change func(o *Options)
		want   string
	}{
		{func(o *Options) { o.Listen = ":4222" }, "listen: "},
		{func(o *Options) { o.Listen, o.AllowAnonymous = ":4222", true }, ""},
		{func(o *Options) { o.Listen, o.Producer = ":4222", Login{"array", "hunter2"} }, ""},
		{func(o *Options) { o.URL = "nats://lab:hunter2%@host" }, "url: "},
		{func(o *Options) { o.URL = "nats://lab:12/hunter2@host" }, "url: "},
		{func(o *Options) { o.URL = "nats://lab:hunter2@a:1, hunter2@b:2" }, ""},
	} {
		o, got := DefaultOptions(), ""
		c.change(&o)
		if err := o.Validate(); err != nil {
			got = err.Error()
		}
		if !strings.HasPrefix(got, c.want) || (got == "") != (c.want == "") || strings.Contains(fmt.Sprintf("%s %s %+v %#v", got, o.Address(), o, o), "hunter2") {
			t.Errorf("case %d: error %q, address %q, options %+v", i, got, o.Address(), o)
		}
	}
}

func TestUnionCoversItsSubjectsWithoutOverlap(t *testing.T) {
	for subjects, want := range map[string]string{
		"a.b a.c": "a.b a.c", "a.b a.>": "a.>", "a.*.c a.b.*": "a.*.*", "a.b.> a.*.c x": "a.*.> x", "a.b a.c a.*": "a.*",
	} {
		if got := strings.Join(union(strings.Fields(subjects)), " "); got != want {
			t.Errorf("union(%s) = %s, want %s", subjects, got, want)
		}
	}
}

// recorder is a Handler for messages that start with a number.
type recorder struct {
	numbers []int
	losses  []Loss
}

func (r *recorder) Message(_ string, data []byte, _ uint64, _ time.Time) {
	n, _ := strconv.Atoi(string(bytes.TrimSpace(data)))
	r.numbers = append(r.numbers, n)
}

func (r *recorder) Loss(loss Loss) { r.losses = append(r.losses, loss) }

func sendNumbers(t *testing.T, b *Broker, subject string, from, to, size int) {
	t.Helper()
	p, err := NewPublisher(t.Context(), b.ProducerOptions(), subject)
	must(t, err)
	defer p.Close()
	for n := from; n < to; n++ {
		must(t, p.Send(t.Context(), fmt.Appendf(nil, "%-*d", size, n)))
	}
	must(t, p.Flush(t.Context()))
}

func read(t *testing.T, b *Broker, subject string, from Position) (*Reader, *recorder) {
	got := new(recorder)
	r := b.NewReader(subject, from, got)
	ctx, stop := context.WithCancel(t.Context())
	done := make(chan struct{})
	go func() { r.Run(ctx); close(done) }()
	t.Cleanup(func() { stop(); <-done })
	return r, got
}

// reaches waits until the reader has had the number last, and returns its state.
func reaches(t *testing.T, r *Reader, got *recorder, last int) (state recorder, at Position) {
	t.Helper()
	eventually(t, fmt.Sprint("message ", last), func() bool {
		r.Pause(func(p Progress) { state, at = *got, p.Position })
		return len(state.numbers) > 0 && state.numbers[len(state.numbers)-1] == last
	})
	return state, at
}

func counting(from, to int) (numbers []int) {
	for n := from; n < to; n++ {
		numbers = append(numbers, n)
	}
	return numbers
}

func TestAReaderGivesEachMessageOnceInOrder(t *testing.T) {
	t.Parallel()
	server := open(t, testOptions())
	b := join(t, server)
	r, got := read(t, b, "crmon.events.a", Position{})
	sendNumbers(t, server, "crmon.events.a", 0, 3000, 1000)
	sendNumbers(t, server, "crmon.events.b", 0, 10, 1)
	must(t, b.conn.ForceReconnect())
	sendNumbers(t, server, "crmon.events.a", 3000, 3005, 999_999)
	_, midway := reaches(t, r, got, 3004)

	s, err := server.js.Stream(t.Context(), eventStream)
	must(t, err)
	for name := range s.ConsumerNames(t.Context()).Name() {
		_ = s.DeleteConsumer(t.Context(), name)
	}
	sendNumbers(t, server, "crmon.events.a", 3005, 3100, 1)
	if state, _ := reaches(t, r, got, 3099); !slices.Equal(state.numbers, counting(0, 3100)) || len(state.losses) > 0 {
		t.Errorf("%d messages came, with the losses %v", len(state.numbers), state.losses)
	}
	r, got = read(t, b, "crmon.events.a", midway)
	if state, _ := reaches(t, r, got, 3099); !slices.Equal(state.numbers, counting(3005, 3100)) {
		t.Errorf("from a position, the reader gives %v", state.numbers)
	}
}

func TestAReaderThatRetentionOvertakesCountsTheGap(t *testing.T) {
	t.Parallel()
	for _, subject := range []string{EventSubjects, "crmon.events.a"} {
		o := testOptions()
		o.MaxBytes = 1 << 20
		b := open(t, o)
		r, got := read(t, b, subject, Position{})
		sendNumbers(t, b, "crmon.events.a", 0, 1, 1)
		reaches(t, r, got, 0)
		r.Pause(func(Progress) { sendNumbers(t, b, "crmon.events.a", 1, 100, 100_000) })
		// On a part of the stream's subjects, the count is only an upper bound.
		var missing, counted int
		eventually(t, "the losses", func() bool {
			state, _ := reaches(t, r, got, 99)
			missing, counted = 100-len(state.numbers), 0
			for _, loss := range state.losses {
				counted += int(loss.Messages)
			}
			return counted >= missing
		})
		if missing == 0 || subject == EventSubjects && counted != missing {
			t.Errorf("on %s, %d messages are missing and %d were counted", subject, missing, counted)
		}
	}
}

// pages is the contents of a checkpoint: chunk k is its number, repeated.
type pages struct {
	head       string
	first, end int64
}

func (p pages) AppendHead(b []byte) []byte { return append(b, p.head...) }
func (p pages) Chunks() (int64, int64)     { return p.first, p.end }
func (p pages) AppendChunk(b []byte, k int64) []byte {
	return append(b, bytes.Repeat([]byte{byte(k)}, 10+int(k%2)<<20)...) // every other one takes two messages
}

func TestCheckpointsShareChunksAndKeepThree(t *testing.T) {
	t.Parallel()
	b, ctx := open(t, testOptions()), t.Context()
	c := b.Checkpoints("m")
	for i := range int64(6) {
		must(t, c.Save(ctx, pages{fmt.Sprint("head ", i), i, i + 2}))
	}
	list, err := b.Checkpoints("m").List(ctx)
	if must(t, err); len(list) != 3 {
		t.Fatalf("%d checkpoints are kept", len(list))
	}
	for age, kept := range list {
		first := int64(5 - age)
		if head, err := kept.Head(ctx); string(head) != fmt.Sprint("head ", first) {
			t.Errorf("checkpoint %d has the head %q (%v)", age, head, err)
		}
		for k := first; k < first+2; k++ {
			if data, err := kept.Chunk(ctx, k); !bytes.Equal(data, pages{}.AppendChunk(nil, k)) {
				t.Errorf("checkpoint %d has a wrong chunk %d (%v)", age, k, err)
			}
		}
	}
	// Three manifests and heads, and the chunks 3 to 6, two of them in two parts.
	if n := list[0].stream.CachedInfo().State.Msgs; n != 12 {
		t.Errorf("%d messages are stored, want 12", n)
	}
	list[0].manifest.Head.Pieces = list[1].manifest.Head.Pieces
	if _, err := list[0].Head(ctx); !errors.Is(err, ErrDamaged) {
		t.Errorf("the wrong bytes give %v", err)
	}
}

func TestAFormerWriterIsFenced(t *testing.T) {
	t.Parallel()
	b, ctx := open(t, testOptions()), t.Context()
	former, successor := b.Checkpoints("m"), join(t, b).Checkpoints("m")
	must(t, former.Save(ctx, pages{head: "first"}))
	former.last = 0 // as if the acknowledgement had been lost
	must(t, former.Save(ctx, pages{head: "second"}))
	_, err := successor.List(ctx)
	must(t, errors.Join(err, successor.Save(ctx, pages{head: "successor"})))
	for range 2 {
		if err := former.Save(ctx, pages{head: "stale"}); !errors.Is(err, ErrFenced) {
			t.Errorf("the former writer gets %v", err)
		}
	}
	list, err := successor.List(ctx)
	must(t, err)
	if head, err := list[0].Head(ctx); string(head) != "successor" {
		t.Errorf("the newest head is %q (%v)", head, err)
	}
}

func TestTheManifestFormat(t *testing.T) {
	golden, err := os.ReadFile("testdata/manifest-v1.bin")
	must(t, err)
	m := manifest{Writer: "host/1/ABCDEF", Head: blob{Pieces: []uint64{9}, CRC: 1}, FirstChunk: 4, Chunks: []blob{{Pieces: []uint64{2, 3}, CRC: 7}}}
	if got, err := decodeManifest(golden); err != nil || !reflect.DeepEqual(got, m) || !bytes.Equal(m.encode(), golden) {
		t.Errorf("the golden manifest reads as %+v (%v), or is no longer what is written", got, err)
	}
	for i := range golden {
		changed := slices.Clone(golden)
		changed[i] ^= 0x10
		for _, data := range [][]byte{changed, golden[:i]} {
			if _, err := decodeManifest(data); !errors.Is(err, ErrDamaged) {
				t.Fatalf("damage at byte %d gives %v", i, err)
			}
		}
	}
	newer, err := os.ReadFile("testdata/manifest-from-the-future.bin")
	must(t, err)
	if _, err := decodeManifest(newer); !errors.Is(err, ErrTooNew) {
		t.Errorf("a later format gives %v", err)
	}
}

func TestALeasePassesOnOnlyWhenItIsNotRenewed(t *testing.T) {
	t.Parallel()
	a, ctx := open(t, testOptions()), t.Context()
	b := join(t, a)
	first, second := a.Lease("m"), b.Lease("m")
	acquire := func(l *Lease) string {
		holder, err := l.Acquire(ctx, false)
		must(t, err)
		return holder
	}
	start := time.Now()
	if acquire(first) != a.Instance() || acquire(second) != a.Instance() {
		t.Fatal("the first to ask does not hold the lease")
	}
	eventually(t, "the takeover", func() bool { return acquire(second) == b.Instance() })
	if first.Held() || time.Since(start) < time.Second {
		t.Errorf("the lease passed on after %v, and the first holds it: %v", time.Since(start), first.Held())
	}
	if err := first.Keep(ctx); !errors.Is(err, ErrFenced) || first.Save(ctx, "queue", nil) == nil {
		t.Errorf("the former holder can go on (%v)", err)
	}
	second.Release(ctx)
	if acquire(first) != a.Instance() {
		t.Error("a released lease is not free at once")
	}
}

func TestTheHistoryIsThinnedWithAgeAndKeepsItsStart(t *testing.T) {
	t.Parallel()
	b, ctx := open(t, testOptions()), t.Context()
	var previous time.Time
	for i := range 1200 { // 20 minutes
		at := time.Date(2026, 1, 2, 3, 0, i, 0, time.UTC)
		must(t, b.KeepResult(ctx, "m", "all", []byte(strconv.Itoa(i)), at, previous))
		previous = at
	}
	history := func(limit int) string {
		results, err := b.History(ctx, "m", "all", limit)
		must(t, err)
		return fmt.Sprintf("%s", results)
	}
	if all := history(0); !strings.HasPrefix(all, "[0 60 120 180 ") || !strings.HasSuffix(all, " 1198 1199]") || strings.Count(all, " ") != 519 {
		t.Errorf("the history is %s", all)
	}
	if got := history(1) + history(2); got != "[1199][0 1199]" {
		t.Errorf("thinned, the history is %s", got)
	}
}

func TestAPublisherReportsWhatIsRefused(t *testing.T) {
	t.Parallel()
	b, ctx := open(t, testOptions()), t.Context()
	_, err := b.js.CreateStream(ctx, jetstream.StreamConfig{Name: "SMALL", Subjects: []string{"small"}, MaxMsgSize: 10})
	must(t, err)
	p, err := NewPublisher(ctx, b.ProducerOptions(), "small")
	must(t, err)
	defer p.Close()
	if err := p.Send(ctx, make([]byte, 1<<20+1)); err == nil || !strings.Contains(err.Error(), "maximum payload") {
		t.Errorf("a message over 1 MiB gives %v", err)
	}
	must(t, p.Send(ctx, []byte("more than ten bytes")))
	if err := p.Flush(ctx); err == nil || p.Stored() != 0 {
		t.Errorf("a refused message gives %v, and %d are stored", err, p.Stored())
	}
}
