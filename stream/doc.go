// Package stream is crmon's side of NATS JetStream.
//
// To send events to a running crmon, use [NewPublisher]. To read them, get a
// [Broker] from [Open], which embeds a server or connects to one, and run its
// [Reader]: it hands over each message once and in order, and reports each
// [Loss]. Save your state together with the reader's [Position] in
// [Checkpoints], and go on from there after a crash. A [Lease] says which of
// several instances runs a monitor. [Attach] reads what a daemon has stored.
//
// # What is stored
//
//	CRMON_EVENTS      crmon.events.>                     the producers' messages
//	CRMON_STATE       _crmon.state.MONITOR.manifest      one message makes a checkpoint exist, and names its
//	                  _crmon.state.MONITOR.head          head and index,
//	                  _crmon.state.MONITOR.chunk         chunks, which never change,
//	                  _crmon.state.MONITOR.part          and parts, with the lists of their keys
//	                  _crmon.state.MONITOR.value.KEY     a value that is too large for one message
//	CRMON_ENTRIES     _crmon.entry.lease.MONITOR         the holder's name
//	                  _crmon.entry.value.MONITOR.KEY     what a holder leaves to the next, such as queued notices
//	                  _crmon.entry.read.HASH             how far a reader has got
//	CRMON_HISTORY     _crmon.history.MONITOR.WINDOW.TIER results, thinned with age
//	CRMON_RESULTS, CRMON_ALERTS, CRMON_EXCLUSIONS        what crmon publishes
//
// Bytes of any length are a blob: a list of messages, and a checksum. No message
// of the state is ever overwritten, so a save that fails halfway changes nothing.
package stream
