// Package analysis fits power laws through a detector and tests for flux
// suppression: events in, a result out. It does no I/O and reads no clock.
//
// Sum the energies with [accumulate.Summarize], describe the detector in
// [Settings], and call [Run]:
//
//	in := analysis.Input{Summary: accumulate.Summarize(emin, energies)}
//	set := analysis.DataSet{Input: in, Settings: analysis.Settings{Emin: emin}}
//	result := analysis.Run(analysis.Request{Sets: []analysis.DataSet{set}})
//	fmt.Println(result.Verdict())
//
// [Result.Sigma] and [Result.RobustSigma] read a significance, and
// [Statistic.Info] says what it means. [NewSampler] simulates events.
//
// Energies are in EeV. Every sigma is one-sided.
//
// To follow how a number is made, read pipeline.go, and then the parts below it,
// each of which imports only those before it:
//
//	internal/measured      a detector's simulation, as a smooth kernel
//	internal/detector      where a true energy is observed, and the fold
//	internal/model         the shapes of the spectrum
//	internal/fit           likelihoods, maxima and intervals
//	internal/significance  TP, LR and anytime, plain and robust
//	internal/breaks        model B and the flux
//	internal/compare       the energy scales and flux ratios of a joint fit
//	internal/stability     drift, rate and scale
package analysis
