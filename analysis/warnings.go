package analysis

import (
	"fmt"
	"math"
	"slices"

	"crmon/accumulate"
	"crmon/analysis/internal/fit"
	"crmon/analysis/internal/model"
	"crmon/analysis/internal/significance"
	"crmon/internal/present/human"
)

// WarningKind tells a program what a warning is about, whatever its wording.
type WarningKind string

// The kinds of warning about the events themselves. Each fit declares its own.
const (
	WarnUnit      WarningKind = "unit"      // every energy is far from Emin
	WarnThreshold WarningKind = "threshold" // Emin is below the data's threshold
	WarnRounding  WarningKind = "rounding"  // rounded energies could move a significance
	WarnOutlier   WarningKind = "outlier"   // the highest events stand apart
	WarnOnLimit   WarningKind = "on_limit"  // a fit ended on a limit of its range
	WarnPoorFit   WarningKind = "poor_fit"  // the model that is quoted misses the data
)

// The kinds of warning that a caller gives in Origin.Warnings, or asks for with a scan.
const (
	WarnInput       WarningKind = "input"        // a file's rows were not all read as meant
	WarnSelection   WarningKind = "selection"    // a window, period or exposure is not quite what was asked for
	WarnEminScanned WarningKind = "emin_scanned" // Emin was chosen from the data
	WarnExposure    WarningKind = "exposure"     // the exposure leaves out stops, or the events' own can't be used
)

// Warning is something that a result's reader should know. Its text is a clause with no capital and no full stop.
type Warning struct {
	Kind WarningKind `json:"kind"`
	Text string      `json:"text"`
}

// about names the data set of a joint fit that the warning concerns.
func (w Warning) about(set string) Warning { return Warning{w.Kind, set + ": " + w.Text} }

// Warn adds a warning, which is a clause with no capital and no full stop.
func (r *Result) Warn(kind WarningKind, format string, args ...any) {
	r.warn(Warning{kind, fmt.Sprintf(format, args...)})
}

func (r *Result) warn(w Warning) {
	r.WarningList = append(r.WarningList, w)
	r.Warnings = append(r.Warnings, w.Text)
	if !r.Warned(w.Kind) {
		r.WarningKinds = append(r.WarningKinds, w.Kind)
	}
}

func (r *Result) warnFirst(w Warning) { r.setWarnings(append([]Warning{w}, r.WarningList...)) }

func (r *Result) setWarnings(list []Warning) {
	r.WarningList = nil
	r.Warnings = []string{}
	r.WarningKinds = nil
	for _, w := range list {
		r.warn(w)
	}
}

// withdraw takes back the warnings of a kind. It keeps any text that a caller put into Warnings itself.
func (r *Result) withdraw(kind WarningKind) {
	r.Warnings = slices.DeleteFunc(slices.Clone(r.Warnings), func(text string) bool {
		return slices.Contains(r.WarningList, Warning{kind, text})
	})
	r.WarningList = slices.DeleteFunc(slices.Clone(r.WarningList), func(w Warning) bool { return w.Kind == kind })
	r.WarningKinds = slices.DeleteFunc(slices.Clone(r.WarningKinds), func(k WarningKind) bool { return k == kind })
}

// Warned reports whether the result has a warning of this kind.
func (r *Result) Warned(kind WarningKind) bool { return slices.Contains(r.WarningKinds, kind) }

// farFromEmin is the factor between Emin and every event that suggests a wrong unit.
const farFromEmin = 100

func (r *Result) checkUnit(summary *accumulate.Summary, data *fit.Sample) {
	lo, hi, ok := fit.EnergyRange(summary)
	if ok && (hi < data.Emin/farFromEmin || lo > data.Emin*farFromEmin) {
		r.Warn(WarnUnit, "the energies (%s to %s) are all far from Emin = %s, "+
			"so the energy unit or Emin is probably wrong", human.Energy(lo, data.Emin), human.Energy(hi, data.Emin),
			human.ExactEnergy(data.Emin))
	}
}

// checkThreshold warns of a gap above Emin that the pure power law can't explain.
func (r *Result) checkThreshold(f *fit.Fitter) {
	// Rounded energies leave a gap too, but none wider than their step. Chance must give it less often than e^-10.
	const widerThanStep, logChance = 1.5, -10
	data := f.First
	lowest, step := data.LowestTwo()
	if lowest > widerThanStep*step && data.N*math.Log(f.FittedCurve(0, model.Pure).SurvivalAt(lowest)) < logChance {
		r.Warn(WarnThreshold, "there is no event between Emin = %s and %s; "+
			"an Emin below the data's threshold fakes suppression, so raise it",
			human.ExactEnergy(data.Emin), human.Energy(data.Energy(lowest), data.Emin))
	}
}

// checkFit warns when a significant cut-off comes from a fit that misses the
// data.
func (r *Result) checkFit() {
	// Chance gives a √N·KS above rareKS less than once in 100,000. A miss under smallKS is of no matter.
	const rareKS, smallKS = 2.5, 0.02
	sp, ok := r.Spectrum(significance.BetterModel(r.LR))
	if !ok || r.LR[sp.Model] == nil || r.LR[sp.Model].Sigma < hintSigma {
		return
	}
	if ks := r.Fits[sp.Model].KS; ks > smallKS && ks*math.Sqrt(float64(r.N)) > rareKS {
		r.Warn(WarnPoorFit, "even the best model, %s, misses the data (KS distance %.2g), "+
			"so they are no power law but need not have a cut-off; check Emin and the acceptance", sp.Model, ks)
	}
}
