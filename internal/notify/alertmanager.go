package notify

import (
	"context"
	"encoding/json"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/prometheus/common/model"
	"go.yaml.in/yaml/v3"

	"crmon/internal/notice"
)

const (
	// Alertmanager keeps alerts only in memory, so it is told again this often.
	resendInterval = 15 * time.Second
	// It ends an alert by itself this long after it last heard of it: long enough
	// that a restart of crmon doesn't look like a resolution.
	firingLifetime = time.Hour
	drillLifetime  = 5 * time.Minute

	defaultGroupWait = 30 * time.Second
	maxGroupWait     = 10 * time.Minute
	groupWaitMargin  = 2 * time.Second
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
		Labels: map[string]string{"alertname": a.Rule, "rule": a.Rule, "monitor": a.Monitor, "severity": a.Severity, "service": "crmon"},
		Annotations: map[string]string{
			"id": a.ID, "summary": a.Summary, "instructions": a.Instructions, "n": strconv.FormatInt(a.N, 10),
			"value": strconv.FormatFloat(a.Value, 'g', 6, 64), "threshold": strconv.FormatFloat(a.Threshold, 'g', 6, 64),
		},
		StartsAt: a.StartsAt, EndsAt: now.Add(firingLifetime).UTC(), GeneratorURL: a.URL,
	}
	if a.Window != "" {
		p.Labels["window"] = a.Window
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
	GroupWait *model.Duration `yaml:"group_wait"`
	Routes    []route         `yaml:"routes"`
}

func (r route) longestWait(inherited time.Duration) time.Duration {
	if r.GroupWait != nil {
		inherited = time.Duration(*r.GroupWait)
	}
	longest := inherited
	for _, child := range r.Routes {
		longest = max(longest, child.longestWait(inherited))
	}
	return longest
}

// shortestEpisode returns how long Alertmanager must see an alert firing to
// tell anyone: one that ends within group_wait is dropped. It is 0 for a server
// that doesn't show its configuration.
func (r alertmanager) shortestEpisode(ctx context.Context) time.Duration {
	var status struct{ Config struct{ Original string } }
	var config struct{ Route *route }
	reply, err := r.call(ctx, http.MethodGet, r.endpoint("status"), http.Header{}, nil)
	if err != nil || json.Unmarshal(reply, &status) != nil || yaml.Unmarshal([]byte(status.Config.Original), &config) != nil || config.Route == nil {
		return 0
	}
	return min(config.Route.longestWait(defaultGroupWait)+groupWaitMargin, maxGroupWait)
}
