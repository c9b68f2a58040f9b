package guess

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"crmon/internal/input/message"
	"crmon/internal/input/value"

	"gonum.org/v1/gonum/stat"
)

// A table of flux points has an energy in each row, as a list of events has, and would give a confident, wrong fit.

const ifEvents = " If each row is an event, give --count-field none."

func fluxError(evidence, otherwise string) error {
	return fmt.Errorf("the table gives fluxes (%s), and neither events nor raw counts. "+
		"The likelihoods need each event's energy, or the number of events in each bin, "+
		"which a flux does not give back, "+
		"since it is divided by the exposure and often unfolded. Add the bins' edges and a column named count.%s",
		evidence, otherwise)
}

// refuseStatedPoints refuses a table that says that it is a spectrum, in which no counts were found.
func (p *Plan) refuseStatedPoints(o Options) error {
	if p.Points == "" || o.CountField == message.NoField {
		return nil
	}
	if fluxes := p.where(isFlux); fluxes != nil {
		return fluxError(p.describe(fluxes[0]), "")
	}
	return fmt.Errorf("the rows are points of a spectrum (%s), and no events. If a field holds raw counts in bins, "+
		"give it with --count-field: %s", p.Points, p.list(p.all()))
}

var differentialName = value.Regexp(`(?i)dn\W?de|dnde|dphi\W?de|dj\W?de|^\W*e\W{0,3}[\d.]+\W*(?:[jf]|flux|phi)|(?:j|flux)\W{0,3}e\W{0,3}\d`)

// refuseFluxes refuses energies beside their fluxes. An event may have a flux too, as a weight or from a catalogue,
// so a name as plain as "flux" is not enough: the flux must follow the energy, or have errors or the unit of one.
func (p *Plan) refuseFluxes(o Options) error {
	if o.CountField == message.NoField {
		return nil
	}
	energy := p.Columns[p.Index[message.Energy]]
	fluxes := p.where(func(c Column) bool { return c.Label != energy.Label && isFlux(c) && c.Mostly(IsNumeric) })
	hasErrors := slices.ContainsFunc(fluxes, func(i int) bool { return isAboutValues(p.Columns[i]) })
	for _, i := range fluxes {
		c := p.Columns[i]
		differential := differentialName().MatchString(c.Label)
		follows := math.Abs(rankCorrelation(energy, c)) > 0.8
		inOrder := p.Whole && len(energy.Values) >= 3 && isInOrder(energy) && !p.has(message.Time)
		isSpectrum := differential || hasFluxUnit(c) || hasErrors || follows
		if inOrder || differential && hasErrors || isSpectrum && !p.hasEventFields() {
			return fluxError(p.describe(i), ifEvents)
		}
	}
	return nil
}

var errorName = value.Regexp(`(?i)err[np]?$|_ul$`)

// isAboutValues reports whether a column holds the errors or limits of another.
func isAboutValues(c Column) bool {
	name, _, _ := strings.Cut(c.Label, " [")
	return HasWord(value.ParseName(name), aboutValues) || errorName().MatchString(name)
}

// has reports whether a column is surely named like a field.
func (p *Plan) has(f message.Field) bool {
	return slices.ContainsFunc(p.Columns, func(c Column) bool { return Rank(c.Name, f) > 1 })
}

// hasEventFields reports whether the table has what an event has and a point of a spectrum has not.
func (p *Plan) hasEventFields() bool {
	return slices.ContainsFunc(p.Columns, func(c Column) bool {
		return Rank(c.Name, message.ID) > 0 || Rank(c.Name, message.Zenith) > 0 || HasWord(c.Name, "ra dec azimuth")
	}) || p.has(message.Time) || p.has(message.Run)
}

// rankCorrelation returns Spearman's coefficient of two columns, or 0 if they are short or not of one length.
func rankCorrelation(a, b Column) float64 {
	ranks := func(c Column) []float64 {
		values, sorted := inFileOrder(c), c.numbers()
		for i, v := range values {
			place, _ := slices.BinarySearch(sorted, v)
			values[i] = float64(place)
		}
		return values
	}
	x, y := ranks(a), ranks(b)
	if len(x) != len(y) || len(x) < FewValues {
		return 0
	}
	return stat.Correlation(x, y, nil)
}

// refuseSpectrum refuses ordered energies beside a steeply falling column, whatever its name.
func (p *Plan) refuseSpectrum(o Options) error {
	const (
		steepFall   = 30
		aboveMiddle = 3 // a countdown starts at twice its middle
	)
	energy := p.Columns[p.Index[message.Energy]]
	if o.CountField != "" || !p.Whole || len(energy.Values) < FewValues || !isInOrder(energy) {
		return nil
	}
	_, regular := gridEdges(energy.numbers(), false)
	for i, c := range p.Columns {
		isField := slices.ContainsFunc(message.Fields(), func(f message.Field) bool { return Rank(c.Name, f) > 1 })
		if i == p.Index[message.Energy] || isField || !falls(energy, c, steepFall) {
			continue
		}
		values := c.numbers()
		peak := values[len(values)-1]
		steep := peak > steepFall*values[len(values)/4] || isMonotonic(c) && peak > aboveMiddle*values[len(values)/2]
		if steep && (regular || !p.hasEventFields() && rankCorrelation(energy, c) < -0.9) {
			return fmt.Errorf("the energies are in order and %s falls steeply, as in a spectrum. "+
				"If it holds counts in bins, give --count-field %d; "+
				"if each row is an event, --count-field none. Fluxes can't be analysed", p.describe(i), i+1)
		}
	}
	return nil
}
