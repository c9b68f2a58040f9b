// Package format cuts a file of any kind into records, whose cells are text.
//
// Every format comes down to named columns, so that names, units and times are understood in one way, by package
// guess. [Open] undoes compression (unpack.go) and tells the format by its content (formats.go). The format's own
// file then shows its first rows to guess as a Schema, and streams just the columns that the plan wants. Text tables
// have to find their layout first (table*.go); the binary formats state theirs, and share typed.go.
//
// What a file says about itself, such as units, time scales, masks and good times, is gathered in a description
// (description.go) and handed to guess with the Schema. A row that the file itself leaves out is a Record with LeftOut.
//
// A text table may be UTF-8, UTF-16, UTF-32 or else Latin-1, with commas, semicolons, tabs, bars or aligned spaces.
// Its header may be bare, in a comment, a legend or absent, and a row of units may follow. Titles, rules, comments
// and the repeated header of joined files are passed over.
//
// To add a binary format, write its file, which fills a typedTable, and give it a row in formats.go. Check every
// size that the file claims before allocating for it.
package format
