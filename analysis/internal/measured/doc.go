// Package measured turns a detector's own simulation into a smooth kernel.
//
// With t the true energy and E the observed one, in EeV, u = ln t and y = ln(E/t). The kernel is
//
//	y = centre(u) + width(u)·w,    w ~ shape(u),    seen with the chance efficiency(u).
//
// Simulated pairs (pairs.go) or a migration matrix (matrix.go) become thin slices of u, each with its distribution
// of y. Nothing is taken from how the events are spread among the slices, so the simulated spectrum doesn't matter.
//
// From the slices (fit.go) come three splines, each as smooth as the simulation allows (spline.go), and the shapes
// (shape.go). A shape has no formula: it follows every tail that was simulated, and ends where they end. Slices
// share a shape for as long as they agree, since rare upward errors count by (E/t)^(γ-1), and one slice has too few.
package measured
