package client

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"os/user"
	"slices"
	"strings"
	"time"

	"crmon/alerts"
	"crmon/internal/present/human"
	"crmon/internal/server"
)

// who returns the name to record with a change: the one given, the user, or else the login name.
func (c *Client) who(given string) string {
	if current, err := user.Current(); err == nil {
		return cmp.Or(given, c.user, current.Username)
	}
	return cmp.Or(given, c.user)
}

// Acknowledge acknowledges the one firing alert with this id or rule. monitor may be empty.
// The name of a finding stands for all of the rules that report it, as on the page.
func (c *Client) Acknowledge(
	ctx context.Context, p *human.Page, idOrRule, monitor string, request server.AckRequest,
) error {
	var firing []alerts.Alert
	if err := c.call(ctx, http.MethodGet, "/api/v1/alerts", nil, &firing); err != nil {
		return err
	}
	alert, err := findAlert(firing, idOrRule, monitor)
	if err != nil {
		return err
	}
	known := alert.Acknowledged
	request.By = c.who(request.By)
	body := server.Acknowledgement{AckRequest: request}
	others := slices.DeleteFunc(sameFinding(firing, alert), func(a alerts.Alert) bool { return a.Acknowledged != nil })
	var rules []string
	for _, a := range others {
		rules = append(rules, a.Rule)
		if idOrRule == alert.Finding {
			body.Also = append(body.Also, a.ID)
		}
	}
	if err := c.call(ctx, http.MethodPost, "/api/v1/alerts/"+alert.ID+"/ack", body, &alert); err != nil {
		return err
	}
	if alert.Acknowledged == nil {
		return errors.New("the answer has no acknowledgement; check with: crmon status")
	}
	first, own := alert.Acknowledged, alerts.Ack{By: request.By, Comment: request.Comment}.Clean()
	another := own.By != "" && own.By != first.By || own.Comment != first.Comment
	outcome := "is acknowledged"
	if known != nil || another {
		outcome = "was acknowledged already"
	}
	p.Line("%s on monitor %s (id %s) %s by %s, at %s.",
		alert.Rule, alert.Monitor, alert.ID, outcome, first.By, human.Clock(first.At))
	if another {
		p.Line("Your acknowledgement is in the logbook too.")
	}
	if body.Also != nil {
		p.Line("That covers the same finding's %s too.", human.List(rules))
	} else if rules != nil {
		p.Line("The same finding still waits in %s:", human.List(rules))
		for _, a := range others {
			p.Line("  crmon alerts ack %s", a.ID)
		}
	}
	return nil
}

// sameFinding returns the other alerts of an alert's monitor that report its finding.
func sameFinding(firing []alerts.Alert, alert alerts.Alert) []alerts.Alert {
	return slices.DeleteFunc(slices.Clone(firing), func(a alerts.Alert) bool {
		return a.Finding == "" || a.Finding != alert.Finding || a.Monitor != alert.Monitor || a.ID == alert.ID
	})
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
		return alerts.Alert{}, fmt.Errorf("%s is firing on several monitors; give --monitor or an id:%s",
			idOrRule, list(found))
	case len(firing) == 0:
		return alerts.Alert{}, errors.New("no alert is firing")
	}
	return alerts.Alert{}, fmt.Errorf("no firing alert matches %q; these are firing:%s", idOrRule, list(firing))
}

// AcceptRate makes a monitor's present rate its normal one. monitor may be empty if there is only one.
func (c *Client) AcceptRate(ctx context.Context, p *human.Page, monitor string, request server.AckRequest) error {
	monitor, err := c.Monitor(ctx, monitor)
	if err != nil {
		return err
	}
	request.By = c.who(request.By)
	if err := c.call(ctx, http.MethodPost, "/api/v1/rate/"+url.PathEscape(monitor)+"/accept", request, nil); err != nil {
		return err
	}
	p.Line("The present rate is the new normal of monitor %s.", monitor)
	return nil
}

func writeAlert(p *human.Page, a alerts.Alert, now time.Time) {
	p.Break()
	p.Line("%s: %s on monitor %s, began %s (%s)", strings.ToUpper(a.Severity), a.Rule, a.Monitor,
		human.Ago(a.StartsAt, now), human.Clock(a.StartsAt))
	p.Indented(a.Summary)
	if a.Unknown != "" {
		p.Indented("This can't be judged at present, so it keeps firing: " + a.Unknown)
	}
	p.Indented("What to do: " + a.Instructions)
	if a.URL != "" {
		p.Indented("Look at " + a.URL)
	}
	if a.Runbook != "" {
		p.Indented("Runbook: " + a.Runbook)
	}
	if a.Silenced {
		p.Indented("Silenced until " + human.Time(a.SilencedUntil) + ".")
	}
	if ack := a.Acknowledged; ack != nil {
		p.Indented(fmt.Sprintf("Acknowledged by %s, %s. %s", ack.By, human.Ago(ack.At, now), ack.Comment))
	} else {
		p.Indented("To acknowledge: crmon alerts ack " + a.ID)
	}
}
