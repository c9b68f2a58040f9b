package backup

import (
	"context"
	"encoding/json"
	"fmt"

	"crmon/internal/monitor/logbook"
	"crmon/stream"
)

// logbookEntry holds a monitor's logbook, as a JSON array. A backup from before the logbook has none.
const logbookEntry = "logbook.json"

func takeLogbook(ctx context.Context, broker *stream.Broker, monitor string, put func(string, []byte) error) error {
	entries, err := logbook.Open(broker, monitor).Read(ctx, logbook.Query{})
	if err != nil || len(entries) == 0 {
		return err
	}
	data, err := json.Marshal(entries)
	if err != nil {
		return err
	}
	return put(logbookEntry, data)
}

// storeLogbook adds the backup's entries to those that are there: what happened since the backup still happened.
func (c *contents) storeLogbook(ctx context.Context, broker *stream.Broker) error {
	if c.file.entries[c.prefix+logbookEntry] == nil {
		return nil
	}
	data, err := c.file.read(c.prefix + logbookEntry)
	if err != nil {
		return err
	}
	var entries []logbook.Entry
	if err := json.Unmarshal(data, &entries); err != nil {
		return fmt.Errorf("reading the backup's logbook: %w", err)
	}
	return logbook.Open(broker, c.Name).Merge(ctx, entries)
}
