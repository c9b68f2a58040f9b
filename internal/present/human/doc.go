// Package human rounds numbers as people read them. Each kind of number has one rounding, here, so that a value
// reads the same in a verdict, an alert, a table and a figure.
//
//	a significance       Sigma      6.6σ, and 4.9σ for 4.96
//	a threshold          Level      5σ, 3.5σ
//	a p-value            Chance     p = 0.56, lg p = −11.9
//	an energy            Energy     67.7 EeV, in the unit of Emin
//	a value with errors  Measure    68 ± 17, 3.65 +0.14 −0.17
//	a spectral index     Index      3.29
//	a share              Percent    1.4%
//	a rate               Rate       41.2 a day
//	a count              Count      2,635
//	a time, a duration   Time, Span 2026-03-01 14:30 UTC, 12 min
//
// It also makes text from outside safe to show (Line), and lays text out for a terminal (Page). It imports nothing
// of crmon's, so every package may use it. Sentences about a result are in the package above it.
package human
