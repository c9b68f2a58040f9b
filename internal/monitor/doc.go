// Package monitor is the daemon's loop. It keeps a monitor's results and alerts up to
// date with its subject, and counts each event once through crashes and takeovers.
//
// Of the instances that share a cluster, one holds a monitor's lease. The others stand
// by: they show its status, and pass people's requests on to it (standby.go, calls.go).
// The holder runs these loops, of which none waits long for another:
//
//	read      messages → intake.Counter → the ledger                 holder.go
//	refit     a snapshot of the ledger → results → the alert rules   refit.go
//	search    the same events → the breaks of model B                search.go
//	publish   results → NATS                                         results.go
//	health    counts and errors → the status, and the health rules   health.go
//	save      ledger and alerts → a checkpoint → notices, logbook    save.go
//	announce  saved changes of the exclusions → NATS                 exclusions.go
//	audit     days with late events → those that are counted twice   replacements.go
//
// A checkpoint holds the ledger, the alerts and the position in the stream as they were
// between the same two messages, and nobody hears of a change before a checkpoint holds
// it. After a crash, reading on from that position gives the same counts and episodes.
package monitor
