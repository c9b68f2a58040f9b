// Package stability asks whether the detector is as it was. The sky does not
// change, so the latest events should be like the earlier ones. That needs no
// model of the spectrum or of the detector.
//
//	Drift         compares their energies, with hypergeometric counts above a ladder of energies
//	Rate          compares the gaps between their times, with pauses cut off and weather allowed for
//	ScaleHistory  compares the events per exposure of months and years, with only the seasons allowed for
//
// Each pays for every place at which it looks, and dates a change with an Onset.
//
// Rate censors a gap at three median gaps, so a night's end weighs no more than three events. Events with one
// timestamp, or stamped in quick succession, count together, and the ratio is divided by their variance over
// Poisson's. While events arrive out of order, the newest wait for their neighbours. It reads the last 16,384
// events, which must have about ten different timestamps, and samples of 2,048 from further back.
//
// Drift's ladder has the latest 100, 300, 1,000, ... events up to the window, for a slow detector, and for a fast one
// about 3, 9, 27, ... windows, while they span under an hour and the rolling store holds them.
package stability
