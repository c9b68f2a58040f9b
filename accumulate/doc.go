// Package accumulate turns events into what an analysis needs.
//
// For a fixed set of energies, [Summarize] gives a [Summary]: a sufficient
// statistic whose size does not grow with their number.
//
// For a stream, add the events to a [Ledger], which counts each one once. Take a
// [Snapshot], and ask it for the [View] of a [Window] or a [Period], or for
// [Snapshot.Growth] by date. An [Exclusion] takes bad data out of all of them.
//
// A ledger holds its latest events one by one, in the rolling store, and older
// ones as slices by UTC day and run. Every view is a sum of the two, so nothing
// is ever subtracted and an exclusion can be taken back. To keep a ledger, store
// a snapshot's head, chunks and [Snapshot.Parts], and give them to [Restore].
package accumulate
