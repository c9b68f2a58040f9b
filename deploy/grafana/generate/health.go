package main

import "github.com/grafana/grafana-foundation-sdk/go/stat"

// instanceStates reads up from Prometheus itself, so that it still has a value when crmon is gone.
const instanceStates = `max by (instance) (1 + crmon_ready{JOB}) or max by (instance) (up{JOB})`

func healthBoard() board {
	b := newBoard("crmon-health", "crmon: health", "Is crmon reading, fitting, storing and notifying?")
	b.add(
		checkTile("Instances", "Whether every instance answers Prometheus.", `min(up{JOB})`, "down", "up"),
		checkTile("NATS", "Whether every instance is connected.", `min(crmon_nats_connected)`, "disconnected", "connected"),
		checkTile("Monitor", "Whether an instance runs the monitor and can store its state.",
			`max(crmon_monitor_active{MONITOR} * (1 - crmon_monitor_failing{MONITOR}))`, "not running", "running"),
		checkTile("Settings", "A refused reload leaves the old settings in force.", `min(crmon_config_last_reload_successful)`, "refused", "loaded"),
		tile("Last refit", "Time since the window's result was found to be current.", `time() - max(crmon_last_refit_timestamp_seconds{WINDOW})`).
			Unit("s").Decimals(0).Thresholds(levels(from(120, yellow))),
		tile("Last checkpoint", "Time since the monitor's state was stored.", `time() - max(crmon_last_checkpoint_timestamp_seconds{MONITOR})`).Unit("s").Decimals(0),
		tile("Losses", "Retention gaps, and re-created or truncated streams, since the monitor began.", `max(crmon_losses_total{MONITOR})`).
			Thresholds(levels(from(1, vermillion))),
		tile("Warnings", "Warnings in the window's result. The status page has their text.", `max(crmon_result_warnings{WINDOW})`).
			Thresholds(levels(from(1, yellow))),
	)
	b.row("Reading",
		graph("Event rate", "By what became of the events.", "suffix:/s", perSecond("outcome", "crmon_events_total")).Min(0).Span(6),
		graph("Rejected events", "By reason.", "suffix:/s", perSecond("reason", "crmon_rejected_events_total")).Min(0).Span(6),
		graph("Unread messages", "Stored, but not yet read.", "short", query{"messages", `max(crmon_consumer_lag_messages{MONITOR})`}).Min(0).Span(6),
		graph("Reader's delay", "The age of the oldest unread message.", "s", query{"delay", `max(crmon_consumer_lag_seconds{MONITOR})`}).Min(0).Span(6),
		graph("Id conflicts", "Known ids that came with another energy, since the monitor began. The status page has examples.", "short",
			query{"not counted", `max(crmon_id_conflicts_total{MONITOR})`}, query{"replaced the first copy", `max(crmon_revised_events_total{MONITOR})`}).Min(0).Span(12),
		timeline("Reader", "Stalled means that messages wait, and none is read.", query{"reader", `max(crmon_reader_stalled{MONITOR})`},
			state{"reading", blue}, state{"stalled", vermillion}).Span(12),
	)
	b.row("Fitting and storing",
		graph("Refit time", "A refit that outlasts the interval makes crmon skip the next.", "s",
			query{"{{window}}", `max by (window) (crmon_refit_duration_seconds{MONITOR})`}).Min(0).Span(6),
		timeline("Fits", "Whether each model's fit converged.", query{"{{model}}", `min by (model) (crmon_fit_converged{WINDOW})`},
			state{"not converged", vermillion}, state{"converged", blue}).Span(6),
		graph("Rolling store", "The events behind the windows and the de-duplication.", "short", query{"events", `max(crmon_store_events{MONITOR})`}).Min(0).Span(6),
		graph("Faults", "Counts since the instance started.", "short",
			query{"failed checkpoints", `sum(crmon_checkpoint_failures_total{MONITOR})`},
			query{"messages dropped by the relay", `sum(crmon_relay_dropped_messages_total)`}).Min(0).Span(6),
	)
	b.row("Notifying",
		timeline("Receivers", "Whether the latest attempt to deliver worked. Empty if there are no receivers.",
			query{"{{receiver}}", `max by (receiver) (crmon_receiver_failing{MONITOR})`}, state{"working", blue}, state{"failing", vermillion}),
		graph("Queued notices", "Waiting for each receiver.", "short", query{"{{receiver}}", `max by (receiver) (crmon_receiver_queued_notices{MONITOR})`}).Min(0),
		graph("Deliveries", "Counts of notices, and of failed attempts.", "short",
			query{"{{receiver}} delivered", `sum by (receiver) (crmon_receiver_delivered_total{MONITOR})`},
			query{"{{receiver}} failed", `sum by (receiver) (crmon_receiver_failures_total{MONITOR})`},
			query{"{{receiver}} dropped", `sum by (receiver) (crmon_receiver_dropped_total{MONITOR})`}).Min(0),
	)
	b.row("Processes",
		timeline("Instances", "Ready means connected to NATS, and restored.", query{"{{instance}}", instanceStates},
			state{"down", vermillion}, state{"not ready", yellow}, state{"ready", blue}),
		graph("Memory", "Resident, with the embedded server's.", "bytes", query{"{{instance}}", `process_resident_memory_bytes{JOB}`}).Min(0),
		graph("CPU", "100% is one core.", "percentunit", query{"{{instance}}", `rate(process_cpu_seconds_total{JOB}[$__rate_interval])`}).Min(0),
	)
	return b
}

// checkTile shows a query that is 1 when all is well, and otherwise 0.
func checkTile(title, description, expr, bad, good string) *stat.PanelBuilder {
	return tile(title, description, expr).Mappings(states(state{bad, vermillion}, state{good, blue}))
}
