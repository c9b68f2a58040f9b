package compare

import (
	"errors"
	"fmt"
	"math"

	"crmon/event"
)

// Scale says how far a data set's energy scale may differ from the others'. The zero value is not at all.
type Scale struct {
	Free      bool    `json:"free,omitempty"`
	Error     float64 `json:"error,omitempty"`      // it is free within this relative, Gaussian error
	TiltAbove float64 `json:"tilt_above,omitempty"` // in EeV; frees the scale, and a tilt above that energy
}

// A fitted scale stays within this factor of 1, and its tilt within mostTilt. At
// a tilt of ln 10, energies would no longer keep their order.
const farthestScale, mostTilt = 3.0, 1.0

// Validate reports what is wrong with a setting. The message starts with its key.
func Validate(s Scale) error {
	switch {
	case !(s.Error >= 0 && s.Error <= 1):
		return fmt.Errorf("scale.error: %g is outside 0 to 1 (0.1 means 10%%)", s.Error)
	case s.TiltAbove != 0 && !(s.TiltAbove >= event.MinEnergy && s.TiltAbove <= event.MaxEnergy):
		return fmt.Errorf("scale.tilt_above: %g is not an energy in EeV", s.TiltAbove)
	case s.Free && s.Error > 0:
		return errors.New("scale: it is either free, or has an error")
	}
	return nil
}

// Alignment takes a data set's energies to the common scale. The zero value leaves them.
// The set reads an energy E too high by the factor s, where
//
//	ln s = LogScale + Tilt·lg(E/TiltAbove) above TiltAbove, and LogScale below.
type Alignment struct{ LogScale, Tilt, TiltAbove float64 }

// Energy returns what the set's energy is on the common scale.
func (a Alignment) Energy(energy float64) float64 {
	shift, _ := a.shift(math.Log(energy))
	return energy * math.Exp(-shift)
}

// shift returns ln s at u = ln E, and its derivative by u.
func (a Alignment) shift(u float64) (logScale, slope float64) {
	if a.Tilt == 0 || u <= math.Log(a.TiltAbove) {
		return a.LogScale, 0
	}
	slope = a.Tilt / math.Ln10
	return a.LogScale + slope*(u-math.Log(a.TiltAbove)), slope
}

// Rounded keeps a tenth of a per cent, so that a few more events leave the alignment as it was.
func (a Alignment) Rounded() Alignment {
	const steps = 1000
	a.LogScale = math.Round(a.LogScale*steps) / steps
	a.Tilt = math.Round(a.Tilt*steps) / steps
	return a
}
