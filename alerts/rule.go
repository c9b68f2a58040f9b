package alerts

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"crmon/analysis"
	"crmon/internal/base/label"
	"crmon/internal/present/human"
)

// The severities.
const (
	Info     = "info"
	Warning  = "warning"
	Critical = "critical"
)

// Rule fires when a statistic rises above a threshold, and resolves when it
// falls below a lower one; or the other way round, with Below. [NewRule] gives the defaults.
type Rule struct {
	Name       string  `json:"name"`
	Statistic  string  `json:"statistic"`        // an analysis.Statistic, or a health signal
	Window     string  `json:"window,omitempty"` // a health rule has none
	Above      float64 `json:"above"`
	ClearBelow float64 `json:"clear_below"`
	MinEvents  int64   `json:"min_events"` // with fewer events the value is unknown

	// Robust reads the form of the statistic that allows for an error in the efficiency, if it has one.
	Robust bool `json:"robust"`
	// Between is where a softening or hardening must lie, in EeV. The zero value is anywhere.
	Between [2]float64 `json:"between,omitzero"`

	// With Below, the rule fires under that value and resolves over ClearAbove. Above and ClearBelow are unused.
	Below      *float64 `json:"below,omitempty"`
	ClearAbove float64  `json:"clear_above,omitempty"`
	// GraceEvents lets a significance grow before Below applies: the rule waits until
	// the value has been over ClearAbove, or the window holds this many events.
	GraceEvents int64 `json:"grace_events,omitempty"`

	// Before it fires, the value must be past its level for this many refits in a row, and this long.
	ForRefits int           `json:"for_refits"`
	For       time.Duration `json:"-"`

	Severity     string        `json:"severity"`
	Instructions string        `json:"instructions"` // default: advice that suits the statistic
	RemindEvery  time.Duration `json:"-"`
	MaxReminders int           `json:"max_reminders"`
}

// hysteresis is the default gap between a rule's levels, in sigma: the noise of a significance.
const hysteresis = 1.0

// NewRule returns a warning on a significance, with the default hysteresis,
// minimum event count and reminders.
func NewRule(name string, statistic analysis.Statistic, window string, above float64) Rule {
	band := hysteresis
	if above > 0 {
		band = min(band, above/2) // some significances never fall below 0
	}
	return Rule{
		Name: name, Statistic: string(statistic), Window: window,
		Above: above, ClearBelow: above - band, MinEvents: 100, ForRefits: 1,
		Severity: Warning, RemindEvery: time.Hour, MaxReminders: 3,
	}
}

// FallsBelow returns the rule turned round, to fire under this value, with the default hysteresis.
func (r Rule) FallsBelow(below float64) Rule {
	r.Above, r.ClearBelow, r.Below, r.ClearAbove = 0, 0, &below, below+hysteresis
	return r
}

// Levels returns the value past which the rule fires, and the one past which it resolves.
func (r Rule) Levels() (fire, resolve float64) {
	if r.Below != nil {
		return *r.Below, r.ClearAbove
	}
	return r.Above, r.ClearBelow
}

// Watches says what the rule reads, such as "lr (robust) in all".
func (r Rule) Watches() string {
	text := r.Statistic
	if r.isRobust() {
		text += " (robust)"
	}
	text += r.describeRange()
	if r.Window != "" {
		text += " in " + r.Window
	}
	return text
}

func (r Rule) describeRange() string {
	if r.Between == [2]float64{} {
		return ""
	}
	unit := human.UnitFor(r.Between[0])
	return fmt.Sprintf(" between %s and %s", unit.Format(r.Between[0]), unit.Format(r.Between[1]))
}

// identity is stored, and an episode ends when it changes. Robust is no part of
// it, since both forms test the same thing.
func (r Rule) identity() string {
	identity := r.Statistic + "/" + r.Window
	if r.Between != [2]float64{} {
		identity += fmt.Sprint("/", r.Between)
	}
	if r.Below != nil {
		identity += "/below"
	}
	return identity
}

// info is the statistic's row of the table, which is empty for a health rule.
func (r Rule) info() analysis.StatisticInfo {
	info, _ := analysis.Statistic(r.Statistic).Info()
	return info
}

func (r Rule) isRobust() bool { return r.Robust && r.info().HasRobust }

// Query returns what the rule reads from a result.
func (r Rule) Query() analysis.Query {
	return analysis.Query{Statistic: analysis.Statistic(r.Statistic), Robust: r.Robust, Between: r.Between}
}

// finding returns what the rule's alerts report, unless a result calls it a softening.
func (r Rule) finding() string {
	if r.Below == nil && r.info().Finds == analysis.FindsSuppression {
		return string(analysis.FindsSuppression)
	}
	return ""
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
	if err := cmp.Or(r.validateStatistic(), r.validateLevels()); err != nil {
		return err
	}
	switch {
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

func (r Rule) validateStatistic() error {
	info, low, high := r.info(), r.Between[0], r.Between[1]
	switch {
	case !r.IsHealth() && info.Name == "":
		return fmt.Errorf("statistic: %q is not one of %v", r.Statistic, analysis.Statistics())
	case r.Between == [2]float64{}:
	case !info.TakesRange:
		return fmt.Errorf("between: %s has no energy; only a break has", r.Statistic)
	case !(low > 0 && low < high) || math.IsInf(high, 0):
		return fmt.Errorf("between: %v is not a lower and a higher energy", r.Between)
	}
	return nil
}

func (r Rule) validateLevels() error {
	finite := func(x float64) bool { return !math.IsNaN(x) && !math.IsInf(x, 0) }
	switch {
	case !finite(r.Above):
		return fmt.Errorf("above: %g is not a finite number", r.Above)
	case r.ClearBelow > r.Above || !finite(r.ClearBelow):
		return fmt.Errorf("clear_below: %g must be finite and no higher than above (%g)", r.ClearBelow, r.Above)
	case r.Unit() == UnitFraction && (r.Above < 0 || r.Above >= 1):
		return fmt.Errorf("above: %g is not a fraction from 0 up to 1 (0.1 means 10%%)", r.Above)
	case r.GraceEvents < 0:
		return fmt.Errorf("grace_events: %d is negative", r.GraceEvents)
	case r.Below == nil:
	case r.IsHealth():
		return errors.New("below: a health rule fires above its threshold")
	case !finite(*r.Below):
		return fmt.Errorf("below: %g is not a finite number", *r.Below)
	case *r.Below <= 0 && r.info().NeverNegative:
		return fmt.Errorf("below: %s is never under %g, so the rule could never fire", r.Statistic, *r.Below)
	case r.ClearAbove < *r.Below || !finite(r.ClearAbove):
		return fmt.Errorf("clear_above: %g must be finite and no lower than below (%g)", r.ClearAbove, *r.Below)
	}
	return nil
}
