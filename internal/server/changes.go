package server

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"slices"
	"strings"
	"time"

	"crmon/accumulate"
	"crmon/alerts"
	"crmon/config"
	"crmon/internal/input/value"
)

// maxBodyBytes is several times the longest request that is valid.
const maxBodyBytes = 16 << 10

// AckRequest is the body of an acknowledgement, of accepting a rate, and of taking something back.
type AckRequest struct {
	By      string `json:"by"` // default: the authenticated user
	Comment string `json:"comment"`
}

// Acknowledgement is an AckRequest that may cover other alerts of the same monitor, such as those of one finding.
type Acknowledgement struct {
	AckRequest
	Also []string `json:"also,omitempty"`
}

// ExclusionRequest names one of a period, a run, an event (perhaps with its run) and an energy.
type ExclusionRequest struct {
	From    string `json:"from,omitempty"`
	To      string `json:"to,omitempty"`
	Run     Text   `json:"run,omitempty"`
	Event   Text   `json:"event,omitempty"`
	Above   Text   `json:"above,omitempty"` // EeV, or with its unit
	Replace bool   `json:"replace,omitempty"`
	Future  bool   `json:"future,omitempty"` // an end more than a day ahead is meant
	Reason  string `json:"reason"`
	By      string `json:"by,omitempty"`
}

// SilenceRequest has one of Rule, Rules and All, and one of To and For.
type SilenceRequest struct {
	Rule    string   `json:"rule,omitempty"`
	Rules   []string `json:"rules,omitempty"` // needs Monitor; the answer is then a list
	All     bool     `json:"all,omitempty"`
	Monitor string   `json:"monitor,omitempty"` // default: every monitor
	From    string   `json:"from,omitempty"`    // default: now
	To      string   `json:"to,omitempty"`
	For     string   `json:"for,omitempty"` // such as 8h or 2d
	By      string   `json:"by,omitempty"`
	Comment string   `json:"comment"`
}

// Text is a JSON string, or a number with all its digits.
type Text string

// UnmarshalJSON implements json.Unmarshaler.
func (t *Text) UnmarshalJSON(data []byte) error {
	if data[0] == '-' || data[0] >= '0' && data[0] <= '9' {
		*t = Text(data)
		return nil
	}
	return json.Unmarshal(data, (*string)(t))
}

// change is an admitted request to change the daemon's state.
type change[T any] struct {
	*http.Request
	user string // authenticated, if at all
	body T
}

// by returns who to record: the name given, the user, or else where the request came from.
func (c change[T]) by(given string) string {
	host, _, _ := net.SplitHostPort(c.RemoteAddr)
	return cmp.Or(strings.TrimSpace(given), c.user, "a client at "+host)
}

// changing puts the access rules and the reading of the body in front of an answer.
// Every route that changes state goes through it.
func changing[T any](a *api, apply func(change[T]) (any, error)) answer {
	return func(r *http.Request) (any, error) {
		user, err := a.authorize(r)
		if err != nil {
			return nil, err
		}
		c := change[T]{Request: r, user: user}
		decoder := json.NewDecoder(r.Body)
		decoder.DisallowUnknownFields()
		err = decoder.Decode(&c.body)
		if err != nil && !errors.Is(err, io.EOF) {
			return nil, badBody(err, "is not the JSON object that this route takes")
		}
		return apply(c)
	}
}

func (a *api) acknowledge(c change[Acknowledgement]) (any, error) {
	by := cmp.Or(strings.TrimSpace(c.body.By), c.user)
	ack := alerts.Ack{By: by, User: c.user, Comment: c.body.Comment, At: time.Now()}
	if err := ack.Validate(); err != nil {
		return nil, refusal{err, http.StatusBadRequest}
	}
	id := c.PathValue("id")
	var monitor string
	var ids []string
	for _, alert := range a.backend.Snapshot().Firing() {
		switch {
		case alert.ID != id && !slices.Contains(c.body.Also, alert.ID):
			continue
		case monitor != "" && alert.Monitor != monitor:
			return nil, refuse(http.StatusBadRequest, "also: the alerts must be those of one monitor")
		case alert.ID == id:
			ids = slices.Insert(ids, 0, id)
		default:
			ids = append(ids, alert.ID)
		}
		monitor = alert.Monitor
	}
	if ids == nil {
		return nil, fmt.Errorf("id %.80q: %w", id, alerts.ErrNotFiring)
	}
	return a.backend.Acknowledge(c.Context(), monitor, ids[0], ack, ids[1:]...)
}

func (a *api) acceptRate(c change[AckRequest]) (any, error) {
	m, err := a.monitor(c.Request)
	if err != nil {
		return nil, err
	}
	ack := alerts.Ack{By: c.by(c.body.By), Comment: c.body.Comment}
	if err := ack.Validate(); err != nil {
		return nil, refusal{err, http.StatusBadRequest}
	}
	return a.backend.AcceptRate(c.Context(), m.Name, ack.By, ack.Comment)
}

func (a *api) exclude(c change[ExclusionRequest]) (any, error) {
	m, err := a.monitor(c.Request)
	if err != nil {
		return nil, err
	}
	c.body.By = c.by(c.body.By)
	x, err := c.body.exclusion()
	if err != nil {
		return nil, refusal{err, http.StatusBadRequest}
	}
	preview, err := flagParameter(c.Request, "dry_run")
	if err != nil {
		return nil, err
	}
	if preview {
		return a.preview(c.Context(), m, x)
	}
	if doubt := farEnd(x, time.Now()); doubt != "" && !c.body.Future {
		return nil, refuse(http.StatusBadRequest, `to: %s If that is meant, add "future": true.`, doubt)
	}
	return a.backend.Exclude(c.Context(), m.Name, x, false)
}

func (r ExclusionRequest) exclusion() (x accumulate.Exclusion, err error) {
	x = accumulate.Exclusion{Run: string(r.Run), Event: string(r.Event), Replace: r.Replace, Reason: r.Reason, By: r.By}
	x.Period, err = parsePeriod(r.From, r.To)
	if err != nil {
		return x, err
	}
	if r.Above != "" {
		x.Above, err = value.ParseEnergy(string(r.Above))
		if err != nil {
			return x, fmt.Errorf("above: %w", err)
		}
	}
	return x, x.Validate()
}

func (a *api) include(c change[AckRequest]) (any, error) {
	m, err := a.monitor(c.Request)
	if err != nil {
		return nil, err
	}
	return a.backend.Include(c.Context(), m.Name, c.PathValue("id"), c.by(c.body.By))
}

func (a *api) silence(c change[SilenceRequest]) (any, error) {
	c.body.By = c.by(c.body.By)
	s, err := c.body.silence(time.Now().UTC())
	if err != nil {
		return nil, refusal{err, http.StatusBadRequest}
	}
	s.User = c.user
	if len(c.body.Rules) > 0 {
		return a.backend.SilenceRules(c.Context(), s, slices.Compact(slices.Sorted(slices.Values(c.body.Rules))))
	}
	return a.backend.Silence(c.Context(), s)
}

func (r SilenceRequest) silence(now time.Time) (s alerts.Silence, err error) {
	switch {
	case len(r.Rules) > 0 && (r.Rule != "" || r.All || r.Monitor == ""):
		return s, errors.New("rules: give a monitor with them, and neither rule nor all")
	case slices.Contains(r.Rules, ""):
		return s, errors.New("rules: one of them is blank")
	case len(r.Rules) == 0 && (r.Rule != "") == r.All:
		return s, errors.New("give either a rule or all")
	case (r.To != "") == (r.For != ""):
		return s, errors.New("give either its end (to) or its length (for), such as 8h")
	}
	period, err := parsePeriod(r.From, r.To)
	if err != nil {
		return s, err
	}
	s = alerts.Silence{
		Monitor: r.Monitor, Rule: r.Rule, From: cmp.Or(period.From, now), To: period.To, By: r.By, Comment: r.Comment,
	}
	if r.For != "" {
		length, err := config.ParseDuration(r.For)
		if err != nil {
			return s, fmt.Errorf("for: %w", err)
		}
		s.To = s.From.Add(length)
	}
	return s, s.Validate()
}

func (a *api) unsilence(c change[AckRequest]) (any, error) {
	return a.backend.Unsilence(c.Context(), c.PathValue("id"), c.by(c.body.By))
}
