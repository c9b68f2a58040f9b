// Package accumulate turns events into what an analysis needs: sums that stay
// small however many events there are, and from which any bad data can be left out.
//
// For a fixed set of energies, [Summarize] gives a [Summary]: a sufficient
// statistic whose size does not grow with their number.
//
// For a stream, add the events to a [Ledger], which counts each one once. Take a
// [Snapshot], and ask it for the [View] of a [Window] or a [Period], or for
// [Snapshot.Growth] by date. An [Exclusion] takes bad data out of all of them.
// To keep a ledger, store a snapshot's head, chunks and [Snapshot.Parts], and
// give them to [Restore].
//
// # What a ledger holds
//
// An event's position is the number of events that were kept before it. Events
// enter on the right, and leave the rolling store a chunk at a time.
//
//	 archive                                      rolling store
//	┌───────────┬────────┬────────┬──────────┐   ┌───────┬───────┬────────────┐
//	│ undivided │ page 0 │ page 1 │ open page│ ← │ chunk │ chunk │ open chunk │ ← events
//	└───────────┴────────┴────────┴──────────┘   └───────┴───────┴────────────┘
//	             slices, by UTC day and run       4,096 events each, with their ids
//	            ┌─────────┬─────────┬────────┐
//	            │  month  │  month  │  month │   the same events again, a slice each
//	            └─────────┴─────────┴────────┘
//
// There are three forms, each made of the one before:
//
//   - An entry is one event: energy, time, position, run, id and exposure.
//   - A sum is events that only their bins tell apart: a [Summary], and an extent,
//     which is the ranges of their times, positions, energies and exposures.
//   - A slice is a group's 80 highest events as entries, and the rest as a sum.
//
// A page holds slices, a month is one, and so is a sealed chunk's digest. The
// undivided slice is only a sum. It has the events that format 1 had summed and
// those whose chunks or parts were lost.
//
// # How a view is made
//
// A query cuts time into pieces, at the ends of its window and of each excluded
// period. It adds to each piece the coarsest slices that no edge or exclusion
// divides: months and digests, or else the slices in pages and the rows of chunks.
// A selection adds the pieces that are wanted. Nothing is subtracted, so an
// exclusion can be taken back.
//
// # Replacements
//
// An exclusion with Replace takes out a period's events up to a place in the stream. A
// reconstruction is the events that come with one: turns say which positions are whose,
// and slices keep their owners apart, so that they all begin and cease to count at once.
//
// # The stored form
//
// Integers are zig-zag varints. Floats and event times take 8 bytes, little-endian.
// A text is its length and its bytes. Times are Unix ns. The version is 2.
//
//	head     version, summary of all events (text), first and next position, ledger's version,
//	         the clock's 12 numbers, its run and next run, the undivided slice's run and sum,
//	         number of pages, first and last day of each, notes (JSON: exclusions, conflicts,
//	         replacements, days with repeats, which parts there are), rows of the open chunk,
//	         and without [Options].Parts the key and bytes of each part
//	chunk    version, number, rows
//	rows     runs, n, n × (energy, zenith, time, index of run, id), subjects,
//	         count of untimed events (complemented if extra fields follow),
//	         0 or n, exposures, extra fields (their number; name and n values of each)
//	part     version, number, and by its key:
//	           page-N, open-0   records: 0 run | 1 entry | 2 slice
//	           month-N          days (a bit each), first page, floor, slice, runs of its entries,
//	                            Bloom filter of runs and ids; N is 12 × year + month − 1
//	           chunk-N          the rows of chunk N, once a revision has changed it
//	entry    energy, time, position (complemented if an exposure follows), exposure, id
//	slice    number of entries, entries, sum
//	sum      first and last time, first and last position, count with exposure,
//	         lowest and highest energy, least and most exposure, bins (text)
//	summary  1, anchor, bins
//	bins     for each that has events: index, count, S1, S2, S3
//
// A chunk and a sealed page never change, so each is stored once. Version 1 had no
// archive but the total, and its rows end before the subjects. It is still read.
package accumulate
