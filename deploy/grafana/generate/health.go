package main

import "github.com/grafana/grafana-foundation-sdk/go/dashboard"

func healthBoard() board {
	b := newBoard("crmon-health", "crmon: health", "Is crmon reading, fitting, storing and notifying?")
	b.addChecks()
	b.addReading()
	b.row("Fitting and storing",
		graph("Refit time", "A refit that outlasts the interval makes crmon skip the next.", "s",
			query{"{{window}}", `max by (window) (crmon_refit_duration_seconds{MONITOR})`}).Min(0).Span(6),
		strips("Fits", "Whether each model's fit converged.",
			query{"{{model}}", "min by (model) (" + overStep("min", "crmon_fit_converged{WINDOW}") + ")"},
			state{"not converged", vermillion}, state{"converged", green}).NoValue(noFit).Span(6),
		countGraph("Rolling store", "The events behind the windows and the de-duplication.",
			query{"events", `max(crmon_store_events{MONITOR})`}).Span(6),
		countGraph("Faults", "Counts since the instance started.",
			query{"failed checkpoints", `sum(crmon_checkpoint_failures_total{MONITOR})`},
			query{"dropped by the relay", `sum(crmon_relay_dropped_messages_total)`}).Span(6),
	)
	const noReceivers = "No receivers are set" + orUnscraped
	b.row("Notifying",
		strips("Receivers", "Whether the latest attempt to deliver worked.",
			query{"{{receiver}}", "max by (receiver) (" + overStep("max", "crmon_receiver_failing{MONITOR}") + ")"},
			state{"working", green}, state{"failing", vermillion}).NoValue(noReceivers),
		countGraph("Queued notices", "Waiting for each receiver.",
			query{"{{receiver}}", `max by (receiver) (crmon_receiver_queued_notices{MONITOR})`}).NoValue(noReceivers),
		countGraph("Deliveries", "Counts of notices, and of failed attempts.",
			query{"{{receiver}} delivered", `sum by (receiver) (crmon_receiver_delivered_total{MONITOR})`},
			query{"{{receiver}} failed", `sum by (receiver) (crmon_receiver_failures_total{MONITOR})`},
			query{"{{receiver}} dropped", `sum by (receiver) (crmon_receiver_dropped_total{MONITOR})`}).
			NoValue(noReceivers),
	)
	// Prometheus itself writes up, so that has a value when crmon is gone.
	up, ready := overStep("min", "up{JOB}"), overStep("min", "crmon_ready{JOB}")
	b.row("Processes",
		strips("Instances", "Ready means connected to NATS, and restored.",
			query{"{{instance}}", "min by (instance) (" + up + " == 0 or 1 + " + ready + ")"},
			state{"down", vermillion}, state{"not ready", yellow}, state{"ready", green}),
		graph("Memory", "Resident, with the embedded server's.", "bytes",
			query{"{{instance}}", `process_resident_memory_bytes{JOB}`}).Min(0),
		graph("CPU", "100% is one core.", "percentunit",
			query{"{{instance}}", `rate(process_cpu_seconds_total{JOB}[$__rate_interval])`}).Min(0),
	)
	return b
}

func (b board) addChecks() {
	// check shows a query that is 1 when all is well, and otherwise 0.
	check := func(title, help, expr, bad, good string) tile {
		return tile{title: title, help: help, value: expr, words: []state{{bad, vermillion}, {good, green}}}
	}
	goodBelow := func(limit float64, color string) []dashboard.Threshold {
		return []dashboard.Threshold{from(-100, green), from(limit, color)}
	}
	b.add(
		check("Instances", "Whether every instance answers Prometheus.", `min(up{JOB})`, "down", "up"),
		check("NATS", "Whether every instance is connected.", `min(crmon_nats_connected)`, "disconnected", "connected"),
		check("Monitor", "Whether an instance runs the monitor and can store its state.",
			`max(crmon_monitor_active{MONITOR} * (1 - crmon_monitor_failing{MONITOR}))`, "not running", "running"),
		check("Settings", "A refused reload leaves the old settings in force.",
			`min(crmon_config_last_reload_successful)`, "refused", "loaded"),
		tile{
			title: "Last refit", help: "Time since the window's result was found to be current.",
			value: `time() - max(crmon_last_refit_timestamp_seconds{WINDOW})`, unit: ageUnit, decimals: new(0.0),
			levels: goodBelow(120, yellow), absent: []absence{{"none yet", reporting}},
		},
		tile{
			title: "Last checkpoint", help: "Time since the monitor's state was stored.",
			value: `time() - max(crmon_last_checkpoint_timestamp_seconds{MONITOR})`, unit: ageUnit, decimals: new(0.0),
			absent: []absence{{"none yet", reporting}},
		},
		tile{
			title: "Losses", help: "Retention gaps, and re-created or truncated streams, since the monitor began.",
			value: `max(crmon_losses_total{MONITOR})`, levels: goodBelow(1, vermillion),
		},
		tile{
			title: "Warnings", help: "Warnings in the window's result. The status page has their text.",
			value: `max(crmon_result_warnings{WINDOW})`, levels: goodBelow(1, yellow),
		},
	)
}

func (b board) addReading() {
	rejected := countedIn("5m", "reason", "crmon_rejected_events_total")
	b.row("Reading",
		countGraph("Events in the 5 minutes before", "As they arrived, by what became of them.",
			query{"{{outcome}}", countedIn("5m", "outcome", "crmon_events_total")}).NoValue(noReader),
		countGraph("Rejected in the 5 minutes before", "By reason. The status page has examples.",
			query{"all", "sum(" + rejected + ")"}, query{"{{reason}}", rejected + " > 0"}).NoValue(noReader),
		countGraph("Id conflicts", "Known ids that came with another energy, since the monitor began.",
			query{"not counted", `max(crmon_id_conflicts_total{MONITOR})`},
			query{"replaced the first copy", `max(crmon_revised_events_total{MONITOR})`}),
		countGraph("Unread messages", "Stored, but not yet read.",
			query{"messages", "max(" + overStep("max", "crmon_consumer_lag_messages{MONITOR}") + ")"}),
		graph("Reader's delay", "The age of the oldest unread message.", "s",
			query{"delay", "max(" + overStep("max", "crmon_consumer_lag_seconds{MONITOR}") + ")"}).Min(0).AxisSoftMax(1),
		strips("Reader", "Stalled means that messages wait, and none is read.",
			query{"reader", "max(" + overStep("max", "crmon_reader_stalled{MONITOR}") + ")"},
			state{"reading", green}, state{"stalled", vermillion}),
	)
}
