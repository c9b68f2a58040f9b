global:
  scrape_interval: 5s
  evaluation_interval: 15s

rule_files:
  - rules.yml

alerting:
  alertmanagers:
    - static_configs:
        - targets: ["alertmanager:9093"]

scrape_configs:
  # The rules and dashboards expect this job name. List every instance of one deployment.
  - job_name: crmon
    static_configs:
      - targets: ["crmon:9417"]
