// Package significance says how unlikely the data are under a pure power law,
// folded through the detector. Every sigma is one-sided.
//
//	TP       the tail power: a test of two moments of ln E, which needs no model of a cut-off
//	LR       the likelihood ratio R of DP or FP to P, with its free cut-off paid for
//	Anytime  an e-value, which stays valid however often the data are looked at
//
// Each has a Robust form, which also allows for an error in the efficiency. The
// package further holds the forecast of a discovery, the test for a gap below the
// highest events, and how far rounded energies can move a significance.
// docs/method.md derives them.
package significance
