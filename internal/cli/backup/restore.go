package backup

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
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

// Target says where a backup goes, and who decides.
type Target struct {
	NATS      stream.Options // the JetStream, or else that in DataDir
	DataDir   string
	Monitors  []string // all, if there is none
	Overwrite bool     // monitors that have data there
	By        string

	// Out is told what the restore will undo. Then Declines, unless it is nil, may call it off.
	Out      io.Writer
	Declines func() bool
}

// Restore changes nothing if a monitor runs, or has data there and may not be overwritten.
func (f *File) Restore(ctx context.Context, to Target) (err error) {
	for _, name := range to.Monitors {
		if !slices.ContainsFunc(f.Monitors, func(m Monitor) bool { return m.Name == name }) {
			return fmt.Errorf("the backup has no monitor named %q", name)
		}
	}
	broker, err := stream.Occupy(ctx, to.NATS, to.DataDir)
	if errors.Is(err, stream.ErrFolderInUse) {
		return fmt.Errorf("crmon runs in %s; stop it before you restore", to.DataDir)
	} else if err != nil {
		return err
	}
	defer func() {
		broker.Close()
		if broker.Embedded() {
			err = errors.Join(err, giveToOwner(to.DataDir))
		}
	}()
	all, err := f.plan(ctx, broker, to)
	if err != nil {
		return err
	}
	for _, c := range all {
		if err := c.store(ctx, broker); err != nil {
			return fmt.Errorf("monitor %s is only partly restored, so restore again with --force: %w",
				c.Name, errors.Join(broker.Err(), err))
		}
	}
	return nil
}

// plan reads the chosen monitors, and shows what putting them back will undo.
func (f *File) plan(ctx context.Context, broker *stream.Broker, to Target) (all []*contents, err error) {
	var overwritten string
	for i, m := range f.Monitors {
		if len(to.Monitors) > 0 && !slices.Contains(to.Monitors, m.Name) {
			continue
		}
		exists, err := checkPlace(ctx, broker, m.Name)
		if err != nil {
			return nil, fmt.Errorf("monitor %s %w", m.Name, err)
		}
		c := &contents{Monitor: m, file: f, prefix: fmt.Sprint(i, "/")}
		plan, err := c.load(ctx, broker, to.By)
		if err != nil {
			return nil, fmt.Errorf("monitor %s: %w", m.Name, err)
		}
		if exists {
			overwritten = cmp.Or(overwritten, m.Name)
			f.describePlan(to.Out, m.Name, plan)
		}
		all = append(all, c)
	}
	switch {
	case overwritten == "":
	case !to.Overwrite:
		return nil, fmt.Errorf("monitor %s %w", overwritten, ErrExists)
	case to.Declines != nil && to.Declines():
		return nil, errors.New("nothing was restored")
	}
	return all, nil
}

// checkPlace reports whether a monitor has data in the place to which it is restored.
func checkPlace(ctx context.Context, broker *stream.Broker, name string) (exists bool, err error) {
	asking, cancel := context.WithTimeout(ctx, holderTimeout)
	defer cancel()
	if _, err := broker.Lease(name).Call(asking, nil); !errors.Is(err, stream.ErrNoHolder) {
		return false, errors.New("is running; stop every instance before you restore")
	}
	stored, err := broker.Monitors(ctx)
	oldest, _, historyErr := broker.ResultTimes(ctx, name, accumulate.All)
	if err := errors.Join(err, historyErr); err != nil {
		return false, fmt.Errorf("can't be looked for: %w", err)
	}
	return slices.Contains(stored, name) || !oldest.IsZero(), nil
}

// contents is a monitor in a backup, as a checkpoint takes it. Its parts stay in the file until they are asked for.
type contents struct {
	Monitor
	file   *File
	prefix string
	head   []byte
	chunks [][]byte
}

// load reads the chunks, and the head as it is to be restored.
func (c *contents) load(ctx context.Context, broker *stream.Broker, by string) (*state.Restore, error) {
	for k := c.FirstChunk; k < c.EndChunk; k++ {
		chunk, err := c.file.read(fmt.Sprint(c.prefix, "chunk/", k))
		if err != nil {
			return nil, err
		}
		c.chunks = append(c.chunks, chunk)
	}
	head, err := c.file.read(c.prefix + "head")
	if err != nil {
		return nil, err
	}
	backup := state.Backup{Monitor: c.Name, Taken: c.file.Time, Head: head, Chunk: c.chunk, Parts: c}
	plan, err := state.PlanRestore(ctx, broker, backup, by)
	if err != nil {
		return nil, err
	}
	c.head = plan.Head
	return plan, nil
}

func (c *contents) chunk(k int64) ([]byte, error) {
	if k < c.FirstChunk || k >= c.EndChunk {
		return nil, fmt.Errorf("the backup lacks chunk %d", k)
	}
	return c.chunks[k-c.FirstChunk], nil
}

// ReadPart lets the ledger be read from the file.
func (c *contents) ReadPart(key string) ([]byte, error) { return c.file.read(c.prefix + "part/" + key) }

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
	data, err := c.ReadPart(key)
	return append(b, data...), err
}
