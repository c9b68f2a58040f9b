package stream

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"golang.org/x/sync/errgroup"
)

const (
	// entriesPerPage is the mean length of a page: about 12 kB.
	entriesPerPage = 256
	// replacedGrace is how long a replaced part stays for those who read an older checkpoint.
	replacedGrace = time.Minute
)

// garbage is messages of parts that no checkpoint needs from a certain one on.
type garbage struct {
	sequences  []uint64
	checkpoint uint64
	since      time.Time
}

// writeParts stores the parts that have changed. No message is ever overwritten,
// so nothing of this shows before a manifest refers to it.
func (c *Checkpoints) writeParts(ctx context.Context, contents Contents) (*Parts, error) {
	old := c.Parts()
	next, changed := &Parts{stream: old.stream}, []int(nil)
	source, _ := contents.(PartContents)
	var lost []string
	if source != nil {
		for key, revision := range source.Parts() {
			e, stored := old.find(key)
			if staged, found := c.staged[key]; found && revision != 0 && revision == staged.revision {
				e = staged
			} else if revision != 0 && revision != e.revision {
				e, changed = entry{Key: key, revision: revision}, append(changed, len(next.entries))
			} else if !stored {
				lost = append(lost, key)
			}
			next.entries = append(next.entries, e)
		}
	}
	if len(lost) > 0 {
		return nil, &PartsLostError{lost}
	}
	if err := c.writeEntries(ctx, source, next.entries, changed); err != nil {
		return nil, err
	}
	slices.SortFunc(next.entries, func(a, b entry) int { return strings.Compare(a.Key, b.Key) })
	if err := c.writePages(ctx, next, old); err != nil {
		return nil, err
	}
	var err error
	if next.stream.Stream == nil && len(next.entries) > 0 {
		next.stream, err = c.broker.openSource(ctx, stateStream)
	}
	return next, err
}

func (c *Checkpoints) writeEntries(ctx context.Context, source PartContents, entries []entry, changed []int) error {
	writes, writing := errgroup.WithContext(ctx)
	writes.SetLimit(inFlight)
	written := make([]bool, len(entries))
	var failure error
	for _, i := range changed {
		var data []byte
		data, failure = source.AppendPart(nil, entries[i].Key)
		if failure != nil || writing.Err() != nil {
			break
		}
		writes.Go(func() (err error) {
			entries[i].blob, err = c.broker.writeBlob(writing, c.subject+"part", data)
			written[i] = err == nil
			return err
		})
	}
	failure = errors.Join(failure, writes.Wait(), ctx.Err())
	for _, i := range changed {
		if written[i] {
			c.staged[entries[i].Key] = entries[i]
		}
	}
	return failure
}

// writePages ends a page by its last key's hash, so that a new key moves no other page's ends.
func (c *Checkpoints) writePages(ctx context.Context, next, old *Parts) error {
	byFirstKey := map[string]page{}
	for _, p := range old.pages {
		if len(p.entries) > 0 {
			byFirstKey[p.entries[0].Key] = p
		}
	}
	start := 0
	for i, e := range next.entries {
		if i < len(next.entries)-1 && crc32.Checksum([]byte(e.Key), castagnoli)%entriesPerPage != 0 {
			continue
		}
		entries := next.entries[start : i+1]
		stored := byFirstKey[entries[0].Key]
		same := func(a, b entry) bool { return a.Key == b.Key && slices.Equal(a.Pieces, b.Pieces) }
		if !slices.EqualFunc(entries, stored.entries, same) {
			data, err := json.Marshal(entries)
			if err == nil {
				stored.blob, err = c.broker.writeBlob(ctx, c.subject+"part", data)
			}
			if err != nil {
				return err
			}
		}
		next.pages, start = append(next.pages, page{stored.blob, entries}), i+1
	}
	return nil
}

// unneeded returns the messages that next has no use for: what it replaces, and
// after a start or a failure whatever an unfinished or abandoned checkpoint left.
func (c *Checkpoints) unneeded(ctx context.Context, next *Parts) ([]uint64, error) {
	needed, found := next.sequences(), c.Parts().sequences()
	if !c.tidy {
		if err := c.findLeftovers(ctx, needed, found); err != nil {
			return nil, c.broker.recreateIfGone(ctx, err)
		}
	}
	maps.DeleteFunc(found, func(seq uint64, _ bool) bool { return needed[seq] })
	return slices.Sorted(maps.Keys(found)), nil
}

// findLeftovers adds to found the messages of parts that were stored after the parent, but for the needed ones.
func (c *Checkpoints) findLeftovers(ctx context.Context, needed, found map[uint64]bool) error {
	s, err := c.broker.openSource(ctx, stateStream)
	if err != nil {
		return err
	}
	for seq := c.parent + 1; ; seq++ {
		if needed[seq] {
			continue
		}
		m, err := s.peek(ctx, seq, c.subject+"part")
		if errors.Is(err, jetstream.ErrMsgNotFound) {
			return nil
		} else if err != nil {
			return err
		}
		seq = m.Sequence
		found[seq] = true
	}
}

// collect removes the garbage that no kept checkpoint needs.
func (c *Checkpoints) collect(ctx context.Context, s source) error {
	for len(c.garbage) > 0 && c.garbage[0].checkpoint <= c.kept[0].seq && time.Since(c.garbage[0].since) >= c.grace {
		if err := remove(ctx, s, c.garbage[0].sequences); err != nil {
			return err
		}
		c.garbage = c.garbage[1:]
	}
	return nil
}

func remove(ctx context.Context, s source, sequences []uint64) error {
	if len(sequences) > 0 && s.CachedInfo().Config.DenyDelete {
		return fmt.Errorf("stream %s has deny_delete", stateStream)
	}
	removals, removing := errgroup.WithContext(ctx)
	removals.SetLimit(inFlight)
	for _, seq := range sequences {
		removals.Go(func() error {
			err := s.DeleteMsg(removing, seq)
			if !errors.Is(err, jetstream.ErrMsgDeleteUnsuccessful) {
				return err
			}
			// The server answers alike if it won't, and if an earlier try has removed the message.
			if _, missing := s.peekAt(removing, seq); errors.Is(missing, jetstream.ErrMsgNotFound) {
				return nil
			}
			return err
		})
	}
	return removals.Wait()
}
