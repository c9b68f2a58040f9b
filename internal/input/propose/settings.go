// Package propose writes a first settings file from a sample of a detector's events.
package propose

import (
	"encoding/json"
	"fmt"
	"reflect"
	"strings"

	"go.yaml.in/yaml/v3"

	"crmon/config"
	"crmon/internal/input/eventfile"
	"crmon/internal/input/message"
	"crmon/internal/present/human"
)

const (
	// fewestEvents is the least sample that shows where a spectrum starts.
	fewestEvents = 50
	// sureEvents above Emin measure the efficiency there to about 10%.
	sureEvents = 1000
	maxName    = 100 // characters of a file's name in a comment
)

// Settings returns a commented YAML file that crmon accepts as it is.
func Settings(s *eventfile.Sample) (string, error) {
	switch {
	case s.Bins != nil:
		return "", fmt.Errorf("%s is a table of counts; the daemon takes single events, so give a sample of those",
			s.Name)
	case s.UnitInDoubt:
		return "", fmt.Errorf("the energies in %s are far too large for EeV; give --energy-unit", s.Name)
	case len(s.Energies) < fewestEvents:
		return "", fmt.Errorf("%s has %d events; it takes %d to see where the spectrum starts, "+
			"and thousands to see a turn-on",
			s.Name, len(s.Energies), fewestEvents)
	}
	t := findThreshold(s.Energies)
	unit := human.UnitFor(t.Emin)
	text := fmt.Sprintf(`# Proposed by crmon init from %s events in %s.
# See the outcome with: crmon config check FILE

# Where a message has its values, as in the sample.
input:
%s
analysis:
%s  emin: %s

  # Only you can know these. A wrong value can fake or hide a suppression.
  resolution: {p1: 0.15}  # sigma/E. This is crmon's default, NOT measured from the sample.
  tolerance: 0.02         # how far the efficiency above emin may be off; 0.02 covers 96 to 100%%
  # systematic: {p1: 0.14}      # the relative error of the energy scale
  # exposure: {per_year: 5500}  # km² sr yr, for the flux

# zenith: {max: 60}  # degrees, if the efficiency is full only there

alerts:
  established: false  # true if suppression is known at your site; its loss is then the news
  # Without a receiver, alerts show only on the status page, in the log and on NATS.
  # receivers: [{name: chat, type: slack, url_file: slack.url}]

# For Grafana, add this to Prometheus' settings, beside a scrape job named crmon:
#   remote_read:
#     - {url: "http://127.0.0.1:9417/api/v1/read", read_recent: true, required_matchers: {axis: event_time},
#        filter_external_labels: false}
`, human.Count(int64(len(s.Energies))), human.Line(s.Name, maxName), inputSection(s.Understood), t.reason(unit),
		unit.Format(t.Emin))
	if _, err := config.Parse(text); err != nil {
		return "", fmt.Errorf("the way in which %s is read can't be a setting for messages: %w", s.Name, err)
	}
	return text, nil
}

// inputSection has a line for each option that is set, and offers the one that is never guessed.
func inputSection(o message.Options) string {
	var lines strings.Builder
	for field, value := range reflect.ValueOf(o).Fields() {
		if value.IsZero() {
			continue
		}
		text, _ := yaml.Marshal(value.Interface()) // text and booleans never fail
		if strings.Count(string(text), "\n") > 1 {
			text, _ = json.Marshal(value.Interface()) // which is YAML too, and on one line
		}
		fmt.Fprintf(&lines, "  %s: %s\n", field.Tag.Get("mapstructure"), strings.TrimSpace(string(text)))
	}
	if o.ExposureField == "" {
		lines.WriteString("  # exposure_field: NAME  # the exposure so far, if events carry it. Without it, " +
			"a growing array raises rate-change.\n")
	}
	return lines.String()
}

// reason says in comments how far Emin can be trusted.
func (t threshold) reason(unit human.Unit) string {
	lines := []string{"The sample starts here, and shows no turn-on."}
	switch {
	case t.TurnOn > 0:
		lines[0] = fmt.Sprintf("The sample bends like a trigger's turn-on up to about %s. This is a margin above that.", unit.Round(t.TurnOn, 2))
	case t.Steep:
		lines[0] = "The sample starts here, and falls too steeply to show whether the trigger is fully efficient."
	}
	lines = append(lines, fmt.Sprintf("It keeps %s of the events.", human.Count(int64(t.Events))))
	if t.Events < sureEvents {
		lines[1] += " That is too few to rule out a slow turn-on, which would fake a suppression."
	}
	lines = append(lines, "Check it against your trigger's efficiency, "+
		"then keep it: choosing it by the results voids their sigmas.")
	return "  # " + strings.Join(lines, "\n  # ") + "\n"
}
