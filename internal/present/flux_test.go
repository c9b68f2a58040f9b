package present

import (
	"strings"
	"testing"

	"crmon/analysis"
)

func TestFluxesAndTheNormalisationShowTheirErrors(t *testing.T) {
	fit := &analysis.SpectrumFit{
		Converged: true, Indices: []analysis.Param{{Value: 2.5}, {Value: 3.4}},
		Features: []analysis.Feature{{
			Kind: analysis.Softening, Energy: analysis.Param{Value: 24}, Unresolved: &analysis.Unresolved{ELo: 12.3, EHi: 42.2},
		}},
		Norm: new(50.0), NormErrLo: new(1.0), NormErrHi: new(1.5), NormSysLo: new(10.0), NormSysHi: new(20.0),
		Points: []analysis.FluxPoint{
			{ELo: 10, EHi: 20, N: 9, Flux: new(2.0), FluxLo: new(1.5), FluxHi: new(2.8), FluxSysLo: new(0.5), FluxSysHi: new(0.7)},
			{ELo: 20, EHi: 40, Flux: new(0.0), FluxLo: new(0.0), FluxHi: new(0.1)},
		},
	}
	r := &analysis.Result{Emin: 10, SpectrumFit: fit}
	table := FluxTable(r)
	last := len(table.Heading) - 1
	if table.Heading[last] != "Systematic" || table.Rows[0][last].Text != "+35% −25%" || table.Rows[1][last].Text != "" {
		t.Errorf("%+v", table)
	}
	for _, want := range []string{"+3% −2% (statistical), +40% −20% (systematic)", "24 EeV is unresolved", "12.3 EeV and 42.2 EeV"} {
		if note := breakTable(r).Note; !strings.Contains(note, want) {
			t.Errorf("%q lacks %q", note, want)
		}
	}
}
