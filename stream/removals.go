package stream

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

// In a stream that has other subjects too, a jump in sequence is usually their
// messages. If some of those are gone, the server no longer knows whose they
// were. But limits and purges take a subject's oldest messages first, so while
// the last one that was read on a subject is still there, no later one is gone.

// maxMarks bounds the subjects for which the last message is remembered, and with them a check's requests.
const maxMarks = 32

// marks holds the sequence of the last message that was read on each subject.
type marks map[string]uint64

func parseMarks(text string) marks {
	m := marks{}
	for fields := strings.Fields(text); len(fields) >= 2; fields = fields[2:] {
		m[fields[0]], _ = strconv.ParseUint(fields[1], 10, 64)
	}
	return m
}

func (m marks) String() string {
	var fields []string
	for _, subject := range slices.Sorted(maps.Keys(m)) {
		fields = append(fields, subject, strconv.FormatUint(m[subject], 10))
	}
	return strings.Join(fields, " ")
}

func (m marks) note(subject string, seq uint64) {
	if len(m) < maxMarks || m[subject] != 0 {
		m[subject] = seq
	}
}

// jump is a range of sequences that the reader was not given.
type jump struct {
	first, last uint64
	waiting     uint64 // our messages from there on, at the time
	unwatched   bool   // no consumer was there while they were stored
}

// removal is what a check of some jumps knows.
type removal struct {
	stream  source
	subject string
	jumps   []jump // in order
	marks   marks  // before the first of them; the check drops those whose messages are gone
}

// find returns the loss that the jumps may hide, or nil, and its last sequence.
func (r removal) find(ctx context.Context) (*Loss, uint64, error) {
	info := r.stream.CachedInfo()
	if len(r.jumps) == 0 || info.State.NumDeleted == 0 && info.State.FirstSeq <= r.jumps[0].first {
		return nil, 0, nil
	}
	before, cause, err := r.suspect(ctx)
	if err != nil {
		return nil, 0, err
	}
	if trims(info) && before < info.State.FirstSeq {
		before, cause = info.State.FirstSeq, ""
	}
	if before <= r.jumps[0].first {
		return nil, 0, nil
	}
	if before > info.State.FirstSeq && r.stream.fits(info.State.NumDeleted*listedSequenceBytes) {
		info, err = r.stream.Info(ctx, jetstream.WithDeletedDetails(true))
		if err != nil {
			return nil, 0, err
		}
	}
	n, first, last := r.holes(info.State, before)
	if n == 0 {
		return nil, 0, nil
	}
	return &Loss{RetentionGap, n, fmt.Sprintf("up to %d messages (sequence %d to %d) left stream %s before they "+
		"were read%s",
		n, first, last, info.Config.Name, cause)}, last, nil
}

// trims reports whether the stream's limits may have taken its oldest messages, whatever their subjects.
func trims(info *jetstream.StreamInfo) bool {
	config, state := info.Config, info.State
	return config.MaxAge > 0 && time.Since(info.Created) > config.MaxAge ||
		config.MaxMsgs > 0 && state.Msgs >= uint64(config.MaxMsgs) ||
		config.MaxBytes > 0 && state.Bytes+maxPiece >= uint64(config.MaxBytes)
}

// suspect returns the sequence before which removed messages may have been ours, and why.
func (r removal) suspect(ctx context.Context) (before uint64, cause string, err error) {
	info := r.stream.CachedInfo()
	limit := uint64(max(info.Config.MaxMsgsPerSubject, 0))
	held, err := r.held(ctx)
	if err != nil {
		return 0, "", err
	}
	// blame notes a subject that holds nothing from before the first jump.
	blame := func(subject, why string) {
		var first uint64
		first, err = r.firstOn(ctx, subject)
		if first > max(before, r.jumps[0].first) {
			before, cause = first, why
		}
	}
	full := func(subject string) bool { return limit > 0 && held[subject] >= limit }

	// A limit has taken an unread message only if that many were waiting.
	if i := slices.IndexFunc(r.jumps, func(j jump) bool { return j.waiting >= limit }); i >= 0 && limit > 0 {
		subjects := slices.DeleteFunc(slices.Collect(maps.Keys(held)), func(s string) bool { return !full(s) })
		slices.SortFunc(subjects, func(a, b string) int { return cmp.Compare(r.marks[b], r.marks[a]) })
		for _, subject := range subjects[:min(len(subjects), maxMarks)] {
			blame(subject, fmt.Sprintf(": it keeps only the last %d on %s", limit, subject))
			if err != nil {
				return 0, "", err
			}
		}
	}
	// With nothing read so far, a purge may have been ours, unless the limit on other subjects explains the holes.
	others := info.State.Msgs
	for _, n := range held {
		others -= min(n, others)
	}
	if len(r.marks) == 0 && r.jumps[0].unwatched && (limit == 0 || others < limit) {
		blame(r.subject, "")
	}
	for subject, seq := range r.marks {
		if err != nil {
			break
		}
		_, err = r.stream.peekAt(ctx, seq)
		if errors.Is(err, jetstream.ErrMsgNotFound) {
			delete(r.marks, subject)
			err = nil
			if !full(subject) && (seq >= info.State.FirstSeq || !trims(info)) {
				blame(subject, ": "+subject+" was purged")
			}
		}
	}
	return before, cause, err
}

// held counts the messages on our subjects, if the stream limits them. Of very many, it takes those with marks.
func (r removal) held(ctx context.Context) (map[string]uint64, error) {
	held, filters := map[string]uint64{}, []string{r.subject}
	if info := r.stream.CachedInfo(); info.Config.MaxMsgsPerSubject <= 0 {
		return nil, nil
	} else if !r.stream.canListSubjects() && strings.ContainsAny(r.subject, "*>") {
		filters = slices.Collect(maps.Keys(r.marks))
	}
	for _, filter := range filters {
		info, err := r.stream.Info(ctx, jetstream.WithSubjectFilter(filter))
		if err != nil {
			return nil, err
		}
		maps.Copy(held, info.State.Subjects)
	}
	return held, nil
}

// firstOn returns the sequence of a subject's oldest message, or that of the stream's next.
func (r removal) firstOn(ctx context.Context, subject string) (uint64, error) {
	m, err := r.stream.peek(ctx, 1, subject)
	if errors.Is(err, jetstream.ErrMsgNotFound) {
		return r.stream.CachedInfo().State.LastSeq + 1, nil
	} else if err != nil {
		return 0, err
	}
	return m.Sequence, nil
}

// holes counts the jumped sequences below before that the stream no longer holds.
// If its deleted sequences were too many to list, any of them may be.
func (r removal) holes(state jetstream.StreamState, before uint64) (n, first, last uint64) {
	add := func(count, from, to uint64) { n, first, last = n+count, cmp.Or(first, from), to }
	for _, j := range r.jumps {
		end := min(j.last+1, before)
		if cut := min(end, state.FirstSeq); cut > j.first {
			add(cut-j.first, j.first, cut-1)
		}
		if first := max(j.first, state.FirstSeq); state.NumDeleted > 0 && state.Deleted == nil && end > first {
			add(min(end-first, uint64(state.NumDeleted)), first, end-1)
		}
		lo, _ := slices.BinarySearch(state.Deleted, j.first)
		if hi, _ := slices.BinarySearch(state.Deleted, end); hi > lo {
			add(uint64(hi-lo), state.Deleted[lo], state.Deleted[hi-1])
		}
	}
	return n, first, last
}
