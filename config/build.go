package config

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"crmon/accumulate"
	"crmon/alerts"
	"crmon/analysis"
	"crmon/internal/base/label"
	"crmon/stream"
)

const minInterval = 10 * time.Millisecond

// build checks the settings and fills in what is inherited.
func (s fileSchema) build(origins map[string]string) (*Config, error) {
	c := &Config{
		DataDir: s.DataDir, NATS: s.NATS, HTTP: s.HTTP, Log: s.Log,
		RefitInterval: s.Refit.Interval, CheckpointInterval: s.Checkpoint.Interval,
	}
	if err := c.validateDaemon(); err != nil {
		return nil, err
	}
	var err error
	if c.Receivers, err = buildReceivers(s.Alerts.Receivers); err != nil {
		return nil, err
	}

	base := Monitor{Name: defaultMonitor, Subject: stream.EventSubjects, Windows: []accumulate.Window{{Name: accumulate.All}, defaultWindow}}
	base.Analysis.Emin, base.Analysis.Detector.Resolution.P1 = defaultEmin, defaultResolution
	if c.Top, err = s.Inherited.over(base); err != nil {
		return nil, err
	}
	shared := ruleSources{rules: s.Alerts.Rules.Rules, rulesKey: "alerts.rules"}
	assign(&shared.established, s.Alerts.Rules.Established)
	if shared.health, err = adjustHealth("alerts.health", defaultHealth(c.RefitInterval), s.Alerts.Rules.Health); err != nil {
		return nil, err
	}
	if s.Monitors == nil {
		if c.Top.Rules, err = shared.build(c.Top); err != nil {
			return nil, err
		}
		c.Monitors = []Monitor{c.Top}
	} else if err := c.addMonitors(s.Monitors, shared, origins); err != nil {
		return nil, err
	}
	c.addWarnings()
	return c, nil
}

func (c *Config) validateDaemon() error {
	_, port, badListen := net.SplitHostPort(c.HTTP.Listen)
	_, badPort := strconv.ParseUint(port, 10, 16)
	external, badURL := url.Parse(cmp.Or(c.HTTP.ExternalURL, "http://unset"))
	switch {
	case c.DataDir == "":
		return errors.New("data_dir: it is empty; name a folder")
	case badListen != nil || badPort != nil:
		return fmt.Errorf("http.listen: %q is not host:port, such as 127.0.0.1:9417", c.HTTP.Listen)
	case badURL != nil || external.Host == "" || external.User != nil || external.RawQuery != "" || external.Scheme != "http" && external.Scheme != "https":
		return errors.New("http.external_url: give a URL such as https://crmon.example.org, with no password or query")
	case c.Log.Format != "text" && c.Log.Format != "json":
		return fmt.Errorf("log.format: %q is not text or json", c.Log.Format)
	case c.RefitInterval < minInterval:
		return fmt.Errorf("refit.interval: %s is shorter than %s", c.RefitInterval, minInterval)
	case c.CheckpointInterval < minInterval:
		return fmt.Errorf("checkpoint.interval: %s is shorter than %s", c.CheckpointInterval, minInterval)
	}
	return prefix("nats.", c.NATS.Validate())
}

func (c *Config) addMonitors(list []map[string]any, shared ruleSources, origins map[string]string) error {
	if len(list) == 0 || len(list) > maxMonitors {
		return fmt.Errorf("monitors: the list has %d entries, and may have 1 to %d", len(list), maxMonitors)
	}
	// Top has the rules that suit its own windows. Each monitor checks them against its own.
	var err error
	if c.Top.Rules, err = shared.parse(c.Top.Windows); err != nil {
		return err
	}
	c.Top.Rules = slices.DeleteFunc(c.Top.Rules, func(r alerts.Rule) bool { return checkRuleWindow(r, c.Top.Windows) != nil })

	for i, settings := range list {
		key := fmt.Sprintf("monitors[%d]", i)
		s := monitorSchema{Subject: c.Top.Subject}
		s.Inherited.Input, s.Inherited.Store.Events = c.Top.Input, c.Top.StoreEvents
		if err := decodeInto(key, settings, &s); err != nil {
			return err
		}
		if s.Combine != nil {
			if err := checkCombinationKeys(key, settings); err != nil {
				return err
			}
		}
		m, err := s.build(key, c.Top, shared)
		if err != nil {
			return err
		}
		if slices.ContainsFunc(c.Monitors, func(other Monitor) bool { return strings.EqualFold(other.Name, m.Name) }) {
			return fmt.Errorf("%s.name: two monitors are named %q", key, m.Name)
		}
		c.warnOfBeaten(m.Name, s.Inherited.Analysis, origins)
		c.Monitors = append(c.Monitors, m)
	}
	for i := range c.Monitors {
		if err := c.checkCombination(&c.Monitors[i]); err != nil {
			return fmt.Errorf("monitors[%d].combine: %w", i, err)
		}
	}
	return nil
}

func (s monitorSchema) build(key string, top Monitor, sources ruleSources) (Monitor, error) {
	m, err := s.Inherited.over(top)
	if err := cmp.Or(label.Validate(s.Name), prefix("subject: ", stream.ValidateSubject(s.Subject)), err); err != nil {
		return m, prefix(key+".", err)
	}
	m.Name, m.Subject, m.Period, m.Combine = s.Name, s.Subject, s.Period, s.Combine
	if err := m.Period.Validate(); err != nil {
		return m, prefix(key+".period.", err)
	}
	if m.Combine != nil {
		m.Subject, m.Windows, m.Analysis.Emin = "", m.Windows[:1:1], 0 // checkCombination gives it its Emin
	}
	if !m.Period.Contains(time.Now()) || !m.Period.To.IsZero() {
		// Outside its period a monitor rightly accepts nothing.
		sources.health, _ = adjustHealth("", sources.health, map[string]healthSchema{"none-accepted": {Enabled: new(false)}})
	}
	assign(&sources.established, s.Alerts.Established)
	sources.inherited = s.Rules == nil && s.Alerts.Rules == nil
	switch {
	case s.Rules != nil && s.Alerts.Rules != nil:
		return m, fmt.Errorf("%s.rules: give rules or alerts.rules, not both", key)
	case s.Rules != nil:
		sources.rules, sources.rulesKey = s.Rules, key+".rules"
	case s.Alerts.Rules != nil:
		sources.rules, sources.rulesKey = s.Alerts.Rules, key+".alerts.rules"
	}
	if sources.health, err = adjustHealth(key+".alerts.health", sources.health, s.Alerts.Health); err != nil {
		return m, err
	}
	m.Rules, err = sources.build(m)
	return m, err
}

// over returns m with the settings that s gives.
func (s inheritedSchema) over(m Monitor) (Monitor, error) {
	m.Input, m.StoreEvents = s.Input, s.Store.Events
	m.EminSet = m.EminSet || s.Analysis.Emin != nil
	assign(&m.Zenith, s.Zenith)
	var err error
	if m.Analysis, err = s.Analysis.over(m.Analysis); err != nil {
		return m, prefix("analysis.", err)
	}
	if s.Windows != nil {
		m.Windows, err = buildWindows(s.Windows)
	}
	if m.StoreEvents < 1 || m.StoreEvents > accumulate.MaxCapacity {
		return m, fmt.Errorf("store.events: %d is not between 1 and %d", m.StoreEvents, accumulate.MaxCapacity)
	}
	return m, cmp.Or(prefix("input.", m.Input.Validate()), prefix("analysis.", m.Analysis.Validate()), prefix("zenith.", m.Zenith.Validate()), err)
}

// assign copies a setting that was given.
func assign[T any](to, given *T) {
	if given != nil {
		*to = *given
	}
}

// over replaces resolution, acceptance, bias, systematic and exposure each as a whole, so that
// {p1: 0} is always the ideal detector. Only a lone p2 keeps the p1 before it.
func (s analysisSchema) over(a analysis.Settings) (analysis.Settings, error) {
	assign(&a.Emin, (*float64)(s.Emin))
	if r := s.Resolution; r != nil && (r.P1 != nil || r.P2 != 0 || r.Table != nil) {
		resolution := analysis.Resolution{P2: r.P2, Table: analysis.Table(r.Table)}
		if r.Table == nil {
			resolution.P1 = cmp.Or(a.Detector.Resolution.P1, defaultResolution)
		}
		assign(&resolution.P1, r.P1)
		a.Detector.Resolution = resolution
	}
	if s.Acceptance != nil {
		a.Detector.Acceptance = analysis.Table(s.Acceptance.Table)
	}
	if s.Bias != nil {
		a.Detector.Bias = analysis.Table(s.Bias.Table)
	}
	assign(&a.Systematic, (*analysis.Systematic)(s.Systematic))
	if s.Models != nil {
		a.Models = nil
		for _, name := range s.Models {
			a.Models = append(a.Models, modelNamed(strings.TrimSpace(name)))
		}
	}
	a.Errors = cmp.Or(analysis.ErrorMethod(s.Errors), a.Errors)
	a.Tolerance = cmp.Or(s.Tolerance, a.Tolerance)
	assign(&a.Exposure, s.Exposure)
	if s.Breaks == nil {
		return a, nil
	}
	given, err := analysis.ParseBreaks(s.Breaks.Count, s.Breaks.Width)
	if s.Breaks.Count != "" {
		takeBreakCount(&a, analysis.Settings{Breaks: given})
	}
	if s.Breaks.Width != "" {
		takeBreakWidth(&a, analysis.Settings{Breaks: given})
	}
	return a, err
}

// modelNamed takes a model's name in any case. Validate refuses one that is unknown.
func modelNamed(name string) analysis.Model {
	for _, model := range analysis.Models() {
		if strings.EqualFold(string(model), name) {
			return model
		}
	}
	return analysis.Model(strings.ToUpper(name))
}

func buildWindows(list []accumulate.Window) ([]accumulate.Window, error) {
	if len(list) > maxWindows {
		return nil, fmt.Errorf("windows: the list has %d entries, and may have %d", len(list), maxWindows)
	}
	windows := []accumulate.Window{{Name: accumulate.All}}
	for i, w := range list {
		if err := cmp.Or(label.Validate(w.Name), w.Validate()); err != nil {
			return nil, fmt.Errorf("windows[%d].%w", i, err)
		}
		if slices.ContainsFunc(list[:i], func(other accumulate.Window) bool { return other.Name == w.Name }) {
			return nil, fmt.Errorf("windows[%d].name: two windows are named %q", i, w.Name)
		}
		if w.Name != accumulate.All {
			windows = append(windows, w)
		}
	}
	return windows, nil
}
