global:
  scrape_interval: 5s
  evaluation_interval: 15s

rule_files:
  - rules.yml

alerting:
  alertmanagers:
    - static_configs:
        - targets: ["alertmanager:9093"]

# The curves by the date of the events. Prometheus asks crmon at each query, and stores nothing.
# One instance is enough, since a standby asks the one that is active.
remote_read:
  - url: http://crmon:9417/api/v1/read
    read_recent: true
    required_matchers: {axis: event_time}
    filter_external_labels: false # an external label named "monitor" would hide every curve
    remote_timeout: 15s

scrape_configs:
  # The rules and dashboards expect this job name. List every instance of one deployment.
  - job_name: crmon
    static_configs:
      - targets: ["crmon:9417"]
