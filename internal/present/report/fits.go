package report

import (
	"fmt"
	"html/template"

	"crmon/analysis"
	"crmon/internal/present/human"
	"crmon/internal/present/plots"
)

type fitRow struct {
	Model      analysis.Model
	Name       string
	Converged  bool
	Estimates  []*estimate
	LogLik, KS string
}

type fitTable struct {
	Rows                []fitRow
	Errors              analysis.ErrorMethod
	Systematic, OpenEnd bool
	CutOffs             []string
}

// estimates returns a model's fitted parameters in its own order.
func estimates(model analysis.Model, fitted map[string]*analysis.Param, r *analysis.Result) (all []*estimate) {
	for _, parameter := range model.Parameters() {
		if p := fitted[parameter.Name]; p != nil {
			all = append(all, newEstimate(parameter, p, r))
		}
	}
	return all
}

// cutOff gives the cut-off of a fit that has it as no parameter of its own.
func cutOff(model analysis.Model, r *analysis.Result) string {
	return fmt.Sprintf("%s has its cut-off, where half of the flux is left, at %s.", model, human.UnitFor(r.Emin).Round(*r.Fits[model].EHalf, 3))
}

// renderFits returns the fitted parameters as an HTML table, or nothing when there is no fit.
func renderFits(r *analysis.Result) (template.HTML, error) {
	var table fitTable
	if r.Errors != analysis.NoErrors {
		table.Errors = r.Errors
	}
	for _, model := range analysis.Models() {
		fit := r.Fits[model]
		if fit == nil {
			continue
		}
		row := fitRow{model, model.Title(), fit.Converged, estimates(model, fit.Params, r), plots.Decimal(fit.LogLik, 2), fmt.Sprintf("%#.2g", fit.KS)}
		if fit.KSP != nil {
			row.KS += fmt.Sprintf(" (p = %.2g)", *fit.KSP)
		}
		if fit.EHalf != nil {
			table.CutOffs = append(table.CutOffs, cutOff(model, r))
		}
		for _, e := range row.Estimates {
			table.Systematic = table.Systematic || e.SysUp+e.SysDown != ""
			table.OpenEnd = table.OpenEnd || (e.Up == "") != (e.Down == "")
		}
		table.Rows = append(table.Rows, row)
	}
	return render("fits", table)
}
