package stream

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"iter"
	"maps"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/nats-io/nats.go/jetstream"
	"pgregory.net/rapid"
)

// book is contents with parts. A part's bytes follow from its key and its edition.
type book struct {
	pages
	editions map[string]uint64
	kept     map[string]bool // listed with revision 0
	refuse   string          // the key whose encoding fails
	written  *int
}

func (b book) Parts() iter.Seq2[string, uint64] {
	return func(yield func(string, uint64) bool) {
		for _, key := range slices.Sorted(maps.Keys(b.editions)) {
			revision := b.editions[key]
			if b.kept[key] {
				revision = 0
			}
			if !yield(key, revision) {
				return
			}
		}
	}
}

func (b book) AppendPart(to []byte, key string) ([]byte, error) {
	if key == b.refuse {
		return nil, errors.New("refused")
	}
	if b.written != nil {
		*b.written++
	}
	return fmt.Appendf(to, "%s edition %d", key, b.editions[key]), nil
}

type failer interface{ Fatalf(string, ...any) }

func holdsBook(t *testing.T, f failer, p *Parts, editions map[string]uint64) {
	if want := slices.Sorted(maps.Keys(editions)); !slices.Equal(p.Keys(), want) {
		f.Fatalf("the keys are %v, want %v", p.Keys(), want)
	}
	if err := p.Each(t.Context(), p.Keys(), func(key string, data []byte) error {
		if want := fmt.Sprintf("%s edition %d", key, editions[key]); string(data) != want {
			return fmt.Errorf("got %q, want %q", data, want)
		}
		return nil
	}); err != nil {
		f.Fatalf("%v", err)
	}
}

func messagesOn(t *testing.T, b *Broker, stream, subject string) (n uint64) {
	t.Helper()
	s, err := b.js.Stream(t.Context(), stream)
	must(t, err)
	info, err := s.Info(t.Context(), jetstream.WithSubjectFilter(subject))
	must(t, err)
	for _, count := range info.State.Subjects {
		n += count
	}
	return n
}

func TestEveryCheckpointHasItsOwnPartsThroughFailuresAndRestarts(t *testing.T) {
	t.Parallel()
	b, ctx, monitors := open(t, testOptions()), t.Context(), 0
	rapid.Check(t, func(r *rapid.T) {
		monitors++
		name := fmt.Sprint("m", monitors)
		c, now, edition := b.Checkpoints(name), book{editions: map[string]uint64{}, kept: map[string]bool{}}, uint64(0)
		saved := map[string]map[string]uint64{} // by head
		save := func() {
			c.grace, now.head = 0, fmt.Sprint("head ", len(saved))
			if err := c.Save(ctx, now); err == nil {
				saved[now.head] = maps.Clone(now.editions)
			} else if now.refuse == "" {
				r.Fatal(err)
			}
		}
		key := rapid.SampledFrom([]string{"a", "b", "c", "d"})
		for range 8 {
			for _, k := range rapid.SliceOfN(key, 0, 2).Draw(r, "changed") {
				edition++
				now.editions[k], now.kept[k] = edition, false
			}
			if rapid.IntRange(0, 3).Draw(r, "drop") == 0 {
				delete(now.editions, key.Draw(r, "dropped"))
			}
			now.refuse = rapid.SampledFrom([]string{"", "", "c"}).Draw(r, "refuse")
			save()
			if rapid.IntRange(0, 2).Draw(r, "restart") > 0 {
				continue
			}
			c, now = b.Checkpoints(name), book{editions: map[string]uint64{}, kept: map[string]bool{}}
			list, err := c.List(ctx)
			must(t, err)
			from := rapid.IntRange(0, len(list)).Draw(r, "from") // the last starts afresh
			for i, kept := range list {
				head, err := kept.Head(ctx)
				must(t, err)
				parts, err := kept.Parts(ctx)
				must(t, err)
				if holdsBook(t, r, parts, saved[string(head)]); i == from {
					c.Resume(kept)
					for k, e := range saved[string(head)] {
						now.editions[k], now.kept[k] = e, true
					}
				}
			}
		}
		now.refuse = ""
		for range checkpointsKept + 1 {
			save()
		}
		holdsBook(t, r, c.Parts(), now.editions)
		if n, want := messagesOn(t, b, stateStream, c.subject+"part"), len(now.editions)+len(c.Parts().pages); int(n) != want {
			r.Fatalf("%d messages of parts are left, want %d", n, want)
		}
	})
}

func manyParts(n int) book {
	b := book{pages: pages{head: "head"}, editions: map[string]uint64{}, kept: map[string]bool{}, written: new(int)}
	for i := range n {
		b.editions[fmt.Sprintf("day-%05d", i)] = 1
	}
	return b
}

func TestOnlyAChangedPartIsWrittenAndItsOldEditionLingers(t *testing.T) {
	t.Parallel()
	b, ctx, contents := open(t, testOptions()), t.Context(), manyParts(1000)
	c := b.Checkpoints("m")
	must(t, c.Save(ctx, contents))
	first, editions, before := c.Parts(), maps.Clone(contents.editions), messagesOn(t, b, stateStream, c.subject+"part")
	contents.editions["day-00500"]++
	for range 5 {
		must(t, c.Save(ctx, contents))
	}
	if added := messagesOn(t, b, stateStream, c.subject+"part") - before; *contents.written != 1001 || added != 2 || len(first.pages) < 2 {
		t.Errorf("%d parts were written, and %d messages for the change, with %d pages", *contents.written, added, len(first.pages))
	}
	holdsBook(t, t, first, editions)
}

func TestADamagedPartShowsInTheCheckpointThatBroughtIt(t *testing.T) {
	t.Parallel()
	b, ctx, contents := open(t, testOptions()), t.Context(), manyParts(3)
	c := b.Checkpoints("m")
	must(t, c.Save(ctx, contents))
	contents.editions["day-00001"]++
	must(t, c.Save(ctx, contents))
	must(t, c.Parts().stream.DeleteMsg(ctx, c.Parts().entries[1].Pieces[0]))
	list, err := b.Checkpoints("m").List(ctx)
	must(t, err)
	if _, err := list[0].Parts(ctx); !errors.Is(err, ErrDamaged) {
		t.Errorf("the newest gives %v", err)
	}
	earlier, err := list[1].Parts(ctx)
	must(t, err)
	holdsBook(t, t, earlier, manyParts(3).editions)
}

func TestAFencedWritersPartsChangeNothing(t *testing.T) {
	t.Parallel()
	b, ctx, contents := open(t, testOptions()), t.Context(), manyParts(3)
	former, successor := b.Checkpoints("m"), join(t, b).Checkpoints("m")
	must(t, former.Save(ctx, contents))
	list, err := successor.List(ctx)
	must(t, err)
	successor.Resume(list[0])
	same := manyParts(3)
	same.kept = map[string]bool{"day-00000": true, "day-00001": true, "day-00002": true}
	must(t, successor.Save(ctx, same))
	contents.editions["day-00001"]++
	if err := former.Save(ctx, contents); !errors.Is(err, ErrFenced) {
		t.Errorf("the former writer gets %v", err)
	}
	list, err = b.Checkpoints("m").List(ctx)
	must(t, err)
	parts, err := list[0].Parts(ctx)
	must(t, err)
	holdsBook(t, t, parts, same.editions)
}

func TestPartsThatTheServerLostAreWrittenAgainOrNamed(t *testing.T) {
	t.Parallel()
	b, ctx, contents := open(t, testOptions()), t.Context(), manyParts(3)
	c := b.Checkpoints("m")
	must(t, c.Save(ctx, contents))
	must(t, b.js.DeleteStream(ctx, stateStream))
	must(t, b.createOwnStreams(ctx))
	contents.kept["day-00002"] = true
	if lost, ok := errors.AsType[*PartsLostError](c.Save(ctx, contents)); !ok || fmt.Sprint(lost.Keys) != "[day-00002]" {
		t.Fatalf("the loss is reported as %v", lost)
	}
	delete(contents.editions, "day-00002")
	must(t, c.Save(ctx, contents))
	holdsBook(t, t, c.Parts(), contents.editions)
}

func TestTheManifestFormatWithAnIndex(t *testing.T) {
	m := manifest{Writer: "host/1/ABCDEF", Head: blob{Pieces: []uint64{9}, CRC: 1}, FirstChunk: 4, Index: &blob{Pieces: []uint64{10, 11}, CRC: 7}}
	golden, err := os.ReadFile("testdata/manifest-v2.bin")
	must(t, err)
	if got, err := decodeManifest(golden); err != nil || !reflect.DeepEqual(got, m) || !bytes.Equal(m.encode(), golden) {
		t.Errorf("the golden manifest reads as %+v (%v), or differs from what is written", got, err)
	}
	stored, err := json.Marshal([]any{index{m.Chunks, []blob{m.Head}, 3, []uint64{5}}, []entry{{"open", m.Head, 2}}})
	if want := `[{"chunks":null,"pages":[{"parts":[9],"crc":1}],"parent":3,"garbage":[5]},[{"key":"open","parts":[9],"crc":1}]]`; string(stored) != want {
		t.Errorf("an index and a page are stored as %s (%v)", stored, err)
	}
}

func TestPartsThatTheServerWillNotDeleteAreReported(t *testing.T) {
	t.Parallel()
	b, ctx := open(t, testOptions()), t.Context()
	s, err := b.js.Stream(ctx, stateStream)
	must(t, err)
	config := s.CachedInfo().Config
	config.DenyDelete = true
	_, err = b.js.UpdateStream(ctx, config)
	must(t, err)
	c, contents := b.Checkpoints("m"), manyParts(1)
	c.grace = 0
	for range checkpointsKept + 3 {
		for key := range contents.editions {
			contents.editions[key]++
		}
		must(t, c.Save(ctx, contents))
	}
	if err := c.PruneError(); err == nil || !strings.Contains(err.Error(), "deny_delete") {
		t.Errorf("with %d messages of parts left, the error is %v", messagesOn(t, b, stateStream, stateSubject("m")+"part"), err)
	}
}
