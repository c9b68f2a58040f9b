// Package fit finds where a model's likelihood is highest, and how far its
// parameters can move from there.
//
//	Data         one detector's observations above Emin: single events, or counts in bins
//	  → Likelihood a model folded through that detector, against those data
//	  → Fitter     the sum of several, with one shape and a normalisation for each
//	  → Fit        a model's global maximum, with profile intervals
//
// Events come as a summary's moments, and are collapsed onto the nodes of the
// detector's response. So an evaluation costs what the range of the energies
// sets, however many events there are.
//
// x = ln(E/Emin) is an observed energy, and v = ln(t/Emin) a true one.
package fit
