# What crmon can't report itself: that it is dead, stuck or unable to notify.
# The second group is about results and decisions that no rule of crmon watches.
# Alerts on the spectrum come from crmon, straight to Alertmanager.
groups:
  - name: crmon
    rules:
      - alert: CrmonDown
        expr: up{job="crmon"} == 0 unless on () up{job="crmon"} == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "crmon at {{ $labels.instance }} does not answer, so nothing watches the spectrum."
          instructions: Read crmon's log and start it again.

      - alert: CrmonInstanceDown
        expr: up{job="crmon"} == 0 and on () up{job="crmon"} == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "crmon at {{ $labels.instance }} does not answer, but another instance does."
          instructions: Read that instance's log and start it again.

      - alert: CrmonNotScraped
        expr: absent(up{job="crmon"})
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: Prometheus has no target in the job crmon.
          instructions: Check Prometheus' scrape_configs.

      - alert: CrmonNotReady
        expr: crmon_ready == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "crmon at {{ $labels.instance }} is not ready, so it may see no events."
          instructions: Its route /readyz gives the reason. Check NATS first.

      - alert: CrmonMonitorNotRunning
        expr: max by (monitor) (crmon_monitor_active * (1 - crmon_monitor_failing)) == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "No instance can run monitor {{ $labels.monitor }} and store its state."
          instructions: The command crmon status gives the reason. Check NATS and its disk.

      # A window that has had no refit at all has no timestamp.
      - alert: CrmonRefitStuck
        expr: |
          group by (monitor) (
            time() - crmon_last_refit_timestamp_seconds > on (instance) group_left 4 * crmon_refit_interval_seconds + 60
            or crmon_result_ok unless crmon_last_refit_timestamp_seconds
          )
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "Monitor {{ $labels.monitor }} has stopped refitting, so its significances are old."
          instructions: Check the machine's load and crmon's log, then restart crmon.

      - alert: CrmonReaderStuck
        expr: |
          max by (monitor) (crmon_consumer_lag_seconds) > 300 and max by (monitor) (delta(crmon_events_total[5m])) == 0
          or max by (monitor) (crmon_reader_stalled) == 1
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "Events wait for monitor {{ $labels.monitor }}, and it reads none."
          instructions: Check NATS and crmon's log, then restart crmon.

      - alert: CrmonCheckpointStuck
        expr: |
          group by (monitor) (
            time() - crmon_last_checkpoint_timestamp_seconds > 600
            and crmon_last_event_timestamp_seconds > crmon_last_checkpoint_timestamp_seconds
          )
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Monitor {{ $labels.monitor }} takes events, but has stored no checkpoint for over 10 minutes."
          instructions: Check the disk under NATS and crmon's log.

      - alert: CrmonReceiverFailing
        expr: max by (monitor, receiver) (crmon_receiver_failing) == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Alerts of monitor {{ $labels.monitor }} don't reach receiver {{ $labels.receiver }}."
          instructions: Watch the status page meanwhile. The command crmon status gives the error.

      - alert: CrmonReloadRefused
        expr: crmon_config_last_reload_successful == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "crmon at {{ $labels.instance }} refused its changed settings, and the next start may fail."
          instructions: Run crmon config check, correct the file and reload.

      - alert: CrmonNoticesDropped
        expr: max by (monitor, receiver) (delta(crmon_receiver_dropped_total[1h])) > 0
        labels: {severity: warning}
        annotations:
          summary: "Receiver {{ $labels.receiver }} will never get some notices of monitor {{ $labels.monitor }}."
          instructions: Look at the status page for what was missed. The command crmon status gives the receiver's error.

      # This passes on every rule of crmon, such as rate-change, outlier and id-conflicts, when no receiver of its own can.
      - alert: CrmonAlertUndelivered
        expr: |
          max by (monitor, rule, severity) (
            (crmon_alert_firing > crmon_alert_acknowledged unless crmon_alert_silenced == 1)
            * on (instance, monitor, rule) group_left (severity) crmon_rule_info
          ) unless on (monitor) crmon_receiver_failing == 0
        for: 2m
        annotations:
          summary: "{{ $labels.rule }} is firing on monitor {{ $labels.monitor }}, which has no working receiver."
          instructions: The status page has the alert's text and its runbook entry.

  - name: crmon-results
    rules:
      - alert: CrmonExcludingEverything
        expr: |
          max by (monitor) (delta(crmon_excluded_events{window="all"}[6h])) > 0
          and max by (monitor) (delta(crmon_window_events{window="all"}[6h])) == 0
        for: 18h
        labels: {severity: warning}
        annotations:
          summary: "Every new event of monitor {{ $labels.monitor }} has been excluded for a day."
          instructions: If the fault is over, replace the exclusion that has no end. The command crmon exclude list shows it.

      - alert: CrmonLongSilence
        expr: max by (monitor, rule) (crmon_alert_silenced) == 1
        for: 7d
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.rule }} has been firing on monitor {{ $labels.monitor }} under a silence for a week."
          instructions: Check that the work is still going on. The command crmon alerts silences says whose silence it is.

      - alert: CrmonModelRejected
        expr: min by (monitor) (crmon_spectrum_described{window="all"}) == 0
        for: 1h
        labels: {severity: info}
        annotations:
          summary: "Model B doesn't describe the counts of monitor {{ $labels.monitor }}."
          instructions: Look at the pulls in the report, and check Emin and the detector's description before quoting a break.

      - alert: CrmonDataSetsDisagree
        expr: max by (monitor) (crmon_joint_disagreement_sigma) > 5
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: "The data sets of the joint monitor {{ $labels.monitor }} don't share one spectrum."
          instructions: Compare each set's own fit on the status page. Suspect the energy scale or the description of one detector.
