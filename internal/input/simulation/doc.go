// Package simulation reads what a detector's own simulation says about it, from a table in any format: a response,
// as pairs of energies or as a matrix, or one quantity against energy. It finds the columns and their units.
// Whether the numbers can be a detector's is for package analysis to say.
package simulation

// Unneeded is an annotation for a command's flag --config. The command does no analysis, so its settings are
// loaded without these files, which may take seconds to read or be on another machine.
const Unneeded = "crmon-without-simulation"
