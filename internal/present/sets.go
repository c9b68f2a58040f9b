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
		t.Heading = append(t.Heading, SetName(r, set.Name))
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
	addComparison(&t, r)
	t.Note = agreement(r.Joint)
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

// comparisons are what a joint fit says of each set against the others.
var comparisons = []struct {
	name string
	of   func(analysis.SetResult) *analysis.Param
}{
	{"Flux ratio", func(set analysis.SetResult) *analysis.Param { return set.FluxRatio }},
	{"Energy scale", func(set analysis.SetResult) *analysis.Param { return set.Scale }},
	{"Tilt per decade", func(set analysis.SetResult) *analysis.Param { return set.Tilt }},
}

// isReference reports whether p is the flux ratio of the set that the others are compared with.
func isReference(p *analysis.Param) bool { return p.ErrHi != nil && *p.ErrHi == 0 }

// comparedEstimate always has errors, since those of a comparison cost nothing.
func comparedEstimate(p *analysis.Param) *Estimate { return numberEstimate(p, &analysis.Result{}) }

func addComparison(t *Table, r *analysis.Result) {
	for _, row := range comparisons {
		cells, known := []Cell{plain(row.name), plain("")}, false
		for _, set := range r.Joint.Sets {
			switch p := row.of(set); {
			case p == nil:
				cells = append(cells, plain(""))
			case isReference(p):
				cells = append(cells, plain("1"))
			default:
				cells, known = append(cells, Cell{Estimate: comparedEstimate(p)}), true
			}
		}
		if known {
			t.add(cells...)
		}
	}
}

// comparisonOf words what a joint fit says of one set against the others, or gives "".
func comparisonOf(set analysis.SetResult, sharedFlux bool) string {
	var parts []string
	if set.Scale != nil {
		parts = append(parts, "energy scale "+comparedEstimate(set.Scale).interval())
	}
	if set.Tilt != nil {
		parts = append(parts, fmt.Sprintf("tilt %s a decade above %s",
			comparedEstimate(set.Tilt).interval(), human.ExactEnergy(set.TiltAbove)))
	}
	// A scale that a shared flux has set leaves a ratio of 1, which is no news.
	if p := set.FluxRatio; p != nil && !isReference(p) && (set.Scale == nil || !sharedFlux) {
		parts = append(parts, "flux ratio "+comparedEstimate(p).interval())
	}
	return strings.Join(parts, ", ")
}

// agreedIn says what the sets were found to agree in.
func agreedIn(a *analysis.Agreement) string {
	if a.FluxSigma == nil {
		return "in shape; their fluxes were not compared"
	}
	return "in shape and in flux"
}

func agreement(joint *analysis.Joint) string {
	a := joint.Agreement
	if a == nil {
		return "Whether the data sets agree is not known."
	}
	verdict := "agree " + agreedIn(a)
	if !a.Agree {
		verdict = "DISAGREE"
	}
	shape := a.SigmaRobust // a result that an earlier release stored has no other
	if a.FluxSigma != nil {
		shape = a.ShapeSigma
	}
	text := fmt.Sprintf("The data sets %s. A shape for each fits better by %s robust (%s plain)",
		verdict, human.Sigma(shape), human.Sigma(a.Sigma))
	if a.FluxSigma != nil {
		text += ", and the fluxes differ by " + human.Sigma(*a.FluxSigma)
	}
	if slices.ContainsFunc(joint.Sets, func(set analysis.SetResult) bool { return set.Scale != nil || set.Tilt != nil }) {
		text += ". Each set's own fit is on its own energy scale, and the joint fit on the common one"
	}
	return text + "."
}
