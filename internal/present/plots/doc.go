// Package plots draws the figures of the status page, the report and the studies, as SVG or PDF.
//
// A [Figure] is a chart: two axes that gather the range of what is put on them, and layers (lines,
// bands, error bars, guides) that are drawn in the order in which they were added. The functions
// that return figures only choose the values and the layers, and fit nothing:
//
//	significance.go  significances against date, refit and events; the studies' power
//	rate.go          the rate of events
//	scale.go         the energy scale that each stretch of time implies
//	response.go      a measured response, beside its simulation
//	flux.go          E³J with model B, and its pulls
//	spectrum.go      the observed events, with the folded fits
//	scan.go          the index, TP and KS against Emin
//	contour.go       the 68% regions of pairs of parameters
//
// The other files are the drawing, on gonum/plot. An unknown value is NaN, and is drawn as a gap.
// In a page, a figure also carries its values (describe.go), from which the script in assets answers a pointer,
// zooms and hides series. A figure's size does not depend on the number of events.
package plots
