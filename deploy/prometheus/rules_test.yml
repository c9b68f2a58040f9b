# promtool test rules rules_test.yml
# Each case lists every alert that fires, so it also shows that the others stay quiet.
rule_files: [rules.yml]
evaluation_interval: 1m

tests:
  - name: a healthy pair, with a slow detector and a slow refit interval
    interval: 1m
    input_series:
      - {series: 'up{job="crmon", instance="a"}', values: 1+0x30}
      - {series: 'up{job="crmon", instance="b"}', values: 1+0x30}
      - {series: 'crmon_ready{instance="a"}', values: 0 1+0x29}
      - {series: 'crmon_config_last_reload_successful{instance="a"}', values: 1+0x30}
      - {series: 'crmon_monitor_active{instance="a", monitor="m"}', values: 1+0x30}
      - {series: 'crmon_monitor_active{instance="b", monitor="m"}', values: 0+0x30}
      - {series: 'crmon_monitor_failing{instance="a", monitor="m"}', values: 0+0x30}
      - {series: 'crmon_monitor_failing{instance="b", monitor="m"}', values: 0+0x30}
      - {series: 'crmon_refit_interval_seconds{instance="a"}', values: 600+0x30}
      - {series: 'crmon_result_ok{instance="a", monitor="m", window="all"}', values: 1+0x30}
      - {series: 'crmon_last_refit_timestamp_seconds{instance="a", monitor="m", window="all"}', values: 0+0x9 600+0x9 1200+0x10}
      - {series: 'crmon_last_event_timestamp_seconds{instance="a", monitor="m"}', values: 0+0x30}
      - {series: 'crmon_last_checkpoint_timestamp_seconds{instance="a", monitor="m"}', values: 10+0x30}
      - {series: 'crmon_consumer_lag_seconds{instance="a", monitor="m"}', values: 0+0x30}
      - {series: 'crmon_events_total{instance="a", monitor="m", outcome="accepted"}', values: 7+0x30}
      - {series: 'crmon_receiver_failing{instance="a", monitor="m", receiver="r"}', values: 0+0x9 1 1 0+0x18}
    promql_expr_test:
      - {expr: 'count_over_time(ALERTS{alertstate="firing"}[30m])', eval_time: 30m, exp_samples: []}

  - name: one instance dies, and then the other
    interval: 1m
    input_series:
      - {series: 'up{job="crmon", instance="a"}', values: 0+0x20}
      - {series: 'up{job="crmon", instance="b"}', values: 1+0x9 0+0x10}
    promql_expr_test:
      - {expr: &firing 'count by (alertname) (ALERTS{alertstate="firing"})', eval_time: 4m, exp_samples: []}
      - {expr: *firing, eval_time: 9m, exp_samples: [{labels: '{alertname="CrmonInstanceDown"}', value: 1}]}
      - {expr: *firing, eval_time: 11m, exp_samples: [{labels: '{alertname="CrmonDown"}', value: 2}]}

  - name: the only instance restarts, and later dies
    interval: 1m
    input_series:
      - {series: 'up{job="crmon", instance="a"}', values: 1 0 1 1 0+0x5}
    alert_rule_test:
      - {alertname: CrmonDown, eval_time: 90s, exp_alerts: []}
      - alertname: CrmonDown
        eval_time: 5m
        exp_alerts:
          - exp_labels: {job: crmon, instance: a, severity: critical}
            exp_annotations:
              summary: crmon at a does not answer, so nothing watches the spectrum.
              instructions: Read crmon's log and start it again.

  - name: the job has another name
    interval: 1m
    input_series:
      - {series: 'up{job="monitor", instance="a"}', values: 1+0x5}
    promql_expr_test:
      - {expr: *firing, eval_time: 2m, exp_samples: [{labels: '{alertname="CrmonNotScraped"}', value: 1}]}

  - name: NATS is gone, and the lease with it
    interval: 1m
    input_series:
      - &up {series: 'up{job="crmon", instance="a"}', values: 1+0x20}
      - {series: 'crmon_ready{instance="a"}', values: 1 0+0x19}
      - {series: 'crmon_monitor_active{instance="a", monitor="m"}', values: 1 0+0x19}
      - {series: 'crmon_monitor_failing{instance="a", monitor="m"}', values: 0+0x20}
    promql_expr_test:
      - expr: *firing
        eval_time: 3m
        exp_samples: [{labels: '{alertname="CrmonNotReady"}', value: 1}, {labels: '{alertname="CrmonMonitorNotRunning"}', value: 1}]

  - name: the disk is full
    interval: 1m
    input_series:
      - *up
      - {series: 'crmon_monitor_active{instance="a", monitor="m"}', values: 1+0x20}
      - {series: 'crmon_monitor_failing{instance="a", monitor="m"}', values: 1+0x20}
      - {series: 'crmon_last_event_timestamp_seconds{instance="a", monitor="m"}', values: 0+60x20}
      - {series: 'crmon_last_checkpoint_timestamp_seconds{instance="a", monitor="m"}', values: 0+0x20}
    promql_expr_test:
      - {expr: *firing, eval_time: 10m, exp_samples: [{labels: '{alertname="CrmonMonitorNotRunning"}', value: 1}]}
      - expr: *firing
        eval_time: 16m
        exp_samples: [{labels: '{alertname="CrmonMonitorNotRunning"}', value: 1}, {labels: '{alertname="CrmonCheckpointStuck"}', value: 1}]

  - name: one monitor stops refitting, and another never begins
    interval: 1m
    input_series:
      - *up
      - {series: 'crmon_refit_interval_seconds{instance="a"}', values: 5+0x20}
      - {series: 'crmon_result_ok{instance="a", monitor="stops", window="all"}', values: 1+0x20}
      - {series: 'crmon_last_refit_timestamp_seconds{instance="a", monitor="stops", window="all"}', values: 0+60x5 300+0x14}
      - {series: 'crmon_result_ok{instance="a", monitor="never", window="all"}', values: 0+0x20}
    promql_expr_test:
      - {expr: *firing, eval_time: 5m, exp_samples: [{labels: '{alertname="CrmonRefitStuck"}', value: 1}]}
      - {expr: *firing, eval_time: 9m, exp_samples: [{labels: '{alertname="CrmonRefitStuck"}', value: 2}]}

  - name: a reader works through a backlog, and then hangs
    interval: 1m
    input_series:
      - *up
      - {series: 'crmon_consumer_lag_seconds{instance="a", monitor="m"}', values: 9000+0x20}
      - {series: 'crmon_events_total{instance="a", monitor="m", outcome="accepted"}', values: 0+1000x10 10000+0x9}
      - {series: 'crmon_events_total{instance="a", monitor="m", outcome="cut"}', values: 0+0x20}
    promql_expr_test:
      - {expr: *firing, eval_time: 10m, exp_samples: []}
      - {expr: *firing, eval_time: 18m, exp_samples: [{labels: '{alertname="CrmonReaderStuck"}', value: 1}]}

  - name: a receiver is dead, and a reload was refused
    interval: 1m
    input_series:
      - *up
      - {series: 'crmon_receiver_failing{instance="a", monitor="m", receiver="r"}', values: 1+0x20}
      - {series: 'crmon_config_last_reload_successful{instance="a"}', values: 0+0x20}
    promql_expr_test:
      - expr: *firing
        eval_time: 6m
        exp_samples: [{labels: '{alertname="CrmonReceiverFailing"}', value: 1}, {labels: '{alertname="CrmonReloadRefused"}', value: 1}]

  - name: a reader stalls on a message that has only just come
    interval: 1m
    input_series:
      - *up
      - {series: 'crmon_reader_stalled{instance="a", monitor="m"}', values: 0 1+0x19}
    promql_expr_test:
      - {expr: *firing, eval_time: 4m, exp_samples: [{labels: '{alertname="CrmonReaderStuck"}', value: 1}]}

  - name: the first notice is dropped
    interval: 1m
    input_series:
      - *up
      - {series: 'crmon_receiver_dropped_total{instance="a", monitor="m", receiver="r"}', values: 0+0x4 1+0x15}
    promql_expr_test:
      - {expr: *firing, eval_time: 4m, exp_samples: []}
      - {expr: *firing, eval_time: 6m, exp_samples: [{labels: '{alertname="CrmonNoticesDropped"}', value: 1}]}

  - name: an alert is passed on while its receiver fails, until it is silenced
    interval: 1m
    input_series:
      - *up
      - {series: 'crmon_rule_info{instance="a", monitor="m", rule="rate-change", severity="critical"}', values: 1+0x20}
      - {series: 'crmon_alert_firing{instance="a", monitor="m", rule="rate-change"}', values: 1+0x20}
      - {series: 'crmon_alert_acknowledged{instance="a", monitor="m", rule="rate-change"}', values: 0+0x20}
      - {series: 'crmon_alert_silenced{instance="a", monitor="m", rule="rate-change"}', values: 0+0x8 1+0x11}
      - {series: 'crmon_receiver_failing{instance="a", monitor="m", receiver="r"}', values: 0+0x4 1+0x15}
    promql_expr_test:
      - {expr: *firing, eval_time: 4m, exp_samples: []}
      - expr: count by (alertname, rule, severity) (ALERTS{alertstate="firing"})
        eval_time: 8m
        exp_samples: [{labels: '{alertname="CrmonAlertUndelivered", rule="rate-change", severity="critical"}', value: 1}]
      - {expr: *firing, eval_time: 9m, exp_samples: []}
