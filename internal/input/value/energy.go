package value

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"strings"

	"crmon/event"
)

// EnergyUnit is an energy unit, as its power of ten relative to EeV.
type EnergyUnit int

var unitNames = [...]string{"eV", "keV", "MeV", "GeV", "TeV", "PeV", "EeV"}

func (u EnergyUnit) String() string {
	if u < -18 || u > 0 || u%3 != 0 {
		return fmt.Sprintf("1e%d eV", u+18)
	}
	return unitNames[(u+18)/3]
}

// UnitNames lists the units that have a name.
func UnitNames() []string { return unitNames[:] }

// ParseUnit accepts a unit in any case.
func ParseUnit(name string) (EnergyUnit, bool) {
	for i, known := range unitNames {
		if strings.EqualFold(name, known) {
			return EnergyUnit(3*i - 18), true
		}
	}
	return 0, false
}

// ParseEnergy reads a positive energy such as "32", "3 PeV" or "1e19eV", and
// returns it in EeV, which is also the default unit. The result has the same
// bits as that of an event written with the same energy in any unit.
func ParseEnergy(text string) (float64, error) {
	number, u, _ := CutUnit(bytes.TrimSpace([]byte(text)))
	d, ok := ParseDecimal(number, '.')
	if !ok {
		return 0, fmt.Errorf("%q is not an energy: give a number in EeV, or one with a unit from eV to EeV, "+
			"such as \"3 PeV\"", text)
	}
	energy, err := linearEnergy(d, u)
	if err != nil {
		return 0, fmt.Errorf("%q: %w", text, err)
	}
	return energy, nil
}

// CutUnit splits "3 PeV" into its number and its unit.
func CutUnit(b []byte) (number []byte, u EnergyUnit, found bool) {
	for n := min(3, len(b)); n >= 2; n-- {
		if u, ok := ParseUnit(string(b[len(b)-n:])); ok {
			return bytes.TrimSpace(b[:len(b)-n]), u, true
		}
	}
	return b, 0, false
}

// Why a number is no energy.
var (
	ErrNotPositive = errors.New("the energy is zero or negative")
	errOutOfRange  = errors.New("the energy is outside 1e-30 to 1e30 EeV")
)

// InEeV returns the energy that d stands for: d units, or with log10, 10^d units.
func (d Decimal) InEeV(u EnergyUnit, log10 bool) (float64, error) {
	if log10 {
		return logEnergy(d, u)
	}
	return linearEnergy(d, u)
}

func linearEnergy(d Decimal, u EnergyUnit) (float64, error) {
	if d.negative || d.digits == 0 {
		return 0, ErrNotPositive
	}
	d.exp += int(u)
	return inRange(d.Float())
}

// logEnergy returns 10^d in EeV. The unit moves only the whole part of d, so
// every unit gives the same bits, and a whole d gives an exact power of ten.
func logEnergy(d Decimal, u EnergyUnit) (float64, error) {
	whole, fraction, ok := d.split()
	if !ok || whole > 100 {
		return 0, errOutOfRange
	}
	decade := int(whole)
	if d.negative {
		decade = -decade
		if fraction > 0 {
			decade, fraction = decade-1, 1e18-fraction
		}
	}
	decade += int(u)
	mantissa := math.Pow(10, float64(fraction)/1e18)

	// A long logarithm is often that of a round energy, which may be Emin itself:
	// 19.505149978319906 is 32 EeV. Take the round energy if the digits allow it.
	const roundDigits = 6
	scaled := mantissa * 1e5
	tolerance := max(1.2*math.Pow10(d.exp), 2e-14)
	if round := math.Round(scaled); fraction == 0 || d.exp <= -10 && math.Abs(scaled-round) <= tolerance*scaled {
		return inRange(Decimal{digits: uint64(round), exp: decade - roundDigits + 1}.Float())
	}
	if decade < 0 {
		return inRange(mantissa / math.Pow10(-decade))
	}
	return inRange(mantissa * math.Pow10(decade))
}

func inRange(energy float64) (float64, error) {
	if energy < event.MinEnergy || energy > event.MaxEnergy {
		return 0, errOutOfRange
	}
	return energy, nil
}
