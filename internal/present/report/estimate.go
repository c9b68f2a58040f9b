package report

import (
	"cmp"
	"math"
	"strings"

	"crmon/analysis"
	"crmon/internal/present/plots"
)

// estimate is a parameter written to the precision of its errors.
type estimate struct {
	plots.Parameter
	Value, Up, Down string // Up equals Down when the interval is symmetric
	SysUp, SysDown  string
	HasErrors       bool
	AtBound         bool
}

func newEstimate(of analysis.Parameter, p *analysis.Param, r *analysis.Result) *estimate {
	parameter := plots.ParameterOf(of, r.Emin)
	scale := parameter.Unit.PerEeV
	// Two digits of the smaller error, or else three of the value.
	resolution := math.Inf(1)
	for _, err := range []*float64{p.ErrLo, p.ErrHi} {
		if err != nil && *err > 0 {
			resolution = min(resolution, *err/10)
		}
	}
	if math.IsInf(resolution, 1) {
		resolution = math.Abs(p.Value) / 100
	}
	resolution = min(resolution, math.Abs(p.Value)/10) // a huge error still leaves two
	decimals := int(min(max(-math.Floor(math.Log10(resolution*scale)), -9), 9))
	write := func(v *float64) string {
		if v == nil {
			return ""
		}
		return plots.Decimal(math.Round(*v*scale*math.Pow10(decimals))/math.Pow10(decimals), max(decimals, 0))
	}
	signed := func(v *float64) string {
		text := write(v)
		if strings.Trim(text, "0.") == "" || strings.HasPrefix(text, "−") {
			return text
		}
		return "+" + text
	}
	return &estimate{parameter, write(&p.Value), write(p.ErrHi), write(p.ErrLo), signed(p.SysUp), signed(p.SysDown), r.Errors != analysis.NoErrors, p.AtBound}
}

// label returns the parameter's name with its unit, for a terminal.
func (e *estimate) label() string {
	if e.Unit.Name == "" {
		return e.Name
	}
	return e.Name + " (" + e.Unit.Name + ")"
}

// statistical returns the value with its interval, for a terminal.
func (e *estimate) statistical() string { return e.interval() + e.flags() }

func (e *estimate) interval() string {
	switch {
	case !e.HasErrors || e.Up+e.Down == "":
		return e.Value
	case e.Up == e.Down:
		return e.Value + " ± " + e.Up
	}
	return e.Value + " +" + cmp.Or(e.Up, "open") + " −" + cmp.Or(e.Down, "open")
}

func (e *estimate) flags() (text string) {
	if e.HasErrors && e.Up+e.Down == "" {
		text = " (unconstrained)"
	}
	if e.AtBound {
		text += " (at its limit)"
	}
	return text
}

// systematic returns the changes when the energy scale moves up and down, if there are any.
func (e *estimate) systematic() string {
	if e.SysUp+e.SysDown == "" {
		return ""
	}
	return cmp.Or(e.SysUp, Unknown) + " / " + cmp.Or(e.SysDown, Unknown)
}

// String returns all of the estimate but its name, for a terminal.
func (e *estimate) String() string {
	text := strings.TrimSpace(e.interval()+" "+e.Unit.Name) + e.flags()
	if shifts := e.systematic(); shifts != "" {
		text += " [" + shifts + "]"
	}
	return text
}
