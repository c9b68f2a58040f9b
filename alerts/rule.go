package alerts

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"crmon/analysis"
	"crmon/internal/label"
)

// The severities.
const (
	Info     = "info"
	Warning  = "warning"
	Critical = "critical"
)

// Rule fires when a statistic rises above a threshold, and resolves when it
// falls below a lower one. [NewRule] gives the defaults.
type Rule struct {
	Name       string  `json:"name"`
	Statistic  string  `json:"statistic"`        // an analysis.Statistic, or a health signal
	Window     string  `json:"window,omitempty"` // a health rule has none
	Above      float64 `json:"above"`
	ClearBelow float64 `json:"clear_below"`
	MinEvents  int64   `json:"min_events"` // with fewer events the value is unknown

	// Before it fires, the value must be above for this many refits in a row, and this long.
	ForRefits int           `json:"for_refits"`
	For       time.Duration `json:"-"`

	Severity     string        `json:"severity"`
	Instructions string        `json:"instructions"` // default: advice that suits the statistic
	RemindEvery  time.Duration `json:"-"`
	MaxReminders int           `json:"max_reminders"`
}

// NewRule returns a warning on a significance, with the default hysteresis,
// minimum event count and reminders.
func NewRule(name string, statistic analysis.Statistic, window string, above float64) Rule {
	band := 1.0
	if above > 0 {
		band = min(band, above/2) // some significances never fall below 0
	}
	return Rule{
		Name: name, Statistic: string(statistic), Window: window,
		Above: above, ClearBelow: above - band, MinEvents: 100, ForRefits: 1,
		Severity: Warning, RemindEvery: time.Hour, MaxReminders: 3,
	}
}

// SpectrumRules returns the default rules on the spectrum. The drift rule
// watches driftWindow, and is left out if that is empty.
func SpectrumRules(driftWindow string) []Rule {
	tp := NewRule("suppression-tp", analysis.StatTP, "all", 5)
	lr := NewRule("suppression-lr", analysis.StatLR, "all", 5)
	tp.Severity, lr.Severity = Critical, Critical
	rules := []Rule{tp, lr, NewRule("suppression-evidence", analysis.StatAnytime, "all", 3)}
	if driftWindow != "" {
		drift := NewRule("spectrum-drift", analysis.StatDrift, driftWindow, 5)
		drift.Severity, drift.ClearBelow = Critical, 3
		rules = append(rules, drift)
	}
	return rules
}

// IsHealth reports whether the rule watches the monitor itself, not a window's spectrum.
func (r Rule) IsHealth() bool { return signals[r.Statistic].unit != "" }

// Unit returns the unit of the rule's value and thresholds.
func (r Rule) Unit() string {
	if r.IsHealth() {
		return signals[r.Statistic].unit
	}
	return UnitSigma
}

const maxInstructions = 2000 // bytes

// Validate reports the first setting that can't be used, starting with its key.
func (r Rule) Validate() error {
	if err := label.Validate(r.Name); err != nil {
		return err
	}
	switch {
	case !r.IsHealth() && !slices.Contains(analysis.Statistics(), analysis.Statistic(r.Statistic)):
		return fmt.Errorf("statistic: %q is not one of %v", r.Statistic, analysis.Statistics())
	case math.IsNaN(r.Above) || math.IsInf(r.Above, 0):
		return fmt.Errorf("above: %g is not a finite number", r.Above)
	case !(r.ClearBelow <= r.Above) || math.IsInf(r.ClearBelow, 0):
		return fmt.Errorf("clear_below: %g must be finite and no higher than above (%g)", r.ClearBelow, r.Above)
	case r.Unit() == UnitFraction && !(r.Above >= 0 && r.Above < 1):
		return fmt.Errorf("above: %g is not a fraction from 0 up to 1 (0.1 means 10%%)", r.Above)
	case r.MinEvents < 0:
		return fmt.Errorf("min_events: %d is negative", r.MinEvents)
	case r.ForRefits < 1:
		return fmt.Errorf("for_refits: %d is less than 1", r.ForRefits)
	case r.For < 0:
		return fmt.Errorf("for: %s is negative", r.For)
	case !slices.Contains([]string{Info, Warning, Critical}, r.Severity):
		return fmt.Errorf("severity: %q is not info, warning or critical", r.Severity)
	case len(r.Instructions) > maxInstructions:
		return fmt.Errorf("instructions: longer than %d bytes; link to the rest", maxInstructions)
	case r.MaxReminders < 0:
		return fmt.Errorf("max_reminders: %d is negative", r.MaxReminders)
	case r.MaxReminders > 0 && r.RemindEvery <= 0:
		return errors.New("remind_every: must be positive; max_reminders: 0 turns reminders off")
	}
	return nil
}
