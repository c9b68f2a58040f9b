package stream

import (
	"context"
	"hash/crc32"
	"strconv"

	"github.com/nats-io/nats.go"
)

// A monitor's logbook lies in the history stream, so that a site need allow no further stream. That stream keeps
// resultsPerTier messages on each subject, so the entries are spread over logbookShards subjects by a hash of their
// ids. Of the latest 100,000, a subject gets 391 ± 20, which is 5.5 standard deviations under its 500.
const logbookShards = 256

// logbookSubject has one token more than a historySubject, so no window's name can clash with it.
func logbookSubject(monitor, shard string) string {
	return "_crmon.history." + monitor + ".logbook.shard." + shard
}

// KeepEntry adds an entry to a monitor's logbook. Any instance may call it.
//
// Deprecated: This is crmon's own plumbing. It keeps working, but other programs should not need it.
func (b *Broker) KeepEntry(ctx context.Context, monitor, id string, entry []byte) error {
	shard := crc32.Checksum([]byte(id), castagnoli) % logbookShards
	return b.keep(ctx, logbookSubject(monitor, strconv.Itoa(int(shard))), entry)
}

// LastEntry returns the position of the entry that was last stored in a monitor's logbook, or 0.
//
// Deprecated: This is crmon's own plumbing. It keeps working, but other programs should not need it.
func (b *Broker) LastEntry(ctx context.Context, monitor string) (uint64, error) {
	_, position, err := b.last(ctx, historyStream, logbookSubject(monitor, "*"))
	return position, b.plain(err)
}

// ReadEntries hands f the entries of a monitor's logbook that were stored after a position, each with its own.
// Positions rise, with gaps.
//
// Deprecated: This is crmon's own plumbing. It keeps working, but other programs should not need it.
func (b *Broker) ReadEntries(
	ctx context.Context, monitor string, after uint64, f func(position uint64, entry []byte),
) error {
	return b.plain(b.readAfter(ctx, historyStream, logbookSubject(monitor, "*"), after, func(seq uint64, m *nats.Msg) {
		f(seq, unpack(m.Data))
	}))
}
