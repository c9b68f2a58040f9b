package notify

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/prometheus/common/model"
	"go.yaml.in/yaml/v3"

	"crmon/alerts/internal/notice"
)

const (
	// Alertmanager ends an alert by itself this long after it last heard of it: long
	// enough that a restart of crmon doesn't look like a resolution.
	firingLifetime = time.Hour
	drillLifetime  = 5 * time.Minute
	// maxHold keeps a held resolution within the alert's lifetime.
	maxHold = firingLifetime - 5*time.Minute

	// Alertmanager's defaults.
	defaultGroupWait     = 30 * time.Second
	defaultGroupInterval = 5 * time.Minute
	flushMargin          = 2 * time.Second // for its timer to fire and read the group
)

type alertmanager struct{ Receiver }

func newAlertmanager(r Receiver) notifier { return alertmanager{r} }

func (r alertmanager) notify(ctx context.Context, a notice.Alert) error {
	return r.repeat(ctx, []notice.Alert{a})
}

// postableAlert is an alert in Alertmanager's API v2. The labels are its
// identity, so whatever can change during an episode is an annotation.
type postableAlert struct {
	Labels       map[string]string `json:"labels"`
	Annotations  map[string]string `json:"annotations"`
	StartsAt     time.Time         `json:"startsAt"`
	EndsAt       time.Time         `json:"endsAt"`
	GeneratorURL string            `json:"generatorURL,omitempty"`
}

func postable(a notice.Alert, now time.Time) postableAlert {
	p := postableAlert{
		Labels: map[string]string{
			"alertname": a.Rule, "rule": a.Rule, "monitor": a.Monitor, "severity": a.Severity, "service": "crmon",
		},
		Annotations: map[string]string{
			"id": a.ID, "summary": a.Summary, "instructions": a.Instructions, "n": strconv.FormatInt(a.N, 10),
			"value": strconv.FormatFloat(a.Value, 'g', 6, 64), "threshold": strconv.FormatFloat(a.Threshold, 'g', 6, 64),
		},
		StartsAt: a.StartsAt, EndsAt: now.Add(firingLifetime).UTC(), GeneratorURL: a.URL,
	}
	if a.Window != "" {
		p.Labels["window"] = a.Window
	}
	if a.Repeat { // under the last episode's labels, Alertmanager might see no change
		p.Labels["episode"] = a.ID
	}
	if a.Runbook != "" {
		p.Annotations["runbook_url"] = a.Runbook
	}
	if a.SettingsHash != "" {
		p.Annotations["settings_hash"] = a.SettingsHash
	}
	if !a.SettingsSince.IsZero() {
		p.Annotations["settings_since"] = a.SettingsSince.UTC().Format(time.RFC3339)
	}
	if a.Unknown != "" {
		p.Annotations["unknown"] = a.Unknown
	}
	if ack := a.Acknowledged; ack != nil {
		p.Annotations["acknowledged_by"], p.Annotations["acknowledged_comment"] = ack.By, ack.Comment
	}
	switch {
	case a.State == notice.Resolved:
		p.EndsAt = a.EndsAt
	case a.Drill:
		p.Labels["drill"], p.Labels["drill_id"] = "true", a.ID // so that each drill notifies
		p.EndsAt = now.Add(drillLifetime).UTC()
	}
	if p.EndsAt.Before(p.StartsAt) { // the clock was set back, and Alertmanager would refuse it
		p.StartsAt = p.EndsAt
	}
	return p
}

// endpoint accepts Alertmanager's address with or without the API's path.
func (r alertmanager) endpoint(name string) string {
	u, err := url.Parse(string(r.URL))
	if err != nil {
		return ""
	}
	base := strings.TrimSuffix(strings.TrimSuffix(strings.TrimRight(u.Path, "/"), "/api/v2/alerts"), "/api/v2")
	u.Path, u.RawPath = base+"/api/v2/"+name, ""
	return u.String()
}

func (r alertmanager) repeat(ctx context.Context, alerts []notice.Alert) error {
	payload := make([]postableAlert, len(alerts))
	for i, a := range alerts {
		payload[i] = postable(a, time.Now())
	}
	return r.post(ctx, r.endpoint("alerts"), "", payload)
}

type route struct {
	GroupWait     *model.Duration `yaml:"group_wait"`
	GroupInterval *model.Duration `yaml:"group_interval"`
	Routes        []route         `yaml:"routes"`
}

// longestWait returns the longest time until a group on any route is next sent, given what r inherits.
func (r route) longestWait(wait, interval time.Duration) time.Duration {
	if r.GroupWait != nil {
		wait = time.Duration(*r.GroupWait)
	}
	if r.GroupInterval != nil {
		interval = time.Duration(*r.GroupInterval)
	}
	longest := max(wait, interval)
	for _, child := range r.Routes {
		longest = max(longest, child.longestWait(wait, interval))
	}
	return longest
}

// shortestEpisode covers both ways to be dropped: an alert may end within the
// group_wait of a new group, or the group_interval of one that it joins. It is 0
// for a server that doesn't show its configuration.
func (r alertmanager) shortestEpisode(ctx context.Context) time.Duration {
	var status struct{ Config struct{ Original string } }
	var config struct{ Route *route }
	if r.get(ctx, "status", nil, &status) != nil {
		return 0
	}
	if yaml.Unmarshal([]byte(status.Config.Original), &config) != nil || config.Route == nil {
		return 0
	}
	return min(config.Route.longestWait(defaultGroupWait, defaultGroupInterval)+flushMargin, maxHold)
}

func (r alertmanager) get(ctx context.Context, name string, query url.Values, reply any) error {
	target := r.endpoint(name)
	if len(query) > 0 && strings.Contains(target, "?") {
		target += "&" + query.Encode()
	} else if len(query) > 0 {
		target += "?" + query.Encode()
	}
	data, err := r.call(ctx, http.MethodGet, target, http.Header{}, nil)
	if err != nil {
		return err
	}
	return json.Unmarshal(data, reply)
}

// mute keeps a silence of Alertmanager's own for each alert. It knows those that it
// made by their author, and which alert each is for by its comment.
func (r alertmanager) mute(ctx context.Context, monitor string, alerts []notice.Alert) error {
	author := "crmon monitor " + monitor
	comment := func(a notice.Alert) string {
		return fmt.Sprintf("Alert %s is silenced in crmon until %s.", a.ID, a.SilencedUntil.Format(time.RFC3339))
	}
	var existing []struct {
		ID, CreatedBy, Comment string
		Status                 struct{ State string }
	}
	// A site's list can be many megabytes.
	ours := url.Values{"filter": {`service="crmon"`, "monitor=" + strconv.Quote(monitor)}}
	if err := r.get(ctx, "silences", ours, &existing); err != nil {
		return err
	}
	missing := slices.Clone(alerts)
	for _, s := range existing {
		if s.CreatedBy != author || s.Status.State == "expired" {
			continue
		}
		if i := slices.IndexFunc(missing, func(a notice.Alert) bool { return comment(a) == s.Comment }); i >= 0 {
			missing = slices.Delete(missing, i, i+1)
		} else if _, err := r.call(ctx, http.MethodDelete, r.endpoint("silence/"+s.ID), http.Header{}, nil); err != nil {
			return err
		}
	}
	for _, a := range missing {
		var matchers []map[string]any
		for name, value := range postable(a, time.Now()).Labels {
			matchers = append(matchers, map[string]any{"name": name, "value": value, "isRegex": false})
		}
		silence := map[string]any{
			"matchers": matchers, "startsAt": a.StartsAt, "endsAt": a.SilencedUntil,
			"createdBy": author, "comment": comment(a),
		}
		if err := r.post(ctx, r.endpoint("silences"), "", silence); err != nil {
			return err
		}
	}
	return nil
}
