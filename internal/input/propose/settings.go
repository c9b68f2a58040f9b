// Package propose writes a first settings file from a sample of a detector's events.
package propose

import (
	"encoding/json"
	"fmt"
	"reflect"
	"strings"

	"go.yaml.in/yaml/v3"

	"crmon/analysis"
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

// Response is a detector's simulation, with its path as the settings are to give it.
type Response struct {
	*analysis.Response
	Path string
}

func checkSample(s *eventfile.Sample) error {
	switch {
	case s.Bins != nil:
		return fmt.Errorf("%s is a table of counts; the daemon takes single events, so give a sample of those", s.Name)
	case s.UnitInDoubt:
		return fmt.Errorf("the energies in %s are far too large for EeV; give --energy-unit", s.Name)
	case len(s.Energies) < fewestEvents:
		return fmt.Errorf("%s has %d events; it takes %d to see where the spectrum starts, "+
			"and thousands to see a turn-on", s.Name, len(s.Energies), fewestEvents)
	}
	return nil
}

// Settings returns a commented YAML file that crmon accepts as it is. Either the sample or the response may be nil.
func Settings(s *eventfile.Sample, r *Response) (string, error) {
	var sources []string
	var t threshold
	input := message.Options{}.Normalized()
	if s != nil {
		if err := checkSample(s); err != nil {
			return "", err
		}
		sources = append(sources, human.Events(int64(len(s.Energies)))+" in "+human.Line(s.Name, maxName))
		t, input = findThreshold(s.Energies), s.Understood
	}
	emin, reason := t.Emin, t.reason()
	detector := "resolution: {p1: 0.15}  # sigma/E. This is crmon's default, NOT measured from the sample."
	if r != nil {
		sources = append(sources, "the response in "+human.Line(r.Name, maxName))
		emin, reason = r.threshold(t)
		proposed := analysis.Settings{Emin: emin, Detector: analysis.Detector{Response: r.Response}}
		if err := proposed.Validate(); err != nil {
			return "", err
		}
	}
	compose := func(detector string) string {
		return fmt.Sprintf(template, human.List(sources), inputSection(input), comment(reason),
			human.UnitFor(emin).Format(emin), detector)
	}
	if _, err := config.Parse(compose(detector)); err != nil {
		return "", fmt.Errorf("the way in which the sample is read can't be a setting for messages: %w", err)
	}
	if r != nil {
		path, _ := json.Marshal(r.Path) // which is YAML too
		detector = fmt.Sprintf("response: {file: %s}", path)
	}
	return compose(detector), nil
}

// threshold proposes Emin from the response. The sample's threshold, which may be
// zero, still counts if the sample was cut there, or if the response shows no turn-on.
func (r *Response) threshold(sample threshold) (emin float64, reason []string) {
	const nearlyAll = 0.96
	emin = roundUp(r.LeastEmin(), 2)
	knowsTurnOn := r.At(r.Lowest).Efficiency < nearlyAll*r.At(emin).Efficiency
	if sample.Emin > emin && (sample.TurnOn == 0 || !knowsTurnOn) {
		return sample.Emin, append(sample.reason(), "The response alone would allow "+human.ExactEnergy(emin)+".")
	}
	reason = []string{fmt.Sprintf("The response's efficiency is %s here, and its simulation reaches far enough below.",
		human.Percent(r.At(emin).Efficiency))}
	if !knowsTurnOn {
		reason = append(reason, "It shows no turn-on. If it leaves out the events that were lost, check your trigger.")
	}
	return emin, append(reason, "Keep it: choosing it by the results voids their sigmas.")
}

func comment(lines []string) string { return "  # " + strings.Join(lines, "\n  # ") + "\n" }

const template = `# Proposed by crmon init from %s.
# See the outcome with: crmon config check FILE

# Where a message has its values.
input:
%s
analysis:
%s  emin: %s

  # Only you can know these. A wrong value can fake or hide a suppression.
  %s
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
`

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

// reason says how far Emin can be trusted.
func (t threshold) reason() []string {
	unit := human.UnitFor(t.Emin)
	lines := []string{"The sample starts here, and shows no turn-on."}
	switch {
	case t.TurnOn > 0:
		lines[0] = fmt.Sprintf("The sample bends like a trigger's turn-on up to about %s. "+
			"This is a margin above that.", unit.Round(t.TurnOn, 2))
	case t.Steep:
		lines[0] = "The sample starts here, and falls too steeply to show whether the trigger is fully efficient."
	}
	lines = append(lines, fmt.Sprintf("It keeps %s of the events.", human.Count(int64(t.Events))))
	if t.Events < sureEvents {
		lines[1] += " That is too few to rule out a slow turn-on, which would fake a suppression."
	}
	return append(lines, "Check it against your trigger's efficiency, "+
		"then keep it: choosing it by the results voids their sigmas.")
}
