package stream

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// The streams that crmon creates.
const (
	eventStream   = "CRMON_EVENTS"
	resultStream  = "CRMON_RESULTS"
	alertStream   = "CRMON_ALERTS"
	historyStream = "CRMON_HISTORY"
	stateStream   = "CRMON_STATE"
	entryStream   = "CRMON_ENTRIES" // leases and receivers' queues
)

// ownDescription marks an event stream that crmon created, and so may change.
const ownDescription = "Events for crmon, created by crmon"

// The server's error codes that nats.go does not name.
const (
	codeNotClustered     jetstream.ErrorCode = 10074
	codeSubjectsOverlap  jetstream.ErrorCode = 10065
	codeNoStorage        jetstream.ErrorCode = 10047
	codeMaxBytesRequired jetstream.ErrorCode = 10113
	codeTooManyStreams   jetstream.ErrorCode = 10027
	codeNoPeers          jetstream.ErrorCode = 10005

	codeWrongLastSequenceInFlight jetstream.ErrorCode = 10164
)

func hasCode(err error, codes ...jetstream.ErrorCode) bool {
	var api *jetstream.APIError
	return errors.As(err, &api) && slices.Contains(codes, api.ErrorCode)
}

// createStreams creates whatever is missing, and changes nothing of a site's own.
func (b *Broker) createStreams(ctx context.Context) error {
	for _, subject := range b.subjects {
		if _, err := b.eventStream(ctx, subject); err != nil {
			return err
		}
	}
	return b.createOwnStreams(ctx)
}

func (b *Broker) createOwnStreams(ctx context.Context) error {
	b.creating.Lock()
	defer b.creating.Unlock()
	for _, config := range []jetstream.StreamConfig{
		{Name: stateStream, Subjects: []string{"_crmon.state.>"}},
		{Name: entryStream, Subjects: []string{"_crmon.entry.>"}, MaxMsgsPerSubject: 1},
		{Name: historyStream, Subjects: []string{"_crmon.history.>"}, MaxMsgsPerSubject: resultsPerTier},
		{Name: resultStream, Subjects: []string{"crmon.results.>"}, MaxBytes: 128 << 20, Duplicates: time.Hour},
		// The long memory for message ids lets a notice be published again after any outage.
		{Name: alertStream, Subjects: []string{"crmon.alerts.>"}, MaxBytes: 16 << 20, Duplicates: 365 * 24 * time.Hour},
	} {
		_, err := b.js.Stream(ctx, config.Name)
		if errors.Is(err, jetstream.ErrStreamNotFound) {
			err = b.createStream(ctx, config)
		}
		// A site's stream on crmon.> keeps the results and alerts itself.
		if err != nil && (!hasCode(err, codeSubjectsOverlap) || config.MaxBytes == 0) {
			return fmt.Errorf("stream %s: %w", config.Name, err)
		}
	}
	return nil
}

// mend creates the streams again if err may mean that one has gone, and returns err.
func (b *Broker) mend(ctx context.Context, err error) error {
	for _, gone := range []error{jetstream.ErrStreamNotFound, jetstream.ErrNoStreamResponse, nats.ErrNoResponders} {
		if errors.Is(err, gone) && len(b.subjects) > 0 {
			_ = b.createOwnStreams(ctx) // the caller tries again, and reports what is still wrong
			break
		}
	}
	return b.plain(err)
}

// createStream chooses the number of copies to keep, and explains a refusal.
func (b *Broker) createStream(ctx context.Context, config jetstream.StreamConfig) error {
	replicas := b.options.Replicas
	automatic := replicas == 0 && b.conn.ConnectedClusterName() != ""
	if automatic {
		replicas = 3
	}
	config.Replicas = max(replicas, 1)
	_, err := b.js.CreateStream(ctx, config)
	if hasCode(err, codeNotClustered) && (automatic || b.embedded != nil) {
		config.Replicas = 1
		_, err = b.js.CreateStream(ctx, config)
	}
	if hasCode(err, codeMaxBytesRequired) { // what has no limit of its own is state, which must never give way
		config.MaxBytes, config.Discard = b.options.MaxBytes, jetstream.DiscardNew
		_, err = b.js.CreateStream(ctx, config)
	}
	switch {
	case hasCode(err, codeNoPeers):
		return fmt.Errorf("%w (with fewer than %d servers, set nats.replicas; with small disks, nats.max_bytes)", err, replicas)
	case hasCode(err, codeNotClustered):
		return fmt.Errorf("%w: nats.replicas: %w", ErrUnusable, err)
	case hasCode(err, codeNoStorage):
		return fmt.Errorf("%w: %w; lower nats.max_bytes, or raise the server's limit on file storage", ErrUnusable, err)
	case hasCode(err, codeTooManyStreams, codeSubjectsOverlap):
		return fmt.Errorf("%w: %w", ErrUnusable, err)
	}
	return err
}

// eventStream returns the stream that holds subject. A daemon creates it if there is none.
func (b *Broker) eventStream(ctx context.Context, subject string) (jetstream.Stream, error) {
	b.creating.Lock()
	defer b.creating.Unlock()
	name, err := b.eventStreamName(ctx, subject)
	if err != nil {
		return nil, err
	}
	s, err := b.js.Stream(ctx, name)
	daemon := len(b.subjects) > 0
	switch {
	case errors.Is(err, jetstream.ErrStreamNotFound) && b.options.Stream != "" && b.embedded == nil:
		return nil, fmt.Errorf("%w: nats.stream: there is no stream %s", ErrUnusable, name)
	case errors.Is(err, jetstream.ErrStreamNotFound) && daemon:
		return b.createEventStream(ctx, name, subject)
	case err != nil:
		return nil, fmt.Errorf("stream %s: %w", name, err)
	}
	config := s.CachedInfo().Config
	switch {
	case config.Retention == jetstream.WorkQueuePolicy:
		return nil, fmt.Errorf("%w: stream %s is a work queue, which reading would empty; give crmon a mirror of it in nats.stream", ErrUnusable, name)
	case config.Description == ownDescription && daemon:
		return b.updateEventStream(ctx, s, subject)
	case len(config.Subjects) > 0 && len(config.Sources) == 0 && !slices.ContainsFunc(config.Subjects, func(s string) bool { return overlaps(s, subject) }):
		return nil, fmt.Errorf("%w: stream %s holds %s, not %s; set the monitor's subject", ErrUnusable, name, strings.Join(config.Subjects, ", "), subject)
	}
	return s, nil
}

func (b *Broker) eventStreamName(ctx context.Context, subject string) (string, error) {
	if b.options.Stream != "" {
		return b.options.Stream, nil
	}
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	lister := b.js.StreamNames(ctx, jetstream.WithStreamListSubject(subject))
	var names []string
	for name := range lister.Name() {
		names = append(names, name)
	}
	switch {
	case lister.Err() != nil:
		return "", fmt.Errorf("finding the stream for %s: %w", subject, lister.Err())
	case len(names) > 1:
		return "", fmt.Errorf("%w: %s is spread over the streams %s; give each a monitor with its own subject",
			ErrUnusable, subject, strings.Join(names, " and "))
	case len(names) == 1:
		return names[0], nil
	}
	return eventStream, nil
}

func (b *Broker) createEventStream(ctx context.Context, name, subject string) (jetstream.Stream, error) {
	config := jetstream.StreamConfig{Name: name, Description: ownDescription, MaxBytes: b.options.MaxBytes}
	config.Subjects = eventSubjects([]string{subject})
	err := b.createStream(ctx, config)
	if hasCode(err, codeSubjectsOverlap) { // a site's stream holds other subjects under crmon.events
		config.Subjects = []string{subject}
		err = b.createStream(ctx, config)
	}
	if err != nil {
		return nil, fmt.Errorf("creating stream %s: %w", name, err)
	}
	b.log.Debug("created the event stream", "stream", name, "subjects", config.Subjects)
	return b.js.Stream(ctx, name)
}

// updateEventStream makes crmon's own stream take in subject. On an external
// server its size is left to whoever runs that server.
func (b *Broker) updateEventStream(ctx context.Context, s jetstream.Stream, subject string) (jetstream.Stream, error) {
	config := s.CachedInfo().Config
	covered := slices.ContainsFunc(config.Subjects, func(filter string) bool { return covers(filter, subject) })
	if covered && (b.embedded == nil || config.MaxBytes == b.options.MaxBytes) {
		return s, nil
	}
	config.Subjects = union(append(slices.Clone(config.Subjects), subject))
	if b.embedded != nil {
		config.MaxBytes = b.options.MaxBytes
	}
	s, err := b.js.UpdateStream(ctx, config)
	if err != nil {
		return nil, fmt.Errorf("updating stream %s: %w", config.Name, err)
	}
	return s, nil
}
