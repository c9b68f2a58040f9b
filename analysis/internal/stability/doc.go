// Package stability asks whether the detector is as it was. The sky does not
// change, so the latest events should be like the earlier ones. That needs no
// model of the spectrum or of the detector.
//
//	Drift         compares their energies, with hypergeometric counts above a ladder of energies
//	Rate          compares the gaps between their times, with pauses cut off and weather allowed for
//	ScaleHistory  compares the events per exposure of months and years, with only the seasons allowed for
//
// Each pays for every place at which it looks, and dates a change with an Onset.
package stability
