package stream

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"crmon/internal/base/quiet"
)

const (
	unreadPoll     = 2 * time.Second
	unreadReminder = time.Hour
	maxListed      = 1000 // subjects; a longer list is not worth asking for
)

// watchUnread warns of events that crmon's own stream takes in on a subject that no monitor reads.
func (b *Broker) watchUnread(ctx context.Context) {
	read := func(subject string) bool {
		return slices.ContainsFunc(b.subjects, func(filter string) bool { return covers(filter, subject) })
	}
	if !slices.ContainsFunc(eventSubjects(b.subjects), func(stored string) bool { return !read(stored) }) {
		return
	}
	type warning struct {
		messages uint64
		at       time.Time
	}
	log := quiet.Logger(b.log)
	for warned := map[string]warning{}; sleep(ctx, unreadPoll); {
		current := map[string]warning{}
		for subject, n := range b.ownSubjects(ctx) {
			w := warned[subject]
			if !read(subject) && n != w.messages && time.Since(w.at) > unreadReminder {
				log.Warn("events are stored on a subject that no monitor here reads, so they are not counted; "+
					"publish on a monitor's subject",
					"subject", subject, "messages", n, "monitored", b.subjects)
				w = warning{n, time.Now()}
			}
			current[subject] = w
		}
		if len(current) > 0 {
			warned = current
		}
	}
}

// ownSubjects counts the messages in crmon's own event stream by subject, or returns nil.
func (b *Broker) ownSubjects(ctx context.Context) map[string]uint64 {
	s, err := b.openSource(ctx, cmp.Or(b.options.Stream, eventStream))
	if err != nil || s.CachedInfo().Config.Description != ownDescription || !s.canListSubjects() {
		return nil
	}
	info, err := s.Info(ctx, jetstream.WithSubjectFilter(">"))
	if err != nil {
		return nil
	}
	return info.State.Subjects
}
