package present

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"crmon/analysis"
	"crmon/internal/present/human"
)

// setTable puts each data set's own fit beside the joint one.
func setTable(r *analysis.Result) Table {
	t := Table{ID: "sets", Title: "Each data set beside the joint fit", Heading: []string{"", "Joint"}}
	if r.Joint == nil {
		return t
	}
	results := []*analysis.Result{r}
	for _, set := range r.Joint.Sets {
		t.Heading = append(t.Heading, human.Line(set.Name, 60))
		results = append(results, cmp.Or(set.Result, &analysis.Result{}))
	}
	unknown := plain(human.Unknown)
	// row adds a row, unless no result has a value for it.
	row := func(name string, read func(own *analysis.Result) Cell) {
		cells := []Cell{plain(name)}
		for _, own := range results {
			cells = append(cells, cmp.Or(read(own), unknown))
		}
		if slices.ContainsFunc(cells[1:], func(c Cell) bool { return c != unknown }) {
			t.add(cells...)
		}
	}
	row("Events", func(own *analysis.Result) Cell { return plain(human.Count(own.N)) })
	row("Emin", func(own *analysis.Result) Cell { return plain(eminText(own.Emin)) })
	row("Finding", findingCell)
	for _, s := range Headlines() {
		row(s.Label+", robust", func(own *analysis.Result) Cell { return plain(human.SigmaIf(own.RobustSigma(s.Name))) })
		row(s.Label+", plain", func(own *analysis.Result) Cell { return plain(human.SigmaIf(own.Sigma(s.Name))) })
	}
	for _, model := range analysis.Models() {
		for _, p := range model.Parameters() {
			row(string(model)+" "+p.Name, func(own *analysis.Result) Cell { return parameterCell(own, model, p) })
		}
	}
	row("B indices", func(own *analysis.Result) Cell { return plain(indices(own.SpectrumFit)) })
	row("B breaks", func(own *analysis.Result) Cell { return plain(breakEnergies(own)) })
	t.Note = agreement(r.Joint.Agreement)
	return t
}

func findingCell(r *analysis.Result) Cell {
	if r.Finding == nil || r.Finding.Sigma == nil {
		return Cell{}
	}
	return strong(fmt.Sprintf("%s (%s)", human.Sigma(*r.Finding.Sigma), Headline(r.Finding)))
}

// parameterCell is empty if the result has no such fit.
func parameterCell(r *analysis.Result, model analysis.Model, p analysis.Parameter) Cell {
	fit := r.Fits[model]
	if fit == nil || fit.Params[p.Name] == nil {
		return Cell{}
	}
	return Cell{Estimate: newEstimate(analysis.Parameter{Energy: p.Energy}, fit.Params[p.Name], r)}
}

func indices(fit *analysis.SpectrumFit) string {
	if fit == nil {
		return ""
	}
	var values []string
	for _, index := range fit.Indices {
		values = append(values, human.Index(index.Value))
	}
	return strings.Join(values, ", ")
}

func breakEnergies(r *analysis.Result) string {
	if r.SpectrumFit == nil {
		return ""
	}
	var energies []string
	for _, f := range r.SpectrumFit.Features {
		energies = append(energies, human.Energy(f.Energy.Value, r.Emin))
	}
	return cmp.Or(strings.Join(energies, ", "), "none")
}

func agreement(a *analysis.Agreement) string {
	if a == nil {
		return "Whether the data sets agree is not known."
	}
	verdict := "agree"
	if !a.Agree {
		verdict = "DISAGREE"
	}
	return fmt.Sprintf("The data sets %s: a spectrum for each fits better by %s robust (%s plain).",
		verdict, human.Sigma(a.SigmaRobust), human.Sigma(a.Sigma))
}
