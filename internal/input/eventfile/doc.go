// Package eventfile is the way in for a file of events, or of counts in bins.
//
//	file → format (records) → guess (a plan) → message.Converter → rows → Sample, or messages to publish
//
// A [Reader] streams the rows. A [File] adds what takes the whole file or a second pass: repeated ids, the order of
// day and month, a last row that is half written. [File.ReadAll] gives a [Sample] to analyse, and [File.Check]
// gives each event an id that depends on the file alone, so that publishing it twice counts once. Both end in a
// [Summary], which tells the user how the file was read.
package eventfile
