package significance

import (
	"crmon/analysis/internal/fit"
	"crmon/analysis/internal/model"
)

// Tests holds the significances of suppression. What could not be computed is nil.
type Tests struct {
	TP      *TP
	LR      map[model.Name]*LR
	LRBest  *BestLR
	Anytime *Anytime
	Robust  *Robust
}

// Test returns the significances, plain and robust, given the ratios of the models that were fitted.
// A sliding set, which events can leave, has no Anytime.
func Test(f *fit.Fitter, ratios map[model.Name]*LR, tolerance float64, sliding bool) *Tests {
	tp, sensitivity := TailPower(f)
	t := &Tests{TP: tp, LR: ratios, LRBest: bestRatio(f, ratios)}
	if !sliding {
		t.Anytime = anytime(f)
	}
	t.addRobust(f, tolerance, sensitivity)
	return t
}
