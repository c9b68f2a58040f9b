package human

import "strconv"

// Unit is a unit of energy.
type Unit struct {
	Name   string
	PerEeV float64
}

// UnitFor returns the largest unit from eV to EeV in which energy (EeV) is at least 1.
func UnitFor(energy float64) Unit {
	unit := Unit{"EeV", 1}
	for _, smaller := range []string{"PeV", "TeV", "GeV", "MeV", "keV", "eV"} {
		if energy*unit.PerEeV >= 1-1e-9 {
			break
		}
		unit = Unit{smaller, unit.PerEeV * 1000}
	}
	return unit
}

// Format writes an energy given in EeV, to four digits.
func (u Unit) Format(energy float64) string { return u.Round(energy, 4) }

// Round writes an energy given in EeV, to so many digits.
func (u Unit) Round(energy float64, digits int) string {
	return strconv.FormatFloat(significant(energy*u.PerEeV, digits), 'g', -1, 64) + " " + u.Name
}

// Energy writes a fitted or measured energy to three digits, in the unit of emin so that the two can be compared.
// Both are in EeV.
func Energy(energy, emin float64) string { return UnitFor(emin).Round(energy, 3) }

// ExactEnergy writes an energy that is a setting, such as Emin, in its own unit and to six digits.
func ExactEnergy(energy float64) string { return UnitFor(energy).Round(energy, 6) }
