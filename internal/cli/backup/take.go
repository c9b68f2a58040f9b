package backup

import (
	"archive/zip"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"time"

	"crmon/internal/base/version"
	"crmon/internal/monitor/state"
	"crmon/stream"
)

// Take writes a backup of the named monitors, or of all, whether or not a daemon runs them.
// Each is its newest checkpoint with the events since, so the event stream is not needed again.
func Take(ctx context.Context, broker *stream.Broker, names []string, path string, log *slog.Logger) (Summary, error) {
	s := Summary{Format: format, Version: version.Version(), Commit: version.Commit(), Time: time.Now().UTC()}
	var err error
	if len(names) == 0 {
		names, err = broker.Monitors(ctx)
		if err != nil {
			return s, err
		}
		if len(names) == 0 {
			return s, errors.New("no monitor has stored anything there; check --data-dir or --nats-url")
		}
	}
	err = writeFile(path, func(archive *zip.Writer) error {
		for i, name := range names {
			m, err := takeMonitor(ctx, broker, name, log, func(entry string, data []byte) error {
				return s.put(archive, fmt.Sprint(i, "/", entry), data)
			})
			if err != nil {
				return fmt.Errorf("backing up monitor %s (--monitor chooses others): %w", name, err)
			}
			s.Monitors = append(s.Monitors, m)
		}
		data, err := json.MarshalIndent(s, "", "  ")
		return errors.Join(err, s.put(archive, summaryEntry, data))
	})
	return s, err
}

func (s Summary) put(archive *zip.Writer, name string, data []byte) error {
	w, err := archive.CreateHeader(&zip.FileHeader{Name: name, Method: zip.Deflate, Modified: s.Time})
	if err == nil {
		_, err = w.Write(data)
	}
	return err
}

func takeMonitor(
	ctx context.Context, broker *stream.Broker, name string, log *slog.Logger, put func(string, []byte) error,
) (Monitor, error) {
	m := Monitor{Name: name}
	store, err := state.ReadStore(ctx, broker, name, log)
	if err != nil {
		return m, err
	}
	m.Events = store.Count()
	m.FirstChunk, m.EndChunk = store.Contents.Chunks()
	// The parts come first, since a running daemon keeps those that it replaces for only a minute.
	err = takeParts(ctx, store, func(key string, data []byte) error { return put("part/"+key, data) })
	if err != nil {
		return m, err
	}
	err = put("head", store.Contents.AppendHead(nil))
	for k := m.FirstChunk; k < m.EndChunk && err == nil; k++ {
		err = errors.Join(put(fmt.Sprint("chunk/", k), store.Contents.AppendChunk(nil, k)), ctx.Err())
	}
	if err != nil {
		return m, err
	}
	if err := takeLogbook(ctx, broker, name, put); err != nil {
		return m, err
	}
	records := 0
	return m, broker.Records(ctx, name, func(record string, data []byte) error {
		records++
		return put(fmt.Sprint("record/", records, "/", record), data)
	})
}

func takeParts(ctx context.Context, store *state.Store, put func(key string, data []byte) error) error {
	contents, hasParts := store.Contents.(stream.PartContents)
	if !hasParts {
		return nil
	}
	var stored []string
	changed := map[string]bool{}
	for key, revision := range contents.Parts() {
		if revision == 0 {
			stored = append(stored, key)
		} else {
			changed[key] = true
		}
	}
	slices.Sort(stored)
	if err := store.Parts.Each(ctx, stored, func(key string, data []byte) error {
		if data == nil {
			return fmt.Errorf("the checkpoint's part %s is missing", key)
		}
		return put(key, data)
	}); err != nil {
		return err
	}
	for _, key := range slices.Sorted(maps.Keys(changed)) {
		data, err := contents.AppendPart(nil, key)
		if err == nil {
			err = put(key, data)
		}
		if err != nil {
			return err
		}
	}
	return nil
}
