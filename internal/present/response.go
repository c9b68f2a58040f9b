package present

import (
	"fmt"

	"crmon/analysis"
	"crmon/internal/present/human"
)

// ResponseFacts says where a measured response came from, and what it does at Emin.
func ResponseFacts(r *analysis.Response, emin float64) []Fact {
	const digestDigits = 12
	source := human.Plural(r.Rows, "simulated event", "simulated events")
	switch {
	case r.Form == "matrix":
		source = "a matrix of " + human.Plural(r.Rows, "cell", "cells")
	case r.Lost > 0:
		source += ", " + human.Count(r.Lost) + " of them lost"
	default:
		source += ", none of them lost"
	}
	if r.Name != "" {
		source = human.Line(r.Name, 100) + ": " + source
	}
	at := r.At(emin)
	return []Fact{
		{"Response", fmt.Sprintf("%s, at true energies from %s to %s; digest %.*s",
			source, human.Energy(r.Lowest, emin), human.Energy(r.Highest, emin), digestDigits, r.Digest)},
		{"Response at Emin", fmt.Sprintf(
			"bias %s%%, width %s%%, %s%% above and %s%% below three widths, efficiency %s%%",
			human.Decimal(100*at.Bias, 1), human.Decimal(100*at.Width, 1), human.Decimal(100*at.TailUp, 2),
			human.Decimal(100*at.TailDown, 2), human.Decimal(100*at.Efficiency, 1))},
	}
}
