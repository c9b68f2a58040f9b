package guess

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"crmon/internal/input/message"
	"crmon/internal/input/value"
)

// findOtherFields gives each field that is still open the column that the settings name, or else one by its own name.
func (p *Plan) findOtherFields(o Options) {
	for _, f := range message.Fields() {
		preset := f.In(o.Defaults)
		switch found := p.lookUp(preset); {
		case f.In(o.Options) != "" || p.Index[f] >= 0:
		case len(found) == 1:
			p.Index[f] = found[0]
		case preset != message.NoField && !f.OnlyIfNamed():
			p.findByName(f, o)
			p.GuessedID = p.GuessedID || f == message.ID
		}
	}
	if !o.IgnoreWeights {
		p.findByName(Weight, o)
	}
	p.findByName(message.Unit, o)
}

// takeGiven looks up the field that the flag --name-field gives, if it does.
func (p *Plan) takeGiven(f message.Field, name, given string) error {
	if given == "" || given == message.NoField {
		return nil
	}
	switch found := p.lookUp(given); len(found) {
	case 0:
		return fmt.Errorf("--%s-field: there is no %q; the fields are %s", name, given, p.list(p.all()))
	case 1:
		p.Index[f] = found[0]
		return nil
	default:
		return fmt.Errorf("--%s-field: %q may be %s; give its number", name, given, p.list(found))
	}
}

func (p *Plan) findEnergy(o Options) error {
	if p.Index[message.Energy] >= 0 {
		return nil
	}
	found := p.lookUp(o.Defaults.EnergyField)
	if len(found) != 1 {
		found = p.best(func(c Column) int {
			if rank := Rank(c.Name, message.Energy); rank == 0 || c.Log10 {
				return 2 * rank
			}
			return 2*Rank(c.Name, message.Energy) + 1 // E beats its own logarithm
		})
		if len(found) == 1 {
			found = append(found, p.otherEnergies(found[0])...)
		}
	}
	if found == nil && (!p.Named || len(p.Columns) == 1 && !p.JSON) {
		found = p.best(func(c Column) int {
			return RankOf(c.Mostly(IsNumeric) &&
				Rank(c.Name, message.Time)+Rank(c.Name, message.ID)+Rank(c.Name, message.Zenith)+
					Rank(c.Name, message.Run) == 0)
		})
	}
	switch {
	case len(found) == 1:
		p.Index[message.Energy] = found[0]
		return nil
	case !p.Named:
		return fmt.Errorf("no header fits the rows, so give the energy's column with --energy-field: %s",
			p.list(p.all()))
	case found == nil:
		return fmt.Errorf("no field is named like an energy, so give it with --energy-field: %s", p.list(p.all()))
	}
	return fmt.Errorf("several fields may be the energy, so choose one with --energy-field: %s", p.list(found))
}

// checkEnergies warns if the table does not look like a list of events.
func (p *Plan) checkEnergies(o Options) {
	counts := p.best(func(c Column) int {
		return RankOf(value.OneOf(c.Stem, "count counts nevents entries frequency flux dnde") ||
			c.Label == "N" && len(p.Columns) == 2)
	})
	if counts != nil && o.CountField != message.NoField {
		p.Warn("%s suggests a histogram, but each row is read as one event", p.describe(counts[0]))
	}
	energy := p.Columns[p.Index[message.Energy]]
	if o.EnergyField == "" && HasWord(energy.Name, "true truth mc thrown") {
		p.Warn("%s is named like a simulation's true energy, but the fits are for reconstructed ones",
			p.ColumnOf(message.Energy))
	}
	if digits := energy.Stated.Digits; digits > 0 && digits < 7 {
		p.Warn("%s is stored with only %d digits", p.ColumnOf(message.Energy), digits)
	}
	values, previous := energy.Values, -1
	for _, cell := range values {
		n, err := strconv.Atoi(string(cell))
		if err != nil || n <= previous {
			return
		}
		previous = n
	}
	if len(values) >= 10 {
		p.Warn("the energies are rising whole numbers, as row numbers would be; check that %s holds them, "+
			"or give --energy-field", p.ColumnOf(message.Energy))
	}
}

// otherEnergies returns the other energies of a simulation, where the best name may be
// the true energy's although the fits are for the reconstructed one.
func (p *Plan) otherEnergies(best int) []int {
	chosen := p.Columns[best]
	return p.best(func(c Column) int {
		return RankOf(c.Label != chosen.Label && Rank(c.Name, message.Energy) > 0 &&
			(simulatedName().MatchString(chosen.Stem) ||
				measuredName().MatchString(c.Stem) && !measuredName().MatchString(chosen.Stem)))
	})
}

// findByName finds a field by its name. Among equals, sd_theta goes with sd_energy.
func (p *Plan) findByName(f message.Field, o Options) {
	energy := p.Columns[p.Index[message.Energy]]
	found := p.best(func(c Column) int {
		merit := 2 * Rank(c.Name, f)
		if f == message.Time && c.Label == "" && c.Mostly(IsDate) {
			merit = 2
		}
		if f == message.Time && c.Stated.IsTime {
			merit = max(merit, 4)
		}
		if merit > 0 && len(c.Words) > 1 && len(energy.Words) > 1 && c.Words[0] == energy.Words[0] {
			merit++
		}
		switch {
		case merit == 0 || c.Label == energy.Label && p.Named:
			return 0
		case f == message.Time && readsAsTimes(c, o):
			return merit + 10
		case f == Weight && len(slices.Compact(c.numbers())) > 1:
			return merit + 10
		case f == message.Time && merit < 4, f == message.Unit &&
			!c.Mostly(func(b []byte) bool { return IsUnitName(string(b)) }) && merit < 6:
			return 0
		}
		return merit
	})
	if len(found) == 1 || len(found) > 1 && f != message.Zenith && f != message.ID {
		p.Index[f] = found[0]
	} else if len(found) > 1 && (f == message.ID || !o.EnergyOnly || o.NeedZenith) {
		p.Warn("several fields may be the %s, so none is taken; choose one with --%[1]s-field: %s", f, p.list(found))
	}
}

func (p *Plan) planID(o Options) {
	// TTree::Scan repeats an event for each element of its arrays.
	rows := p.lookUp("Row")
	repeatsRows := o.IDField == "" && p.Index[message.ID] < 0 && len(rows) == 1 && len(p.lookUp("Instance")) == 1
	if repeatsRows {
		p.Index[message.ID] = rows[0]
	}
	i := p.Index[message.ID]
	if i < 0 {
		return
	}
	if p.GuessedID && slices.ContainsFunc(p.Notes, func(note string) bool {
		return strings.Contains(note, "CRPropa version") ||
			strings.HasPrefix(note, "ID") && strings.Contains(note, "Particle type")
	}) && p.Columns[i].Label == "ID" {
		p.Index[message.ID] = -1
		p.Taken = append(p.Taken, "id: none (CRPropa's ID is a particle type)")
		return
	}
	p.IDField = p.describe(i)
	p.CounterID = p.GuessedID && (repeatsRows || Rank(p.Columns[i].Name, message.ID) == 1)
	p.took(message.ID)
}

func (p *Plan) planZenith(o Options) error {
	if p.Index[message.Zenith] < 0 {
		return nil
	}
	c := p.Columns[p.Index[message.Zenith]]
	angles := c.numbers()
	const pi = 3.1416 // as it may have been rounded
	belowPi := len(angles) > 0 && angles[len(angles)-1] <= pi
	// No detector sees only showers within 3° of the vertical.
	small := len(angles) >= 10 && belowPi && angles[len(angles)-1] > max(angles[0], 0) && angles[0] >= 0
	namesDegrees := strings.Contains(strings.ToLower(c.Label), "deg") || c.Stated.Unit == "°"
	p.Angles = message.ZenithUnitOf(o.Options, c.Name)
	origin := ""
	switch {
	case o.ZenithUnit != "":
	case c.Stated.Unit != "" && value.ParseAngleUnit(c.Stated.Unit) == "" && c.Stated.Unit != "°":
		problem := fmt.Sprintf("%s is in no unit of angles that is known; give it with --zenith-unit",
			p.ColumnOf(message.Zenith))
		if o.NeedZenith {
			return errors.New(problem)
		}
		p.Warn("the zenith is left out, as %s", problem)
		p.Index[message.Zenith] = -1
		return nil
	case c.Angle != "" || namesDegrees:
	case belowPi && o.Defaults.ZenithUnit != "" && !p.Export:
		p.Angles = message.ZenithUnitOf(o.Defaults, c.Name)
		origin = " (from the settings)"
	case small:
		p.Angles = value.Radians
		origin = " (as no value is above π; --zenith-unit changes it)"
	}
	p.took(message.Zenith, string(p.Angles)+origin)
	return nil
}

// planExposure finds the unit of the exposure that events carry.
func (p *Plan) planExposure() error {
	i := p.Index[message.Exposure]
	if i < 0 {
		return nil
	}
	size, known := value.ExposureUnit(p.Columns[i].Label)
	if !known {
		return p.exposureUnitError(i)
	}
	p.PerExposure = size
	p.took(message.Exposure, inExposureUnits(size))
	return nil
}
