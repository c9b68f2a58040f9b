package accumulate

import (
	"errors"
	"fmt"
	"time"
)

// The number of events that the rolling store keeps.
const (
	DefaultCapacity = 1_000_000
	MaxCapacity     = 50_000_000
)

// All is the name of the window that holds every event.
const All = "all"

// Window selects events. With none of Events, Duration and PerRun it holds them all.
type Window struct {
	Name     string        `mapstructure:"name"`
	Events   int           `mapstructure:"events"`   // the last so many at or above Emin, by arrival
	Duration time.Duration `mapstructure:"duration"` // by event time
	PerRun   bool          `mapstructure:"per_run"`  // the newest run
}

// Sliding reports whether events can leave the window.
func (w Window) Sliding() bool { return w.Events != 0 || w.Duration != 0 || w.PerRun }

// Validate reports why the window can't be used. The message starts with the key.
func (w Window) Validate() error {
	switch {
	case w.Events < 0:
		return fmt.Errorf("events: %d is not a positive count", w.Events)
	case w.Duration < 0:
		return fmt.Errorf("duration: %v is not positive", w.Duration)
	case w.Name == All && w.Sliding():
		return errors.New("name: the window all holds every event, so it takes no events, duration or per_run")
	case w.Name != All && !w.Sliding():
		return fmt.Errorf("events: window %q needs one of events, duration and per_run", w.Name)
	case w.Events != 0 && w.Duration != 0, w.PerRun && (w.Events != 0 || w.Duration != 0):
		return fmt.Errorf("events: window %q may have only one of events, duration and per_run", w.Name)
	}
	return nil
}

// ZenithRange keeps the events with Min ≤ zenith ≤ Max, in degrees. The zero
// value keeps every event; any other cuts those without a zenith angle.
type ZenithRange struct {
	Min float64 `json:"min" mapstructure:"min"`
	Max float64 `json:"max" mapstructure:"max"` // 0 means 180
}

// Contains reports whether an event at zenith, which may be NaN, is kept.
func (z ZenithRange) Contains(zenith float64) bool {
	return z == ZenithRange{} || zenith >= z.Min && (zenith <= z.Max || z.Max == 0)
}

// Validate reports why the range can't be used. The message starts with the key.
func (z ZenithRange) Validate() error {
	switch {
	case !(z.Min >= 0 && z.Min < 180):
		return fmt.Errorf("min: %g is not an angle from 0 to 180 degrees", z.Min)
	case z.Max != 0 && !(z.Max > z.Min && z.Max <= 180):
		return fmt.Errorf("max: %g is not an angle above min, up to 180 degrees", z.Max)
	}
	return nil
}
