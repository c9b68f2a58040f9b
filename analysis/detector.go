package analysis

import "crmon/analysis/internal/detector"

// Detector maps true energies to observed ones. The zero value is the ideal detector.
//
//	Resolution Resolution
//	Acceptance Table // against true energy, in any unit; default 1
//	Bias       Table // b against true energy t: the observed mean is t(1 + b); default 0
//
// A bias with no resolution is folded with the least resolution, 0.01.
type Detector = detector.Detector

// Resolution is the standard deviation of the observed energy over the true energy t.
//
//	P1, P2 float64 // P1 + P2 lg(t/EeV)
//	Table  Table   // in their place
//
// It is kept within [0.01, 1], except that the zero value means no smearing at all.
type Resolution = detector.Resolution

// Table is a [][2]float64 of points (E in EeV, value), by rising energy. It is
// linear in ln E between its points and constant past its ends.
type Table = detector.Table

// CountBin is the number of events observed from Lo up to Hi, in EeV.
//
//	Lo, Hi, Count float64
//	Exposure      float64 // positive in every bin, or 0 in every bin if they have the same
type CountBin = detector.Bin
