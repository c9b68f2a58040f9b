// Package breaks fits model B, a power law with any number of breaks, and
// unfolds the flux with it.
//
// A Search adds one break at a time, and keeps the fewest that the data need once
// the error of the efficiency is allowed for. From that fit come each break's
// significance, the flux points, the goodness of fit, and whether several data
// sets agree. docs/spectrum.md has the method.
package breaks
