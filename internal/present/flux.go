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
	hasSystematics := slices.ContainsFunc(points, func(p analysis.FluxPoint) bool { return p.FluxSysHi != nil })
	if hasSystematics {
		t.Heading = append(t.Heading, "Systematic")
		t.Note += " The systematic errors are from the energy scale and the exposure, and move all points together."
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
		if hasSystematics {
			row = append(row, plain(relativeErrors(p.Flux, p.FluxSysLo, p.FluxSysHi)))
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

// relativeErrors writes how far a value can rise and fall, such as "+35% −29%", or "" if that is not known.
func relativeErrors(value, lo, hi *float64) string {
	if value == nil || lo == nil || hi == nil || *value == 0 {
		return ""
	}
	return "+" + human.Percent(*hi / *value) + " −" + human.Percent(*lo / *value)
}

// normText gives model B's normalisation with its errors, or "" without an exposure.
func normText(fit *analysis.SpectrumFit) string {
	if fit.Norm == nil {
		return ""
	}
	text := " The first power law has " + human.Scientific(*fit.Norm, 4) + " per EeV km² sr yr at 1 EeV"
	if statistical := relativeErrors(fit.Norm, fit.NormErrLo, fit.NormErrHi); statistical != "" {
		text += ", " + statistical + " (statistical)"
	}
	if systematic := relativeErrors(fit.Norm, fit.NormSysLo, fit.NormSysHi); systematic != "" {
		text += ", " + systematic + " (systematic)"
	}
	return text + "."
}
