package main

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"os/user"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/spf13/cobra"

	"crmon/alerts"
	"crmon/config"
	"crmon/internal/web"
)

func newAlertsCommand() *cobra.Command {
	return newGroupCommand("alerts", "Acknowledge an alert, or test the receivers", newAckCommand(), newDrillCommand())
}

// newGroupCommand returns a command that only holds others. Without RunE, cobra
// would answer a mistyped one with the help text and success.
func newGroupCommand(name, short string, commands ...*cobra.Command) *cobra.Command {
	group := &cobra.Command{
		Use: name, Short: short, Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return cmd.Help() },
	}
	var examples []string
	for _, cmd := range commands {
		group.AddCommand(cmd)
		first, _, _ := strings.Cut(cmd.Example, "\n")
		examples = append(examples, first)
	}
	group.Example = strings.Join(examples, "\n")
	return group
}

func newAckCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "ack ID|RULE",
		Short: "Acknowledge a firing alert, which stops its reminders",
		Example: `  crmon alerts ack suppression-tp --comment "told the analysis coordinator"
  crmon alerts ack 3f9c1a7be204 --by "night shift"
  crmon alerts ack no-events --monitor inclined`,
		Args: cobra.ExactArgs(1),
	}
	api := addClientFlags(cmd)
	var request web.AckRequest
	cmd.Flags().StringVar(&request.By, "by", "", "who takes charge (default: --user, or else your login `name`)")
	cmd.Flags().StringVarP(&request.Comment, "comment", "m", "", "`text` to keep with the acknowledgement")
	monitor := cmd.Flags().String("monitor", "", "`name` of the monitor, if the rule fires on several")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		var firing []alerts.Alert
		if err := api.call(cmd, http.MethodGet, "/api/v1/alerts", nil, &firing); err != nil {
			return err
		}
		alert, err := findAlert(firing, args[0], *monitor)
		if err != nil {
			return err
		}
		outcome := "was acknowledged already"
		if alert.Acknowledged == nil {
			outcome, request.By = "is acknowledged", cmp.Or(request.By, api.user, loginName())
			if err := api.call(cmd, http.MethodPost, "/api/v1/alerts/"+alert.ID+"/ack", request, &alert); err != nil {
				return err
			}
		}
		if alert.Acknowledged == nil {
			return errors.New("the answer has no acknowledgement; check with: crmon status")
		}
		_, err = fmt.Fprintf(cmd.OutOrStdout(), "%s on monitor %s (id %s) %s by %s, at %s UTC.\n",
			alert.Rule, alert.Monitor, alert.ID, outcome, alert.Acknowledged.By, alert.Acknowledged.At.Format(time.DateTime))
		return err
	}
	return cmd
}

func loginName() string {
	if current, err := user.Current(); err == nil {
		return current.Username
	}
	return ""
}

// findAlert returns the one alert with this id or rule.
func findAlert(firing []alerts.Alert, idOrRule, monitor string) (alerts.Alert, error) {
	list := func(some []alerts.Alert) (text string) {
		for _, a := range some {
			text += fmt.Sprintf("\n  %s  %s on monitor %s", a.ID, a.Rule, a.Monitor)
		}
		return text
	}
	found := slices.DeleteFunc(slices.Clone(firing), func(a alerts.Alert) bool {
		return a.ID != idOrRule && a.Rule != idOrRule || monitor != "" && a.Monitor != monitor
	})
	switch {
	case len(found) == 1:
		return found[0], nil
	case len(found) > 1:
		return alerts.Alert{}, fmt.Errorf("%s is firing on several monitors; give --monitor or an id:%s", idOrRule, list(found))
	case len(firing) == 0:
		return alerts.Alert{}, errors.New("no alert is firing")
	}
	return alerts.Alert{}, fmt.Errorf("no firing alert matches %q; these are firing:%s", idOrRule, list(firing))
}

func newDrillCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "test",
		Short: "Send a notice marked as a drill to the receivers",
		Long: `Send a notice marked as a drill to each receiver in the settings, once, and say
whether it was taken. It goes from this command, so no daemon has to run.`,
		Example: `  crmon alerts test --config crmon.yaml
  crmon alerts test --config crmon.yaml --receiver am --severity critical`,
		Args: cobra.NoArgs,
	}
	config.AddFlags(cmd.Flags())
	only := cmd.Flags().String("receiver", "", "`name` of the one receiver to test (default: all)")
	monitor := cmd.Flags().String("monitor", "", "`name` of the monitor that the drill comes from (default: the first)")
	severity := cmd.Flags().String("severity", alerts.Warning, "info, warning or critical, to test Alertmanager's routes")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if !slices.Contains([]string{alerts.Info, alerts.Warning, alerts.Critical}, *severity) {
			return fmt.Errorf("--severity: %q is not info, warning or critical", *severity)
		}
		settings, err := config.Load(cmd.Flags())
		if err != nil {
			return err
		}
		m, err := settings.Monitor(cmp.Or(*monitor, settings.Monitors[0].Name))
		if err != nil {
			return err
		}
		receivers, err := chooseReceivers(settings.Receivers, *only)
		if err != nil {
			return err
		}
		return sendDrill(cmd, receivers, alerts.NewDrill(time.Now(), m.Name, *severity, web.PageURL(settings.HTTP)))
	}
	return cmd
}

func chooseReceivers(all []alerts.Receiver, only string) ([]alerts.Receiver, error) {
	if len(all) == 0 {
		return nil, errors.New("the settings have no alerts.receivers; name the daemon's file with --config")
	}
	if only == "" {
		return all, nil
	}
	var names []string
	for _, r := range all {
		if names = append(names, r.Name); r.Name == only {
			return []alerts.Receiver{r}, nil
		}
	}
	return nil, fmt.Errorf("--receiver: there is no receiver %q; the settings have %v", only, names)
}

func sendDrill(cmd *cobra.Command, receivers []alerts.Receiver, drill alerts.Alert) error {
	errs := make([]error, len(receivers))
	var sending sync.WaitGroup
	for i, r := range receivers {
		sending.Go(func() { errs[i] = r.Send(cmd.Context(), drill) })
	}
	sending.Wait()
	var failed []string
	for i, r := range receivers {
		outcome := "took " + drill.ID
		if errs[i] != nil {
			outcome, failed = "FAILED: "+errs[i].Error(), append(failed, r.Name)
		} else if r.Type == alerts.Alertmanager {
			outcome += "; it notifies after its group_wait"
		}
		fmt.Fprintf(cmd.OutOrStdout(), "%s (%s): %s\n", r.Name, r.Type, outcome)
	}
	if failed != nil {
		return fmt.Errorf("the drill did not reach %s", strings.Join(failed, ", "))
	}
	return nil
}
