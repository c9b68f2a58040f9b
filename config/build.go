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
	"crmon/internal/base/label"
	"crmon/stream"
)

const minInterval = 10 * time.Millisecond

// build checks the settings and fills in what is inherited.
func (s fileSchema) build(origins map[string]string, files *detectorFiles) (*Config, error) {
	c := &Config{
		DataDir: s.DataDir, NATS: s.NATS, HTTP: s.HTTP, Log: s.Log,
		RefitInterval: s.Refit.Interval, CheckpointInterval: s.Checkpoint.Interval,
	}
	if err := c.validateDaemon(); err != nil {
		return nil, err
	}
	var err error
	c.Receivers, err = buildReceivers(s.Alerts.Receivers)
	if err != nil {
		return nil, err
	}
	c.Top, err = s.Inherited.over(defaultTop(), files)
	if err == nil && s.Monitors == nil {
		err = checkCover(c.Top)
	}
	if err != nil {
		return nil, err
	}
	shared := ruleSources{rules: s.Alerts.Rules.Rules, rulesKey: "alerts.rules"}
	assign(&shared.established, s.Alerts.Rules.Established)
	shared.health, err = adjustHealth("alerts.health", defaultHealth(c.RefitInterval), s.Alerts.Rules.Health)
	if err != nil {
		return nil, err
	}
	if s.Monitors == nil {
		c.Top.Rules, err = shared.build(c.Top)
		c.Monitors = []Monitor{c.Top}
	} else {
		err = c.addMonitors(s.Monitors, shared, origins, files)
	}
	if err != nil {
		return nil, err
	}
	c.addWarnings()
	return c, nil
}

// defaultTop is the monitor of settings that say nothing.
func defaultTop() Monitor {
	m := Monitor{Name: defaultMonitor, Subject: stream.EventSubjects}
	m.Windows = []accumulate.Window{{Name: accumulate.All}, defaultWindow}
	m.Analysis.Emin = defaultEmin
	m.Analysis.Detector.Resolution.P1 = defaultResolution
	return m
}

// isPlainURL reports whether text is an http or https URL with no password or query.
func isPlainURL(text string) bool {
	u, err := url.Parse(text)
	if err != nil || u.Scheme != "http" && u.Scheme != "https" {
		return false
	}
	return u.Host != "" && u.User == nil && u.RawQuery == ""
}

func (c *Config) validateDaemon() error {
	_, port, badListen := net.SplitHostPort(c.HTTP.Listen)
	_, badPort := strconv.ParseUint(port, 10, 16)
	switch {
	case c.DataDir == "":
		return errors.New("data_dir: it is empty; name a folder")
	case badListen != nil || badPort != nil:
		return fmt.Errorf("http.listen: %q is not host:port, such as 127.0.0.1:9417", c.HTTP.Listen)
	case c.HTTP.ExternalURL != "" && !isPlainURL(c.HTTP.ExternalURL):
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

func (c *Config) addMonitors(
	list []map[string]any, shared ruleSources, origins map[string]string, files *detectorFiles,
) error {
	if len(list) == 0 || len(list) > maxMonitors {
		return fmt.Errorf("monitors: the list has %d entries, and may have 1 to %d", len(list), maxMonitors)
	}
	// Top has the rules that suit its own windows. Each monitor checks them against its own.
	rules, err := shared.parse(c.Top.Windows)
	if err != nil {
		return err
	}
	c.Top.Rules = slices.DeleteFunc(rules, func(r alerts.Rule) bool { return checkRuleWindow(r, c.Top.Windows) != nil })

	var entries []int // the place in the list of each monitor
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
		s.Inherited.Analysis.Detector.anchor(files.folder, nil)
		m, err := s.build(key, c.Top, shared, files)
		if err != nil {
			return err
		}
		added := []Monitor{m}
		if s.Bands != nil {
			added, err = s.Bands.divide(m)
			if err != nil {
				return prefix(key+".bands.", err)
			}
		}
		for _, m := range added {
			if slices.ContainsFunc(c.Monitors,
				func(other Monitor) bool { return strings.EqualFold(other.Name, m.Name) }) {
				return fmt.Errorf("%s.name: two monitors or bands are named %q", key, m.Name)
			}
			c.Monitors, entries = append(c.Monitors, m), append(entries, i)
		}
		c.warnOfBeaten(m.Name, s.Inherited.Analysis, origins)
	}
	if len(c.Monitors) > maxMonitors {
		return fmt.Errorf("monitors: with their bands they are %d, and may be %d", len(c.Monitors), maxMonitors)
	}
	for i := range c.Monitors {
		if err := c.checkCombination(&c.Monitors[i]); err != nil {
			return fmt.Errorf("monitors[%d].combine: %w", entries[i], err)
		}
	}
	return nil
}

func (s monitorSchema) build(key string, top Monitor, sources ruleSources, files *detectorFiles) (Monitor, error) {
	m, err := s.Inherited.over(top, files)
	if s.Combine != nil {
		m.Analysis.Detector.Response = nil // each of its sets has its own
	} else if err == nil {
		err = checkCover(m)
	}
	if err := cmp.Or(label.Validate(s.Name), prefix("subject: ", stream.ValidateSubject(s.Subject)), err); err != nil {
		return m, prefix(key+".", err)
	}
	m.Name, m.Subject, m.Period, m.Combine = s.Name, s.Subject, s.Period, s.Combine
	m.ownExposure = s.Inherited.Analysis.givesExposure()
	if err := m.Period.Validate(); err != nil {
		return m, prefix(key+".period.", err)
	}
	if m.Combine != nil {
		m.Where = ""
		m.Subject, m.Windows, m.Analysis.Emin = "", m.Windows[:1:1], 0 // checkCombination gives it its Emin
	}
	if !m.Period.Contains(time.Now()) || !m.Period.To.IsZero() {
		// Outside its period a monitor rightly accepts nothing.
		off := map[string]healthSchema{"none-accepted": {Enabled: new(false)}}
		sources.health, _ = adjustHealth("", sources.health, off)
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
	sources.health, err = adjustHealth(key+".alerts.health", sources.health, s.Alerts.Health)
	if err != nil {
		return m, err
	}
	m.Rules, err = sources.build(m)
	return m, err
}

// over returns m with the settings that s gives.
func (s inheritedSchema) over(m Monitor, files *detectorFiles) (Monitor, error) {
	m.Input, m.StoreEvents = s.Input, s.Store.Events
	m.EminSet = m.EminSet || s.Analysis.Emin != nil
	assign(&m.Zenith, s.Zenith)
	assign(&m.Where, s.Where)
	m.Where = strings.TrimSpace(m.Where)
	var err error
	m.Analysis, err = s.Analysis.over(m.Analysis, files)
	if err != nil {
		return m, prefix("analysis.", err)
	}
	if s.Windows != nil {
		m.Windows, err = buildWindows(s.Windows)
	}
	if m.StoreEvents < 1 || m.StoreEvents > accumulate.MaxCapacity {
		return m, fmt.Errorf("store.events: %d is not between 1 and %d", m.StoreEvents, accumulate.MaxCapacity)
	}
	checked := m.Analysis
	checked.Detector.Response = nil // see checkCover
	return m, cmp.Or(
		prefix("input.", m.Input.Validate()),
		prefix("analysis.", checked.Validate()),
		prefix("zenith.", m.Zenith.Validate()),
		prefix("where: ", m.checkWhere()),
		err,
	)
}

// checkCover checks a monitor's response. The top level's need not cover its Emin, if the monitors have their own.
func checkCover(m Monitor) error { return prefix("analysis.", m.Analysis.Validate()) }

// assign copies a setting that was given.
func assign[T any](to, given *T) {
	if given != nil {
		*to = *given
	}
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
