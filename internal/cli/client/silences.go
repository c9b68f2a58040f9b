package client

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"time"

	"crmon/alerts"
	"crmon/internal/present/human"
	"crmon/internal/server"
)

const silencesPath = "/api/v1/silences"

// Silence adds a silence.
func (c *Client) Silence(ctx context.Context, p *human.Page, request server.SilenceRequest) error {
	var s alerts.Silence
	request.By = c.who(request.By)
	if err := c.call(ctx, http.MethodPost, silencesPath, request, &s); err != nil {
		return err
	}
	p.Line("Silenced %s. To end it sooner: crmon alerts unsilence %s", describeSilence(s), s.ID)
	var firing []alerts.Alert
	_ = c.call(ctx, http.MethodGet, "/api/v1/alerts", nil, &firing) // the silence stands without this hint
	writeUnsilenced(p, s, firing)
	return nil
}

// writeUnsilenced names the firing rules that report the finding of a silenced one, and are still heard.
func writeUnsilenced(p *human.Page, s alerts.Silence, firing []alerts.Alert) {
	var rules []string
	for _, silenced := range firing {
		if silenced.Rule != s.Rule || s.Monitor != "" && silenced.Monitor != s.Monitor {
			continue
		}
		for _, a := range sameFinding(firing, silenced) {
			if !a.Silenced && !slices.Contains(rules, a.Rule) {
				rules = append(rules, a.Rule)
			}
		}
	}
	if rules != nil {
		p.Line("The same finding is still announced by %s. Run this command for each of them too.", human.List(rules))
	}
}

func describeSilence(s alerts.Silence) string {
	return fmt.Sprintf("%s on %s, from %s to %s", cmp.Or(s.Rule, "every rule"), cmp.Or(s.Monitor, "every monitor"),
		human.Time(s.From), human.Time(s.To))
}

// Silences lists those that are active or pending, and if asked those that have ended.
func (c *Client) Silences(ctx context.Context, ended bool) (list []alerts.Silence, err error) {
	path := silencesPath
	if ended {
		path += "?ended=true"
	}
	err = c.call(ctx, http.MethodGet, path, nil, &list)
	return list, err
}

// WriteSilences writes the list as a table.
func WriteSilences(p *human.Page, list []alerts.Silence, now time.Time) {
	if len(list) == 0 {
		p.Line("No rule is silenced.")
		return
	}
	p.Row("ID", "STATE", "RULE", "MONITOR", "FROM", "TO", "BY", "COMMENT")
	for _, s := range list {
		p.Row(s.ID, s.State(now), cmp.Or(s.Rule, "(all)"), cmp.Or(s.Monitor, "(all)"), human.Time(s.From),
			human.Time(s.To), text(s.By), text(s.Comment))
	}
}

// Unsilence ends a silence.
func (c *Client) Unsilence(ctx context.Context, p *human.Page, id, by string) error {
	var s alerts.Silence
	path := silencesPath + "/" + url.PathEscape(id)
	if err := c.call(ctx, http.MethodDelete, path, server.AckRequest{By: c.who(by)}, &s); err != nil {
		return err
	}
	p.Line("Ended the silence of %s. Whatever is still firing is announced.", cmp.Or(s.Rule, "every rule"))
	return nil
}
