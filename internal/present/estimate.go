package present

import (
	"cmp"
	"strings"

	"crmon/analysis"
	"crmon/internal/present/human"
)

// Estimate is a fitted parameter, rounded to the precision of its errors.
type Estimate struct {
	analysis.Parameter
	human.Measurement
	Unit           human.Unit // only an energy's has a name
	SysUp, SysDown string     // the changes when the energy scale moves up and down
	HasErrors      bool       // errors were asked for, so a missing one is open
	AtBound        bool
}

func newEstimate(of analysis.Parameter, p *analysis.Param, r *analysis.Result) *Estimate {
	unit := human.Unit{PerEeV: 1}
	if of.Energy {
		unit = human.UnitFor(r.Emin)
	}
	m := unit.Measure(p.Value, p.ErrLo, p.ErrHi)
	return &Estimate{
		Parameter: of, Measurement: m, Unit: unit,
		SysUp: m.Shift(p.SysUp), SysDown: m.Shift(p.SysDown),
		HasErrors: r.Errors != analysis.NoErrors, AtBound: p.AtBound,
	}
}

// numberEstimate is for an index or a width, and energyEstimate for an energy, that needs no symbol.
func numberEstimate(p *analysis.Param, r *analysis.Result) *Estimate {
	return newEstimate(analysis.Parameter{}, p, r)
}

func energyEstimate(p *analysis.Param, r *analysis.Result) *Estimate {
	return newEstimate(analysis.Parameter{Energy: true}, p, r)
}

// estimates returns a model's fitted parameters in its own order.
func estimates(model analysis.Model, fitted map[string]*analysis.Param, r *analysis.Result) []*Estimate {
	var all []*Estimate
	for _, parameter := range model.Parameters() {
		if p := fitted[parameter.Name]; p != nil {
			all = append(all, newEstimate(parameter, p, r))
		}
	}
	return all
}

// label returns the parameter's name with its unit.
func (e *Estimate) label() string {
	if e.Unit.Name == "" {
		return e.Name
	}
	return e.Name + " (" + e.Unit.Name + ")"
}

// statistical returns the value with its interval, without the unit.
func (e *Estimate) statistical() string { return e.interval() + e.flags() }

func (e *Estimate) interval() string {
	if !e.HasErrors {
		return e.Value
	}
	return e.Measurement.String()
}

func (e *Estimate) flags() string {
	var text string
	if e.HasErrors && e.Up+e.Down == "" {
		text = " (unconstrained)"
	}
	if e.AtBound {
		text += " (at its limit)"
	}
	return text
}

// systematic returns the changes when the energy scale moves up and down, if there are any.
func (e *Estimate) systematic() string {
	if e.SysUp+e.SysDown == "" {
		return ""
	}
	return cmp.Or(e.SysUp, human.Unknown) + " / " + cmp.Or(e.SysDown, human.Unknown)
}

// String returns all of the estimate but its name, for a terminal.
func (e *Estimate) String() string {
	text := e.brief()
	if e.moves() {
		text += " [" + e.systematic() + "]"
	}
	return text
}

// moves reports whether the energy scale changes the value by enough to show.
func (e *Estimate) moves() bool { return strings.Trim(e.SysUp+e.SysDown, "0.") != "" }

// brief is String without the systematic errors.
func (e *Estimate) brief() string { return strings.TrimSpace(e.interval()+" "+e.Unit.Name) + e.flags() }

// published writes the estimate as a paper does: "68 ± 17 (stat.) +9/−9 (energy scale) EeV".
func (e *Estimate) published() string {
	text := e.interval()
	if text != e.Value {
		text += " (stat.)"
	}
	if shifts := e.systematic(); shifts != "" {
		text += " " + shifts + " (energy scale)"
	}
	return strings.TrimSpace(text + " " + e.Unit.Name)
}
