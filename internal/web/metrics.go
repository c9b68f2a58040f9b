package web

import (
	"log/slog"
	"math"
	"net/http"
	"strings"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"crmon/alerts"
	"crmon/analysis"
	"crmon/internal/quiet"
)

type metric struct {
	desc *prometheus.Desc
	kind prometheus.ValueType
}

// define returns a counter if the name ends in _total, and otherwise a gauge.
func define(name, labels, help string) metric {
	m := metric{prometheus.NewDesc(name, help, strings.Fields(labels), nil), prometheus.GaugeValue}
	if strings.HasSuffix(name, "_total") {
		m.kind = prometheus.CounterValue
	}
	return m
}

// Every label's values come from the settings or from a fixed set, never from an event.
var (
	buildInfo     = define("crmon_build_info", "version", "Always 1.")
	ready         = define("crmon_ready", "", "1 if connected and restored.")
	connected     = define("crmon_nats_connected", "", "1 if connected to NATS.")
	refitInterval = define("crmon_refit_interval_seconds", "", "The setting refit.interval.")
	reloaded      = define("crmon_config_last_reload_successful", "", "0 if the latest reload of the settings was refused.")
	relayDrops    = define("crmon_relay_dropped_messages_total", "", "Messages lost by the relay from core NATS.")

	monitorActive      = define("crmon_monitor_active", "monitor", "1 if this instance runs the monitor, 0 on standby.")
	monitorFailing     = define("crmon_monitor_failing", "monitor", "1 if the monitor can't run or can't store its state.")
	events             = define("crmon_events_total", "monitor outcome", "Events, by what became of them.")
	rejectedEvents     = define("crmon_rejected_events_total", "monitor reason", "Rejected events, by reason.")
	badTimes           = define("crmon_bad_times_total", "monitor", "Events kept although their time was unreadable.")
	losses             = define("crmon_losses_total", "monitor", "Retention gaps, and re-created or truncated streams.")
	lagMessages        = define("crmon_consumer_lag_messages", "monitor", "Messages stored but not yet read.")
	lagSeconds         = define("crmon_consumer_lag_seconds", "monitor", "Age of the oldest unread message.")
	storeEvents        = define("crmon_store_events", "monitor", "Events in the rolling store.")
	lastEvent          = define("crmon_last_event_timestamp_seconds", "monitor", "When the latest event arrived.")
	lastCheckpoint     = define("crmon_last_checkpoint_timestamp_seconds", "monitor", "When the latest checkpoint was stored.")
	checkpointFailures = define("crmon_checkpoint_failures_total", "monitor", "Checkpoints that could not be stored.")

	refits         = define("crmon_refits_total", "monitor window", "Refits.")
	lastRefit      = define("crmon_last_refit_timestamp_seconds", "monitor window", "When the result was last computed or found to be current.")
	refitDuration  = define("crmon_refit_duration_seconds", "monitor window", "Time that the latest refit took.")
	windowEvents   = define("crmon_window_events", "monitor window", "Events at or above Emin in the latest result.")
	resultKnown    = define("crmon_result_ok", "monitor window", "1 if the result's status is ok, 0 if it is unknown.")
	resultWarnings = define("crmon_result_warnings", "monitor window", "Warnings in the result.")
	emin           = define("crmon_emin_eev", "monitor window", "Emin of the result.")
	significance   = define("crmon_significance_sigma", "monitor window statistic", "One-sided significance; absent while unknown.")

	fitConverged   = define("crmon_fit_converged", "monitor window model", "1 if the fit converged.")
	fitKS          = define("crmon_fit_ks_distance", "monitor window model", "Kolmogorov-Smirnov distance of the fit.")
	fitRatio       = define("crmon_fit_log_likelihood_ratio", "monitor window model", "R: the model's log-likelihood minus that of P.")
	parameter      = define("crmon_fit_parameter", "monitor window model parameter", "Fitted value; energies are in EeV.")
	parameterError = define("crmon_fit_parameter_error", "monitor window model parameter side", "Positive distance to the interval's lo or hi end; absent at a limit.")
	parameterShift = define("crmon_fit_parameter_systematic", "monitor window model parameter shift", "Signed change when the energy scale moves up or down.")
	parameterBound = define("crmon_fit_parameter_at_bound", "monitor window model parameter", "1 if the value is on a limit of its range.")

	alertFiring       = define("crmon_alert_firing", "monitor rule", "1 while the rule's alert is firing.")
	alertAcknowledged = define("crmon_alert_acknowledged", "monitor rule", "1 while the rule's alert is firing and acknowledged.")
	ruleInfo          = define("crmon_rule_info", "monitor rule window statistic severity", "Always 1.")
	ruleUnknown       = define("crmon_rule_unknown", "monitor rule", "1 while the rule has no value, so that it can neither fire nor resolve.")
	ruleValue         = define("crmon_rule_value", "monitor rule window statistic", "The value that the rule last judged; absent while unknown.")
	ruleThreshold     = define("crmon_rule_threshold", "monitor rule window statistic", "The value above which the rule fires.")

	receiverQueued    = define("crmon_receiver_queued_notices", "monitor receiver", "Notices waiting for the receiver.")
	receiverFailing   = define("crmon_receiver_failing", "monitor receiver", "1 if the latest attempt to deliver failed.")
	receiverDelivered = define("crmon_receiver_delivered_total", "monitor receiver", "Notices delivered.")
	receiverFailures  = define("crmon_receiver_failures_total", "monitor receiver", "Attempts to deliver that failed.")
	receiverDropped   = define("crmon_receiver_dropped_total", "monitor receiver", "Notices refused for good or pushed out of a full queue.")
)

func newMetricsHandler(backend Backend, log *slog.Logger) http.Handler {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collector{backend}, collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	return promhttp.HandlerFor(registry, promhttp.HandlerOpts{
		ErrorLog: slog.NewLogLogger(quiet.Logger(log).Handler(), slog.LevelError), ErrorHandling: promhttp.ContinueOnError,
	})
}

// collector makes each scrape from one snapshot, so that what is unknown or gone is absent.
type collector struct{ backend Backend }

// Describe sends nothing, since the set of metrics varies.
func (collector) Describe(chan<- *prometheus.Desc) {}

func (c collector) Collect(ch chan<- prometheus.Metric) {
	s, out := c.backend.Snapshot(), series{ch: ch}
	out.with(s.Version).put(buildInfo, 1)
	out.flag(ready, s.Ready)
	out.flag(connected, s.Connected)
	out.put(refitInterval, s.RefitInterval.Seconds())
	out.flag(reloaded, s.ReloadError == "")
	out.count(relayDrops, s.RelayDrops)
	for i := range s.Monitors {
		out.with(s.Monitors[i].Name).monitor(&s.Monitors[i])
	}
}

// series writes metrics that share the values of their first labels.
type series struct {
	ch     chan<- prometheus.Metric
	labels []string
}

func (s series) with(labels ...string) series {
	s.labels = append(s.labels[:len(s.labels):len(s.labels)], labels...)
	return s
}

// put leaves out a NaN, which would silently disarm a Prometheus rule.
func (s series) put(m metric, value float64) {
	if math.IsNaN(value) {
		return
	}
	sample, err := prometheus.NewConstMetric(m.desc, m.kind, value, s.labels...)
	if err != nil {
		sample = prometheus.NewInvalidMetric(m.desc, err)
	}
	s.ch <- sample
}

func (s series) count(m metric, n int64) { s.put(m, float64(n)) }

func (s series) flag(m metric, on bool) {
	if on {
		s.put(m, 1)
	} else {
		s.put(m, 0)
	}
}

func (s series) optional(m metric, value *float64) {
	if value != nil {
		s.put(m, *value)
	}
}

func (s series) time(m metric, t time.Time) {
	if !t.IsZero() {
		s.put(m, float64(t.UnixMilli())/1e3)
	}
}

func (s series) monitor(m *Monitor) {
	s.flag(monitorActive, m.Active)
	s.flag(monitorFailing, m.Error != "")
	if !m.Active {
		return // a sum over instances must count each monitor once
	}
	s.with("accepted").count(events, m.Events.Accepted)
	s.with("below_emin").count(events, m.Events.BelowEmin)
	s.with("cut").count(events, m.Events.Cut)
	s.with("duplicate").count(events, m.Events.Duplicate)
	s.with("rejected").count(events, m.Events.Rejected)
	for reason, n := range m.RejectedBy {
		s.with(reason).count(rejectedEvents, n)
	}
	s.count(badTimes, m.BadTimes)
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

func (s series) window(w Window) {
	s.count(refits, w.Refits)
	s.time(lastRefit, w.LastRefit)
	if w.RefitTime > 0 {
		s.put(refitDuration, w.RefitTime.Seconds())
	}
	r := w.Result
	s.flag(resultKnown, r != nil && r.Status == analysis.StatusOK)
	if r == nil {
		return
	}
	s.count(windowEvents, r.N)
	s.count(resultWarnings, int64(len(r.Warnings)))
	s.put(emin, r.Emin)
	for _, statistic := range analysis.Statistics() {
		if sigma, known := r.Sigma(statistic); known {
			s.with(string(statistic)).put(significance, sigma)
		}
	}
	for model, fit := range r.Fits {
		s.with(string(model)).fit(fit)
	}
	for model, lr := range r.LR {
		s.with(string(model)).put(fitRatio, lr.R)
	}
}

func (s series) fit(fit *analysis.Fit) {
	s.flag(fitConverged, fit.Converged)
	s.put(fitKS, fit.KS)
	for name, p := range fit.Params {
		s := s.with(name)
		s.put(parameter, p.Value)
		s.flag(parameterBound, p.AtBound)
		s.with("lo").optional(parameterError, p.ErrLo)
		s.with("hi").optional(parameterError, p.ErrHi)
		s.with("up").optional(parameterShift, p.SysUp)
		s.with("down").optional(parameterShift, p.SysDown)
	}
}

func (s series) rule(rule alerts.RuleStatus, firing []alerts.Alert) {
	acknowledged := false
	for _, a := range firing {
		acknowledged = acknowledged || a.Rule == rule.Name && a.Acknowledged != nil
	}
	s.flag(alertFiring, rule.State == alerts.Firing)
	s.flag(alertAcknowledged, acknowledged)
	s.flag(ruleUnknown, rule.Value == nil)
	s = s.with(rule.Window, rule.Statistic)
	s.with(rule.Severity).put(ruleInfo, 1)
	s.put(ruleThreshold, rule.Threshold)
	s.optional(ruleValue, rule.Value)
}
