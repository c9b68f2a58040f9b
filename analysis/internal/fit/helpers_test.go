package fit

import (
	"math"

	"crmon/accumulate"
	"crmon/analysis/internal/detector"
	"crmon/analysis/internal/fixture"
)

var (
	ideal     = fixture.Ideal
	smeared   = fixture.Smeared
	turnOn    = fixture.TurnOn
	detectors = fixture.Detectors
	pureLaw   = fixture.PureLaw
	brokenLaw = fixture.BrokenLaw
	fermiLaw  = fixture.FermiLaw
	newRand   = fixture.NewRand
	draw      = fixture.Draw
	near      = fixture.Near
	plainKS   = fixture.PlainKS
)

func fitterOf(energies []float64, d detector.Detector) *Fitter {
	data, _ := NewEvents(accumulate.Summarize(1, energies), nil, 1, math.Inf(1))
	data.Detector = d
	f, err := New(nil, data)
	if err != nil {
		panic(err)
	}
	return f
}
