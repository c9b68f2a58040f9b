// Package value reads one value from its text: a number, an energy with its unit, a time, or the name of a column.
//
// A number stays a [Decimal], its digits and a power of ten, until its unit is known. A change of unit moves only
// the exponent, so one energy has the same bits in every unit, and an event exactly at Emin counts. A [TimeReader]
// reads dates and counts of time, and gives UTC. [ParseName] finds the unit and the logarithm in a name such as
// log10(E/eV).
//
// Nothing here knows of messages or files, and the usual forms are read without allocating.
package value
