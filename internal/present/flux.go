package present

import (
	"slices"

	"crmon/analysis"
	"crmon/internal/present/human"
)

// Telling returns the flux points that have events, and the first empty one after each of them.
func Telling(points []analysis.FluxPoint) []analysis.FluxPoint {
	var telling []analysis.FluxPoint
	for i, p := range points {
		if p.N > 0 || i > 0 && points[i-1].N > 0 && points[i-1].Set == p.Set {
			telling = append(telling, p)
		}
	}
	return telling
}

// FluxTable gives the counts in bins, and the fluxes if an exposure gives them.
func FluxTable(r *analysis.Result) Table {
	t := Table{
		ID: "flux-points", Title: "Counts and flux in bins of observed energy",
		Heading: []string{"From", "To", "Events", "Model B", "Pull"},
		Note:    "A flux needs an exposure: give analysis.exposure or --exposure.",
	}
	if r.SpectrumFit == nil {
		return t
	}
	unit := human.UnitFor(r.Emin)
	points := Telling(r.SpectrumFit.Points)
	hasFlux := slices.ContainsFunc(points, func(p analysis.FluxPoint) bool { return p.FluxHi != nil })
	if hasFlux {
		t.Heading = append(t.Heading, "Flux", "68% interval")
		t.Note = "Fluxes are per " + unit.Name + " km² sr yr."
	}
	if r.Joint != nil {
		t.Heading = append(t.Heading, "Data set")
	}
	for _, p := range points {
		row := []Cell{
			plain(human.Energy(p.ELo, r.Emin)), plain(human.Energy(p.EHi, r.Emin)),
			plain(human.Count(p.N)), plain(human.Decimal(p.Expected, 1)), plain(human.Decimal(p.Pull, 1)),
		}
		if hasFlux {
			row = append(row, fluxCells(p, unit)...)
		}
		if r.Joint != nil {
			row = append(row, plain(p.Set))
		}
		t.add(row...)
	}
	return t
}

// fluxCells gives a point's flux and its interval, per unit of energy.
func fluxCells(p analysis.FluxPoint, unit human.Unit) []Cell {
	flux := func(perEeV *float64) string {
		if perEeV == nil {
			return human.Unknown
		}
		return human.Scientific(*perEeV/unit.PerEeV, 4)
	}
	switch {
	case p.FluxHi == nil:
		return []Cell{plain(human.Unknown), {}}
	case p.N == 0:
		return []Cell{plain("< " + flux(p.FluxHi)), plain("90% limit")}
	}
	return []Cell{strong(flux(p.Flux)), plain(flux(p.FluxLo) + " to " + flux(p.FluxHi))}
}
