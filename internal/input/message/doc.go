// Package message turns messages into events, quickly and without guessing.
//
//	JSON → JSONRecords → Cells → Converter → event.Event
//
// The [Options] say where each value is and how it is written. One pass over a record picks the text of the wanted
// fields into [Cells], and a [Converter] makes an event of them or gives the [Reason] why not. The readers of files
// fill the same cells, so a row and a message with the same values give the same event.
package message
