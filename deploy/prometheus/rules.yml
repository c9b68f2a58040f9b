# What crmon can't report itself: that it is dead, stuck or unable to notify.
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
        expr: max by (monitor) (crmon_consumer_lag_seconds) > 300 and max by (monitor) (delta(crmon_events_total[5m])) == 0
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
