// Package guess works out what a table's columns mean, from their names and first values.
//
// A format shows the start of a file as a [Schema]. [NewPlan] finds in it the energy, with its unit, and the time,
// id, zenith and run, or else bins with their counts. The user's flags come first, then what the file states, the
// settings, and last the look of the values. Each choice adds a line to [Conclusions]. Where two readings are
// likely and would give different results, it stops and names the flag that settles it.
package guess
