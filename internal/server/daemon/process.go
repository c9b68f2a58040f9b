package daemon

import (
	"context"
	"os"
	"os/signal"
	"syscall"
)

// RunAsProcess is [Daemon.Run] as the process's main work: it also limits the memory, and calls onHangup at SIGHUP.
func (d *Daemon) RunAsProcess(ctx context.Context, onHangup func()) error {
	go d.LimitMemory(ctx)
	hangups := make(chan os.Signal, 1)
	signal.Notify(hangups, syscall.SIGHUP)
	defer signal.Stop(hangups)
	done := make(chan error, 1)
	go func() { done <- d.Run(ctx) }()
	for {
		select {
		case <-hangups:
			onHangup()
		case err := <-done:
			return err
		}
	}
}
