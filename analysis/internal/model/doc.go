// Package model holds the shapes of the true spectrum. A Model is data: its
// parameters with their ranges, and its log-flux with two derivatives. It knows
// nothing of events or fits.
//
// A model is evaluated at v = ln(t/Emin), for true energy t, and moved by the
// vector θ, whose elements all vary on a scale of about 1. A Spectrum is a model
// with its parameters in physical units, and a Sampler simulates events from one.
//
// A new model is a file like fp.go, and an entry in All.
package model
