package analysis

import "math"

// Statistic names a significance that rules and metrics can use.
type Statistic string

// The statistics, each a one-sided sigma.
const (
	StatTP      Statistic = "tp"
	StatTPIdeal Statistic = "tp_ideal"
	StatLRDP    Statistic = "lr_dp"
	StatLRFP    Statistic = "lr_fp"
	StatLR      Statistic = "lr"       // the calibrated better of DP and FP
	StatLRPaper Statistic = "lr_paper" // the smaller of the paper's two p-values
	StatAnytime Statistic = "anytime"
	StatDrift   Statistic = "drift"
)

// Statistics lists every statistic.
func Statistics() []Statistic {
	return []Statistic{StatTP, StatTPIdeal, StatLRDP, StatLRFP, StatLR, StatLRPaper, StatAnytime, StatDrift}
}

// Sigma returns a statistic's value, and whether it is known.
func (r *Result) Sigma(s Statistic) (float64, bool) {
	switch {
	case s == StatTP && r.TP != nil && r.TP.Sigma != nil:
		return *r.TP.Sigma, true
	case s == StatTPIdeal && r.TP != nil:
		return r.TP.SigmaIdeal, true
	case s == StatLRDP && r.LR[DP] != nil:
		return r.LR[DP].Sigma, true
	case s == StatLRFP && r.LR[FP] != nil:
		return r.LR[FP].Sigma, true
	case s == StatLR && r.LRBest != nil:
		return r.LRBest.Sigma, true
	case s == StatLRPaper:
		return r.paperSigma()
	case s == StatAnytime && r.Anytime != nil:
		return r.Anytime.Sigma, true
	case s == StatDrift && r.Drift != nil:
		return r.Drift.Sigma, true
	}
	return 0, false
}

// paperSigma is floored at 0, since the paper's p-value reaches 1.
func (r *Result) paperSigma() (sigma float64, known bool) {
	for _, lr := range r.LR {
		if lr.Log10PPaper != nil {
			sigma, known = max(sigma, sigmaOfLogP(*lr.Log10PPaper*math.Ln10)), true
		}
	}
	return sigma, known
}
