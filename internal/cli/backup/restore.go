package backup

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"slices"
	"strings"
	"time"

	"crmon/accumulate"
	"crmon/internal/monitor/state"
	"crmon/stream"
)

const (
	// holderTimeout is how long a running daemon has to show itself.
	holderTimeout = 3 * time.Second
	// saves is as many checkpoints as are kept, so that none from before the restore is left to fall back on.
	saves = 3
)

// ErrExists reports a monitor that a restore would overwrite.
var ErrExists = errors.New("already has data there")

// Restore puts the named monitors, or all, into the JetStream of o, or else into dataDir.
// It changes nothing if one of them runs, or has data there and overwrite is false.
func (f *File) Restore(
	ctx context.Context, o stream.Options, dataDir string, names []string, overwrite bool,
) (err error) {
	for _, name := range names {
		if !slices.ContainsFunc(f.Monitors, func(m Monitor) bool { return m.Name == name }) {
			return fmt.Errorf("the backup has no monitor named %q", name)
		}
	}
	broker, err := stream.Occupy(ctx, o, dataDir)
	if errors.Is(err, stream.ErrFolderInUse) {
		return fmt.Errorf("crmon runs in %s; stop it before you restore", dataDir)
	} else if err != nil {
		return err
	}
	defer func() {
		broker.Close()
		if broker.Embedded() {
			err = errors.Join(err, giveToOwner(dataDir))
		}
	}()
	var all []*contents
	for i, m := range f.Monitors {
		if len(names) > 0 && !slices.Contains(names, m.Name) {
			continue
		}
		c := &contents{Monitor: m, file: f, prefix: fmt.Sprint(i, "/")}
		if err := checkPlace(ctx, broker, m.Name, overwrite); err != nil {
			return fmt.Errorf("monitor %s %w", m.Name, err)
		}
		if err := c.load(ctx, broker); err != nil {
			return fmt.Errorf("monitor %s: %w", m.Name, err)
		}
		all = append(all, c)
	}
	for _, c := range all {
		if err := c.store(ctx, broker); err != nil {
			return fmt.Errorf("monitor %s is only partly restored, so restore again with --force: %w",
				c.Name, errors.Join(broker.Err(), err))
		}
	}
	return nil
}

func checkPlace(ctx context.Context, broker *stream.Broker, name string, overwrite bool) error {
	asking, cancel := context.WithTimeout(ctx, holderTimeout)
	defer cancel()
	if _, err := broker.Lease(name).Call(asking, nil); !errors.Is(err, stream.ErrNoHolder) {
		return errors.New("is running; stop every instance before you restore")
	}
	stored, err := broker.Monitors(ctx)
	oldest, _, historyErr := broker.ResultTimes(ctx, name, accumulate.All)
	if err := errors.Join(err, historyErr); err != nil {
		return fmt.Errorf("can't be looked for: %w", err)
	}
	if !overwrite && (slices.Contains(stored, name) || !oldest.IsZero()) {
		return ErrExists
	}
	return nil
}

// contents is a monitor in a backup, as a checkpoint takes it. Its parts stay in the file until they are asked for.
type contents struct {
	Monitor
	file   *File
	prefix string
	head   []byte
	chunks [][]byte
}

// load reads the head, which it points at the event stream that is there now, and the chunks.
func (c *contents) load(ctx context.Context, broker *stream.Broker) error {
	head, err := c.file.read(c.prefix + "head")
	if err != nil {
		return err
	}
	c.head, err = state.Reposition(head, func(subject string, p stream.Position) (stream.Position, error) {
		return broker.Relocate(ctx, subject, p)
	})
	for k := c.FirstChunk; k < c.EndChunk && err == nil; k++ {
		var chunk []byte
		chunk, err = c.file.read(fmt.Sprint(c.prefix, "chunk/", k))
		c.chunks = append(c.chunks, chunk)
	}
	return err
}

func (c *contents) store(ctx context.Context, broker *stream.Broker) error {
	checkpoints := broker.Checkpoints(c.Name)
	_, err := checkpoints.List(ctx)
	for i := 0; i < saves && err == nil; i++ {
		err = checkpoints.Save(ctx, c)
	}
	if err == nil {
		err = c.storeLogbook(ctx, broker)
	}
	if err == nil {
		err = broker.DropRecords(ctx, c.Name)
	}
	for entry := range c.entries("record/") {
		var data []byte
		if err == nil {
			data, err = c.file.read(c.prefix + "record/" + entry)
		}
		if _, name, _ := strings.Cut(entry, "/"); err == nil {
			err = broker.PutRecord(ctx, c.Name, name, data)
		}
	}
	return err
}

// entries yields the names in one of the monitor's folders, in the file's order, each with revision 1.
func (c *contents) entries(folder string) iter.Seq2[string, uint64] {
	return func(yield func(string, uint64) bool) {
		for _, entry := range c.file.archive.File {
			if name, found := strings.CutPrefix(entry.Name, c.prefix+folder); found && !yield(name, 1) {
				return
			}
		}
	}
}

func (c *contents) AppendHead(b []byte) []byte { return append(b, c.head...) }
func (c *contents) Chunks() (first, end int64) { return c.FirstChunk, c.EndChunk }
func (c *contents) AppendChunk(b []byte, k int64) []byte {
	return append(b, c.chunks[k-c.FirstChunk]...)
}
func (c *contents) Parts() iter.Seq2[string, uint64] { return c.entries("part/") }

func (c *contents) AppendPart(b []byte, key string) ([]byte, error) {
	data, err := c.file.read(c.prefix + "part/" + key)
	return append(b, data...), err
}
