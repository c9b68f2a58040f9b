package eventfile

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"crmon/internal/input/message"
	"crmon/internal/input/value"
)

// listedNames bounds a list of columns or sheets in a message.
const listedNames = 40

// fewValues is the least number of values from which their spread is judged.
const fewValues = 8

// plan says how a file's records become events.
type plan struct {
	schema
	message.Converter
	index  [message.CellCount]int // the column of each field, or -1
	wanted []field                // those that have one
	*findings

	timeParts []timePart
	findOrder bool
}

func (p *plan) took(f field, how ...string) {
	p.report.Taken = append(p.report.Taken, f.String()+": "+strings.Join(append([]string{p.describe(p.index[f])}, how...), ", "))
}

func (p *plan) describe(i int) string {
	switch label := value.Excerpt([]byte(p.columns[i].label), 60); {
	case p.json && label == "":
		return "each number"
	case p.json:
		return fmt.Sprintf("%q", label)
	case label == "":
		return fmt.Sprintf("column %d", i+1)
	default:
		return fmt.Sprintf("%q (column %d)", label, i+1)
	}
}

func (p *plan) list(indices []int) string {
	var parts []string
	for _, i := range indices[:min(len(indices), listedNames)] {
		part := p.describe(i)
		if c := p.columns[i]; !p.named && len(c.values) > 0 {
			part += fmt.Sprintf(" (%q)", value.Excerpt(c.values[0], 30))
		}
		parts = append(parts, part)
	}
	if len(indices) > listedNames {
		parts = append(parts, fmt.Sprintf("and %d more", len(indices)-listedNames))
	}
	return cmp.Or(strings.Join(parts, ", "), "none")
}

func newPlan(s schema, o FileOptions, found *findings) (*plan, error) {
	p := &plan{schema: s, findings: found, Converter: message.Converter{Point: '.', Loose: !s.json}}
	for f := range p.index {
		p.index[f] = -1
	}
	if p.export = s.isExport(); p.export {
		o.Defaults = s.exportDefaults(o.Defaults)
	}
	for _, f := range message.Fields() {
		if err := p.takeGiven(f, f.String(), f.In(o.Options)); err != nil {
			return nil, err
		}
	}
	if isCounts, err := p.findCounts(o); isCounts || err != nil {
		return p, err
	}
	if err := p.findEnergy(o); err != nil {
		return nil, err
	}
	if err := p.refuseSpectrum(o); err != nil {
		return nil, err
	}
	for _, f := range message.Fields() {
		preset := f.In(o.Defaults)
		switch found := p.lookUp(preset); {
		case f.In(o.Options) != "" || p.index[f] >= 0:
		case len(found) == 1:
			p.index[f] = found[0]
		case preset != message.NoField && !f.OnlyIfNamed():
			p.guess(f, o)
			p.report.GuessedID = p.report.GuessedID || f == idField
		}
	}
	if !o.IgnoreWeights {
		p.guess(weightField, o)
	}
	p.guess(unitField, o)
	if err := p.findDecimalMark(o); err != nil {
		return nil, err
	}
	if err := p.findScale(o); err != nil {
		return nil, err
	}
	p.doubtEnergies(o)
	if err := p.settleTime(o); err != nil {
		return nil, err
	}
	p.settleID(o)
	p.settleZenith(o)
	for _, f := range message.Fields()[runField:] {
		if p.index[f] >= 0 {
			p.took(f)
		}
	}
	return p, nil
}

// asOptions returns the settings that say what the plan does.
func (p *plan) asOptions() message.Options {
	o := message.Options{EnergyLog10: p.Log10, TimeFormat: cmp.Or(p.Times.Pattern, p.Times.Format.String())}
	for _, f := range message.Fields() {
		if setting, i := f.Setting(&o), p.index[f]; setting != nil && i >= 0 && (f != timeField || p.timeParts == nil) {
			*setting = cmp.Or(p.columns[i].label, strconv.Itoa(i+1))
		}
	}
	if _, named := value.ParseUnit(p.Unit.String()); named {
		o.EnergyUnit = p.Unit.String()
	}
	if p.Radians {
		o.ZenithUnit = "radians"
	}
	if p.Times.Order != 0 && o.TimeField != "" {
		o.TimeFormat = datePattern(p.Times.Order, p.columns[p.index[timeField]].values[0])
	}
	if p.Times.Zone != nil {
		o.TimeZone = p.Times.Zone.String()
	}
	if !p.Times.Epoch.IsZero() {
		o.TimeEpoch = p.Times.Epoch.Format(time.RFC3339Nano)
	}
	return o
}

// takeGiven looks up the field that the flag --name-field gives, if it does.
func (p *plan) takeGiven(f field, name, given string) error {
	if given == "" || given == message.NoField {
		return nil
	}
	switch found := p.lookUp(given); len(found) {
	case 0:
		return fmt.Errorf("--%s-field: there is no %q; the fields are %s", name, given, p.list(p.all()))
	case 1:
		p.index[f] = found[0]
		return nil
	default:
		return fmt.Errorf("--%s-field: %q may be %s; give its number", name, given, p.list(found))
	}
}

func (p *plan) findEnergy(o FileOptions) error {
	if p.index[energyField] >= 0 {
		return nil
	}
	found := p.lookUp(o.Defaults.EnergyField)
	if len(found) != 1 {
		found = p.best(func(c column) int {
			if rank := rank(c.Name, energyField); rank == 0 || c.Log10 {
				return 2 * rank
			}
			return 2*rank(c.Name, energyField) + 1 // E beats its own logarithm
		})
		if len(found) == 1 {
			found = append(found, p.otherEnergies(found[0])...)
		}
	}
	if found == nil && (!p.named || len(p.columns) == 1 && !p.json) {
		found = p.best(func(c column) int {
			return boolRank(c.mostly(isNumeric) && rank(c.Name, timeField)+rank(c.Name, idField)+rank(c.Name, zenithField)+rank(c.Name, runField) == 0)
		})
	}
	switch {
	case len(found) == 1:
		p.index[energyField] = found[0]
		return nil
	case !p.named:
		return fmt.Errorf("no header fits the rows, so give the energy's column with --energy-field: %s", p.list(p.all()))
	case found == nil:
		return fmt.Errorf("no field is named like an energy, so give it with --energy-field: %s", p.list(p.all()))
	}
	return fmt.Errorf("several fields may be the energy, so choose one with --energy-field: %s", p.list(found))
}

// doubtEnergies warns if the table does not look like a list of events.
func (p *plan) doubtEnergies(o FileOptions) {
	counts := p.best(func(c column) int {
		return boolRank(value.OneOf(c.Stem, "count counts nevents entries frequency flux dnde") || c.label == "N" && len(p.columns) == 2)
	})
	if counts != nil && o.CountField != message.NoField {
		p.warn("%s suggests a histogram, but each row is read as one event", p.describe(counts[0]))
	}
	values, previous := p.columns[p.index[energyField]].values, -1
	for _, cell := range values {
		n, err := strconv.Atoi(string(cell))
		if err != nil || n <= previous {
			return
		}
		previous = n
	}
	if len(values) >= 10 {
		p.warn("the energies are rising whole numbers, as row numbers would be; check that %s holds them, or give --energy-field", p.describe(p.index[energyField]))
	}
}

// otherEnergies returns the other energies of a simulation, where the best name may be
// the true energy's although the fits are for the reconstructed one.
func (p *plan) otherEnergies(best int) []int {
	chosen := p.columns[best]
	return p.best(func(c column) int {
		return boolRank(c.label != chosen.label && rank(c.Name, energyField) > 0 &&
			(simulatedName().MatchString(chosen.Stem) || measuredName().MatchString(c.Stem) && !measuredName().MatchString(chosen.Stem)))
	})
}

// guess finds a field by its name. Among equals, sd_theta goes with sd_energy.
func (p *plan) guess(f field, o FileOptions) {
	energy := p.columns[p.index[energyField]]
	found := p.best(func(c column) int {
		merit := 2 * rank(c.Name, f)
		if f == timeField && !p.named && c.mostly(isDate) {
			merit = 2
		}
		if merit > 0 && len(c.Words) > 1 && len(energy.Words) > 1 && c.Words[0] == energy.Words[0] {
			merit++
		}
		switch {
		case merit == 0 || c.label == energy.label && p.named:
			return 0
		case f == timeField && readsAsTimes(c, o):
			return merit + 10
		case f == weightField && len(slices.Compact(c.numbers())) > 1:
			return merit + 10
		case f == timeField && merit < 4, f == unitField && !c.mostly(func(b []byte) bool { return isUnitName(string(b)) }) && merit < 6:
			return 0
		}
		return merit
	})
	if len(found) == 1 || len(found) > 1 && f != zenithField && f != idField {
		p.index[f] = found[0]
	} else if len(found) > 1 && (f == idField || !o.EnergyOnly || o.NeedZenith) {
		p.warn("several fields may be the %s, so none is taken; choose one with --%[1]s-field: %s", f, p.list(found))
	}
}

func (p *plan) settleID(o FileOptions) {
	// TTree::Scan repeats an event for each element of its arrays.
	rows := p.lookUp("Row")
	repeatsRows := o.IDField == "" && p.index[idField] < 0 && len(rows) == 1 && len(p.lookUp("Instance")) == 1
	if repeatsRows {
		p.index[idField] = rows[0]
	}
	i := p.index[idField]
	if i < 0 {
		return
	}
	if p.report.GuessedID && slices.ContainsFunc(p.notes, func(note string) bool {
		return strings.Contains(note, "CRPropa version") || strings.HasPrefix(note, "ID") && strings.Contains(note, "Particle type")
	}) && p.columns[i].label == "ID" {
		p.index[idField] = -1
		p.report.Taken = append(p.report.Taken, "id: none (CRPropa's ID is a particle type)")
		return
	}
	p.report.IDField, p.report.CounterID = p.describe(i), p.report.GuessedID && (repeatsRows || rank(p.columns[i].Name, idField) == 1)
	p.took(idField)
}

func (p *plan) settleZenith(o FileOptions) {
	if p.index[zenithField] < 0 {
		return
	}
	c := p.columns[p.index[zenithField]]
	angles := c.numbers()
	const pi = 3.1416 // as it may have been rounded
	belowPi := len(angles) > 0 && angles[len(angles)-1] <= pi
	// No detector sees only showers within 3° of the vertical.
	small := len(angles) >= 10 && belowPi && angles[len(angles)-1] > max(angles[0], 0) && angles[0] >= 0
	namesDegrees := strings.Contains(strings.ToLower(c.label), "deg")
	switch p.Radians = message.InRadians(o.Options, c.Name); {
	case p.Radians:
		p.took(zenithField, "radians")
	case o.ZenithUnit != "" || namesDegrees:
		p.took(zenithField, "degrees")
	case belowPi && o.Defaults.ZenithUnit != "" && !p.export:
		p.Radians = message.InRadians(o.Defaults, c.Name)
		p.took(zenithField, o.Defaults.ZenithUnit+" (from the settings)")
	case small:
		p.Radians = true
		p.took(zenithField, "radians (as no value is above π; --zenith-unit changes it)")
	default:
		p.took(zenithField, "degrees")
	}
}
