package client

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"sync"

	"crmon/alerts"
)

func chooseReceivers(all []alerts.Receiver, only string) ([]alerts.Receiver, error) {
	if len(all) == 0 {
		return nil, errors.New("the settings have no alerts.receivers; name the daemon's file with --config")
	}
	if only == "" {
		return all, nil
	}
	var names []string
	for _, r := range all {
		names = append(names, r.Name)
		if r.Name == only {
			return []alerts.Receiver{r}, nil
		}
	}
	return nil, fmt.Errorf("--receiver: there is no receiver %q; the settings have %v", only, names)
}

// SendDrill sends a drill straight to each receiver, or only to the one named, and writes whether it was taken.
func SendDrill(ctx context.Context, w io.Writer, all []alerts.Receiver, only string, drill alerts.Alert) error {
	receivers, err := chooseReceivers(all, only)
	if err != nil {
		return err
	}
	errs := make([]error, len(receivers))
	var sending sync.WaitGroup
	for i, r := range receivers {
		sending.Go(func() { errs[i] = r.Send(ctx, drill) })
	}
	sending.Wait()
	var failed []string
	for i, r := range receivers {
		outcome := "took " + drill.ID
		if errs[i] != nil {
			outcome = "FAILED: " + errs[i].Error()
			failed = append(failed, r.Name)
		} else if r.Type == alerts.Alertmanager {
			outcome += "; it notifies after its group_wait"
		}
		fmt.Fprintf(w, "%s (%s): %s\n", r.Name, r.Type, outcome)
	}
	if failed != nil {
		return fmt.Errorf("the drill did not reach %s", strings.Join(failed, ", "))
	}
	return nil
}
