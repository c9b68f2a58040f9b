// Package compare puts data sets on one energy scale, and compares their fluxes.
//
// Two observatories see one sky, but each measures energies on a scale of its
// own, and knows its exposure only so well. Here model B is fitted to the counts
// of all the sets at once, with a normalisation, a scale and a tilt for each, as
// far as the settings leave those free. The tests of the spectrum's shape then
// take the sets as [Alignment] has moved them. docs/spectrum.md has the method.
package compare
