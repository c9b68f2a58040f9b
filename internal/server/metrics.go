package server

import (
	"maps"
	"slices"
	"time"

	"crmon/alerts"
	"crmon/internal/input/message"
	"crmon/internal/monitor/status"
)

// Every label's values come from the settings or from a fixed set, never from an event.
var (
	buildInfo     = define("crmon_build_info", "version", "Always 1.")
	ready         = define("crmon_ready", "", "1 if connected and restored.")
	connected     = define("crmon_nats_connected", "", "1 if connected to NATS.")
	refitInterval = define("crmon_refit_interval_seconds", "", "The setting refit.interval.")
	reloaded      = define("crmon_config_last_reload_successful", "",
		"0 if the latest reload of the settings was refused.")
	relayDrops = define("crmon_relay_dropped_messages_total", "", "Messages lost by the relay from core NATS.")

	monitorActive = define("crmon_monitor_active", "monitor",
		"1 if this instance runs the monitor, 0 on standby.")
	monitorFailing = define("crmon_monitor_failing", "monitor",
		"1 if the monitor can't run or can't store its state.")
	members        = define("crmon_monitor_members", "monitor", "Monitors that it combines; 0 if it reads events.")
	events         = define("crmon_events_total", "monitor outcome", "Events, by what became of them.")
	rejectedEvents = define("crmon_rejected_events_total", "monitor reason", "Rejected events, by reason.")
	badTimes       = define("crmon_bad_times_total", "monitor", "Events kept although their time was unreadable.")
	lackingField   = define("crmon_lacking_field_total", "monitor", "Events left out for lack of a field that a cut needs.")
	losses         = define("crmon_losses_total", "monitor",
		"Retention gaps, and re-created or truncated streams.")
	conflicts = define("crmon_id_conflicts_total", "monitor",
		"Duplicates with another energy, whose first copy stands.")
	revised = define("crmon_revised_events_total", "monitor", "Duplicates that replaced their first copy.")
	stalled = define("crmon_reader_stalled", "monitor",
		"1 if messages wait and the reader makes no progress.")
	excludingAll = define("crmon_excluding_all", "monitor", "1 if an exclusion takes all new events.")
	exclusions   = define("crmon_exclusions", "monitor", "Exclusions in force.")
	silences     = define("crmon_silences", "monitor state", "Silences that are active or pending.")
	lastChange   = define("crmon_last_change_timestamp_seconds", "monitor kind",
		"When the settings last changed, or a new rate was accepted.")
	lagMessages    = define("crmon_consumer_lag_messages", "monitor", "Messages stored but not yet read.")
	lagSeconds     = define("crmon_consumer_lag_seconds", "monitor", "Age of the oldest unread message.")
	storeEvents    = define("crmon_store_events", "monitor", "Events in the rolling store.")
	lastEvent      = define("crmon_last_event_timestamp_seconds", "monitor", "When the latest event arrived.")
	lastCheckpoint = define("crmon_last_checkpoint_timestamp_seconds", "monitor",
		"When the latest checkpoint was stored.")
	checkpointFailures = define("crmon_checkpoint_failures_total", "monitor", "Checkpoints that could not be stored.")

	refits    = define("crmon_refits_total", "monitor window", "Refits.")
	lastRefit = define("crmon_last_refit_timestamp_seconds", "monitor window",
		"When the result was last computed or found to be current.")
	refitDuration = define("crmon_refit_duration_seconds", "monitor window", "Time that the latest refit took.")

	alertFiring       = define("crmon_alert_firing", "monitor rule", "1 while the rule's alert is firing.")
	alertAcknowledged = define("crmon_alert_acknowledged", "monitor rule",
		"1 while the rule's alert is firing and acknowledged.")
	alertSilenced = define("crmon_alert_silenced", "monitor rule",
		"1 while the rule's alert is firing and silenced.")
	ruleInfo    = define("crmon_rule_info", "monitor rule window statistic severity", "Always 1.")
	ruleUnknown = define("crmon_rule_unknown", "monitor rule",
		"1 while the rule has no value, so that it can neither fire nor resolve.")
	ruleValue = define("crmon_rule_value", "monitor rule window statistic",
		"The value that the rule last judged; absent while unknown.")
	ruleThreshold = define("crmon_rule_threshold", "monitor rule window statistic",
		"The value past which the rule fires.")

	receiverQueued = define("crmon_receiver_queued_notices", "monitor receiver",
		"Notices waiting for the receiver.")
	receiverFailing = define("crmon_receiver_failing", "monitor receiver",
		"1 if the latest attempt to deliver failed.")
	receiverDelivered = define("crmon_receiver_delivered_total", "monitor receiver", "Notices delivered.")
	receiverFailures  = define("crmon_receiver_failures_total", "monitor receiver", "Attempts to deliver that failed.")
	receiverDropped   = define("crmon_receiver_dropped_total", "monitor receiver",
		"Notices refused for good or pushed out of a full queue.")
)

func (s series) daemon(d status.Snapshot) {
	s.with(d.Version).put(buildInfo, 1)
	s.flag(ready, d.Ready)
	s.flag(connected, d.Connected)
	s.put(refitInterval, d.RefitInterval.Seconds())
	s.flag(reloaded, d.ReloadError == "")
	s.count(relayDrops, d.RelayDrops)
	for i := range d.Monitors {
		s.with(d.Monitors[i].Name).monitor(&d.Monitors[i])
	}
}

func (s series) monitor(m *status.Monitor) {
	s.flag(monitorActive, m.Active)
	s.flag(monitorFailing, m.Error != "")
	if !m.Active {
		return // a sum over instances must count each monitor once
	}
	s.count(members, int64(len(m.Combine)))
	s.with("accepted").count(events, m.Events.Accepted)
	s.with("below_emin").count(events, m.Events.BelowEmin)
	s.with("cut").count(events, m.Events.Cut)
	s.with("duplicate").count(events, m.Events.Duplicate)
	s.with("rejected").count(events, m.Events.Rejected)
	// Each reason starts at 0, or increase() would miss its first burst.
	rejected := map[string]int64{}
	for _, reason := range message.Reasons() {
		rejected[string(reason)] = 0
	}
	maps.Copy(rejected, m.RejectedBy)
	for reason, n := range rejected {
		s.with(reason).count(rejectedEvents, n)
	}
	s.count(conflicts, m.Conflicts)
	s.count(revised, m.Revised)
	s.flag(stalled, m.Stalled != "")
	s.flag(excludingAll, m.ExcludingAll != "")
	s.decisions(m)
	s.count(badTimes, m.BadTimes)
	s.count(lackingField, m.LackingField)
	s.count(losses, m.Losses)
	s.count(lagMessages, m.Lag)
	s.put(lagSeconds, m.Behind.Seconds())
	s.count(storeEvents, m.StoreEvents)
	s.time(lastEvent, m.LastEvent)
	s.time(lastCheckpoint, m.LastCheckpoint)
	s.count(checkpointFailures, m.CheckpointFailures)
	for _, w := range m.Windows {
		s.with(w.Name).window(w)
	}
	for _, rule := range m.Rules {
		s.with(rule.Name).rule(rule, m.Alerts)
	}
	for _, r := range m.Receivers {
		s := s.with(r.Name)
		s.count(receiverQueued, int64(r.Queued))
		s.flag(receiverFailing, r.Error != "")
		s.count(receiverDelivered, r.Delivered)
		s.count(receiverFailures, r.Failures)
		s.count(receiverDropped, r.Dropped)
	}
}

// decisions writes what people have done to a monitor.
func (s series) decisions(m *status.Monitor) {
	s.count(exclusions, int64(len(m.Exclusions)))
	states, now := map[string]int64{}, time.Now()
	for _, silence := range m.Silences {
		states[silence.State(now)]++
	}
	for _, state := range []string{alerts.SilenceActive, alerts.SilencePending} {
		s.with(state).count(silences, states[state])
	}
	latest := map[string]time.Time{}
	for _, change := range m.Changes {
		latest[change.Kind] = change.Time
	}
	for kind, t := range latest {
		s.with(kind).time(lastChange, t)
	}
}

func (s series) window(w status.Window) {
	s.count(refits, w.Refits)
	s.time(lastRefit, w.LastRefit)
	if w.RefitTime > 0 {
		s.put(refitDuration, w.RefitTime.Seconds())
	}
	s.result(w.Result)
}

func (s series) rule(rule alerts.RuleStatus, firing []alerts.Alert) {
	var alert alerts.Alert
	if i := slices.IndexFunc(firing, func(a alerts.Alert) bool { return a.Rule == rule.Name }); i >= 0 {
		alert = firing[i]
	}
	s.flag(alertFiring, rule.State == alerts.Firing)
	s.flag(alertAcknowledged, alert.Acknowledged != nil)
	s.flag(alertSilenced, alert.Silenced)
	s.flag(ruleUnknown, rule.Value == nil)
	s = s.with(rule.Window, rule.Statistic)
	s.with(rule.Severity).put(ruleInfo, 1)
	s.put(ruleThreshold, rule.Threshold)
	s.optional(ruleValue, rule.Value)
}
