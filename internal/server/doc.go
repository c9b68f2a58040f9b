// Package server is the daemon's HTTP face. It keeps no state of the monitors: each request asks a
// [Backend], and lays the answer out as JSON or as Prometheus metrics.
//
//	server.go, webconfig.go   the port, with TLS and logins from exporter-toolkit
//	routes.go, answer.go      the table of routes, and how a value or an error becomes a response
//	status.go, results.go     the routes that read
//	parameters.go, logbook.go what a query may say; the logbook's routes
//	changes.go, access.go     the routes that change something, and who may call them
//	metrics*.go               /metrics, from one snapshot of the daemon
//	read*.go                  Prometheus' remote read: series by the date of the events
//	backfill.go               the timeline as a file for promtool
//
// What is not known is absent or an error, and never an empty list or a 0.
package server
