package analysis

import (
	"fmt"
	"math"
	"strings"

	"crmon/analysis/internal/fit"
	"crmon/analysis/internal/model"
	"crmon/analysis/internal/significance"
	"crmon/internal/present/human"
)

// WarnIntervals is the kind of warning that a fit's errors are too small.
const WarnIntervals WarningKind = "intervals"

// A break's likelihood has several peaks of like height until its R is about
// trustedRatio, and until then intervals at -2ΔL = 1 cover only 40 to 63%. Below
// quotedSigma there is no break whose errors anybody would quote.
const trustedRatio, quotedSigma = 25, 2

// checkIntervals warns if the errors of a model's fit can't be trusted.
func (r *Result) checkIntervals(m *model.Model) {
	if lr := r.LR[m.Name]; m.Kinked && r.Errors != NoErrors && lr.R < trustedRatio && lr.Sigma >= quotedSigma {
		r.Warn(WarnIntervals, "%s's intervals for the %s and the %s are too short: so few events lie above the "+
			"break that they cover about 55%%, not 68%%",
			m.Name, strings.ToLower(m.Params[model.Cut].Meaning), strings.ToLower(m.Params[model.Shape].Meaning))
	}
}

// The shifts, in sigma, that rounding may cause without a warning. LR's is for
// the worst cut-off, one of many that its calibration already pays for.
const tolerableTP, tolerableLR = 0.5, 1.0

// checkRounding warns when rounded energies could move TP or LR, and names the Emin to use.
func (r *Result) checkRounding(in Input, f *fit.Fitter) {
	energies, data := in.Energies, f.First
	if energies == nil {
		energies = in.Sample
	}
	grid, ok := significance.FindLattice(energies, data.Emin)
	if !ok {
		return
	}
	h := math.Log(grid.Next / grid.Lowest)
	step := grid.Next - grid.Lowest
	edge := max(grid.Lowest-step/2, grid.Lowest/2)
	described := human.Energy(step, data.Emin)
	if grid.Logarithmic {
		edge = grid.Lowest * math.Exp(-h/2)
		described = fmt.Sprintf("%.3g in lg E", h/math.Ln10)
	}
	slope := data.N / data.SumX
	tp, lr := significance.RoundingShifts(data.N, slope, f.Sets[0].Response.Width(0), h, math.Log(edge/data.Emin))
	if len(r.LR) == 0 {
		lr = significance.RoundingShift{}
	}
	if tp.Total() <= tolerableTP && lr.Total() <= tolerableLR {
		return
	}

	// The step in ln E falls as 1/Emin, and √N as Emin^(-slope/2).
	const headroom = 0.8 // the advised Emin aims this far under the tolerable shift
	cure := "finer energies"
	if excess := max(tp.Coarse/tolerableTP, lr.Coarse/tolerableLR); !grid.Logarithmic {
		steps := math.Ceil(grid.Lowest / step * (math.Pow(excess/headroom, 1/(2+slope/2)) - 1))
		cure = fmt.Sprintf("Emin = %s or %s", human.ExactEnergy(grid.Lowest+(steps+0.5)*step), cure)
	}
	advice := fmt.Sprintf("use Emin = %s, halfway between two rounded values", human.ExactEnergy(edge))
	switch {
	case tp.Coarse > tolerableTP, tp.Total() <= tolerableTP && lr.Coarse > tolerableLR:
		advice = "use " + cure
	case lr.Coarse > tolerableLR:
		advice += ", for TP; LR needs " + cure
	}
	effect := "move TP by " + human.SigmaNumber(tp.Total()) + " sigma"
	if lr.Total() > tolerableLR {
		effect += " and fake an LR of up to " + human.SigmaNumber(lr.Total()) + " sigma"
	}
	r.Warn(WarnRounding, "energies are rounded to %s, which at this Emin can %s; %s", described, effect, advice)
}
