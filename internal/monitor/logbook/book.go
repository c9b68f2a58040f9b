package logbook

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"time"
)

const (
	// Kept is how many of a monitor's latest entries the storage is sure to hold.
	Kept = 100_000
	// atHand is how many of them stay in memory, so that a look at the last shifts reads only what is new.
	atHand = 1000
)

// Storage holds the entries of each monitor. A *stream.Broker is one.
type Storage interface {
	KeepEntry(ctx context.Context, monitor, id string, entry []byte) error
	LastEntry(ctx context.Context, monitor string) (position uint64, err error)
	ReadEntries(ctx context.Context, monitor string, after uint64, f func(position uint64, entry []byte)) error
}

// Query chooses entries. The zero value chooses all.
type Query struct {
	From, To time.Time // From is included, and To is not. A zero time leaves that end open.
	Latest   int       // if not 0, only so many, from the end
}

func (q Query) choose(entries []Entry) []Entry {
	search := func(t time.Time) int {
		i, _ := slices.BinarySearchFunc(entries, t, func(e Entry, t time.Time) int { return e.Time.Compare(t) })
		return i
	}
	if !q.To.IsZero() {
		entries = entries[:search(q.To)]
	}
	entries = entries[search(q.From):]
	if q.Latest > 0 {
		return latest(entries, q.Latest)
	}
	return entries
}

// Book is one monitor's logbook. It is safe for concurrent use, and every instance may read and write it.
type Book struct {
	storage Storage
	monitor string

	turn     chan struct{} // holding it guards the fields below
	position uint64        // of the last entry read
	recent   []Entry       // oldest first; it is replaced, and never changed
	partial  bool          // there are older ones
}

// Open returns a monitor's logbook. It reads nothing yet.
func Open(storage Storage, monitor string) *Book {
	return &Book{storage: storage, monitor: monitor, turn: make(chan struct{}, 1)}
}

// Write returns once an entry is stored. It is safe to repeat.
func (b *Book) Write(ctx context.Context, e Entry) error {
	data, err := json.Marshal(e)
	if err != nil {
		return err
	}
	return b.storage.KeepEntry(ctx, b.monitor, e.ID, data)
}

// Merge writes those of the entries that the book lacks.
func (b *Book) Merge(ctx context.Context, entries []Entry) error {
	own, err := b.Read(ctx, Query{})
	if err != nil {
		return err
	}
	known := make(map[string]bool, len(own))
	for _, e := range own {
		known[e.ID] = true
	}
	var missing []Entry
	for _, e := range entries {
		tooOld := len(own) == Kept && e.Time.Before(own[0].Time) // it would push a later one out
		if !known[e.ID] && !tooOld {
			missing = append(missing, e)
		}
	}
	if len(missing) > atHand { // a reader looks for the latest entries among those that were stored last
		missing = append(missing, latest(own, atHand)...)
	}
	for _, e := range missing {
		if err := b.Write(ctx, e); err != nil {
			return err
		}
	}
	return nil
}

// Read returns the chosen entries, oldest first. The caller changes nothing in them.
func (b *Book) Read(ctx context.Context, q Query) ([]Entry, error) {
	recent, partial, err := b.catchUp(ctx)
	if err != nil {
		return nil, err
	}
	chosen := q.choose(recent)
	if !partial || q.From.After(recent[0].Time) || q.Latest > 0 && len(chosen) == q.Latest {
		return chosen, nil
	}
	all, _, err := b.readAfter(ctx, 0)
	if err != nil {
		return nil, err
	}
	return q.choose(latest(inOrder(all), Kept)), nil
}

// catchUp adds what is new to the recent entries.
func (b *Book) catchUp(ctx context.Context) (recent []Entry, partial bool, err error) {
	select {
	case b.turn <- struct{}{}:
		defer func() { <-b.turn }()
	case <-ctx.Done():
		return nil, false, ctx.Err()
	}
	last, err := b.storage.LastEntry(ctx, b.monitor)
	var added []Entry
	switch {
	case err != nil:
		return nil, false, fmt.Errorf("reading the logbook of monitor %s: %w", b.monitor, err)
	case last == b.position || last == 0:
	case b.position == 0 || last < b.position: // the first reading, or the storage has begun again
		added, err = b.readEnd(ctx, last)
	default:
		added, b.position, err = b.readAfter(ctx, b.position)
	}
	if len(added) > 0 {
		all := inOrder(slices.Concat(b.recent, added))
		b.partial = b.partial || len(all) > atHand
		b.recent = slices.Clone(latest(all, atHand))
	}
	return b.recent, b.partial, err
}

// readEnd reads ever further back from the last position, until it has all entries or twice those that stay at hand.
// So a start costs no more with a full logbook, and an entry that was stored a little late is still in its place.
func (b *Book) readEnd(ctx context.Context, last uint64) ([]Entry, error) {
	for span := uint64(3 * atHand); ; span *= 4 {
		after := last - min(span, last)
		entries, position, err := b.readAfter(ctx, after)
		if err != nil {
			return nil, err
		}
		entries = inOrder(entries)
		if after == 0 || len(entries) > 2*atHand {
			b.position = position
			return entries, nil
		}
	}
}

// readAfter returns what it has read, and how far, also with an error. It skips what is no entry.
func (b *Book) readAfter(ctx context.Context, after uint64) (entries []Entry, last uint64, err error) {
	last = after
	err = b.storage.ReadEntries(ctx, b.monitor, after, func(position uint64, data []byte) {
		last = position
		var e Entry
		if json.Unmarshal(data, &e) == nil && e.ID != "" {
			entries = append(entries, e)
		}
	})
	if err != nil {
		err = fmt.Errorf("reading the logbook of monitor %s: %w", b.monitor, err)
	}
	return entries, last, err
}

// ReadAll returns the chosen entries of several books as one list, oldest first.
func ReadAll(ctx context.Context, books []*Book, q Query) ([]Entry, error) {
	var all []Entry
	for _, b := range books {
		entries, err := b.Read(ctx, q)
		if err != nil {
			return nil, err
		}
		all = append(all, entries...)
	}
	return q.choose(inOrder(all)), nil
}

// inOrder sorts entries by time, and keeps the first of each id.
func inOrder(entries []Entry) []Entry {
	slices.SortStableFunc(entries, func(a, b Entry) int { return a.Time.Compare(b.Time) })
	seen := make(map[string]bool, len(entries))
	return slices.DeleteFunc(entries, func(e Entry) bool {
		repeated := seen[e.ID]
		seen[e.ID] = true
		return repeated
	})
}

func latest(entries []Entry, n int) []Entry { return entries[max(0, len(entries)-n):] }

// Together makes one entry of those that several monitors made about the same thing, such as a restart. Its Monitor
// lists them all. It is for reading, and keeps the order.
func Together(entries []Entry) (joined []Entry) {
	const lookBack = 64 // entries
	for _, e := range entries {
		start := max(0, len(joined)-lookBack)
		i := slices.IndexFunc(joined[start:], func(earlier Entry) bool { return earlier.sameAs(e) })
		if i < 0 {
			joined = append(joined, e)
			continue
		}
		first := &joined[start+i]
		monitors := append(strings.Split(first.Monitor, ", "), e.Monitor)
		slices.Sort(monitors)
		first.Monitor = strings.Join(monitors, ", ")
	}
	return joined
}

// sameAs reports whether another monitor's entry, just after e, says what e does.
// An alert is each monitor's own.
func (e Entry) sameAs(other Entry) bool {
	const atOnce = 10 * time.Second
	return other.Time.Sub(e.Time) < atOnce &&
		e.Kind == other.Kind && e.Text == other.Text && e.By == other.By && e.Alerts == nil &&
		e.Monitor != "" && other.Monitor != "" && !slices.Contains(strings.Split(e.Monitor, ", "), other.Monitor)
}
