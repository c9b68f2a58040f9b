// Package remoteread answers Prometheus' remote read with series that are step functions of time.
//
// Prometheus stores what it scrapes under the time of the scrape, so it can't hold a curve by the
// date of the events. Remote read lets it ask for that curve at each query, and store nothing.
//
// A [Series] has a few hundred changes, days or months apart, but Prometheus looks back only five
// minutes from each step of a query. So an answer has a sample at each change, which makes every
// value right, and one at each step, which makes it visible.
//
// The messages are those of prompb/remote.proto in Prometheus' source, in Snappy's block format.
// The few fields that are needed are read and written with protowire, which the binary has already;
// the generated package would bring in gogo/protobuf, and all of Prometheus' go.mod.
package remoteread
