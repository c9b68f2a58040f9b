package analysis

import (
	"crmon/analysis/internal/fit"
	"crmon/analysis/internal/significance"
)

// Fit is the global maximum of one model's likelihood.
//
//	LogLik       float64 // of the density per EeV
//	Converged    bool
//	KS           float64  // the Kolmogorov-Smirnov distance
//	KSP          *float64 // its p-value, from a KSTest
//	Params       map[string]*Param
//	EHalf        *float64 // where DP has fallen to half of its low-energy power law: 2^(1/(δ-γ)) E_b
//	Correlations map[string]float64 // with keys such as "gamma,e_break"; none for a parameter on a limit
//	Contours     []Contour
//	Binned       *BinnedFit
type Fit = fit.Fit

// Param is a fitted parameter. An interval that reaches a limit has no error on that side.
//
//	Value          float64
//	ErrLo, ErrHi   *float64
//	SysUp, SysDown *float64 // the signed change when the energies move up and down
//	AtBound        bool
type Param = fit.Param

// Contour is the closed curve -2ΔL = 2.30 in two parameters.
//
//	X, Y    string // their names
//	Points  [][2]float64
//	Clipped bool // part of it runs along a parameter's limit
type Contour = fit.Contour

// BinnedFit is the least-χ² fit to a histogram in lg E.
//
//	Params    map[string]*Param // errors from the curvature of χ²
//	Chi2      float64
//	NDF       int
//	BinWidth  float64 // in lg E
//	Converged bool
type BinnedFit = fit.BinnedFit

// TP is the tail-power statistic.
//
//	Tau        float64
//	Sigma      *float64 // against the folded power law
//	SigmaIdeal float64  // the paper's, which ignores the detector
type TP = significance.TP

// LR compares a suppressed model with the pure power law.
//
//	R             float64  // the difference of their log-likelihoods
//	Sigma, Log10P float64  // calibrated on null simulations
//	Log10PPaper   *float64 // uncalibrated
type LR = significance.LR

// BestLR is the better of DP and FP, with the price of choosing paid.
//
//	Model         Model
//	Sigma, Log10P float64
type BestLR = significance.BestLR

// Anytime is the evidence for suppression that stays valid however often it is looked at.
//
//	LogE  float64 // natural logarithm of the e-value
//	Sigma float64
type Anytime = significance.Anytime

// Robust holds the significances that are left if the detector's efficiency is
// wrong by up to Tolerance, in whichever way would best fake suppression.
//
//	Tolerance        float64
//	TP, LR, Anytime  *float64
//	ByModel          map[Model]float64 // the LR of each
//	Margin, MarginTP *float64 // the tolerances at which LR and TP would vanish
//
// A margin matters only while its plain sigma is high.
type Robust = significance.Robust

// Forecast is the further events that the robust Anytime should need to reach
// 5σ, if the suppression is real.
//
//	Events     int64
//	Confidence float64   // the chance that the range holds the true number
//	EventsLo   int64
//	EventsHi   *int64    // nil if the range has no end
//	Time       time.Time // when Events will have come, at the present rate
type Forecast = significance.Forecast
