package analysis

import (
	"crmon/accumulate"
	"crmon/analysis/internal/fit"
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

func inputOf(energies []float64, emin float64) Input {
	return Input{Summary: accumulate.Summarize(emin, energies), Energies: energies}
}

func fitterOf(energies []float64, d Detector) *fit.Fitter {
	f, err := Input{Summary: accumulate.Summarize(1, energies)}.fitter(Settings{Emin: 1, Detector: d})
	if err != nil {
		panic(err)
	}
	return f
}
