package main

import (
	"context"
	"fmt"
	"io/fs"
	"log"
	"path/filepath"
	"syscall"
	"time"

	"crmon/internal/present/human"
)

// memory feeds a daemon with default settings as fast as it goes.
func memory(ctx context.Context, s *site) error {
	d, err := s.startReady(ctx, "")
	if err != nil {
		return err
	}
	f, err := newFeed(ctx, d, "crmon.events.default", 1)
	if err != nil {
		return err
	}
	defer f.Close()
	early, late := scaled(5e6), scaled(5e7)
	var peaks []float64
	var disk float64
	for f.sent < late {
		if err := f.keepBusy(ctx, d, min(late, f.sent+early)); err != nil {
			return err
		}
		peak, err := d.megabytes("VmHWM")
		if err != nil {
			return err
		}
		peaks, disk = append(peaks, peak), max(disk, folderSize(s.dataDir()))
		log.Printf("  %s events after %s: peak %.0f MB, disk %.0f MB",
			human.Count(int64(f.sent)), human.Span(time.Since(d.launched)), peak, disk)
	}
	first, last := peaks[0], peaks[len(peaks)-1]
	row(fmt.Sprintf("Peak resident memory up to %s events, embedded server included", human.Count(int64(late))),
		fmt.Sprintf("%.0f MB", last), "", "")
	row("The same, beside its peak up to "+human.Count(int64(early)), fmt.Sprintf("%.0f MB", last),
		fmt.Sprintf("itself: %.0f MB", first), fmt.Sprintf("%+.0f%%", 100*(last/first-1)))
	row("Largest data folder meanwhile", fmt.Sprintf("%.0f MB", disk), "", "")
	return nil
}

// startTenMonitors returns a daemon whose ten monitors differ in their resolution, and a feed that they all read.
func startTenMonitors(ctx context.Context, s *site) (*daemon, *feed, error) {
	settings := "monitors:\n"
	for m := range monitors {
		settings += fmt.Sprintf("- {name: m%d, analysis: {resolution: {p1: 0.1%[1]d}}}\n", m)
	}
	d, err := s.startReady(ctx, settings)
	if err != nil {
		return nil, nil, err
	}
	f, err := newFeed(ctx, d, "crmon.events.default", 1)
	if err != nil {
		return nil, nil, err
	}
	f.readers = monitors
	return d, f, nil
}

// tenMonitors measures their memory.
func tenMonitors(ctx context.Context, s *site) error {
	d, f, err := startTenMonitors(ctx, s)
	if err != nil {
		return err
	}
	defer f.Close()
	total := scaled(3e6) // three times what a store holds
	if err := f.keepBusy(ctx, d, total); err != nil {
		return err
	}
	peak, err := d.megabytes("VmHWM")
	log.Printf("  CPU %v", cpuTime(d.cmd.Process.Pid))
	row(fmt.Sprintf("Peak resident memory of %d monitors that each read all of %s events",
		monitors, human.Count(int64(total))),
		fmt.Sprintf("%.0f MB", peak), "", "")
	return err
}

// folderSize returns the size of a folder's files in MB.
func folderSize(dir string) (size float64) {
	_ = filepath.WalkDir(dir, func(_ string, entry fs.DirEntry, err error) error {
		if err == nil { // the server may remove a file meanwhile
			if info, err := entry.Info(); err == nil && info.Mode().IsRegular() {
				size += float64(info.Size()) / 1e6
			}
		}
		return nil
	})
	return size
}

// restart times a start with a full rolling store and a full event stream, from
// the launch until the daemon is ready and has its count back.
func restart(ctx context.Context, s *site) error {
	d, err := s.startReady(ctx, "")
	if err != nil {
		return err
	}
	sent := 0
	for i, c := range []struct {
		name   string
		signal syscall.Signal
		events int
	}{{"SIGTERM", syscall.SIGTERM, scaled(1.2e7)}, {"kill -9", syscall.SIGKILL, scaled(1e6)}} {
		f, err := newFeed(ctx, d, "crmon.events.default", uint64(i))
		if err != nil {
			return err
		}
		f.sent = sent
		sent += c.events
		err = f.keepBusy(ctx, d, sent)
		f.Close()
		if err != nil {
			return err
		}
		d.stop(c.signal)
		d, err = s.startReady(ctx, "")
		if err != nil {
			return err
		}
		if err := d.await(ctx, sent); err != nil {
			return err
		}
		took := time.Since(d.launched)
		log.Printf("  after %s: listening in %v, CPU %v",
			c.name, d.listening.Sub(d.launched).Round(time.Millisecond), cpuTime(d.cmd.Process.Pid))
		row(fmt.Sprintf("Restart after %s, with %s events", c.name, human.Count(int64(sent))),
			fmt.Sprintf("%.2f s", took.Seconds()), "", "")
	}
	return nil
}
