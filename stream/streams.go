package stream

import (
	"cmp"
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
	eventStream     = "CRMON_EVENTS"
	resultStream    = "CRMON_RESULTS"
	alertStream     = "CRMON_ALERTS"
	exclusionStream = "CRMON_EXCLUSIONS"
	historyStream   = "CRMON_HISTORY"
	stateStream     = "CRMON_STATE"
	entryStream     = "CRMON_ENTRIES" // leases and receivers' queues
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
	codeInvalidConfig    jetstream.ErrorCode = 10052
	codeStreamTooLarge   jetstream.ErrorCode = 10122
	codeNoPeers          jetstream.ErrorCode = 10005

	codeWrongLastSequenceInFlight jetstream.ErrorCode = 10164
)

func hasCode(err error, codes ...jetstream.ErrorCode) bool {
	var api *jetstream.APIError
	return errors.As(err, &api) && slices.Contains(codes, api.ErrorCode)
}

// The most that the published results and notices take. Under a smaller nats.max_bytes they shrink with it.
const (
	maxResultBytes = 128 << 20
	maxNoticeBytes = 16 << 20
)

// createStreams creates whatever is missing, and changes nothing of a site's own.
func (b *Broker) createStreams(ctx context.Context) error {
	for _, subject := range b.subjects {
		if _, err := b.eventStream(ctx, subject); err != nil {
			return err
		}
	}
	return b.createOwnStreams(ctx)
}

// scaled returns a size that suits the default nats.max_bytes, cut in proportion to a lower one.
func (b *Broker) scaled(size int64) int64 {
	return min(size, max(b.options.MaxBytes/(defaultMaxBytes/size), minMaxBytes))
}

// noticeStream has a long memory for message ids, so that a notice can be published again after any outage.
func (b *Broker) noticeStream(name, subject string) jetstream.StreamConfig {
	return jetstream.StreamConfig{
		Name: name, Subjects: []string{subject}, MaxBytes: b.scaled(maxNoticeBytes), Duplicates: 365 * 24 * time.Hour,
	}
}

func (b *Broker) ownStreams() []jetstream.StreamConfig {
	return []jetstream.StreamConfig{
		{Name: stateStream, Subjects: []string{"_crmon.state.>"}},
		{Name: entryStream, Subjects: []string{"_crmon.entry.>"}, MaxMsgsPerSubject: 1},
		{Name: historyStream, Subjects: []string{"_crmon.history.>"}, MaxMsgsPerSubject: resultsPerTier},
		{
			Name: resultStream, Subjects: []string{"crmon.results.>"},
			MaxBytes: b.scaled(maxResultBytes), Duplicates: time.Hour,
		},
		b.noticeStream(alertStream, "crmon.alerts.>"),
	}
}

func (b *Broker) createOwnStreams(ctx context.Context) error {
	for _, config := range b.ownStreams() {
		if err := b.ensureStream(ctx, config); err != nil {
			return err
		}
	}
	return nil
}

// ensureStream creates one of crmon's own streams if it is missing.
func (b *Broker) ensureStream(ctx context.Context, config jetstream.StreamConfig) error {
	b.creating.Lock()
	defer b.creating.Unlock()
	_, err := b.js.Stream(ctx, config.Name)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		err = b.createStream(ctx, config)
	}
	// A site's stream on crmon.> keeps what crmon publishes itself.
	if err != nil && (!hasCode(err, codeSubjectsOverlap) || config.MaxBytes == 0) {
		return fmt.Errorf("stream %s: %w", config.Name, err)
	}
	return nil
}

// shrinkOwnStreams frees the room that crmon's streams have reserved beyond the
// present nats.max_bytes, at a start that failed for lack of it. Once a monitor
// has run, their sizes belong to whoever runs the server.
func (b *Broker) shrinkOwnStreams(ctx context.Context) {
	state, err := b.js.Stream(ctx, stateStream)
	if !errors.Is(err, jetstream.ErrStreamNotFound) && (err != nil || state.CachedInfo().State.LastSeq > 0) {
		return
	}
	for _, wanted := range append(b.ownStreams(), jetstream.StreamConfig{Name: eventStream}) {
		s, err := b.js.Stream(ctx, wanted.Name)
		if err != nil {
			continue
		}
		config, limit := s.CachedInfo().Config, cmp.Or(wanted.MaxBytes, b.options.MaxBytes)
		own := wanted.Name != eventStream || config.Description == ownDescription
		if own && config.MaxBytes > limit && s.CachedInfo().State.Bytes < uint64(limit) {
			config.MaxBytes = limit
			_, _ = b.js.UpdateStream(ctx, config) // the caller reports a lack of room
		}
	}
}

// recreateIfGone creates the streams again if err may mean that one has gone, and returns err.
func (b *Broker) recreateIfGone(ctx context.Context, err error) error {
	for _, gone := range []error{jetstream.ErrStreamNotFound, jetstream.ErrNoStreamResponse, nats.ErrNoResponders} {
		if errors.Is(err, gone) && b.daemon() {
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
	for shrunk := false; err != nil; _, err = b.js.CreateStream(ctx, config) {
		switch {
		case hasCode(err, codeNotClustered) && config.Replicas > 1 && (automatic || b.embedded != nil):
			config.Replicas = 1
		case hasCode(err, codeMaxBytesRequired) && config.MaxBytes == 0: // that is state, which must never give way
			config.MaxBytes, config.Discard = b.options.MaxBytes, jetstream.DiscardNew
		case hasCode(err, codeInvalidConfig) && config.Duplicates > 0:
			// The server does not publish its limit. With 0 it chooses: that limit, or 2 minutes.
			config.Duplicates = (config.Duplicates / 2).Truncate(2 * time.Minute)
		case hasCode(err, codeNoStorage, codeNoPeers) && !shrunk:
			b.shrinkOwnStreams(ctx)
			shrunk = true
		default:
			return b.explainRefusal(config, err)
		}
	}
	return nil
}

func (b *Broker) explainRefusal(config jetstream.StreamConfig, err error) error {
	switch {
	case hasCode(err, codeNoPeers):
		return fmt.Errorf("%w (with fewer than %d servers, set nats.replicas; with small disks, nats.max_bytes)",
			err, config.Replicas)
	case hasCode(err, codeNotClustered):
		return fmt.Errorf("%w: nats.replicas: %w", ErrUnusable, err)
	case hasCode(err, codeNoStorage, codeStreamTooLarge):
		return fmt.Errorf("%w: %w; lower nats.max_bytes (%d MiB, and a seventh more for results and alerts), "+
			"or raise the server's limit on file storage",
			ErrUnusable, err, b.options.MaxBytes>>20)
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
	daemon := b.daemon()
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
	case config.Retention != jetstream.LimitsPolicy:
		kind := "is a work queue"
		if config.Retention == jetstream.InterestPolicy {
			kind = "has interest retention"
		}
		return nil, fmt.Errorf("%w: stream %s %s, so reading would delete the events that crmon needs again after a "+
			"crash; "+
			"give crmon a mirror of it, with limits retention, in nats.stream", ErrUnusable, name, kind)
	case config.Description == ownDescription && daemon:
		return b.updateEventStream(ctx, s, subject)
	case len(config.Subjects) > 0 && len(config.Sources) == 0 &&
		!slices.ContainsFunc(config.Subjects, func(s string) bool { return overlaps(s, subject) }):
		return nil, fmt.Errorf("%w: stream %s holds %s, not %s; set the monitor's subject",
			ErrUnusable, name, strings.Join(config.Subjects, ", "), subject)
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
	resize := b.embedded != nil && b.serving
	if covered && (!resize || config.MaxBytes == b.options.MaxBytes) {
		return s, nil
	}
	config.Subjects = union(append(slices.Clone(config.Subjects), subject))
	if resize {
		config.MaxBytes = b.options.MaxBytes
	}
	s, err := b.js.UpdateStream(ctx, config)
	if err != nil {
		return nil, fmt.Errorf("updating stream %s: %w", config.Name, err)
	}
	return s, nil
}
