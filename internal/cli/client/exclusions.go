package client

import (
	"context"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"crmon/accumulate"
	"crmon/internal/present/human"
	"crmon/internal/server"
)

// monitors returns the name given or, without one, those of the monitors that read events.
func (c *Client) monitors(ctx context.Context, given string) ([]string, error) {
	if given != "" {
		return []string{given}, nil
	}
	s, err := c.Status(ctx)
	var names []string
	for _, m := range s.Monitors {
		if m.Combine == nil {
			names = append(names, m.Name)
		}
	}
	return names, err
}

// Monitor returns the name given or, without one, that of the only monitor that reads events, in bands or not.
func (c *Client) Monitor(ctx context.Context, given string) (string, error) {
	names, err := c.monitors(ctx, given)
	if err != nil {
		return "", err
	}
	if len(names) > 1 {
		s, _ := c.Status(ctx) // it has just answered
		for _, m := range s.Monitors {
			if m.Banded && slices.Equal(m.Combine, names) {
				return m.Name, nil
			}
		}
	}
	if len(names) != 1 {
		return "", fmt.Errorf("say which monitor with --monitor, one of %v", names)
	}
	return names[0], nil
}

func exclusionsPath(monitor string) string { return "/api/v1/exclusions/" + url.PathEscape(monitor) }

// PreviewExclusion writes what an exclusion would really remove, and returns that.
func (c *Client) PreviewExclusion(
	ctx context.Context, p *human.Page, monitor string, request server.ExclusionRequest,
) (plan server.Preview, err error) {
	if err := c.call(ctx, http.MethodPost, exclusionsPath(monitor)+"?dry_run=true", request, &plan); err != nil {
		return plan, err
	}
	if plan.ID != "" {
		p.Line("Exclusion %s leaves out %s already.", plan.ID, text(plan.String()))
		plan.Note = "" // it was accepted when it was made
		return plan, nil
	}
	p.Line("Excluding %s from monitor %s removes %s at or above Emin.", text(plan.String()), monitor,
		human.Events(plan.Events))
	if plan.Now != nil && plan.Then != nil && plan.Now.N-plan.Then.N < plan.Events {
		more := plan.Now.N - plan.Then.N
		p.Line("Other exclusions leave out %s of them already, so it takes %s more.",
			human.Count(plan.Events-more), human.Count(more))
	}
	if !plan.Exact() {
		p.Line("It is not exact. %s", text(plan.Note))
	}
	if !plan.From.IsZero() && plan.To.IsZero() && !plan.Replace {
		p.Line("It has no end, so every later event is left out too.")
	}
	if plan.Future != "" {
		p.Line("%s", text(plan.Future))
	}
	if plan.Now != nil && plan.Then != nil {
		p.Indented("Now: " + plan.Now.Verdict)
		p.Indented("Then: " + plan.Then.Verdict)
	}
	return plan, nil
}

// Exclude adds an exclusion.
func (c *Client) Exclude(ctx context.Context, p *human.Page, monitor string, request server.ExclusionRequest) error {
	var x accumulate.Exclusion
	request.By = c.who(request.By)
	if err := c.call(ctx, http.MethodPost, exclusionsPath(monitor), request, &x); err != nil {
		return err
	}
	if x.By != strings.TrimSpace(request.By) || x.Reason != request.Reason {
		p.Line("%s made exclusion %s at %s. Your reason is in the logbook.", text(x.By), x.ID, human.Time(x.At))
		return nil
	}
	p.Line("Stored as exclusion %s. To take it back: crmon exclude remove %[1]s", x.ID)
	return nil
}

// Exclusion is an exclusion with its monitor.
type Exclusion struct {
	Monitor string `json:"monitor"`
	accumulate.Exclusion
}

// Exclusions lists those of one monitor or, if monitor is empty, of all. The list is never nil.
func (c *Client) Exclusions(ctx context.Context, monitor string) ([]Exclusion, error) {
	names, err := c.monitors(ctx, monitor)
	if err != nil {
		return nil, err
	}
	all := []Exclusion{}
	for _, name := range names {
		var own []accumulate.Exclusion
		if err := c.call(ctx, http.MethodGet, exclusionsPath(name), nil, &own); err != nil {
			return nil, err
		}
		for _, x := range own {
			all = append(all, Exclusion{name, x})
		}
	}
	return all, nil
}

// WriteExclusions writes the list as a table.
func WriteExclusions(p *human.Page, list []Exclusion) {
	if len(list) == 0 {
		p.Line("Nothing is excluded.")
		return
	}
	p.Row("ID", "MONITOR", "LEFT OUT", "BY", "ON", "REASON")
	for _, x := range list {
		p.Row(x.ID, x.Monitor, text(x.String()), text(x.By), human.Time(x.At), text(x.Reason))
	}
	for _, x := range list {
		if !x.Exact() {
			p.Line("%s is not exact. %s", x.ID, text(x.Note))
		}
	}
}

// Include takes back the one exclusion with this id, or a published replacement from
// each monitor that has read it. monitor may be empty.
func (c *Client) Include(ctx context.Context, p *human.Page, monitor, id, by string) error {
	list, err := c.Exclusions(ctx, monitor)
	if err != nil {
		return err
	}
	list = slices.DeleteFunc(list, func(x Exclusion) bool { return x.ID != id })
	switch {
	case len(list) == 0:
		return fmt.Errorf("there is no exclusion %.80q; crmon exclude list gives their ids", id)
	case len(list) > 1 && list[0].Published == 0:
		return fmt.Errorf("several monitors have an exclusion %s; give --monitor", id)
	}
	for _, x := range list {
		path := exclusionsPath(x.Monitor) + "/" + url.PathEscape(id)
		if err := c.call(ctx, http.MethodDelete, path, server.AckRequest{By: c.who(by)}, nil); err != nil {
			return err
		}
		what := "the exclusion of " + x.String()
		if x.Published > 0 {
			what = "the new reconstruction of " + x.Period.String()
		}
		p.Line("Took back %s from monitor %s.", text(what), x.Monitor)
	}
	switch x := list[0]; {
	case x.Published > 0:
		p.Line("Its %s no longer count, and the earlier ones do again.", human.Events(x.Published))
	case x.Replace:
		p.Line("Whatever was published in its place counts too. To keep just one, publish it with --replace.")
	}
	return nil
}

// text makes what users wrote safe for a terminal.
func text(s string) string { return human.Line(s, 2000) }
