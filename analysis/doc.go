// Package analysis fits power laws through a detector and tests for flux
// suppression: events in, a result out. It does no I/O and reads no clock.
//
// Sum the energies with [accumulate.Summarize], describe the detector in
// [Settings], and call [Run]:
//
//	in := analysis.Input{Summary: accumulate.Summarize(emin, energies)}
//	result := analysis.Run(analysis.Request{Sets: []analysis.DataSet{{Input: in, Settings: analysis.Settings{Emin: emin}}}})
//	fmt.Println(result.Verdict())
//
// [Result.Sigma] and [Result.RobustSigma] read a significance, and
// [Statistic.Info] says what it means. [NewSampler] simulates events.
//
// Energies are in EeV. Every sigma is one-sided.
package analysis
