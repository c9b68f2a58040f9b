// Package breaks fits model B, a power law with any number of breaks, and
// unfolds the flux with it.
//
// A Search adds one break at a time, and keeps the fewest that the data need once
// the error of the efficiency is allowed for. From that fit come each break's
// significance, the flux points, the goodness of fit, and whether several data
// sets agree. docs/spectrum.md has the method.
//
// A break is unresolved only if the split leaves a tenth to nine tenths of its change of index in the lower half.
// In the test of the top, lower breaks that don't stand without it count among those tested. An empty bin's
// correction comes from the last index with an error under 1, since one on its limit would make the limit far too low.
package breaks
