package significance

import (
	"math"

	"crmon/accumulate"
	"crmon/analysis/internal/detector"
	"crmon/analysis/internal/fit"
	"crmon/analysis/internal/fixture"
)

var (
	ideal     = fixture.Ideal
	smeared   = fixture.Smeared
	pureLaw   = fixture.PureLaw
	brokenLaw = fixture.BrokenLaw
	fermiLaw  = fixture.FermiLaw
	newRand   = fixture.NewRand
	draw      = fixture.Draw
	near      = fixture.Near
)

func fitterOf(energies []float64, d detector.Detector) *fit.Fitter {
	return fitterOfSummary(accumulate.Summarize(1, energies), d)
}

func fitterOfSummary(summary *accumulate.Summary, d detector.Detector) *fit.Fitter {
	data, err := fit.NewEvents(summary, nil, 1, math.Inf(1))
	if err != nil {
		panic(err)
	}
	data.Detector = d
	f, err := fit.New(nil, data)
	if err != nil {
		panic(err)
	}
	return f
}
