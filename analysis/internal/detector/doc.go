// Package detector says where an event of a given true energy is observed, and
// folds a spectrum through that. It knows nothing of models or fits.
//
//	Detector     what the user describes: resolution and bias, or a measured response; and acceptance
//	  → Kernel     the distribution of ln(observed/true) at each true energy
//	  → Instrument the kernel and the acceptance, in the coordinates of one Emin
//	  → Response   a banded matrix, from a spectrum's masses to what is observed
//
// Energies are in EeV. With t the true energy and E the observed one:
//
//	u = ln t    v = ln(t/Emin)    x = ln(E/Emin)    y = ln(E/t) = x - v
//
// A new form of resolution is a file with its Kernel, and a case in kernelOf.
package detector
